"""What the gateway makes of sensors that send on change, flag their values, or have no clock."""

import json

import pytest

from data_layer.telemetry.summary import summarise
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.native import Decoder, Memory
from physical_gateway.remote.relay_format import read_batch, write_batch
from physical_gateway.spooling.batches import join, pack, unpack
from plant_model.clock import HOUR_MS, MINUTE_MS, parse_instant
from plant_model.errors import InputError
from plant_model.messages import MEASURES, Reading, SensorFault, SensorStyle
from plant_model.parsing import parse
from plant_model.sink import Batch
from plant_model.topics import Topics
from tests.support.floor import T0

TOPICS = Topics("small")
STATUS = TOPICS.line("A", "status")
NAMES = dict(zip(("die", "oven", "speed", "len"), MEASURES, strict=True))
ON_CHANGE = [
    {"topic": f"{{line}}/{name}/#", measure: {}, "on_change": True} for name, measure in NAMES.items()
]


class Hall:
    """A decoder whose clock moves only when told to. `heard` is all that it has given."""

    def __init__(self, *feeds, timezone=None):
        self.now_ms, self.heard, self.timezone = T0, Batch(), timezone
        self.start(*feeds)

    def start(self, *feeds, memory=None):
        mapper = Mapper(
            [parse(Feed, f) for f in feeds], "A", {("A", "mold_temp_c"): 180}, None, self.timezone
        )
        self.decoder = Decoder(TOPICS, "A", lambda: self.now_ms, memory=memory, mapper=mapper)

    def restart(self, *feeds):
        self.start(*feeds, memory=Memory.model_validate_json(self.decoder.memory.model_dump_json()))

    def send(self, topic, *payloads, retained=False):
        self._decode([(topic, json.dumps(payload).encode(), retained) for payload in payloads])

    def change(self, ts=None, **values):
        for name, value in values.items():
            self.send(f"A/{name}", {"ts": ts or self.now_ms, "value": value})

    def wait(self, minutes):
        for _ in range(round(2 * minutes)):
            self.now_ms += MINUTE_MS // 2
            self._decode([])

    def _decode(self, messages):
        self.heard = join([self.heard, *self.decoder.decode(messages)])

    def values(self, measure):
        found = [(reading.ts_ms, getattr(reading, measure)) for reading in self.heard.readings]
        return [((ts_ms - T0) / MINUTE_MS, value) for ts_ms, value in found if value is not None]

    def notices(self, kind):
        return [notice.message for notice in self.heard.notices if isinstance(notice.message, kind)]

    def faults(self):
        return [(notice.subject, notice.fault) for notice in self.notices(SensorFault)]

    def hours(self):
        """Running, stopped and unheard, as a summary of the stored readings has them."""
        summary = summarise(sorted(self.heard.readings, key=lambda r: r.ts_ms), (), T0, self.now_ms)
        return pytest.approx((summary.running_hours, summary.stopped_hours, summary.no_data_hours), abs=0.1)


def run_for_an_hour(hall, behind_ms=0):
    hall.change(hall.now_ms - behind_ms, die=180, speed=1 / 3, len=0)
    for metres in range(1, 21):
        hall.wait(3)
        hall.change(hall.now_ms - behind_ms, len=metres)


def test_a_line_that_sends_speed_0_and_then_nothing_stands_still():
    hall = Hall(*ON_CHANGE)
    run_for_an_hour(hall)
    hall.change(speed=0)
    hall.wait(360)
    assert hall.hours() == (1, 6, 0)
    assert [style.measure for style in hall.notices(SensorStyle) if style.on_change] == [
        "mold_temp_c",
        "speed_m_per_min",
        "length_m",
    ]
    assert hall.faults() == []


def test_a_line_that_falls_silent_while_it_moves_is_unheard():
    hall = Hall(*ON_CHANGE)
    run_for_an_hour(hall)
    hall.wait(120)
    hall.change(len=60)
    hall.wait(1)
    assert hall.hours() == (1.1, 0, 1.9)


def test_a_heartbeat_that_repeats_its_source_time_keeps_a_line_alive_until_it_ends():
    hall = Hall(*ON_CHANGE)
    for _ in range(240):
        hall.change(T0, speed=0, len=20)
        hall.wait(1)
    hall.wait(120)
    hall.change(T0, speed=0, len=20)
    hall.wait(2)
    assert hall.hours() == (0, 4.05, 2)
    assert len(set(hall.values("length_m"))) == len(hall.values("length_m"))


