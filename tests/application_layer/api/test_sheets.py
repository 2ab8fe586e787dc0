import csv
import io

import pytest
from openpyxl import load_workbook

from application_layer.planning import commands
from data_layer.sheets.order_import import MAX_ORDERS, MAX_UPLOAD_BYTES
from data_layer.sheets.problem_writer import problem_tables
from data_layer.sheets.settings import Sheets
from data_layer.sheets.writing import saved, to_workbook
from data_layer.state.lifecycle import archive
from plant_model.clock import HOUR_MS, to_rfc3339
from plant_model.solvable import parse_problem
from tests.support.api import client_of
from tests.support.floor import T0, Floor, small_plant
from tests.support.sheets import workbook

HEADER = "order,model,quantity,due,latest,release\n"
ORDERS = HEADER + (
    "hours,Y,1,50,60,\ndates,X,2,2027-02-01 14:00,,\nmixed,Y,1,50,2027-02-01,2\nreleased,Y,1,50,,2027-01-16\n"
)


@pytest.fixture
def floor():
    return Floor(small_plant(timezone="Asia/Shanghai"))


@pytest.fixture
def api(floor, tmp_path):
    return client_of(floor, tmp_path)


def send(api, content, **options):
    return api.post("/order-imports", content=content, params=options)


def statuses(response):
    assert response.status_code == 200, response.text
    return [order["status"] for order in response.json()["orders"]]


def test_a_preview_shows_the_orders_in_the_plant_s_zone_and_changes_nothing(api, floor):
    answer = send(api, ORDERS).json()

    assert (answer["applied"], answer["timezone"]) == (False, "Asia/Shanghai")
    assert answer["orders"][0]["window"][2] == to_rfc3339(T0 + 50 * HOUR_MS)
    assert answer["orders"][1]["window"] == [
        None,
        None,
        "2027-02-01T06:00:00.000Z",
        "2027-02-03T06:00:00.000Z",
    ]
    assert list(floor.state.orders) == ["O"]


def test_what_is_applied_is_what_the_preview_showed(api):
    preview = send(api, ORDERS).json()["orders"]

    assert send(api, ORDERS, apply=True).json()["applied"]
    assert [api.get(f"/orders/{o['id']}").json()["window"] for o in preview] == [o["window"] for o in preview]


def test_the_same_file_adds_nothing_hours_later(api, floor):
    assert statuses(send(api, ORDERS, apply=True)) == ["new"] * 4
    before, triggers = [repr(order) for order in floor.state.orders.values()], floor.triggers()
    floor.now_ms += 7 * HOUR_MS

    assert statuses(send(api, ORDERS, apply=True)) == ["known"] * 4
    assert ([repr(order) for order in floor.state.orders.values()], floor.triggers()) == (before, triggers)
    assert statuses(send(api, ORDERS + "more,Y,1,9,,", apply=True)) == ["known"] * 4 + ["new"]


def test_an_order_cancelled_long_ago_does_not_come_back(api, floor):
    send(api, ORDERS, apply=True)
    floor.do(commands.cancel_order, "hours")
    floor.now_ms += 15 * 24 * HOUR_MS
    floor.do(archive)

    assert statuses(send(api, ORDERS, apply=True)) == ["known"] * 4
    assert "hours" not in floor.state.orders


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("hours,X,1,50,60,", "B (model)"),
        ("hours,Y,2,50,60,", "C (quantity)"),
        ("hours,Y,1,51,61,", "D (due)"),
        ("hours,Y,1,50,,", "E (latest)"),
        ("dates,X,2,2027-02-01 14:01,,", "D (due)"),
        ("dates,X,2,2027-02-01 14:00,,2027-01-20", "F (release)"),
    ],
)
def test_a_known_id_with_other_content_is_an_error(api, floor, row, column):
    send(api, ORDERS, apply=True)
    floor.now_ms += 3 * HOUR_MS

    (error,) = send(api, HEADER + row, apply=True).json()["errors"]

    assert (error["row"], error["column"]) == (2, column)
    assert "to change it, import with --update" in error["cause"]


