import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from physical_gateway.protocols.native import Decoder
from physical_gateway.spooling.batches import pack, unpack
from plant_model.clock import LATEST_MS
from plant_model.messages import MEASURES, Ack, LineEvent, Reading, Status
from plant_model.sink import Batch, Notice
from plant_model.topics import Topics
from tests.support.hostile import HOSTILE_IDS

TOPICS = Topics("plant")
NOW = 1_900_000_000_000
TS = 1_800_000_000_123


def decoder(simulated=False, memory=None):
    return Decoder(TOPICS, ["M1", "M2", *HOSTILE_IDS], lambda: NOW, simulated, memory)


def message(body, channel="telemetry", line="M1"):
    return TOPICS.line(line, channel), body if isinstance(body, bytes) else json.dumps(body).encode()


def retained(body, channel="telemetry"):
    return *message(body, channel), True


def tick(run, ts):
    return TOPICS.clock, json.dumps({"run": run, "ts": ts, "speed": 60}).encode()


def decoded(*arguments, **options):
    (batch,) = decoder().decode([message(*arguments, **options)])
    return batch


@pytest.mark.parametrize(
    "values", [(180.0, 170.0, 0.5, 12.0), (180, 170, 0.5, 12), ("180", " 170 ", ".5", "1.2e1")]
)
def test_numbers_become_floats_however_they_are_sent(values):
    (reading,) = decoded({"ts": TS, **dict(zip(MEASURES, values, strict=True))}).readings
    assert reading == Reading("M1", TS, 180, 170, 0.5, 12)
    assert {type(value) for value in reading[2:]} == {float}


@pytest.mark.parametrize(
    "nothing", ["NaN", "Infinity", "-Infinity", "null", '"nan"', '""', "1e999", "9" * 400]
)
def test_a_measure_with_no_value_is_dropped_and_its_reading_is_not(nothing):
    rest = '"oven_temp_c": 1.0, "speed_m_per_min": 2.0, "length_m": 3.0'
    batch = decoded(f'{{"ts": {TS}, "mold_temp_c": {nothing}, {rest}}}'.encode())
    assert batch == Batch([Reading("M1", TS, None, 1, 2, 3)])


@pytest.mark.parametrize(
    "ts",
    [
        TS / 1000,
        TS,
        TS * 1000,
        TS * 10**6,
        str(TS),
        "2027-01-15T08:00:00.123Z",
        "2027-01-15 16:00:00.123+08:00",
    ],
)
def test_every_form_of_timestamp_gives_the_same_instant(ts):
    assert decoded({"ts": ts, **dict.fromkeys(MEASURES, 1.0)}).readings[0].ts_ms == TS
    event = decoded({"ts": ts, "type": "fault", "back_at": ts}, "events").notices[0].message
    assert (event.ts, event.back_at) == (TS, TS)


