"""Both stores, under the same tests."""

import json
import sqlite3
from contextlib import ExitStack, closing

import httpx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from data_layer.timeseries import InfluxSeries, Point, SqliteSeries
from plant_model.clock import LATEST_MS
from plant_model.messages import ClockTick, Reading
from plant_model.sink import Batch
from plant_model.topics import decode_id
from tests.support.hostile import HOSTILE_IDS

TS = 1_800_000_000_000


@pytest.fixture
def rejects():
    return []


@pytest.fixture(params=["sqlite", "influxdb"])
def server(request):
    return request.getfixturevalue("influxdb") if request.param == "influxdb" else None


@pytest.fixture
def open_series(server, tmp_path, rejects):
    kind, place = (InfluxSeries, server.url) if server else (SqliteSeries, tmp_path / "series.db")
    with ExitStack() as cleanup:
        yield lambda plant: cleanup.enter_context(closing(kind(place, plant, on_rejects=rejects.extend)))


@pytest.fixture
def series(open_series):
    return open_series("plant")


@pytest.fixture
def stored_points(server, tmp_path):
    """The tags, time and fields of the measurement `plan, b`, read behind the store's back."""

    def from_sqlite():
        with closing(sqlite3.connect(tmp_path / "series.db")) as db:
            rows = db.execute("SELECT plant, tags, ts_ms, fields FROM points WHERE measurement = 'plan, b'")
            return [
                ({"plant": p, **json.loads(tags)}, ms, json.loads(fields)) for p, tags, ms, fields in rows
            ]

    def from_influxdb():
        query = {"db": "pultra", "epoch": "ms", "q": 'SELECT * FROM "plan, b" GROUP BY *'}
        answer = httpx.get(f"{server.origin}/query", params=query, trust_env=False).json()
        return [
            (
                {name: decode_id(value) for name, value in one["tags"].items()},
                ms,
                dict(zip(one["columns"][1:], values, strict=True)),
            )
            for one in answer["results"][0]["series"]
            for ms, *values in one["values"]
        ]

    return from_influxdb if server else from_sqlite


def in_run(run, *readings):
    return Batch(list(readings), tick=ClockTick(run=run, ts=TS, speed=1))


def everything(series, line="M1", run=None):
    return list(series.readings(line, -(10**30), 10**30, run))


def test_a_new_store_is_empty(series):
    series.drop_before(TS)
    assert everything(series) == []


def test_readings_come_back_in_time_order_from_a_half_open_range(series):
    readings = [Reading("M1", TS + step, 180.0, 170.5, 0.1 + 0.2, float(step)) for step in range(5)]
    series.accept(Batch([*reversed(readings), Reading("M2", TS + 2, 1.0)]))
    found = list(series.readings("M1", TS + 1, TS + 4))
    assert found == readings[1:4]
    assert {type(value) for value in found[0][2:]} == {float}
    assert list(series.readings("M1", TS + 4, TS)) == []


def test_a_range_of_centuries_gives_every_page(series):
    times = [0, *range(TS, TS + 11_000), LATEST_MS]
    series.accept(Batch([Reading("M1", ms, length_m=1.0) for ms in times]))
    assert [reading.ts_ms for reading in everything(series)] == times


def test_plants_and_runs_are_kept_apart(open_series):
    one, other = open_series("one"), open_series("other")
    one.accept(Batch([Reading("M1", TS, 1.0)]))
    one.accept(in_run("a", Reading("M1", TS, 2.0)))
    one.accept(in_run("b", Reading("M1", TS, 3.0)))
    other.accept(Batch([Reading("M1", TS, 4.0)]))
    found = [everything(one), everything(one, run="a"), everything(one, run="b"), everything(other)]
    assert found == [[Reading("M1", TS, value)] for value in (1, 2, 3, 4)]


def test_a_repeat_is_counted_and_stored_once(series, rejects):
    reading = Reading("M1", TS, 180.0)
    series.accept(Batch([reading, reading]))
    series.accept(Batch([reading]))
    assert (everything(series), series.repeats, rejects) == ([reading], 2, [])


