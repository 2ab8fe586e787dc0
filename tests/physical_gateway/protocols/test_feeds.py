import json
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_layer.telemetry.cleaning import POSSIBLE
from data_layer.telemetry.summary import summarise
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.native import Decoder
from physical_gateway.protocols.zones import HOLD_MS, POSSIBLE_C, worst
from plant_model.errors import InputError
from plant_model.messages import MEASURES, Reading
from plant_model.parsing import parse
from plant_model.sink import Batch
from plant_model.topics import Topics
from pultra.settings import Settings
from tests.support.floor import T0, Floor

LINES = ["A", "B", "M11", "M12"]
MANUAL = Path(__file__).parents[3] / "docs/sensors.md"


def decoder(*feeds, memory=None, now_ms=T0):
    mapper = Mapper([parse(Feed, feed) for feed in feeds], LINES, {("A", "mold_temp_c"): 180})
    return Decoder(Topics("small"), LINES, lambda: now_ms, memory=memory, mapper=mapper)


def hear(decoder, topic, payload, retained=False):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return next(iter(decoder.decode([(topic, payload, retained)])), Batch())


def test_the_manuals_feeds_read_the_manuals_payloads():
    toml = "".join(re.findall(r"```toml\n(.*?)```", MANUAL.read_text(), re.DOTALL))
    plant = decoder(*parse(Settings, tomllib.loads(toml)).feeds)
    whole, bare, umh = (sample.encode() for sample in re.findall(r"^# [^:]*: (.*)", toml, re.MULTILINE))
    at_ms = 1_803_880_800_000
    assert hear(plant, "factory/A/plc", whole).readings == [Reading("A", at_ms, 179.5, 170.2, 0.372)]
    assert hear(plant, "hall/puller-2/counter", bare).readings == [Reading("M12", T0, length_m=125.73)]
    assert hear(plant, "umh/v1/acme/aarhus/pultrusion/B/_raw/die/1", umh).readings == [
        Reading("B", at_ms, 181.5)
    ]
    assert hear(plant, "hall/saw/counter", bare) == Batch()


@pytest.mark.parametrize(
    ("measure", "sensor", "raw", "value"),
    [
        ("mold_temp_c", {"unit": "degF"}, 356, 180),
        ("oven_temp_c", {"unit": "K"}, 443.15, 170),
        ("oven_temp_c", {"unit": "F", "scale": 0.1, "offset": -8}, 2200, 100),
        ("speed_m_per_min", {"unit": "mm/s"}, 5, 0.3),
        ("speed_m_per_min", {"unit": "m/h"}, 24, 0.4),
        ("speed_m_per_min", {"unit": "ft/min"}, 1, 0.3048),
        ("length_m", {"unit": "ft"}, 100, 30.48),
    ],
)
def test_units_and_scale_give_the_measures_own_unit(measure, sensor, raw, value):
    (reading,) = hear(decoder({"topic": "{line}", measure: sensor}), "A", raw).readings
    assert getattr(reading, measure) == value


@pytest.mark.parametrize(
    ("path", "payload"),
    [
        ("a.b[1]", {"a": {"b": [0, 7]}}),
        ('$.a["b.c"]', {"a": {"b.c": "7"}}),
        ("a.b", {"a.b": 7}),
        ("Oven [°C]", {"Oven [°C]": 7}),
        ("[1]", [0, 7]),
        ("a", [{"a": 7}]),
        ("zone 1.2", {"zone 1": {"2": 7}}),
        ("die.*", {"die": {"*": 7, "other": 1}}),
        ("Speed [?]", {"Speed [?]": 7}),
        ("a[?@.b]", {"a[?@.b]": 7, "a": [{"b": 1}]}),
        ('values[?(@.id=="Die")].v', {"values": [{"id": "Oven", "v": 1}, 3, {"id": "Die", "v": 7}]}),
        ("$[?@.id=='Die'].v", [{"id": "Oven", "v": 1}, {"id": "Die", "v": 7}]),
        (None, {"value": 7}),
        (None, b" +007.0\r\n"),
        (None, "7"),
    ],
)
def test_a_path_finds_its_number_as_a_float(path, payload):
    heard = hear(decoder({"topic": "x", "line": "A", "oven_temp_c": {"path": path}}), "x", payload)
    assert heard == Batch([Reading("A", T0, oven_temp_c=7)])
    assert type(heard.readings[0].oven_temp_c) is float