def test_whole_seconds_are_not_taken_for_milliseconds():
    assert decoded({"ts": TS // 1000, **dict.fromkeys(MEASURES, 1.0)}).readings[0].ts_ms == TS - 123


def test_arrival_time_stands_in_for_a_missing_timestamp():
    assert decoded({"length_m": 1}).readings[0].ts_ms == NOW
    assert decoded({"type": "fault"}, "events").notices[0].message.ts == NOW


def test_wrong_clocks_and_wild_values_are_passed_on():
    batch = decoded([{"ts": 0, "mold_temp_c": -9999}, {"ts": LATEST_MS, "length_m": 1e300}])
    assert batch == Batch([Reading("M1", 0, -9999), Reading("M1", LATEST_MS, length_m=1e300)])


def test_a_bad_entry_or_measure_does_not_lose_the_rest_of_a_list():
    batch = decoded([{"ts": TS, "length_m": 1}, 7, {"ts": TS + 1, "length_m": 2, "oven_temp_c": "hot"}])
    assert [reading.length_m for reading in batch.readings] == [1, 2]
    assert [reject.reason for reject in batch.rejects] == [
        'entry 2: should be an object, not 7; entry 3: oven_temp_c: should be a number, not "hot"'
    ]


@pytest.mark.parametrize(
    ("channel", "payload", "reason"),
    [
        ("telemetry", b"", "empty"),
        ("telemetry", b'{"ts": 1', "not valid JSON"),
        ("telemetry", b'{"a": "\xe9"}', "not UTF-8"),
        ("telemetry", b"[" * 202 + b"]" * 202, "nested more than 200"),
        ("telemetry", b'{"temp": 3}', "has none of the measures"),
        ("telemetry", b'{"ts": -1, "length_m": 1}', "ts: should be an instant between"),
        ("telemetry", b'{"ts": true, "length_m": 1}', "ts: should be Unix time"),
        ("telemetry", b'{"ts": "2027-01-01T00:00:00", "length_m": 1}', "needs Z or an offset"),
        ("telemetry", b"[0, 0, 0, 0, 0]", "and 2 more"),
        ("events", b'{"type": "exploded"}', "type: should be 'started'"),
        ("events", b'{"type": "fault", "back_at": "soon"}', "back_at: 'soon' is not an instant"),
        ("ack", b"{}", "revision: is missing"),
        ("status", b"[]", "should be an object"),
        ("schedule", b"{}", "not a topic that a line sends on"),
    ],
)
def test_a_malformed_message_is_kept_with_its_reason(channel, payload, reason):
    batch = decoded(payload, channel)
    (reject,) = batch.rejects
    assert reject[:3] == (NOW, TOPICS.line("M1", channel), payload)
    assert reason in reject.reason
    assert batch.readings == batch.notices == []


def test_only_the_start_of_an_oversized_message_is_kept():
    (reject,) = decoded(b" " * 4_000_000 + b"[]").rejects
    assert (reject.reason, len(reject.payload)) == ("4,000,002 bytes is over the limit of 4,000,000", 4096)


def test_an_unknown_line_is_rejected_with_a_suggestion():
    assert decoded({"length_m": 1}, line="m2").rejects[0].reason == "unknown line 'm2'; did you mean 'M2'?"


@pytest.mark.parametrize(("ending", "encoding"), [("", "utf-8-sig"), ("", "utf-16"), ("\0", "utf-8")])
def test_a_payload_is_read_as_controllers_write_it(ending, encoding):
    assert decoded(('{"length_m": 1}' + ending).encode(encoding)) == Batch([Reading("M1", NOW, length_m=1)])


def test_an_id_may_be_percent_encoded_more_than_it_needs():
    (batch,) = decoder().decode([("pultra/v1/plant/lines/line%201/telemetry", b'{"length_m": 1}')])
    assert batch.readings[0].line == "line 1"


def test_notices_keep_their_order():
    messages = [
        message({"online": True}, "status"),
        message({"revision": 3, "running": None}, "ack", "M2"),
        message({"ts": TS, "type": "started", "task": "t"}, "events"),
        message(b"", "status"),
    ]
    notices = [
        Notice("M1", Status(online=True)),
        Notice("M2", Ack(revision=3)),
        Notice("M1", LineEvent(ts=TS, type="started", task="t")),
    ]
    assert decoder().decode(messages) == [Batch(notices=notices)]


@pytest.mark.parametrize(
    ("channel", "body"),
    [
        ("telemetry", {"ts": TS, "length_m": 1}),
        ("telemetry", {"length_m": 1}),
        ("telemetry", b"nonsense"),
        ("events", {"ts": TS, "type": "fault"}),
        ("events", {"type": "fault"}),
    ],
)
def test_a_retained_message_counts_once_even_across_a_restart(channel, body):
    first = decoder()
    assert first.decode([retained(body, channel)])
    assert first.decode([retained(body, channel)]) == []
    assert decoder(memory=first.memory).decode([retained(body, channel)]) == []


def test_a_retained_message_that_was_missed_is_new():
    listener = decoder()
    listener.decode([message({"ts": TS, "type": "fault"}, "events"), message({"ts": TS, "length_m": 1})])
    (batch,) = listener.decode(
        [
            retained({"ts": TS + 1, "type": "cleared"}, "events"),
            retained([{"ts": TS, "length_m": 1}, {"ts": TS + 1, "length_m": 2}]),
        ]
    )
    assert [notice.message.type for notice in batch.notices] == ["cleared"]
    assert batch.readings == [Reading("M1", TS + 1, length_m=2)]


def test_ticks_are_ignored_unless_the_clock_is_simulated():
    assert decoder().decode([tick("a", TS), message({"length_m": 1})]) == [
        Batch([Reading("M1", NOW, length_m=1)])
    ]


def test_ticks_date_the_readings_after_them_and_a_new_run_starts_a_new_batch():
    listener, undated = decoder(simulated=True), message({"length_m": 1})
    batches = listener.decode([tick("a", TS), undated, tick("a", TS + 5), undated, tick("b", 7), undated])
    batches += listener.decode([tick("b", 6), undated]) + listener.decode([tick("b", 9)])
    assert [(batch.tick.run, batch.tick.ts, [r.ts_ms for r in batch.readings]) for batch in batches] == [
        ("a", TS + 5, [TS, TS + 5]),
        ("b", 7, [7]),
        ("b", 7, [7]),
        ("b", 9, []),
    ]


KEYS = st.sampled_from(["ts", *MEASURES, "type", "task", "back_at", "revision", "online", "run", "speed"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just("fault")
JSON = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=12)
ANY_TOPIC = st.sampled_from(
    [TOPICS.clock, *(TOPICS.line("M1", name) for name in ("telemetry", "events", "ack", "status"))]
)


@given(
    st.lists(st.tuples(ANY_TOPIC, st.binary() | JSON.map(lambda x: json.dumps(x).encode()), st.booleans()))
)
def test_whatever_arrives_decodes_to_batches_that_survive_the_spool(messages):
    for batch in decoder(simulated=True).decode(messages):
        assert unpack(pack(batch)) == batch
        assert all(0 <= reading.ts_ms <= LATEST_MS for reading in batch.readings)
