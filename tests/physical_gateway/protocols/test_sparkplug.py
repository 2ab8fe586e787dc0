"""The host's rules on messages made by hand, then the whole of it against npm's sparkplug-client."""

import json

import pytest

from physical_gateway.gateway import Gateway
from physical_gateway.protocols.native import Decoder
from physical_gateway.protocols.sparkplug import edge_node
from physical_gateway.protocols.sparkplug.host import SparkplugHost
from physical_gateway.protocols.sparkplug.payloads import payload_class
from physical_gateway.protocols.sparkplug.settings import SparkplugDevice
from plant_model.clock import HOUR_MS, MINUTE_MS, wall_clock
from plant_model.parsing import parse
from plant_model.topics import Topics
from tests.support.doctor import doctor_says
from tests.support.floor import T0
from tests.support.peers import Peer
from tests.support.recording import Recorder
from tests.support.waiting import wait_for

TABLE = {
    "group": "hall",
    "node": "edge1",
    "device": "puller1",
    "line": "A",
    "mold_temp_c": "Die/Temp",
    "speed_m_per_min": {"metric": "Puller/Speed", "unit": "mm/s"},
    "length_m": {"metric": "Puller/Total", "counts": "total"},
}
INT16, UINT32, FLOAT = 2, 7, 9
BIRTH = [
    {"name": "Die/Temp", "alias": 1, "datatype": FLOAT, "float_value": 180},
    {"name": "Puller/Speed", "alias": 2, "datatype": UINT32, "long_value": 5},
    {"name": "Puller/Total", "alias": 3, "datatype": INT16, "int_value": 4_294_967_291},
]


def host_of(**keys):
    return SparkplugHost([parse(SparkplugDevice, TABLE | keys)], "A", {})


class Edge:
    """Is born with the sequence numbers 253 and 254."""

    def __init__(self):
        self.now_ms, self.heard, self.host = T0, Recorder(), host_of()
        self._decoder = Decoder(Topics("small"), "A", lambda: self.now_ms, sparkplug=self.host)
        self.be_born(253)

    def be_born(self, seq, metrics=BIRTH):
        self.send("NBIRTH/edge1", seq, {"name": "bdSeq", "long_value": 7})
        self.send("DBIRTH/edge1/puller1", seq + 1, *metrics)

    def send(self, below, seq, *metrics):
        payload = payload_class()(timestamp=self.now_ms, seq=seq, metrics=metrics).SerializeToString()
        self.decode((f"spBv1.0/hall/{below}", payload))

    def die_is(self, seq, value, **keys):
        self.send("DDATA/edge1/puller1", seq, {"alias": 1, "float_value": value} | keys)

    def decode(self, *messages):
        for batch in self._decoder.decode(messages):
            self.heard.accept(batch)

    def held_after(self, ms):
        """The die's values that are given while this time passes."""
        before = len(self.heard.values("mold_temp_c"))
        self.now_ms += ms
        self.decode()
        return set(self.heard.values("mold_temp_c")[before:])

    def asks_for_rebirth(self):
        return [topic for topic, _ in self.host.commands(self.now_ms)] == ["spBv1.0/hall/NCMD/edge1"]


def test_a_birth_gives_types_and_silence_means_unchanged():
    edge = Edge()
    assert edge.heard.readings[0][2:] == (180, None, 0.3, -5)
    assert edge.heard.styles["length_m"].wraps_at_m == 65_536
    assert edge.held_after(5 * HOUR_MS) == {180}
    assert edge.heard.readings[-1].ts_ms >= edge.now_ms - MINUTE_MS


def test_messages_are_taken_once_and_in_turn_across_the_wrap_and_across_devices():
    edge = Edge()
    edge.die_is(1, 183)
    edge.die_is(255, 181)
    edge.die_is(255, 181)
    edge.send("DDATA/edge1/saw", 0, {"alias": 1, "float_value": 20})
    assert edge.heard.values("mold_temp_c") == [180, 181, 183]
    assert (edge.held_after(MINUTE_MS), edge.asks_for_rebirth()) == ({183}, False)


def test_a_lost_message_ends_every_value_until_a_new_birth_gives_new_aliases():
    edge = Edge()
    edge.die_is(0, 181)
    assert (edge.held_after(1000), edge.asks_for_rebirth()) == (set(), False)
    assert (edge.held_after(2000), edge.asks_for_rebirth()) == (set(), True)
    edge.die_is(1, 182)
    assert (edge.held_after(1000), edge.asks_for_rebirth()) == (set(), False)
    assert edge.held_after(MINUTE_MS) == set()
    edge.die_is(2, 183)
    assert "sends no birth" in edge.heard.faults["mold_temp_c"]
    edge.be_born(0, [metric | {"alias": 4 - metric["alias"]} for metric in BIRTH])
    edge.send("DDATA/edge1/puller1", 2, {"alias": 3, "float_value": 190})
    assert (edge.heard.values("mold_temp_c"), edge.heard.faults) == ([180, 180, 190], {})


