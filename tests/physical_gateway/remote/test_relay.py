import json
from contextlib import ExitStack

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from physical_gateway.gateway import Gateway
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.native import Decoder
from physical_gateway.remote import relay_format
from physical_gateway.remote.assignment import GatewayLines, GatewayStatus, LineAssignment, assign_lines
from physical_gateway.remote.relay import Relay
from physical_gateway.remote.relay_format import read_batch, write_batch
from physical_gateway.spooling.batches import Relayed, join, pack, unpack
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.messages import Ack, LineEvent, Reading
from plant_model.parsing import parse
from plant_model.sink import Batch, Notice, Reject
from plant_model.topics import Topics
from pultra.problems import load_problem
from simulators.bundled import problem_path
from tests.support.hostile import HOSTILE_IDS
from tests.support.servers import Mosquitto
from tests.support.waiting import wait_for

TOPICS = Topics("p")
LINES = ["A", "B"]
TS = 1_800_000_000_000
LINES_OF = {"g": ("A",)}
PLANT = load_problem(problem_path("enterprise"))


def decode(payload):
    batches = Decoder(TOPICS, LINES, lambda: TS).decode([(TOPICS.gateway("g", "readings"), payload)])
    return join(batches) if batches else Batch()


def test_format_1_is_read_and_written_as_documented():
    message = {
        "format": 1,
        "readings": [["A", TS, 180.4, None, 0.37, 12.5]],
        "notices": [{"line": "A", "channel": "ack", "message": {"revision": 3}}],
        "rejects": [{"ts": TS, "topic": "t", "payload": "e29vcHM=", "reason": "not JSON"}],
    }
    batch = Batch(
        [Reading("A", TS, 180.4, None, 0.37, 12.5)],
        [Notice("A", Ack(revision=3))],
        [Reject(TS, "t", b"{oops", "not JSON")],
    )

    assert decode(json.dumps(message | {"later": 1}).encode()) == batch
    assert [json.loads(written) for written in write_batch(batch)] == [message]


def test_any_id_and_payload_comes_through_the_relay_and_the_spool():
    sent = Relayed(
        [Reading(id_, TS, 1.0) for id_ in HOSTILE_IDS], rejects=[Reject(TS, "t", bytes(range(256)), "")]
    )
    [message] = write_batch(sent)

    assert unpack(pack(read_batch(message, HOSTILE_IDS)[0])) == sent


def test_a_large_batch_is_split_with_each_event_ahead_of_later_readings(monkeypatch):
    monkeypatch.setattr(relay_format, "MESSAGE_BYTES", 1000)
    sent = Batch(
        [Reading("A", TS + number, 180.0) for number in range(200)],
        [Notice("A", LineEvent(ts=TS + number, type="started")) for number in (3, 120)],
    )
    messages = list(write_batch(sent))
    parts = [read_batch(message, LINES)[0] for message in messages]

    assert max(map(len, messages)) <= 1000
    assert join(parts) == sent
    for part in parts:
        assert all(notice.message.ts in [r.ts_ms for r in part.readings] for notice in part.notices)


@pytest.mark.parametrize(
    ("bad", "says"),
    [
        ({"readings": [["Z", TS, 1, 1, 1, 1]]}, "readings[0]: unknown line 'Z'"),
        ({"readings": [["A", TS, float("nan"), 1, 1, 1]]}, "readings[0]: should be a line"),
        ({"readings": [["A", 10**30, 1, 1, 1, 1]]}, "readings[0]: should be a line"),
        ({"readings": [["A", TS, True, 1, 1, 1]]}, "readings[0]: should be a line"),
        ({"notices": [{"line": "A", "channel": "ack", "message": {}}]}, "notices[0]: revision: is missing"),
        ({"rejects": [{"ts": TS, "topic": "", "payload": "é", "reason": ""}]}, "should be base64"),
    ],
)
def test_a_bad_entry_is_rejected_and_the_rest_goes_in(bad, says):
    readings = [*bad.get("readings", []), ["B", TS, 180, None, None, None]]
    batch = decode(json.dumps({"format": 1} | bad | {"readings": readings}).encode())

    assert batch.readings == [Reading("B", TS, 180.0)]
    assert type(batch.readings[0].mold_temp_c) is float
    assert [says in reject.reason for reject in batch.rejects] == [True]


def test_a_later_format_is_rejected_whole():
    [reject] = decode(b'{"format": 2}').rejects

    assert reject.payload == b'{"format": 2}'
    assert "format 2 is not known" in reject.reason


_KEYS = st.sampled_from(["line", "channel", "message", "ts", "topic", "payload", "reason"])
_JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.sampled_from(["A", "ack", "events", ""]),
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(_KEYS, inner),
    max_leaves=10,
)


@settings(max_examples=60)
@given(st.sampled_from(["readings", "notices", "rejects"]), _JSON)
def test_every_entry_either_goes_in_or_is_rejected(name, entry):
    batch = decode(json.dumps({"format": 1, name: [entry]}).encode())

    assert len(batch.readings) + len(batch.notices) + len(batch.rejects) == 1


