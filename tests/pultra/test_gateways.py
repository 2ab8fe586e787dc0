"""Two gateways and a platform, each a real process."""

import json
import signal
import threading
from contextlib import ExitStack, closing, contextmanager

import pytest

from data_layer.timeseries import InfluxSeries
from physical_gateway.mqtt.link import Link
from plant_model.clock import LATEST_MS, wall_clock
from plant_model.topics import Topics
from simulators.bundled import problem_path
from tests.support.commands import Running, pultra
from tests.support.plc import PlcServer
from tests.support.waiting import wait_for

TOPICS = Topics("enterprise")
PROBLEM = problem_path("enterprise")
GATEWAYS = '[gateways.north]\nlines = ["M11", "M12"]\n[gateways."south/1"]\nlines = ["M21"]\n'
LINES = ("M11", "M12", "M21", "M22")
STEP_M = 0.0001


@pytest.fixture
def start(tmp_path, mosquitto, influxdb):
    """Runs a command on the settings file that all of them share, with `more` added."""
    with ExitStack() as processes:

        def started(*arguments, more=""):
            (tmp_path / "pultra.toml").write_text(
                f'problem = "{PROBLEM}"\nport = 0\nmqtt = "{mosquitto.url}"\ninflux = "{influxdb.url}"\n'
                f"[planning]\nsearch_seconds = 0.1\n{GATEWAYS}{more}"
            )
            return processes.enter_context(Running(tmp_path, *arguments))

        yield started


@pytest.fixture
def lines(mosquitto):
    """The lines' end. Its `heard` has the latest payload on each topic of a gateway."""
    heard = {}

    def hear(topic, payload, _retained):
        heard[topic] = json.loads(payload)

    link = Link(mosquitto.url, "lines", [f"{TOPICS.root}/gateways/+/status"], hear)
    link.is_online = lambda gateway: heard.get(TOPICS.gateway(gateway, "status"), {}).get("online")
    link.start()
    yield link
    link.stop()


@contextmanager
def sending(link):
    """Gives the times that every line has sent so far: about 1,600 readings a second in all."""
    sent, stop, first_ms = [], threading.Event(), wall_clock() - 600_000

    def send():
        while not stop.wait(0.0025):
            reading = {"ts": first_ms + len(sent), "length_m": len(sent) * STEP_M}
            for line in LINES:
                link.publish(TOPICS.line(line, "telemetry"), json.dumps(reading).encode())
            sent.append(reading["ts"])

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield sent
    finally:
        stop.set()
        thread.join()


def stored(influxdb, line):
    with closing(InfluxSeries(influxdb.url, TOPICS.plant)) as series:
        return list(series.readings(line, 0, LATEST_MS))


def test_no_reading_is_lost_when_a_gateway_is_killed_under_load(start, lines, influxdb, postgres):
    platform = start("serve", "--database", postgres.url)
    north, south = start("gateway", "north"), start("gateway", "south/1")
    api = platform.api()

    def view(line):
        return next(item for item in api.get("/lines").json()["items"] if item["id"] == line)

    def shown(line):
        return round((view(line)["latest"]["length_m"] or 0) / STEP_M)

    def alarms():
        return [alarm["text"] for alarm in api.get("/alarms").json()["items"] if alarm["kind"] == "platform"]

    wait_for(lambda: lines.is_online("north") and lines.is_online("south/1") and not alarms(), "the gateways")
    with sending(lines) as sent:
        wait_for(lambda: all(shown(line) > 300 for line in LINES), "every line to be heard")
        north.stop(signal.SIGKILL)
        wait_for(lambda: alarms() == ["Gateway north is offline, so these lines are silent: M11, M12"])
        wait_for(lambda: (view("M11")["state"], view("M11")["fault"]) == ("no_data", None), "a silence")
        lines.publish(TOPICS.line("M12", "events"), b'{"type": "fault"}')
        lines.publish(TOPICS.line("M12", "telemetry"), b"{oops")
        so_far = len(sent)
        wait_for(lambda: shown("M21") > so_far and shown("M22") > so_far, "the other lines to go on")
        assert shown("M11") <= so_far
        north = start("gateway", "north")
        wait_for(lambda: shown("M11") > so_far + 300 and not alarms(), "the gateway to be back")

    for line in LINES:
        wait_for(lambda line=line: [r.ts_ms for r in stored(influxdb, line)] == sent, f"{line} to be stored")
        wait_for(lambda line=line: shown(line) == len(sent) - 1, f"{line}'s last reading")
    assert view("M11")["state"] != "no_data"
    assert view("M12")["fault"]
    assert [reject["payload"] for reject in api.get("/rejects").json()["items"]] == ["{oops"]
    assert [each.stop(signal.SIGTERM)[0] for each in (north, south, platform)] == [0, 0, 0]
    assert not any("Traceback" in each.output for each in (north, south, platform))


def test_a_gateway_reads_its_own_feeds_and_plcs_and_judges_zones_by_the_limits(start, lines, influxdb):
    with PlcServer() as plc:
        plc.put(0, "h", 1712)
        more = (
            "[tracking.limits]\nmold_temp_c = [170, 190]\n"
            '[[feeds]]\ntopic = "hall/{line}"\nmold_temp_c = ["a", "b"]\n'
        ) + "".join(
            f'[[modbus]]\nline = "{line}"\nhost = "127.0.0.1"\nport = {plc.port}\nperiod_seconds = 0.05\n'
            "oven_temp_c = { address = 0, scale = 0.1 }\n"
            for line in ("M12", "M21")
        )
        start("gateway", "north", more=more)
        wait_for(lambda: lines.is_online("north"), "the gateway")
        for line in ("M21", "M11"):
            lines.publish(f"hall/{line}", b'{"a": 150, "b": 181}')

        assert wait_for(lambda: stored(influxdb, "M12"))[0].oven_temp_c == 171.2
        assert [reading.mold_temp_c for reading in wait_for(lambda: stored(influxdb, "M11"))] == [150]
        assert stored(influxdb, "M21") == []


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        (f'clock = "simulated"\n{GATEWAYS}', "gateways: cannot follow a simulated clock"),
        (GATEWAYS, "give --mqtt and --influx"),
    ],
)
def test_a_gateway_refuses_what_cannot_work_in_one_line(tmp_path, settings, says):
    (tmp_path / "pultra.toml").write_text(settings)

    result = pultra("gateway", "north", "--problem", PROBLEM, cwd=tmp_path)

    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert says in result.stderr
