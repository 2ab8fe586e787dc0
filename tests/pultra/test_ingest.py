import json
import os
import re
from contextlib import closing
from pathlib import Path

import pytest

from application_layer.historian.columns import read_choices
from data_layer.timeseries.series import log_rejects
from plant_model.clock import LATEST_MS, parse_instant
from plant_model.errors import InputError
from plant_model.messages import Reading
from plant_model.parsing import parse
from pultra.ingesting import ingest_file
from pultra.settings import Settings
from pultra.wiring.intake import open_series
from tests.support.commands import pultra
from tests.support.floor import small_plant

NOON = parse_instant("2025-01-20T12:00:00+01:00")
EXPORTS = Path(__file__).parent / "historian"
TEN = parse_instant("2026-03-14T10:00:00Z")
CLEAN = "timestamp,mold_temp_c,length_m\n2025-01-20 12:00:00,180.5,1\n2025-01-20 12:01:00,181.5,2\n"
READINGS = [Reading("A", NOON, 180.5, length_m=1), Reading("A", NOON + 60_000, 181.5, length_m=2)]


class Office:
    def __init__(self, folder):
        self.file, problem = folder / "export.csv", folder / "plant.json"
        problem.write_text(json.dumps(small_plant(timezone="Europe/Berlin").to_json()))
        self.settings = {"problem": problem, "data": folder / "data"}

    def ingest(self, content, *columns, line="A", zone=None):
        self.file.write_bytes(content.encode() if isinstance(content, str) else content)
        return ingest_file(self.file, parse(Settings, self.settings), read_choices(line, columns), zone)

    def stored(self, line="A"):
        with closing(open_series(parse(Settings, self.settings), "small", log_rejects)) as series:
            return list(series.readings(line, 0, LATEST_MS))


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def counts(report):
    return {name: int(n.replace(",", "")) for n, name in re.findall(r"^ +([\d,]+) ([a-z ]+)$", report, re.M)}


def test_a_real_machines_export_is_all_accounted_for_with_its_clock_step(office, shared):
    file, settings = shared / "telemetry/nab-machine-temperature.csv", office.settings
    flags = ["--line", "A", "--column", "mold_temp_c=value:°F", "--timezone", "UTC"]
    done = pultra("ingest", file, *flags, "--problem", settings["problem"], "--data", settings["data"])
    assert done.returncode == 0, done.stderr
    assert counts(done.stdout) == {"rows": 22_695, "added": 22_683, "conflicting": 12}
    assert "row 10151: back 0:55:00, from 2014-01-07 02:55:00 UTC to 2014-01-07 02:00:00 UTC" in done.stdout
    assert len(office.stored()) == 22_683


@pytest.mark.parametrize("store", ["sqlite", "influxdb"])
def test_a_second_load_adds_nothing_and_changes_no_stored_value(office, store, request):
    if store == "influxdb":
        office.settings["influx"] = request.getfixturevalue("influxdb").url
    assert counts(office.ingest(CLEAN)) == {"rows": 2, "added": 2}
    assert counts(office.ingest(CLEAN)) == {"rows": 2, "added": 0, "already there": 2}
    assert "row 3: mold_temp_c differs from the stored 181.5" in office.ingest(CLEAN.replace("181.5", "99"))
    assert office.stored() == READINGS


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        "Größe\n\n TimeStamp ;Mold Temp C;LENGTH_M;x\n"
        "20.01.2025 12:00;180,5;1;\n20.01.2025 12:01;181,5;2;".encode("cp1252"),
        "Date,Time,mold_temp_c,length_m\n1/20/2025,12:01 PM,181.5,2\n1/20/2025,12:00 PM,180.5,1",
        f"ts,mold_temp_c,length_m\n{NOON // 1000},180.5,1\n{NOON + 60_000}000000,181.5,2",
        "time\tmold_temp_c\tlength_m\n45677.5\t180.5\t1\n45677.50069444\t181.5\t2",
        "ts,line,mold_temp_c,length_m\n2025-01-20T11:00:00Z,A,180.5,1\n2025-01-20T06:01:00-05:00,,181.5,2",
    ],
)
def test_an_export_as_people_save_it_reads_like_a_clean_one(office, content):
    assert "Clock steps" not in office.ingest(content)
    assert office.stored() == READINGS


def test_every_row_is_counted_once_and_each_loss_is_named(office):
    rows = [
        "2025-01-20 12:00:00,180.5,1",
        "2025-01-20 12:01:00,7,2",
        ",,",
        "2025-01-20 12:02:00,NaN,",
        "soon,1,1",
    ]
    rows += ["2025-01-20 12:03:00,Bad,3", "12,180,1", "2200-01-01,180,1", "2025-01-20 12:04:00,180,5,4"]
    report = office.ingest(CLEAN + "\n".join(rows))
    assert counts(report) == {
        "rows": 11,
        "added": 3,
        "already there": 1,
        "conflicting": 1,
        "no value": 1,
        "wrong clock": 2,
        "unreadable": 2,
        "empty": 1,
    }
    assert "row 9: mold_temp_c: should be a number, not 'Bad'" in report
    assert "row 12: has more cells than the header" in report