def test_only_the_death_of_this_birth_counts():
    edge = Edge()
    edge.send("NDEATH/edge1", None, {"name": "bdSeq", "long_value": 6})
    assert (edge.held_after(MINUTE_MS), edge.heard.online) == ({180}, [True])
    edge.send("NDEATH/edge1", None, {"name": "bdSeq", "long_value": 7})
    assert (edge.held_after(MINUTE_MS), edge.heard.online) == (set(), [True, False])


def test_a_dead_device_stays_dead_until_its_birth():
    edge = Edge()
    edge.send("DDEATH/edge1/puller1", 255)
    edge.die_is(0, 181)
    assert (edge.held_after(MINUTE_MS), edge.heard.online) == (set(), [True, False])
    assert (edge.heard.values("mold_temp_c"), edge.asks_for_rebirth()) == ([180], True)


@pytest.mark.parametrize(
    "bad",
    [
        {"is_null": True},
        *({"properties": {"keys": ["Quality"], "values": [{"int_value": q}]}} for q in (0, 500)),
    ],
)
def test_a_null_or_bad_metric_is_no_value(bad):
    edge = Edge()
    edge.die_is(255, 0, **bad)
    assert (edge.held_after(MINUTE_MS), edge.heard.values("mold_temp_c")) == (set(), [180])
    assert list(edge.heard.faults) == ["mold_temp_c"]


def test_a_historical_value_is_stored_in_the_past_and_never_held():
    edge = Edge()
    edge.die_is(255, 205, is_historical=True, timestamp=T0 - HOUR_MS)
    edge.die_is(0, 206, is_historical=True, timestamp=T0 + 1)
    assert edge.heard.readings[-1][1:3] == (T0 - HOUR_MS, 205)
    assert (edge.held_after(MINUTE_MS), len(edge.heard.rejects)) == ({180}, 1)


def test_a_metric_that_the_birth_lacks_is_a_fault_and_garbage_is_rejected():
    edge = Edge()
    edge.be_born(0, BIRTH[1:])
    assert edge.heard.faults == {"mold_temp_c": "hall/edge1/puller1 Die/Temp is not a metric of its birth"}
    edge.decode(("spBv1.0/hall/NDATA/edge1", b"\xff\xff"))
    assert [reject.reason for reject in edge.heard.rejects] == ["not a Sparkplug B payload"]


def test_an_edge_node_is_followed_through_a_gap_and_every_kind_of_restart(
    mosquitto, start_server, link, tmp_path, monkeypatch
):
    monkeypatch.setattr(edge_node, "_ASK_EVERY_MS", 300)
    monkeypatch.setattr(edge_node, "_REORDERING_MS", 200)
    edge, heard = start_server(Peer, "edge-node.js", mosquitto.url, 1), Recorder()
    wait_for(lambda: edge.do("count")["connected"])
    state = link(mosquitto.url, "spBv1.0/STATE/pultra")

    def change_die_to(value):
        edge.do("set", name="Die/Temp", value=value)
        wait_for(lambda: heard.latest("mold_temp_c") == value, f"the die at {value}")

    host = host_of(primary_host="pultra")
    gateway = Gateway(
        mosquitto.url, Topics("small"), "A", tmp_path / "spool", {"s": heard}, wall_clock, sparkplug=host
    )
    gateway.start()
    try:
        assert wait_for(lambda: heard.readings, "the rebirth")[0][2:] == (181.3, None, 0.3, -5)
        change_die_to(182)
        edge.do("set", name="Puller/Speed", value=0, lost=True)
        change_die_to(183)
        assert heard.latest("speed_m_per_min") == 0
        mosquitto.restart()
        wait_for(lambda: gateway.subscribed and state.connected and edge.do("count")["connected"])
        change_die_to(184)
        edge.kill()
        wait_for(lambda: heard.online[-1] is False, "the death")
        edge = start_server(Peer, "edge-node.js", mosquitto.url, 3)
        wait_for(lambda: heard.online[-1], "the birth")
        change_die_to(185)
        born = wait_for(lambda: (said := json.loads(state.heard[-1][1]))["online"] and said)
    finally:
        gateway.stop()
    wait_for(lambda: json.loads(state.heard[-1][1]) == born | {"online": False}, "the host's death")
    assert (heard.rejects, heard.faults) == ([], {})


def test_the_doctor_lists_the_metrics_and_names_one_that_is_missing(mosquitto, start_server, tmp_path):
    edge = start_server(Peer, "edge-node.js", mosquitto.url, 1)
    wait_for(lambda: edge.do("count")["connected"])
    found = doctor_says(tmp_path, 1, mqtt=mosquitto.url, sparkplug=[TABLE | {"oven_temp_c": "Die/Tmp"}])
    assert "puller1 has: Die/Temp = 181.3, Puller/Speed = 5, Puller/Total = -5" in found["Sparkplug"]
    assert "unknown metric 'Die/Tmp'; did you mean 'Die/Temp'?" in found["Sparkplug"]
    assert "arriving: mold_temp_c 181.3" in found["line A"]