@pytest.mark.parametrize(
    "stamp", [1_700_000_000 * 1000**power for power in range(4)] + ["2023-11-14T22:13:20Z"]
)
def test_a_feeds_time_may_be_in_any_unit(stamp):
    heard = hear(decoder({"topic": "{line}", "length_m": {}}), "A", {"timestamp": stamp, "value": 1})
    assert heard.readings[0].ts_ms == 1_700_000_000_000


def test_a_bad_measure_drops_only_itself_and_only_text_is_rejected():
    plant = decoder({"topic": "{line}", "mold_temp_c": "m", "oven_temp_c": "o", "length_m": "l"})
    assert hear(plant, "A", b'{"m": NaN, "o": null, "l": 3}') == Batch([Reading("A", T0, length_m=3)])
    heard = hear(plant, "A", {"m": "hot", "l": 3})
    assert heard.readings == [Reading("A", T0, length_m=3)]
    assert heard.rejects[0].reason == 'm: should be a number, not "hot"'


def test_what_a_feed_cannot_use_is_rejected_with_the_reason():
    plant = decoder({"topic": "hall/press-{line}/#", "length_m": "len"})
    assert plant.subscriptions[-1] == "hall/+/#"
    assert (
        hear(plant, "hall/press-M13", {"len": 1}).rejects[0].reason.startswith("unknown line 'M13'; did you")
    )
    assert hear(plant, "hall/press-A/x/y", {"Len": 1}).rejects[0].reason == "has none of len"
    assert hear(plant, "hall/saw/x", b"\xff") == Batch()


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        ({"a": [{"v": 1}, {"v": 2}]}, "a[?@.v].v: should find one value, but finds 2"),
        ({"a": []}, "has none of a[?@.v].v"),
        ('{"a": [{"v": 1}]}', "has none of a[?@.v].v"),
    ],
)
def test_a_filter_that_does_not_find_exactly_one_value_is_rejected(payload, reason):
    heard = hear(decoder({"topic": "{line}", "length_m": "a[?@.v].v"}), "A", payload)
    assert (heard.readings, [reject.reason for reject in heard.rejects]) == ([], [reason])


def test_a_feed_that_fits_every_topic_leaves_the_platforms_own_alone():
    plant = decoder({"topic": "#", "line": "B", "length_m": "length_m"})
    assert hear(plant, "pultra/v1/small/lines/A/telemetry", {"length_m": 1}).readings[0].line == "A"
    assert hear(plant, "pultra/v1/small/lines/A/schedule", {"tasks": []}) == Batch()


@pytest.mark.parametrize("payload", [5, {"timestamp_ms": T0, "value": 5}])
def test_a_retained_message_counts_once_across_restarts(payload):
    feed = {"topic": "{line}", "length_m": {}}
    first = decoder(feed)
    assert len(hear(first, "A", payload, retained=True).readings) == 1
    later = decoder(feed, memory=first.memory, now_ms=T0 + 5000)
    assert hear(later, "A", payload, retained=True) == Batch()
    assert hear(later, "A", {"timestamp_ms": T0 + 1, "value": 6}, retained=True).readings


@pytest.mark.parametrize(
    ("feed", "message"),
    [
        ({"topic": "a/b"}, "needs at least one of"),
        ({"topic": "a/b", "length_m": {}}, "needs either {line} in its topic or the key line"),
        ({"topic": "a/#/{line}", "length_m": {}}, "topic: # must come last"),
        ({"topic": "{line}/{zone}", "length_m": {}}, "no other braces"),
        ({"length_m": {"unit": "°F"}}, "length_m takes the units m, cm, mm, ft, in, not '°F'"),
        ({"length_m": ["a", "b"]}, "only temperatures have zones"),
        ({"length_m": {"units": "m"}}, "did you mean 'unit'"),
        ({"line": "M111", "length_m": {}}, "feeds[0]: unknown line 'M111'"),
    ],
)
def test_a_mistake_in_a_feed_is_named(feed, message):
    with pytest.raises(InputError, match=re.escape(message)):
        decoder(feed)


_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "ts", "value"]), inner),
)


@given(_JSON | st.binary(max_size=20))
def test_no_payload_gives_a_value_that_is_not_finite(payload):
    plant = decoder({"topic": "{line}", "mold_temp_c": ["a[0]", "a.a"], "length_m": {"scale": 1e300}})
    for reading in hear(plant, "A", payload).readings:
        assert all(value is None or abs(value) < float("inf") for value in reading[2:])


