"""The platform itself, with a plant's own feeds, a PLC and the example controller."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from physical_gateway.mqtt.link import Link
from plant_model.clock import MINUTE_MS, wall_clock
from tests.support.commands import Running, pultra
from tests.support.floor import small_plant
from tests.support.plc import PlcServer
from tests.support.simulated import line_schedule, line_task
from tests.support.waiting import wait_for

CONTROLLER = Path(__file__).parents[2] / "docs/controller.py"
PAST = "2020-01-01T00:00:00Z"


@pytest.fixture
def wire(mosquitto):
    """A client whose `heard` lists the lines' acks and events."""
    heard = []
    topics = [f"pultra/v1/+/lines/+/{channel}" for channel in ("ack", "events")]
    link = Link(mosquitto.url, "wire", topics, lambda _, payload, __: heard.append(json.loads(payload)))
    link.heard = heard
    link.start()
    assert link.wait_connected(30)
    yield link
    link.stop()


def serve(folder, broker, problem, settings=""):
    (folder / "plant.json").write_text(json.dumps(problem.to_json()))
    (folder / "pultra.toml").write_text(
        f'problem = "plant.json"\nport = 0\nmqtt = "{broker.url}"\n'
        f"planning = {{search_seconds = 0.1, workers = 1}}\n{settings}"
    )
    return Running(folder, "serve")


@contextmanager
def controller(folder, broker, plant, line):
    """Gives its output so far. Its operator has already pressed Enter for everything."""
    command, log = [sys.executable, CONTROLLER, "127.0.0.1", str(broker.port), plant, line], folder / "said"
    with log.open("w") as out, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out) as process:
        try:
            os.write(process.stdin.fileno(), b"\n" * 20)
            yield log.read_text
        finally:
            process.terminate()


def test_feeds_a_plc_an_export_and_the_doctor_work_beside_a_serving_platform(tmp_path, mosquitto, wire):
    with PlcServer() as plc:
        plc.put(0, "h", 1815)
        plc.put(1, "f", 12.5)
        settings = f"""
            [[feeds]]
            topic = "hall/{{line}}"
            mold_temp_c = ["a", "b", "c"]
            speed_m_per_min = {{path = "pull", unit = "m/h"}}
            [[modbus]]
            line = "B"
            host = "127.0.0.1"
            port = {plc.port}
            period_seconds = 0.1
            mold_temp_c = {{address = 0, scale = 0.1}}
            length_m = {{address = 1, type = "float32"}}
        """
        lines = [{"id": line, "mounted": "X"} for line in "AB"]
        with serve(
            tmp_path, mosquitto, small_plant(workshops=[{"id": "W", "lines": lines}]), settings
        ) as server:
            api = server.api()

            def latest(line):
                during = {"from": wall_clock() - 10 * MINUTE_MS, "to": wall_clock() + MINUTE_MS}
                found = wait_for(lambda: api.get(f"/lines/{line}/readings", params=during).json(), line)[-1]
                return [found[measure] for measure in ("mold_temp_c", "speed_m_per_min", "length_m")]

            wire.publish("hall/A", b'{"a": 191, "b": 191, "c": 180, "pull": "24"}')
            assert latest("A") == [191, 0.4, None]
            assert latest("B") == [181.5, None, 12.5]

            (tmp_path / "old.csv").write_text("ts,pull\n2025-01-01 00:00,30\n2025-01-01 00:02,30\n")
            loaded = pultra("ingest", "old.csv", "--line", "A", cwd=tmp_path)
            assert loaded.returncode == 0, loaded.stderr
            during = {"from": 1_735_689_600_000, "to": 1_735_776_000_000}
            assert api.get("/lines/A/summary", params=during).json()["metres"] == pytest.approx(1)

            checked = pultra("doctor", "--seconds", 0, cwd=tmp_path)
            assert checked.returncode == 0, checked.stdout + checked.stderr
            assert "the platform is serving" in checked.stdout
            assert "is not asked" in checked.stdout
            assert (
                "arriving: mold_temp_c 191, speed_m_per_min 0.4; missing: oven_temp_c, length_m"
                in checked.stdout
            )
            assert "MQTT:" not in server.output

            wire.publish("hall/A", b'{"ts": 42, "pull": 24}')
            wait_for(
                lambda: "A's clock says 1970-01-01T00:00:42" in api.get("/alarms").text, "the clock alarm"
            )
            assert server.stop() == (0, [])


def test_the_example_controller_makes_the_platforms_first_coil(tmp_path, mosquitto):
    line = "A/1"
    order = {"id": "O", "model": "X", "quantity": 1, "window": [None, None, 25, 45]}
    with serve(tmp_path, mosquitto, small_plant([line], layers=1, orders=[order])) as server:
        api = server.api()
        with controller(tmp_path, mosquitto, "small", line):
            wait_for(lambda: api.get("/orders").json()["items"][0]["status"] == "finished", "the order", 240)
        assert [coil["line"] for coil in api.get("/coils").json()["items"]] == [line]


def test_the_example_controller_acknowledges_and_waits_for_both_flags(tmp_path, mosquitto, wire):
    def tell(revision, **flags):
        """Gives the task that the ack names."""
        task = line_task("T", 1, **flags) | {"setup_start": PAST, "start": PAST}
        wire.publish(*line_schedule("L1", task, revision=revision), True)
        return wait_for(lambda: [ack for ack in wire.heard if ack.get("revision") == revision])[0]["running"]

    def events():
        return [message["type"] for message in wire.heard if "type" in message]

    with controller(tmp_path, mosquitto, "tiny", "L1") as said:
        assert [tell(1, may_start=False), tell(2, may_start=False), tell(3, may_start=False)] == [None] * 3
        assert events() == []
        tell(4, may_finish=False)
        wait_for(lambda: "Hold the coil" in said())
        assert [tell(5, may_finish=False), tell(6, may_finish=False)] == ["T", "T"]
        assert events() == ["die_changed", "started"]
        tell(7)
        wait_for(lambda: events() == ["die_changed", "started", "finished"])

        same_model = line_task("U", 1) | {"setup_start": PAST, "start": PAST}
        wire.publish(*line_schedule("L1", same_model, revision=8, die_taken_at=PAST), True)
        wait_for(lambda: events()[3:] == ["die_changed", "started", "finished"])
