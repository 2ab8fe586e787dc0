import json
import socket
import sys
import threading
from contextlib import closing

import pytest

from physical_gateway.protocols import modbus
from physical_gateway.protocols.modbus import Connection, connections_to, polling
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.parsing import parse
from tests.support.plc import PlcServer
from tests.support.recording import Recorder
from tests.support.simulated import TOPICS, Bench, line_task
from tests.support.waiting import wait_for


@pytest.fixture
def plc():
    with PlcServer() as server:
        yield server


def register_map(port, **measures):
    return parse(
        modbus.Plc, {"line": "L1", "host": "127.0.0.1", "port": port, "period_seconds": 0.05} | measures
    )


def read_once(port, **measures):
    with closing(Connection(register_map(port, **measures))) as connection:
        scan, faults = connection.read()
    return [sample.value for sample in scan.samples], faults


@pytest.mark.parametrize("order", ["big", "little"])
def test_every_type_is_read_in_either_word_order(plc, order):
    cases = {
        "int16": ("h", -12),
        "uint16": ("H", 65_000),
        "int32": ("i", -70_000),
        "uint32": ("I", 3_000_000_001),
        "float32": ("f", 0.37),
        "int64": ("q", -(2**40)),
        "uint64": ("Q", 2**50 + 1),
        "float64": ("d", 180.123456789),
    }
    for type_, (code, value) in cases.items():
        plc.put(4, code, value, low_word_first=order == "little")
        assert read_once(plc.port, length_m={"address": 4, "type": type_, "word_order": order}) == (
            [value],
            [],
        )


def test_a_refused_or_nan_register_drops_only_its_measure(plc):
    plc.put(0, "f", float("nan"))
    plc.put(2, "h", 7)
    measures = {"mold_temp_c": {"address": 0, "type": "float32"}, "oven_temp_c": {"address": 900}}
    assert read_once(plc.port, **measures, length_m={"address": 2, "table": "input"}) == (
        [7],
        ["refused holding register 900: it has no such address"],
    )
    assert plc.requests == [3, 4]


def test_a_plc_that_accepts_and_never_answers_is_given_up_on(monkeypatch):
    monkeypatch.setattr(modbus, "_TIMEOUT_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        assert read_once(mute.getsockname()[1], length_m={"address": 0}) == ([], ["does not answer"])


def test_a_simulated_line_is_published_before_and_after_a_lost_connection(plc, caplog):
    bench, sent = Bench().give(line_task("T", 2)).until(3), []
    wiring = register_map(
        plc.port,
        mold_temp_c=[{"address": 0, "scale": 0.1}, {"address": 1, "scale": 0.1}],
        oven_temp_c={"address": 2, "type": "float32", "unit": "°F"},
        speed_m_per_min={"address": 4, "type": "float64", "unit": "m/h"},
        length_m={"address": 8, "type": "uint32", "word_order": "little", "unit": "mm"},
    )

    def show(hours):
        truth = bench.reading_at(hours)
        plc.put(0, "h", 1800)
        plc.put(1, "h", round(truth["mold_temp_c"] * 10))
        plc.put(2, "f", truth["oven_temp_c"] * 1.8 + 32)
        plc.put(4, "d", truth["speed_m_per_min"] * 60)
        plc.put(8, "I", round(truth["length_m"] * 1000), low_word_first=True)
        return pytest.approx(truth | {"ts": 0}, abs=1e-4)

    def publish(topic, payload, retain):
        assert (topic, retain) == (TOPICS.line("L1", "telemetry"), False)
        sent.append(json.loads(payload) | {"ts": 0})

    with polling(
        connections_to([wiring], ["L1"]),
        TOPICS,
        publish,
        wall_clock,
        {("L1", "mold_temp_c"): 180},
        Recorder(),
    ):
        first = show(1)
        wait_for(lambda: first in sent, "the first reading")
        plc.stop()
        wait_for(lambda: "cannot be reached" in caplog.text, "word of the outage")
        sent.clear()
        second = show(2)
        plc.start()
        assert wait_for(lambda: sent, "the connection to return")[0] == second
    assert caplog.text.count("cannot be reached") == 1


def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymodbus.client", None)
    with pytest.raises(InputError, match=r"extra 'modbus': .* -m pip install 'pymodbus>=[\d.]+'$"):
        connections_to([register_map(502, length_m={"address": 0})], ["L1"])


def test_an_unknown_line_is_refused():
    with pytest.raises(InputError, match=r"modbus\[0\]: unknown line 'L1'"):
        connections_to([register_map(502, length_m={"address": 0})], ["L2"])


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        ({"byte_order": "ABCD"}, [0x4335, 0x4CCD]),
        ({"byte_order": "CDAB"}, [0x4CCD, 0x4335]),
        ({"byte_order": "BADC"}, [0x3543, 0xCD4C]),
        ({"byte_order": "little"}, [0x3543, 0xCD4C]),
        ({"byte_order": "DCBA"}, [0xCD4C, 0x3543]),
        ({"byte_order": "little", "word_order": "little"}, [0xCD4C, 0x3543]),
    ],
)
def test_a_float_is_read_in_any_byte_order(plc, orders, words):
    plc.words[:2] = words
    assert read_once(plc.port, mold_temp_c={"address": 0, "type": "float32"} | orders) == ([181.3], [])


def test_units_behind_one_gateway_share_one_connection():
    def serve_one_connection():
        """Each unit answers with its own id."""
        with listener.accept()[0] as wire:
            while request := wire.recv(12):
                wire.sendall(request[:4] + bytes([0, 5, request[6], 3, 2, 0, request[6]]))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve_one_connection, daemon=True).start()
        port, sent = listener.getsockname()[1], set()
        units = [register_map(port, line=f"L{n}", device=n, length_m={"address": 0}) for n in (1, 2, 3)]

        def publish(topic, payload, _):
            sent.add((TOPICS.parse_line(topic)[0], json.loads(payload)["length_m"]))

        with polling(connections_to(units, ["L1", "L2", "L3"]), TOPICS, publish, wall_clock, {}, Recorder()):
            wait_for(lambda: sent == {("L1", 1), ("L2", 2), ("L3", 3)})


def test_a_counters_width_and_an_open_zone_are_announced(plc):
    plc.words[:3] = [1813, 32_767, 0x8000]
    zones = [{"address": address, "scale": 0.1} for address in (0, 1)]
    wiring = register_map(
        plc.port, mold_temp_c=zones, length_m={"address": 2, "unit": "mm", "counts": "total"}
    )
    heard, sent = Recorder(), []
    with polling(
        connections_to([wiring], ["L1"]), TOPICS, lambda *m: sent.append(m[1]), wall_clock, {}, heard
    ):
        first = json.loads(wait_for(lambda: sent)[0])
    assert (first["mold_temp_c"], first["length_m"]) == (181.3, -32.768)
    assert (heard.styles["length_m"].counts, heard.styles["length_m"].wraps_at_m) == ("total", 65.536)
    assert heard.faults["mold_temp_c"].startswith("holding register 1 ")