@given(st.lists(st.integers(100, 260), min_size=1, max_size=6), st.integers(150, 180), st.integers(1, 40))
def test_the_kept_zone_is_within_limits_only_if_all_are(zones, low, width):
    kept = worst([*zones, 3276.7], low + width / 2)
    assert (low <= kept <= low + width) == all(low <= zone <= low + width for zone in zones)


def test_a_zone_is_broken_where_cleaning_says_so():
    assert POSSIBLE[0] == POSSIBLE[1] == POSSIBLE_C


def test_a_zone_on_its_own_topic_counts_until_it_has_been_silent_too_long():
    plant = decoder({"topic": "{line}/+", "mold_temp_c": {}})

    def kept(zone, after_ms, value):
        return hear(plant, f"A/{zone}", {"ts": T0 + after_ms, "value": value}).readings[0].mold_temp_c

    assert [kept(1, 0, 181), kept(2, 0, 150), kept(1, 1000, 182)] == [181, None, 150]
    assert kept(1, HOLD_MS + 1, 183) == 183


@pytest.mark.parametrize("zone_c", [205, 160])
def test_one_zone_out_of_limits_marks_the_coil_when_each_sensor_has_a_topic(zone_c):
    floor = Floor()
    plant = decoder({"topic": "{line}/die/+", "mold_temp_c": {}}, {"topic": "{line}/len", "length_m": {}})
    floor.start("A")
    for reading in floor.readings(1, {"A": 0.4}):
        values = {"die/1": reading.mold_temp_c, "die/2": zone_c, "die/3": 181, "len": reading.length_m}
        for sensor, value in values.items():
            floor.accept(hear(plant, f"A/{sensor}", {"timestamp_ms": reading.ts_ms, "value": value}))
    assert f"A: the mold ran at {zone_c} °C, outside 170 to 190 °C" in floor.alarms()
    coil = floor.state.coil_on(floor.state.lines["A"])
    assert (coil.grade, coil.metres) == ("marked", pytest.approx(24, abs=2))


@pytest.mark.parametrize(("stamp", "year"), [(0, 1970), (4321, 1970), (86_400_000, 1972), (4 * 10**12, 2096)])
@pytest.mark.parametrize("topic", ["A", "pultra/v1/small/lines/A/telemetry"])
def test_a_wrong_clock_raises_an_alarm_and_moves_no_estimate(topic, stamp, year):
    floor, plant = Floor(), decoder({"topic": "{line}", "length_m": "length_m"})
    floor.start("A")
    floor.run(2, A=0.4)
    track = floor.state.lines["A"]
    before = repr((track.pace, track.reliability, track.span, floor.state.coil_on(track)))
    for step in range(10):
        floor.accept(hear(plant, topic, {"ts": stamp + 60 * step, "length_m": 48 + 9 * step}))
    assert repr((track.pace, track.reliability, track.span, floor.state.coil_on(track))) == before
    assert floor.alarms()[0].startswith(f"A's clock says {year}")
    floor.run(1, A=0.4)
    assert floor.alarms() == []


def test_sensors_with_a_topic_and_a_moment_each_add_up_to_the_same_line():
    floor = Floor()
    whole = floor.readings(2, {"A": 0.4}) + floor.readings(1, {"A": 0}) + floor.readings(2, {"A": 0.4})
    plant = decoder(*({"topic": f"{{line}}/{measure}", measure: {}} for measure in MEASURES))
    parts = [
        hear(plant, f"A/{measure}", {"ts": reading.ts_ms + 7 * turn, "value": reading[2 + turn]}).readings[0]
        for reading in whole
        for turn, measure in enumerate(MEASURES)
    ]
    summary = summarise(parts, (), T0, floor.now_ms)
    assert (summary.metres, summary.running_hours, summary.stopped_hours) == pytest.approx(
        (96, 4, 1), rel=0.04
    )


def test_messages_of_a_feed_that_was_removed_are_ignored():
    assert hear(Decoder(Topics("small"), LINES, lambda: T0), "hall/A", 5) == Batch()


def test_four_topics_with_one_timestamp_are_all_the_latest():
    floor = Floor()
    plant = decoder(*({"topic": f"{{line}}/{measure}", measure: {}} for measure in MEASURES))
    values = dict(zip(MEASURES, (180, 170, 0.4, 5), strict=True))
    for measure, value in values.items():
        floor.accept(hear(plant, f"A/{measure}", {"ts": floor.now_ms, "value": value}))
    assert floor.state.lines["A"].latest == values