def test_one_bad_row_keeps_all_out_and_every_error_is_listed(api, floor):
    response = send(api, ORDERS + "p,Z,1,9,,\nq,Y,0,9,,\nO,Y,2,25,45,", apply=True)

    assert response.status_code == 422
    assert [(e["sheet"], e["row"], e["column"]) for e in response.json()["errors"]] == [
        ("orders", 6, "B (model)"),
        ("orders", 7, "C (quantity)"),
        ("orders", 8, "B (model)"),
    ]
    assert list(floor.state.orders) == ["O"]


def test_a_preview_finds_a_missing_setup(tmp_path):
    api = client_of(Floor(small_plant(setup_hours={"X": {"Y": 3}})), tmp_path)

    assert "no setup from Y to X" in send(api, ORDERS).json()["detail"]


def test_the_plant_s_own_workbook_holds_nothing_new(api, floor):
    send(api, ORDERS, apply=True)
    floor.now_ms += 5 * HOUR_MS + 1
    exported = saved(to_workbook(problem_tables(parse_problem(api.get("/problem").json()))))
    floor.now_ms += HOUR_MS

    assert statuses(send(api, exported)) == ["known"] * 5


def test_the_request_can_settle_what_the_file_leaves_open(api):
    file = workbook(["id", "model", "quantity", "due"], ["N", "Y", 1, "03/04/2027 08:00"], title="Sheet1")

    assert "sheets.date_order" in send(api, file).json()["detail"]
    (order,) = send(api, file, date_order="day-first", late_hours=1).json()["orders"]
    assert order["window"][2:] == ["2027-04-03T00:00:00.000Z", "2027-04-03T01:00:00.000Z"]


def test_the_platform_s_settings_hold_where_the_request_is_silent(floor, tmp_path):
    api = client_of(floor, tmp_path, sheets=Sheets(date_order="month-first", late_hours=2))
    file = "order,model,quantity,due\nN,Y,1,03/04/2027 08:00"

    def window(**options):
        return send(api, file, **options).json()["orders"][0]["window"][2:]

    assert window() == ["2027-03-04T00:00:00.000Z", "2027-03-04T02:00:00.000Z"]
    assert window(date_order="day-first") == ["2027-04-03T00:00:00.000Z", "2027-04-03T02:00:00.000Z"]
    assert window(late_hours=0) == ["2027-03-04T00:00:00.000Z"] * 2


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04junk", b"\x89PNG\r\n\x1a\n\xff\xfe"])
def test_what_is_no_spreadsheet_is_refused(api, content):
    response = send(api, content)

    assert (response.status_code, len(response.json()["errors"])) == (422, 1)


@pytest.mark.parametrize("chunked", [False, True])
def test_an_upload_past_the_limit_is_refused(api, chunked):
    content = bytes(MAX_UPLOAD_BYTES + 1)

    response = send(api, iter([content]) if chunked else content)

    assert (response.status_code, response.json()["detail"]) == (
        413,
        "the file is larger than the limit of 5 MB",
    )


def test_too_many_orders_are_refused(api):
    rows = "".join(f"{number},Y,1,9,,\n" for number in range(MAX_ORDERS + 1))

    assert "the limit for one import is 5,000" in send(api, HEADER + rows).json()["detail"]


def test_the_exports_hold_the_schedule_in_force(api):
    tasks = {(t["line"], t["set"], t["layer"], t["end"]) for t in api.get("/schedule").json()["tasks"]}

    text, book = api.get("/schedule.csv"), api.get("/schedule.xlsx")

    rows = csv.DictReader(io.StringIO(text.content.decode("utf-8-sig")))
    assert {(r["line"], int(r["set"]), int(r["layer"]), float(r["end_hours"])) for r in rows} == tasks
    assert load_workbook(io.BytesIO(book.content)).sheetnames == ["schedule", "A", "B"]
    assert book.headers["Content-Disposition"] == 'attachment; filename="schedule-1.xlsx"'


def test_a_deadline_is_imported_and_must_match_when_it_is_imported_again(api, floor):
    promised = "order,model,quantity,due,deadline\nship,X,1,50,{}"

    answer = send(api, promised.format(60), apply=True).json()

    assert answer["orders"][0]["deadline"] == to_rfc3339(T0 + 60 * HOUR_MS)
    assert floor.state.orders["ship"].deadline_ms == T0 + 60 * HOUR_MS
    assert statuses(send(api, promised.format(60))) == ["known"]
    assert [e["column"] for e in send(api, promised.format(61)).json()["errors"]] == ["E (deadline)"]