def test_cleaning_is_reported_by_cause_and_the_raw_values_are_stored(office):
    values = [180, 181, 180, 260, 181, 180, 9999, 181]
    report = office.ingest(
        "ts,mold_temp_c\n" + "".join(f"{NOON + 60_000 * i},{v}\n" for i, v in enumerate(values))
    )
    assert "cleaning found: out of range 1, spike 1" in report
    assert [reading.mold_temp_c for reading in office.stored()] == values


def test_the_hour_that_comes_twice_is_two_hours(office):
    times = ["01:40", "02:00", "02:20", "02:40", "02:00", "02:20", "02:40", "03:00"]
    office.ingest("ts,length_m\n" + "".join(f"2025-10-26 {time},{i}\n" for i, time in enumerate(times)))
    start_ms = parse_instant("2025-10-25T23:40:00Z")
    assert office.stored() == [Reading("A", start_ms + i * 1_200_000, length_m=i) for i in range(8)]


def test_rows_of_tags_go_through_the_feeds_of_their_topics_with_their_zones(office):
    office.settings["tracking"] = {"limits": {"mold_temp_c": [170, 190]}}
    office.settings["feeds"] = [
        {"topic": "{line}/die/+", "mold_temp_c": {"unit": "°F"}},
        {"topic": "{line}/len", "length_m": {"path": "metres", "scale": 2}},
    ]
    rows = [("A/die/1", 356), ("A/die/2", 320), ("A/die/3", 365), ("B/len", 4), ("B/door", 1)]
    report = office.ingest("Tag,Time,Value\n" + "".join(f"{tag},{NOON},{v}\n" for tag, v in rows), line=None)
    assert counts(report) == {"rows": 5, "added": 4, "unreadable": 1}
    assert office.stored() + office.stored("B") == [Reading("A", NOON, 160), Reading("B", NOON, length_m=8)]


def test_several_tags_are_not_taken_for_one_sensor(office):
    one = f"tag,ts,value\ndie,{NOON},180\n"
    with pytest.raises(InputError, match="mixes the sensors 'die' and 'oven'"):
        office.ingest(f"{one}oven,{NOON + 1},170", "mold_temp_c=value")
    assert counts(office.ingest(one, "mold_temp_c=value"))["added"] == 1


