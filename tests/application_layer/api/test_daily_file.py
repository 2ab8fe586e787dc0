import json

import pytest

from application_layer.planning import commands
from data_layer.records.database import open_database
from data_layer.sheets.settings import Sheets
from plant_model.clock import HOUR_MS, to_rfc3339
from plant_model.errors import InputError
from pultra.problems import load_problem
from simulators import bundled
from tests.support.api import client_of
from tests.support.floor import T0, Floor, small_plant
from tests.support.sheets import CASES, ERP_COLUMNS

MONDAY, TUESDAY = ((CASES / f"erp-{day}.csv").read_bytes() for day in ("monday", "tuesday"))
HEADER = "order,model,quantity,due\n"


@pytest.fixture
def floor():
    return Floor(small_plant(timezone="Asia/Shanghai"))


@pytest.fixture
def api(floor, tmp_path):
    return client_of(floor, tmp_path)


def send(api, content, status=200, **options):
    response = api.post("/order-imports", content=content, params=options)
    assert response.status_code == status, response.text
    return response.json()


def statuses(answer):
    return [order["status"] for order in answer["orders"]]


def book(floor):
    return repr(floor.state.orders)


def test_monday_s_file_then_tuesday_s(tmp_path):
    floor = Floor(load_problem(bundled.problem_path("enterprise")))
    api, seeded = client_of(floor, tmp_path, sheets=Sheets(columns=ERP_COLUMNS)), list(floor.state.orders)

    monday = send(api, MONDAY, apply=True)
    assert [(o["id"], o["customer"]) for o in monday["orders"]] == [
        ("4500012310-10", "Customer A"),
        ("4500012310-20", "Customer A"),
        ("4500012311-10", "客户乙"),
        ("4500012312-10", "Customer C"),
    ]
    assert (monday["ignored"], monday["warnings"]) == (["sheet orders, row 7, which is a total"], [])
    assert len(send(api, TUESDAY, 422)["errors"]) == 2

    before, preview = book(floor), send(api, TUESDAY, update=True)
    assert statuses(preview) == ["changed", "known", "changed", "new"]
    assert [o["changes"] for o in preview["orders"]] == [["quantity"], [], ["due", "latest"], []]
    assert ([o["id"] for o in preview["missing"]], preview["unlisted"]) == (["4500012312-10"], seeded)
    assert book(floor) == before

    floor.now_ms += HOUR_MS
    send(api, TUESDAY, update=True, apply=True, fingerprint=preview["fingerprint"])
    for shown in preview["orders"]:
        stored = api.get(f"/orders/{shown['id']}").json()
        assert all(stored[key] == shown[key] for key in ("customer", "model", "quantity", "window"))
    assert api.get("/orders/4500012312-10").json()["status"] == "open"

    assert statuses(send(api, TUESDAY, update=True, apply=True, cancel_missing=True)) == ["known"] * 4
    assert [o.id for o in floor.state.orders.values() if o.cancelled_ms] == ["4500012312-10"]


def test_columns_customers_and_changes_last_through_a_restart(tmp_path):
    engine = open_database(tmp_path / "records.db")
    api, file = client_of(Floor(engine=engine), tmp_path), "Nr,Art,Menge,Termin,Kunde\nN,Y,{},50,Acme"
    columns = {"order": "Nr", "model": "Art", "quantity": "Menge", "due": "Termin", "customer": "Kunde"}

    assert send(api, "Aufträge\n" + file.format(1), 422)["headings"] == list(columns.values())
    send(api, file.format(1), columns=json.dumps(columns), apply=True)
    assert api.put("/order-imports/columns", json={"columns": columns}).status_code == 204
    send(api, file.format(2), update=True, apply=True)

    again = client_of(Floor(engine=engine), tmp_path)
    assert statuses(send(again, file.format(2))) == ["known"]
    assert [(o["id"], o["customer"]) for o in send(again, HEADER, update=True)["missing"]] == [("N", "Acme")]
    again.put("/order-imports/columns", json={"columns": {}})
    send(again, file.format(2), 422)


def test_an_update_keeps_what_the_file_has_no_column_for(api):
    send(api, HEADER + "N,Y,1,2027-02-01", apply=True)
    window = [
        "2027-01-30T16:00:00.000Z",
        "2027-01-31T16:00:00.000Z",
        "2027-02-01T16:00:00.000Z",
        "2027-02-01T20:00:00.000Z",
    ]
    edit = {
        "id": "N",
        "model": "Y",
        "quantity": 1,
        "window": window,
        "weight": 5,
        "customer": "Acme",
        "deadline": 900,
    }
    edited = api.put("/orders/N", json=edit).json()

    assert statuses(send(api, HEADER + "N,Y,1,2027-02-01", update=True)) == ["known"]
    send(api, HEADER + "N,Y,1,2027-02-03", update=True, apply=True)

    now = api.get("/orders/N").json()
    assert [edge[5:13] for edge in now["window"]] == ["02-01T16", "02-02T16", "02-03T16", "02-03T20"]
    assert all(now[key] == edited[key] for key in ("weight", "customer", "deadline", "release"))
    assert [o["id"] for o in send(api, HEADER, update=True)["missing"]] == ["N"]


