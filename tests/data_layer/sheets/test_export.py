import csv
import io
from datetime import datetime

from openpyxl import load_workbook

from data_layer.sheets.export import Timetable, schedule_csv, schedule_workbook
from data_layer.sheets.spelling import spell_id
from plant_model.schedule import Task
from tests.support.floor import Floor, small_plant
from tests.support.hostile import HOSTILE_IDS

ORDERS = [
    {"id": "=1+1", "model": "X", "quantity": 1, "window": [None, None, 25, 45]},
    {"id": "007", "model": "Y", "quantity": 1, "window": [None, None, 25, 45]},
]
TASKS = [Task("007", 1, 1, "A", 13, 23), Task("=1+1", 1, 1, "A", 0, 10)]
BEFORE_THE_CLOCKS_CHANGE = {"starts_at": "2027-03-27T12:00:00+01:00", "timezone": "Europe/Berlin"}


def timetable(**keys):
    return Timetable.of_tasks(small_plant(layers=1, orders=ORDERS, **keys), TASKS)


def workbook(**keys):
    return load_workbook(io.BytesIO(schedule_workbook(timetable(**keys))))


def test_a_line_s_list_is_in_running_order_on_the_plant_s_clocks():
    sheet = workbook(**BEFORE_THE_CLOCKS_CHANGE)["A"]

    at = datetime.fromisoformat
    assert list(sheet.values)[4:] == [
        (1, "=1+1", 1, 1, "X", 240, None, None, at("2027-03-27 12:00"), at("2027-03-27 22:00"), None),
        (
            2,
            "007",
            1,
            1,
            "Y",
            240,
            at("2027-03-27 22:00"),
            at("2027-03-28 01:00"),
            at("2027-03-28 01:00"),
            at("2027-03-28 12:00"),
            None,
        ),
    ]
    assert sheet["B5"].data_type == "s"
    assert "Europe/Berlin" in sheet["A2"].value


def test_a_line_s_list_is_set_up_for_printing():
    sheet = workbook()["A"]

    assert (sheet.page_setup.orientation, sheet.print_title_rows) == ("landscape", "$1:$4")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight) == (1, 0)


def test_every_line_gets_a_sheet_whatever_its_id():
    lines = ["A", "a", "Schedule", "History", "x" * 40, "x" * 41, "[?]", *HOSTILE_IDS]

    sheets = workbook(lines=lines).worksheets

    assert [sheet["A1"].value for sheet in sheets[1:]] == [
        f"Line {spell_id(id_)}, workshop W" for id_ in lines
    ]
    assert len({sheet.title.lower() for sheet in sheets}) == len(lines) + 1
    assert max(len(sheet.title) for sheet in sheets) == 31


def test_csv_has_offsets_and_no_formula():
    text = schedule_csv(timetable(**BEFORE_THE_CLOCKS_CHANGE)).decode("utf-8-sig")

    first, second = csv.DictReader(io.StringIO(text))

    assert first["order"] == '"=1+1"'
    assert (second["start"], second["end"]) == ("2027-03-28T01:00:00+01:00", "2027-03-28T12:00:00+02:00")
    assert (second["setup_start_hours"], second["end_hours"]) == ("10", "23")


def test_without_a_start_the_times_stay_hours():
    assert list(workbook()["A"].values)[5][6:10] == (10, 13, 13, 23)


def test_a_setup_has_its_own_times_and_is_on_its_crew_s_list():
    plant = small_plant(layers=1, orders=ORDERS, crews=[{"id": "fitters", "size": 1}])
    waits = Timetable.of_tasks(plant, [TASKS[1], Task("007", 1, 1, "A", 20, 30, setup_start=11)])

    book = load_workbook(io.BytesIO(schedule_workbook(waits)))
    first, second = csv.DictReader(io.StringIO(schedule_csv(waits).decode("utf-8-sig")))

    assert list(book["A"].values)[5][6:10] == (11, 14, 20, 30)
    assert list(book["Crew fitters"].values)[4:] == [(1, "W", "A", "Y", "007", 11, 14, 20, None)]
    assert [second[f"{time}_hours"] for time in ("setup_start", "setup_end", "start")] == ["11", "14", "20"]
    assert (first["crew"], second["crew"]) == ("", "fitters")


def test_a_revision_s_setups_end_when_they_are_planned_to():
    late = [order | {"release": 20} for order in ORDERS[1:]]
    crew = {"id": "fitters", "size": 1, "busy": [[5, 100]]}
    shops = [{"id": "W", "lines": [{"id": "A", "mounted": "X"}]}]
    floor = Floor(small_plant(layers=1, orders=late, crews=[crew], workshops=shops))
    floor.replanner.replan()

    (job,) = Timetable.of_revision(floor.state.plant, floor.state.in_force).jobs

    assert (job.setup_end - job.setup_start, job.start) == (3, 20)