def test_periodic_sensors_say_whether_the_line_is_alive_and_are_never_overtaken():
    hall = Hall(ON_CHANGE[2], {"topic": "{line}/die", "mold_temp_c": {}})
    hall.change(speed=0)
    for _ in range(120):
        hall.wait(0.5)
        hall.change(die=180)
    hall.wait(60)
    assert hall.hours() == (0, 1, 1)
    assert hall.heard.readings == sorted(hall.heard.readings, key=lambda reading: reading.ts_ms)


def test_offline_ends_the_held_values_and_online_does_not_bring_them_back():
    hall = Hall(*ON_CHANGE)
    hall.change(speed=0)
    hall.wait(60)
    hall.send(STATUS, {"online": False}, {"online": True})
    hall.wait(60)
    assert hall.hours() == (0, 1, 1)


def test_a_lone_change_of_temperature_holds_until_the_next():
    hall = Hall(*ON_CHANGE)
    for value in (180, 205, 180):
        hall.change(die=value)
        hall.wait(60)
    assert [minute for minute, value in hall.values("mold_temp_c") if value == 205] == [
        60 + half / 2 for half in range(120)
    ]


def test_changes_that_waited_during_a_restart_keep_their_times():
    hall = Hall(*ON_CHANGE)
    hall.change(speed=0)
    hall.restart(*ON_CHANGE)
    hall.now_ms += 3 * HOUR_MS
    hall.change(T0 + HOUR_MS, speed=0.4)
    hall.change(T0 + 2 * HOUR_MS, speed=0)
    hall.wait(1)
    assert hall.hours() == (1, 2, 0)
    assert (len(hall.notices(SensorStyle)), hall.faults()) == (1, [])


def test_a_feed_that_is_no_longer_on_change_holds_nothing_and_says_so():
    hall = Hall(*ON_CHANGE)
    hall.change(speed=0)
    hall.restart(ON_CHANGE[2] | {"on_change": False})
    hall.wait(10)
    hall.change(speed=0)
    assert hall.values("speed_m_per_min") == [(0, 0), (10, 0)]
    assert [style.on_change for style in hall.notices(SensorStyle)] == [True, False]


def test_a_retained_value_holds_from_its_arrival():
    hall = Hall(*ON_CHANGE)
    for _ in range(2):
        hall.send("A/speed", {"ts": T0 - 99 * HOUR_MS, "value": 0}, retained=True)
    hall.wait(1)
    assert hall.values("speed_m_per_min") == [(0, 0), (0.5, 0)]


def test_a_retained_value_does_not_revive_a_line_that_is_offline():
    hall = Hall(*ON_CHANGE)
    hall.send(STATUS, {"online": False}, retained=True)
    hall.send("A/speed", 0.4, retained=True)
    hall.wait(10)
    assert hall.heard.readings == []


@pytest.mark.parametrize("behind_ms", [5 * HOUR_MS, -HOUR_MS, T0 - 1000])
def test_changes_from_a_wrong_clock_still_count(behind_ms):
    hall = Hall(*ON_CHANGE)
    run_for_an_hour(hall, behind_ms)
    hall.change(hall.now_ms - behind_ms, speed=0)
    hall.wait(60)
    assert hall.hours() == (1, 1, 0)
    assert [subject for subject, fault in hall.faults() if fault] == ["clock"]
    hall.change(speed=0.3)
    assert hall.faults()[-1] == ("clock", None)


def test_a_line_may_declare_its_own_style_in_its_status():
    hall = Hall()
    hall.send(STATUS, {"online": True, "on_change": True, "counts": "total"})
    hall.send(TOPICS.line("A", "telemetry"), {"speed_m_per_min": 0}, {"length_m": 9000})
    hall.wait(60)
    assert hall.hours() == (0, 1, 0)
    assert hall.notices(SensorStyle)[-1] == SensorStyle(measure="length_m", on_change=True, counts="total")


def test_styles_and_faults_pass_through_the_spool_and_the_relay():
    counter = {"counts": "total", "wraps_at": 65_536, "unit": "mm", "scale": 2}
    hall = Hall({"topic": "{line}/len", "length_m": counter})
    hall.send("A/len", -5, {"value": 0, "quality": "Bad"})
    assert hall.notices(SensorStyle) == [SensorStyle(measure="length_m", counts="total", wraps_at_m=131.072)]
    assert hall.faults() == [("length_m", "A/len has the quality Bad")]
    (message,) = write_batch(unpack(pack(hall.heard)))
    assert read_batch(message, "A")[0].notices == hall.heard.notices


def test_only_a_length_is_a_counter():
    with pytest.raises(InputError, match="only length_m takes counts"):
        Hall({"topic": "{line}", "speed_m_per_min": {"counts": "total"}})


