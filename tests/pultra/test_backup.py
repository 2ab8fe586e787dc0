import pytest
from sqlalchemy import event, select

from data_layer.records import tables
from data_layer.records.copying import copy_records
from data_layer.records.database import open_database
from data_layer.records.tables import metadata
from plant_model.errors import InputError
from plant_model.sink import Batch, Reject
from pultra.settings import Settings
from pultra.stores.backups import back_up, restore
from tests.support.commands import pultra
from tests.support.floor import SPEED, T0, Floor
from tests.support.hostile import HOSTILE_IDS
from tests.support.load import Lines, Load, LoadedSite
from tests.support.servers import Postgres
from tests.support.waiting import wait_for


@pytest.fixture(params=["sqlite", "postgres"])
def new_database(request, start_server, tmp_path):
    if request.param == "postgres":
        return lambda _: start_server(Postgres).url
    return lambda name: f"sqlite:///{tmp_path}/{name}.db"


def test_a_backup_taken_under_load_is_restored_and_served(tmp_path, mosquitto, new_database):
    was, now = (["--database", new_database(name)] for name in ("was", "now"))
    site, again = (
        LoadedSite(tmp_path / "was", "--mqtt", mosquitto.url, *was),
        LoadedSite(tmp_path / "now", *now),
    )
    with site.serve(), Lines(mosquitto) as lines:
        site.wait_until_healthy()
        with Load(site, lines) as load:
            wait_for(lambda: load.answered(201) and site.metric("readings_total"))
            accepted = load.answered(201)
            revision = site.planned(*accepted)["revision"]
            written = pultra("backup", tmp_path / "backup", *was, cwd=site.folder)
        assert written.returncode == 0, written.stderr
        assert set(load.answers.values()) == {201}

    restored = pultra("restore", tmp_path / "backup", *now, cwd=again.folder)
    assert restored.returncode == 0, restored.stderr
    with again.serve():
        again.wait_until_healthy()
        assert again.orders() >= accepted
        assert again.api.get("/schedule").json()["revision"] >= revision
        assert again.add_order("new") == 201
    with again.series() as series:
        assert next(series.readings("+", 0, 2 * T0)).ts_ms == load.sent[0][1]


def rows_of(engine):
    with engine.connect() as connection:
        return {
            name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for name, table in metadata.tables.items()
        }


def test_a_copy_is_of_one_instant_and_can_be_written_on(new_database):
    source, target = open_database(new_database("source")), open_database(new_database("target"))
    floor, reject = Floor(engine=source), Reject(T0, "t", b"\0\xff", "bad")
    floor.start("A")
    floor.run(1, A=SPEED)
    floor.accept(Batch(rejects=[reject]))
    for id_ in HOSTILE_IDS:
        floor.add_order(id_)
    before, changes = rows_of(source), [floor.add_order, floor.replanner.replan]

    @event.listens_for(target, "before_execute")
    def change_the_source_in_mid_copy(_, statement, *__):
        while changes and getattr(statement, "table", None) is tables.coils:
            changes.pop(0)()

    copy_records(source, target)

    assert rows_of(target) == before != rows_of(source)
    copy = Floor(engine=target)
    copy.accept(Batch(rejects=[reject]))
    assert len(copy.plant.history.rejects(None, 9)) == 2
    source.dispose()
    target.dispose()


@pytest.fixture
def settings(tmp_path):
    """Of a plant that has been backed up to `backup`."""
    (tmp_path / "data").mkdir()
    Floor(engine=open_database(tmp_path / "data/records.db")).engine.dispose()
    back_up(Settings(data=tmp_path / "data"), tmp_path / "backup")
    return Settings(data=tmp_path / "data")


def test_nothing_is_overwritten_and_no_half_backup_is_left(tmp_path, settings):
    with pytest.raises(InputError, match="is there already"):
        back_up(settings, tmp_path / "backup")
    with pytest.raises(InputError, match="already holds a plant"):
        restore(settings, tmp_path / "backup")
    with pytest.raises(InputError, match="holds no plant to back up"):
        back_up(Settings(data=tmp_path / "mistyped"), tmp_path / "other")
    (settings.data / "series.db").write_text("not a database")
    with pytest.raises(InputError, match="other: was not written"):
        back_up(settings, tmp_path / "other")
    assert {path.name for path in tmp_path.iterdir()} == {"backup", "data"}


@pytest.mark.parametrize("kept_bytes", [0, 10, 20_000])
def test_a_backup_that_was_cut_short_is_refused(tmp_path, settings, kept_bytes):
    file = tmp_path / "backup/records.db"
    file.write_bytes(file.read_bytes()[:kept_bytes])
    with pytest.raises(InputError, match=r"is damaged|was not restored"):
        restore(Settings(data=tmp_path / "new"), tmp_path / "backup")
    assert not (tmp_path / "new/records.db").exists()
