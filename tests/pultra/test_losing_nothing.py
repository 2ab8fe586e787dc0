"""The whole platform, on real servers and under load, while things break."""

import json
import random
import signal
from contextlib import suppress

import psutil
import pytest

from plant_model.clock import wall_clock
from tests.support.commands import COMPILE_SECONDS
from tests.support.load import TOPICS, Lines, Load, LoadedSite
from tests.support.servers import Mosquitto
from tests.support.waiting import wait_for


def test_nothing_is_lost_to_kill_9_at_random_moments(tmp_path, mosquitto, influxdb):
    site, chance = LoadedSite(tmp_path, "--mqtt", mosquitto.url, "--influx", influxdb.url), random.Random(9)
    server = site.serve()
    try:
        site.wait_until_healthy()
        with Lines(mosquitto) as lines:
            with Load(site, lines) as load:
                for serving in (True, True, False, True, True):  # One falls during the start.
                    if serving:
                        site.wait_until_healthy()
                    load.go_on_for(chance.randrange(50, 1500))
                    assert server.stop(signal.SIGKILL) == (-signal.SIGKILL, [])
                    server = site.serve()
                site.wait_until_healthy()
            site.planned(*load.answered(201))
            load.assert_nothing_is_lost(influxdb)
            lines.wait_for_revision(site)
    finally:
        server.__exit__()


def test_after_kill_9_the_plant_is_the_same_and_the_lines_get_what_they_missed(tmp_path, start_server):
    broker = start_server(Mosquitto, persistence=False)
    site = LoadedSite(tmp_path, "--mqtt", broker.url)
    with site.serve() as server, Lines(broker) as lines:
        site.wait_until_healthy()
        site.planned("O")
        lines.wait_for_revision(site)
        line, task = next((line, told["tasks"][0]) for line, told in lines.latest().items() if told["tasks"])
        began = wall_clock() - 600_000
        started = {"ts": began, "type": "started", "task": task["id"]}
        pulled = [{"ts": began + 60_000 * n, "speed_m_per_min": 0.4, "length_m": 0.4 * n} for n in range(11)]
        lines.link.publish(TOPICS.line(line, "events"), json.dumps(started).encode())
        lines.link.publish(TOPICS.line(line, "telemetry"), json.dumps(pulled).encode())
        wait_for(lambda: any(coil["metres"] for coil in site.items("/coils")), "progress")
        broker.stop()
        assert site.add_order("unheard") == 201
        before = site.planned("unheard")["revision"], site.orders(), site.items("/coils")
        assert server.stop(signal.SIGKILL) == (-signal.SIGKILL, [])

    with site.serve() as server:
        server.wait_for_output("the broker at .* cannot be reached")
        assert wait_for(site.health) == 503
        broker.start()
        with Lines(broker) as lines:
            lines.wait_for_revision(site)
        assert (site.planned()["revision"], site.orders(), site.items("/coils")) == before
    assert "unheard" in {task["order"] for told in lines.told for task in told["tasks"]}


def test_nothing_is_lost_while_each_service_fails_in_turn(tmp_path, mosquitto, influxdb):
    influxdb.stop()
    site = LoadedSite(tmp_path, "--mqtt", mosquitto.url, "--influx", influxdb.url, PULTRA_LOG_FORMAT="json")
    with site.serve() as server, Lines(mosquitto) as lines:
        site.wait_until_healthy()
        influxdb.start()
        site.planned("O")
        with Load(site, lines) as load:
            load.go_on_for(500)
            mosquitto.restart()
            site.wait_until_healthy()

            influxdb.stop()
            wait_for(lambda: "Readings wait in the spool" in site.alarms())
            assert site.add_order("meanwhile") == 201
            site.planned("meanwhile")
            assert site.metric('sink_up{sink="series"}') == 0
            influxdb.start()

            for number in range(5000):
                lines.link.publish(TOPICS.line("+", "telemetry"), b"{oops %d" % number)
            wait_for(lambda: site.metric("rejects_total") == 5000)

            kill_searches_until(lambda: "The search failed" in site.alarms(), server)
        assert site.add_order("afterwards") == 201
        site.planned("afterwards", *load.answered(201))
        wait_for(lambda: not site.alarms(), "every alarm to clear", COMPILE_SECONDS)
        load.assert_nothing_is_lost(influxdb)
        assert site.items("/rejects")[0]["payload"] == "{oops 4999"
        lines.wait_for_revision(site)
        assert server.stop(signal.SIGTERM) == (0, [])

    entries = [json.loads(row) for row in server.output.splitlines() if row.startswith("{")]
    alarms = {(entry["alarm"]["kind"], entry["alarm"]["event"]) for entry in entries if "alarm" in entry}
    assert alarms >= {(kind, event) for kind in ("platform", "search") for event in ("raised", "cleared")}


def kill_searches_until(condition, server):
    """One that dies between two searches is replaced without a word, so it may take several."""

    def kill():
        with suppress(psutil.NoSuchProcess):
            for child in server.process.children():
                if "spawn_main" in " ".join(child.cmdline()):
                    child.kill()

    wait_for(lambda: condition() or kill(), "a search to be killed")


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs prlimit")
def test_a_full_disk_refuses_orders_and_leaves_readings_with_the_broker(tmp_path, mosquitto):
    site = LoadedSite(tmp_path, "--mqtt", mosquitto.url)
    with site.serve() as server, Lines(mosquitto) as lines:
        site.wait_until_healthy()
        site.planned("O")
        with Load(site, lines) as load:
            wait_for(lambda: load.answered(201))
            usual = server.process.rlimit(psutil.RLIMIT_FSIZE)
            server.process.rlimit(psutil.RLIMIT_FSIZE, (0, usual[1]))  # Every write to a file now fails.
            wait_for(lambda: len(load.answered(503)) >= 3 and site.metric("spool_blocked"))
            assert site.add_order("too soon") == 503
            server.process.rlimit(psutil.RLIMIT_FSIZE, usual)
            assert site.add_order("too soon") == 201
            load.go_on_for(500)
        load.assert_nothing_is_lost()
        site.planned(*load.answered(201))
        lines.wait_for_revision(site)
        assert server.stop(signal.SIGTERM) == (0, [])