GOOD = [
    {"quality": flag}
    for flag in ("Good", "GOOD_LocalOverride", True, 1, 192, 216, "192", "0xC0", "1,0E+0", None)
]
GOOD += [{"StatusCode": 0}, {"StatusCode": {"Code": 0}}, {"q": True}, {"status": "stopped"}, {"status": 3}]
BAD = [{"Quality": flag} for flag in ("Bad", "Uncertain", "what", False, 0, 24, 64, 0x8000_0000, -(2**31))]
BAD += [{"statusCode": 0x4000_0000}, {"q": False}, {"status": "BadSensorFailure"}]


@pytest.mark.parametrize("flag", GOOD + BAD, ids=str)
def test_a_value_counts_only_if_its_quality_is_good(flag):
    hall = Hall({"topic": "{line}", "mold_temp_c": {}})
    hall.send("A", {"value": 181} | flag)
    is_good = any(flag is good for good in GOOD)
    assert (len(hall.values("mold_temp_c")), len(hall.faults())) == (is_good, not is_good)


def test_a_flag_is_found_beside_its_value_or_where_the_feed_says():
    paths = {"mold_temp_c": 'values[?(@.id=="Die")].v', "oven_temp_c": 'values[?(@.id=="Oven")].v'}
    payload = {"values": [{"id": "Oven", "v": 165, "q": True}, {"id": "Die", "v": 0, "q": False}], "rc": 7}
    for keys, expected in [
        ({}, [Reading("A", T0, None, 165)]),
        ({"quality": False}, [Reading("A", T0, 0, 165)]),
        ({"quality": "rc"}, []),
        ({"quality": "rc", "good": [7]}, [Reading("A", T0, 0, 165)]),
    ]:
        hall = Hall({"topic": "{line}"} | paths | keys)
        hall.send("A", payload)
        assert hall.heard.readings == expected


@pytest.mark.parametrize("bad", [{"value": 0, "quality": "Bad"}, {"value": None}])
def test_a_bad_value_ends_the_held_one_and_its_fault_stands_across_a_restart(bad):
    hall = Hall(*ON_CHANGE)
    hall.change(die=180, speed=0)
    hall.wait(1)
    hall.send("A/die", bad)
    hall.wait(15)
    hall.restart(*ON_CHANGE)
    hall.change(die=181)
    assert hall.values("mold_temp_c") == [(0, 180), (0.5, 180), (16, 181)]
    assert [bool(fault) for _, fault in hall.faults()] == [True, False]


@pytest.mark.parametrize("open_circuit", [3276.7, -999, None])
def test_an_open_zone_is_ignored_and_named(open_circuit):
    hall = Hall({"topic": "{line}", "mold_temp_c": ["z1", "z2", "z3"]})
    for value in (open_circuit, open_circuit, 179):
        hall.send("A", {"z1": 181, "z2": value, "z3": 183})
        hall.wait(1)
    assert [value for _, value in hall.values("mold_temp_c")] == [183] * 3
    assert [fault and fault[:4] for _, fault in hall.faults()] == ["A z2", None]


def test_a_time_with_no_offset_is_in_the_feeds_zone_or_else_the_plants():
    for keys, offset in [({}, "+01:00"), ({"timezone": "Asia/Tokyo"}, "+09:00")]:
        hall = Hall({"topic": "{line}", "length_m": {}} | keys, timezone="Europe/Berlin")
        hall.send("A", {"ts": "2026-01-20 12:00:00", "value": 1})
        assert hall.heard.readings[0].ts_ms == parse_instant(f"2026-01-20T12:00:00{offset}")


@pytest.mark.parametrize("offset", ["+02:00", "+01:00"])
def test_the_hour_that_comes_twice_is_the_one_nearer_to_the_arrival(offset):
    hall = Hall({"topic": "{line}", "length_m": {}}, timezone="Europe/Berlin")
    hall.now_ms = parse_instant(f"2025-10-26T02:30:00{offset}")
    hall.send("A", {"ts": "2025-10-26T02:30:00", "value": 1})
    assert hall.heard.readings[0].ts_ms == hall.now_ms


@pytest.mark.parametrize("on_change", [False, True])
@pytest.mark.parametrize("topic", ["A/len", TOPICS.line("A", "telemetry")])
def test_values_with_no_time_that_waited_at_the_broker_all_count(topic, on_change):
    hall = Hall(ON_CHANGE[3] | {"on_change": on_change})
    metres = [step / 6 for step in range(61)]
    payloads = metres if topic == "A/len" else [{"length_m": value} for value in metres]
    hall.send(topic, payloads[0])
    hall.now_ms += 30 * MINUTE_MS
    hall.send(topic, *payloads[1:])
    readings = hall.heard.readings
    assert len({reading.ts_ms for reading in readings}) == len(readings)
    assert summarise(readings, (), T0, hall.now_ms + 1000).metres == pytest.approx(10)