@pytest.mark.parametrize("meanwhile", ["edit", "import", "file"])
def test_what_is_applied_is_what_was_previewed(api, floor, meanwhile):
    send(api, HEADER + "N,Y,1,50\nM,Y,1,50", apply=True)
    file = HEADER + "N,Y,2,50"
    fingerprint = send(api, file, update=True)["fingerprint"]
    if meanwhile == "edit":
        api.put("/orders/N", json={"id": "N", "model": "Y", "quantity": 7, "window": [None, None, 50, 98]})
    elif meanwhile == "import":
        send(api, HEADER + "P,Y,1,50", apply=True)
    else:
        file = HEADER + "N,Y,3,50"
    before = book(floor)

    send(api, file, 409, update=True, apply=True, cancel_missing=True, fingerprint=fingerprint)

    assert book(floor) == before


def test_a_refusal_halfway_undoes_all(api, floor, monkeypatch):
    def refuse(*_):
        raise InputError("no")

    send(api, HEADER + "N,Y,1,50\nM,Y,1,50", apply=True)
    before = api.get("/orders").json()
    monkeypatch.setattr(commands, "add_orders", refuse)

    send(api, HEADER + "N,Y,2,50\nP,Y,1,50", 422, update=True, apply=True, cancel_missing=True)

    assert api.get("/orders").json() == before


def test_a_begun_order_keeps_its_model_and_warns_of_fewer_sets(tmp_path):
    floor = Floor(small_plant(quantity=3))
    api = client_of(floor, tmp_path)
    floor.start("A")

    assert send(api, HEADER + "O,Y,3,25", 422, update=True)["errors"][0]["column"] == "B (model)"
    assert "loses its last sets" in send(api, HEADER + "O,X,2,25", update=True)["warnings"][0]


def test_a_cancelled_order_that_comes_back_is_told_and_keeps_no_other_out(api, floor):
    send(api, HEADER + "N,Y,1,50", apply=True)
    api.delete("/orders/N")

    answer = send(api, HEADER + "N,Y,2,50\nP,Y,1,2020-01-01", update=True, apply=True)

    assert (statuses(answer), floor.state.orders["N"].quantity) == (["known", "new"], 1)
    assert "order N was cancelled" in "".join(answer["warnings"])
    assert "row 3, column D (due): is in the past" in "".join(answer["warnings"])


def test_an_empty_file_or_a_plain_import_cancels_nothing(api, floor):
    send(api, HEADER + "N,Y,1,50", apply=True)

    assert "has no orders" in send(api, HEADER, 422, update=True, apply=True, cancel_missing=True)["detail"]
    assert send(api, HEADER + "P,Y,1,9", 422, apply=True, cancel_missing=True)["field"] == "cancel_missing"
    assert not floor.state.orders["N"].cancelled_ms


@pytest.mark.parametrize("update", [False, True])
@pytest.mark.parametrize("due", ["25", to_rfc3339(T0 + 525 * HOUR_MS)])
@pytest.mark.parametrize("heading", ["", ",release"])
def test_the_orders_of_a_plant_that_starts_later_are_unchanged(tmp_path, update, due, heading):
    api = client_of(Floor(small_plant(starts_at=to_rfc3339(T0 + 500 * HOUR_MS))), tmp_path)

    assert statuses(send(api, f"order,model,quantity,due{heading}\nO,X,2,{due}", update=update)) == ["known"]


def test_a_file_that_lists_one_of_the_first_orders_speaks_for_them_all(tmp_path):
    first = small_plant().orders[0]
    api = client_of(Floor(small_plant(orders=[first, first.changed(id="P")])), tmp_path)
    api.post("/orders", json={"id": "by hand", "model": "Y", "quantity": 1, "window": [None, None, 5, 9]})

    answer = send(api, HEADER + "O,X,1,25", update=True)

    assert ([order["id"] for order in answer["missing"]], answer["unlisted"]) == (["P"], ["by hand"])


def test_a_plain_import_takes_another_customer_or_accent_for_the_same_order(api):
    send(api, HEADER + "\u00f6,Y,1,50", apply=True)

    assert statuses(send(api, "order,model,quantity,due,customer\no\u0308,Y,1,50,Acme")) == ["known"]


def test_an_import_and_an_order_by_hand_warn_of_a_coil_that_fits_between_no_stops(api, floor):
    for line in "AB":
        for begin in range(5, 60, 12):
            floor.do(commands.plan_maintenance, line, T0 + begin * HOUR_MS, T0 + (begin + 4) * HOUR_MS)

    (warning,) = send(api, HEADER + "N,Y,1,50")["warnings"]

    assert "downtime leaves at most 8 h between stops" in warning
    order = {"id": "N", "model": "Y", "quantity": 1, "window": [None, None, 50, 50]}
    assert api.post("/orders", json=order).json()["warnings"] == [warning]
    assert api.put("/orders/N", json=order | {"quantity": 2}).json()["warnings"] == [warning]
    later = order | {"release": 60, "window": [None, None, 90, 90]}
    assert api.put("/orders/N", json=later).json()["warnings"] == []


def test_an_order_s_refusal_gives_dates_and_an_edit_keeps_its_customer(api):
    order = {"id": "N", "model": "Y", "quantity": 1, "window": [None, None, 24, 48]}

    def refusal(**keys):
        return api.post("/orders", json=order | keys).json()["detail"]

    assert refusal(window=[None, None, 48, 24]) == (
        "window: the latest time (d), Sat 16 Jan 2027 16:00, "
        "is before the due time (c), Sun 17 Jan 2027 16:00"
    )
    assert refusal(deadline="2200-01-01T00:00:00Z").startswith("deadline: Wed 01 Jan 2200 08:00 is too far")
    api.post("/orders", json=order | {"customer": "Acme"})
    assert api.put("/orders/N", json=order).json()["customer"] == "Acme"
    assert api.put("/orders/N", json=order | {"customer": None}).json()["customer"] is None
