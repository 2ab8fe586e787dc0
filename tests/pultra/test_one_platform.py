import signal

import pytest

from plant_model.errors import InputError
from pultra.settings import Settings
from pultra.wiring.platform import running_platform
from tests.support.cable import Cable
from tests.support.load import PLANT, Lines, LoadedSite
from tests.support.servers import Mosquitto
from tests.support.waiting import wait_for


def test_a_second_platform_is_refused_the_data_folder_and_the_sqlite_file(tmp_path, mosquitto):
    site = LoadedSite(tmp_path, "--mqtt", mosquitto.url)
    (tmp_path / "alias.db").symlink_to(site.data / "records.db")
    seconds = {
        "pultra-data": Settings(data=site.data, database=f"sqlite:///{tmp_path}/other.db"),
        "records.db": Settings(data=tmp_path / "other", database=f"sqlite:///{tmp_path}/alias.db"),
    }
    with site.serve():
        site.wait_until_healthy()
        for taken, settings in seconds.items():
            refusal = pytest.raises(InputError, match=f"{taken}: is in use by another Pultra process")
            with refusal, running_platform(settings, PLANT):
                pass
        assert site.add_order("still mine") == 201


def test_a_platform_waits_for_postgresql_and_can_be_stopped_meanwhile(tmp_path, postgres):
    postgres.stop()
    site = LoadedSite(tmp_path, "--database", postgres.url.replace("pultra@", "pultra:s3cret@"))
    with site.serve() as server:
        server.wait_for_output("Waiting: the database is not available")
        assert (site.health(), site.add_order("N")) == (503, 503)
        assert server.stop(signal.SIGTERM) == (0, [])
    assert "s3cret" not in server.output


def test_a_platform_cut_off_from_postgresql_is_silent_once_the_standby_has_taken_over(
    tmp_path, start_server, postgres
):
    broker = start_server(Mosquitto, persistence=False)
    with Cable(postgres) as to_database, Cable(broker) as to_broker:
        first, second = (
            LoadedSite(tmp_path / name, "--database", database, "--mqtt", mqtt, PULTRA_TAKEOVER_SECONDS="6")
            for name, database, mqtt in (
                ("first", to_database.url, to_broker.url),
                ("second", postgres.url, broker.url),
            )
        )
        to_database.unplug()
        with first.serve() as old, Lines(broker) as lines:
            old.wait_for_output("Waiting: the database is not available")
            to_database.plug_in()
            first.wait_until_healthy()
            with second.serve() as new:
                new.wait_for_output("the platform at .*first.* has the database; this one stands by")
                assert (first.add_order("to the first"), second.add_order("early")) == (201, 503)
                first.planned("to the first")
                lines.wait_for_revision(first)

                to_database.unplug()
                to_broker.unplug()
                second.wait_until_healthy()
                assert second.add_order("to the second") == 201
                revision = second.planned("to the first", "to the second")["revision"]
                lines.wait_for_revision(second)
                heard = len(lines.told)

                to_broker.plug_in()  # A platform that reconnects sends every schedule again.
                assert first.add_order("late") == 503
                to_database.plug_in()
                old.wait_for_output("(?s)stands down.*the platform at .*second.* has the database")
                assert first.add_order("late") == 503
                assert new.stop(signal.SIGTERM) == (0, [])

            first.wait_until_healthy()
            assert first.orders() == {"O", "to the first", "to the second"}
            wait_for(lambda: len(lines.told) >= heard + len(PLANT.line_by_id), "the first to publish again")
            assert {told["revision"] for told in lines.told[heard:]} == {revision}