def test_columns_named_as_the_paths_of_feeds_go_to_those_feeds_lines(office):
    office.settings["feeds"] = [
        {"line": line, "length_m": {"path": f"{line}.len", "unit": "cm"}} for line in "AB"
    ]
    office.ingest(f"ts,A.len,B.len\n{NOON},100,200", line=None)
    assert [reading.length_m for reading in office.stored() + office.stored("B")] == [1, 2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            "ts,length_m\n03/04/2025 10:00,1",
            {},
            "row 2: '03/04/2025 10:00' may be 3 April or 4 March; set sheets",
        ),
        (f"ts,value\n{NOON},1", {}, "name one of ts, value with --column"),
        ("when,length_m\n", {}, "name it with --column ts=HEADER"),
        (CLEAN, {"line": None}, "names no line; give one with --line"),
        (CLEAN, {"line": "C"}, "--line: unknown line 'C'"),
        (CLEAN, {"zone": "Mars"}, "--timezone: 'Mars' is not an IANA time zone"),
        ("ts,length_m,Length m\n1,2,3", {}, "two columns are named 'length_m'"),
    ],
)
def test_a_file_that_cannot_be_used_says_why_and_stores_nothing(office, content, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        office.ingest(content, **options)
    assert not office.settings["data"].exists()


def ingest_export(office, name, *columns):
    """Gives the seconds after ten and the two temperatures of each stored reading."""
    office.ingest((EXPORTS / name).read_bytes(), *columns, zone="UTC")
    return [((reading.ts_ms - TEN) / 1000, *reading[2:4]) for reading in office.stored()]


@pytest.mark.parametrize("name", ["wincc.csv", "ignition.csv"])
@pytest.mark.parametrize("paths_given", [False, True])
def test_only_the_rows_of_a_feeds_tag_are_stored(office, name, paths_given):
    topic, ts, path = {
        "wincc.csv": ("Die", "TimeString", "VarValue"),
        "ignition.csv": ("hall/m11/die", "t_stamp", "floatvalue"),
    }[name]
    paths = {"ts": ts, "mold_temp_c": path} if paths_given else {"mold_temp_c": {}}
    office.settings["feeds"] = [{"topic": topic, "line": "A"} | paths]
    assert ingest_export(office, name) == [(0, 180.5, None)]


def test_tags_and_qualities_are_found_by_what_they_hold(office):
    office.settings["feeds"] = [{"topic": "die", "line": "A", "mold_temp_c": "x"}]
    rows = [("die", 180, 192.0), ("oven", 170, 192.0), ("die", 0, 24)]
    report = office.ingest(
        "ts,a,x,b\n" + "".join(f"{NOON + i},{a},{x},{b}\n" for i, (a, x, b) in enumerate(rows))
    )
    assert office.stored() == [Reading("A", NOON, 180)]
    assert "Column b is the quality of x." in report


@pytest.mark.parametrize(
    "rows", ["0,die,180\n1,oven,170\n2,die,181\n3,oven,171", "0,1,180\n0,2,170\n1,1,181\n1,2,171"]
)
def test_a_column_that_seems_to_name_sensors_stops_the_file_unless_it_is_said_not_to(office, rows):
    content = "ts,which,x\n" + re.sub("(?m)^", str(NOON // 10), rows)
    with pytest.raises(InputError, match="'which' seems to name several sensors"):
        office.ingest(content, "mold_temp_c=x")
    assert counts(office.ingest(content, "mold_temp_c=x", "tag=none"))["rows"] == 4


@pytest.mark.parametrize("by_feeds", [True, False])
def test_each_pen_has_its_own_times(office, by_feeds):
    pens = {"mold_temp_c": "Die", "oven_temp_c": "Oven"}
    if by_feeds:
        office.settings["feeds"] = [{"ts": f"{pen} Time", m: f"{pen} ValueY"} for m, pen in pens.items()]
    columns = [] if by_feeds else [f"{measure}={pen} ValueY" for measure, pen in pens.items()]
    assert ingest_export(office, "pens.csv", *columns) == [
        (0, 180.5, 170.5),
        (60, 180.6, None),
        (7200, None, 150),
    ]


def test_a_value_of_bad_quality_is_no_value(office):
    assert ingest_export(office, "quality.csv", "mold_temp_c=Value") == [(0, 180.5, None)]
    assert len(ingest_export(office, "quality.csv", "mold_temp_c=Value", "quality=none")) == 2


def test_each_measure_has_its_own_quality_and_a_machines_status_is_none(office):
    header = "ts,mold_temp_c,oven_temp_c,Status,mold_temp_c quality,oven_temp_c quality"
    office.ingest(f"{header}\n{NOON},0,170,Running,Bad,Good\n{NOON + 1},180,0,Stopped,Good,Uncertain")
    assert office.stored() == [Reading("A", NOON, None, 170), Reading("A", NOON + 1, 180)]


def test_dates_that_may_begin_with_the_year_are_asked_about(office):
    with pytest.raises(InputError, match=r'date_order to "year-first"'):
        ingest_export(office, "year-first.csv")
    office.settings["sheets"] = {"date_order": "year-first"}
    ingest_export(office, "year-first.csv")
    assert [r.ts_ms for r in office.stored()] == [
        parse_instant(f"2024-07-{day}T21:00:00Z") for day in (20, 21)
    ]


def test_days_that_follow_each_other_are_not_taken_for_years(office):
    office.ingest("ts,length_m\n20/01/25 12:00,1\n21/01/25 12:00,2")
    assert office.stored()[0].ts_ms == NOON


def test_a_header_written_as_a_comment_is_read_with_its_milliseconds(office):
    assert ingest_export(office, "ftview.csv", "mold_temp_c=Value") == [
        (0.1, 180.5, None),
        (0.6, 180.7, None),
    ]


def test_the_report_is_printed_in_an_ascii_locale(office):
    flags = ["--line", "A", "--column", "mold_temp_c=Düse:°F", "--problem", office.settings["problem"]]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = pultra("ingest", EXPORTS / "umlaut.csv", *flags, "--data", office.settings["data"], env=ascii_only)
    assert (done.stderr, counts(done.stdout)) == ("", {"rows": 2, "added": 2})


def test_an_on_change_feeds_values_hold_between_its_rows_in_its_own_zone(office):
    office.settings["feeds"] = [{"mold_temp_c": "die", "on_change": True, "timezone": "Europe/London"}]
    rows = [("11:00", 205, "Good"), ("11:02", 0, "Bad"), ("11:30", 180, "Good")]
    content = "ts,die,quality\n" + "".join(f"2025-01-20 {at},{die},{flag}\n" for at, die, flag in rows)
    for _ in range(2):
        office.ingest(content)
        stored = [((reading.ts_ms - NOON) / 60_000, reading.mold_temp_c) for reading in office.stored()]
        assert stored == [(0, 205), (0.5, 205), (1, 205), (1.5, 205), (30, 180)]