@pytest.mark.parametrize(
    ("shares", "says"),
    [
        ({"a": {"lines": ["M1l"]}}, "gateways.a: unknown line 'M1l'"),
        ({"a": {"workshops": ["nowhere"]}}, "gateways.a: unknown workshop 'nowhere'"),
        (
            {"a": {"lines": ["M11"]}, "b": {"workshops": [PLANT.workshops[0].id]}},
            "M11, which a takes already",
        ),
        ({"b": {"lines": ["M11"]}}, "unknown gateway 'a'"),
        ({"a": {}}, "needs workshops or lines"),
    ],
)
def test_a_line_assignment_that_cannot_work_is_refused(shares, says):
    with pytest.raises(InputError, match=says):
        assign_lines(PLANT, {id_: parse(GatewayLines, share) for id_, share in shares.items()}, "a")


def test_the_platform_notices_a_gateway_that_is_offline_failing_or_set_up_otherwise():
    def alarms(**statuses):
        parsed = {id_: GatewayStatus(**status) for id_, status in statuses.items()}
        return list(filter(None, LineAssignment(LINES_OF).alarms(parsed).values()))

    well = {"online": True, "lines": ["A"]}
    assert alarms(g=well, retired={"online": False}) == []
    assert alarms() == ["Gateway g is offline, so these lines are silent: A"]
    assert alarms(g=well | {"trouble": "its disk is full"}) == ["Gateway g: its disk is full"]
    assert alarms(g=well, h=well) == ["Gateway h and the platform have different settings for who takes A"]


def test_a_feed_is_subscribed_to_and_read_for_the_taken_lines_only():
    feeds = [
        {"topic": "hall/{line}/+", "length_m": "m"},
        {"topic": "old/no{line}", "lines": {"1": "A", "2": "B"}, "length_m": "m"},
        *({"topic": "both", "line": line, "length_m": line} for line in LINES),
    ]
    mapper = Mapper([parse(Feed, feed) for feed in feeds], [*LINES, "C/#"], {}, ["A", "C/#"])

    assert mapper.subscriptions == ["hall/A/+", "old/no1", "both"]
    (scan,), faults = mapper.read("both", b'{"A": 1, "B": 2}', TS)
    assert (scan.line, [sample.value for sample in scan.samples], faults) == ("A", [1], [])


class Heard(list):
    def accept(self, batch):
        self += [(reading.line, reading.length_m) for reading in batch.readings]


@pytest.fixture
def start(tmp_path):
    with ExitStack() as cleanup:

        def started(url, assignment):
            sinks = {"series": Heard(), "plant": Heard()}
            if assignment.gateway:
                sinks["plant"] = relay = Relay(url, TOPICS, assignment.gateway)
                cleanup.callback(relay.stop)
                relay.start()
            spool = tmp_path / f"{assignment.gateway}.db"
            gateway = Gateway(
                url, TOPICS, LINES, spool, sinks, wall_clock, assignment=assignment, local_only=["series"]
            )
            gateway.sinks = sinks
            cleanup.callback(gateway.stop)
            gateway.start()
            wait_for(lambda: gateway.subscribed, "the subscription")
            return gateway

        yield started


def send(sender, line, number):
    sender.deliver(TOPICS.line(line, "telemetry"), json.dumps({"length_m": number}).encode()).result(30)


def test_a_line_that_moves_to_a_gateway_is_heard_once_and_stored_once(mosquitto, link, start):
    sender = link(mosquitto.url)
    start(mosquitto.url, LineAssignment()).stop()
    send(sender, "A", 1)  # It waits at the broker, under the platform's old subscription.
    platform = start(mosquitto.url, LineAssignment(LINES_OF))
    gateway = start(mosquitto.url, LineAssignment(LINES_OF, "g"))
    send(sender, "A", 2)
    wait_for(lambda: ("A", 2) in platform.sinks["plant"] and gateway.sinks["series"])
    send(sender, "B", 3)
    wait_for(lambda: all(("B", 3) in sink for sink in platform.sinks.values()))

    assert platform.sinks == {"plant": [("A", 1), ("A", 2), ("B", 3)], "series": [("A", 1), ("B", 3)]}
    assert gateway.sinks["series"] == [("A", 2)]


def test_a_batch_stays_in_the_spool_until_the_platform_has_a_subscription(mosquitto, link, start):
    gateway = start(mosquitto.url, LineAssignment(LINES_OF, "g"))
    send(link(mosquitto.url), "A", 1)
    wait_for(lambda: "nobody has subscribed" in (gateway.health().sinks["plant"].last_error or ""))
    gateway.stop()

    platform = start(mosquitto.url, LineAssignment(LINES_OF))
    gateway = start(mosquitto.url, LineAssignment(LINES_OF, "g"))

    assert wait_for(lambda: platform.sinks["plant"]) == [("A", 1)]
    wait_for(lambda: not gateway.health().sinks["plant"].backlog, "the spool to empty")


def test_a_batch_that_the_broker_refuses_stays_in_the_spool(start_server, tmp_path, link, start):
    (tmp_path / "acl").write_text(f"topic {TOPICS.root}/lines/#\n")
    broker = start_server(Mosquitto, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}")
    gateway = start(broker.url, LineAssignment(LINES_OF, "g"))
    send(link(broker.url), "A", 1)

    wait_for(lambda: "refused a message" in (gateway.health().sinks["plant"].last_error or ""))
    assert gateway.health().sinks["plant"].backlog == 1