def test_the_first_value_stays_and_one_that_differs_is_rejected(series, rejects):
    series.accept(Batch([Reading("M1", TS, 180.0), Reading("M1", TS, length_m=5.0)]))
    series.accept(Batch([Reading("M1", TS, 181.0, 170.0)]))
    assert everything(series) == [Reading("M1", TS, 180, 170, None, 5)]
    (reject,) = rejects
    assert reject.reason == "at 2027-01-15T08:00:00.000Z, mold_temp_c was 180.0 and is now said to be 181.0"
    assert (reject.topic, json.loads(reject.payload)["mold_temp_c"]) == (
        "pultra/v1/plant/lines/M1/telemetry",
        181,
    )
    assert series.repeats == 0


def test_only_recent_readings_are_remembered(series, monkeypatch):
    monkeypatch.setattr("data_layer.timeseries.first_values.RECENT_READINGS", 2)
    for step in (0, 1, 2, 3, 4, 2, 0):
        series.accept(Batch([Reading("M1", TS + step, 1.0)]))
    assert (series.repeats, len(everything(series))) == (1, 5)


def test_a_reading_with_no_measure_stores_nothing(series, rejects):
    series.accept(Batch([Reading("M1", TS)]))
    assert (everything(series), rejects) == ([], [])


def test_hostile_ids_round_trip_as_plant_line_and_run(open_series, rejects):
    for number, name in enumerate(HOSTILE_IDS):
        open_series(name).accept(in_run(name, Reading(name, TS, float(number))))
    for number, name in enumerate(HOSTILE_IDS):
        assert everything(open_series(name), name, name) == [Reading(name, TS, number)]
    assert rejects == []


MEASURE = st.none() | st.floats(allow_nan=False, allow_infinity=False)


def test_any_id_and_any_finite_values_round_trip(series):
    times = iter(range(TS, 2 * TS))

    @settings(max_examples=60, suppress_health_check=list(HealthCheck))
    @given(st.text(min_size=1), MEASURE, MEASURE, MEASURE)
    def round_trip(line, mold, oven, speed):
        reading = Reading(line, next(times), mold, oven, speed, 0.0)
        series.accept(Batch([reading]))
        assert list(series.readings(line, reading.ts_ms, reading.ts_ms + 1)) == [reading]

    round_trip()


def test_a_later_point_replaces_the_fields_that_it_has(series, stored_points):
    series.write([Point("plan, b", {"line": "M1", "run": ""}, {"hours": 1, "late": True, "x": None}, TS)])
    series.write([Point("plan, b", {"line": "M1"}, {"hours": 1.5, "y": float("nan")}, TS)])
    series.write([Point("plan, b", {"line": "M2"}, {"x": None}, TS)])
    assert stored_points() == [({"plant": "plant", "line": "M1"}, TS, {"hours": 1.5, "late": True})]


def test_hostile_text_stays_text_in_the_tags_and_fields_of_points(series, stored_points, rejects):
    texts = [*HOSTILE_IDS, 'x" 1\nplan,line=forged text="y', '\\"\n\\']
    series.write(Point("plan, b", {"line": text}, {"text": text}, TS) for text in texts)
    found = {tags["line"]: fields["text"] for tags, _, fields in stored_points()}
    assert (found, rejects) == ({text: text for text in texts}, [])


def test_retention_drops_only_this_plants_old_telemetry(open_series, stored_points):
    ours, theirs = open_series("plant"), open_series("other")
    readings = [Reading(line, ms, 1.0) for line in ("M1", "M2") for ms in (TS - 1, TS)]
    for batch in (Batch(readings), in_run("a", *readings)):
        ours.accept(batch)
        theirs.accept(batch)
    ours.write([Point("plan, b", {}, {"hours": 1}, TS - 1)])
    ours.drop_before(TS)
    for line in ("M1", "M2"):
        assert everything(ours, line) == everything(ours, line, "a") == [Reading(line, TS, 1.0)]
    assert (len(everything(theirs)), len(stored_points())) == (2, 1)
