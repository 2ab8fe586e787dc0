"""A quote is kept."""

import pytest

from application_layer.search.solver import solve
from plant_model.clock import MINUTE_MS, parse_instant
from simulators.generator import generate
from tests.support.api import client_of
from tests.support.floor import Floor, small_plant


def search(problem, warm_start, goal):
    return solve(problem, iterations=2, workers=1, warm_start=warm_start, goal=goal)


def as_order(asked, due, **keys):
    return asked | {"id": "Q", "window": [None, None, due, due]} | keys


def forecasts(api):
    return {order["id"]: order for order in api.get("/orders").json()["items"]}


@pytest.mark.parametrize("seed", range(6))
def test_adding_a_quoted_order_keeps_its_date_and_harms_no_other(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("application_layer.planning.quote.TASKS_TO_TIME", 6000)
    problem = generate("medium" if seed == 0 else "small", seed, limits=seed >= 4)
    floor = Floor(problem, search=search)
    api, asked = (
        client_of(floor, tmp_path),
        {"model": problem.orders[seed % 2].model, "quantity": 1 + seed % 3},
    )
    before, quote = forecasts(api), api.post("/quotes", json=asked).json()

    # A program may name the quote, or only use its date.
    order = (
        as_order(asked, quote["promise"], quote=quote["id"])
        if seed % 2
        else as_order(asked, quote["completion"])
    )
    added = api.post("/orders", json=order).json()

    assert parse_instant(added["completion"]) == pytest.approx(parse_instant(quote["completion"]), abs=1000)
    assert (floor.state.in_force.made_by, floor.replanner.is_due()) == ("quote", False)
    assert {change.kind for change in floor.state.in_force.changes} == {"added"}
    for id_, after in forecasts(api).items():
        if was := before.get(id_):
            assert after["satisfaction"] >= was["satisfaction"] - 1e-4
            latest_ms = max(parse_instant(was["completion"]), parse_instant(was["window"][2]))
            assert parse_instant(after["completion"]) <= latest_ms + 1000


@pytest.fixture
def floor():
    order = {"id": "O", "model": "Y", "quantity": 2, "window": [None, None, 60, 70]}
    return Floor(small_plant("A", orders=[order]), frozen_hours=0)


ASKED = {"model": "Y", "quantity": 1}


@pytest.mark.parametrize("meanwhile", ["time passes", "an order is planned"])
def test_a_quote_is_kept_through_changes_that_leave_room_for_it(floor, tmp_path, meanwhile):
    api = client_of(floor, tmp_path)
    quote = api.post("/quotes", json=ASKED).json()
    floor.now_ms += 20 * MINUTE_MS
    if meanwhile == "an order is planned":
        floor.add_order(window=(None, None, 90, 99))
        floor.replanner.replan()

    order = as_order(ASKED, quote["promise"], quote=quote["id"], deadline=quote["promise"])
    assert api.post("/orders", json=order).json()["at_risk"] is False
    assert floor.queue("A")[0] == "Q/1/1/1"


def test_a_quote_that_the_plant_has_overtaken_is_refused_and_nothing_is_added(floor, tmp_path):
    api = client_of(floor, tmp_path)
    quote = api.post("/quotes", json=ASKED).json()
    floor.say("A", "fault", back_at=floor.in_hours(5))
    floor.replanner.replan()

    answer = api.post("/orders", json=as_order(ASKED, quote["promise"], quote=quote["id"]))
    assert (answer.status_code, list(floor.state.orders)) == (409, ["O"])
    assert "has changed. A new quote would promise Sat 16 Jan 00:00 UTC" in answer.json()["detail"]

    assert api.post("/orders", json=as_order(ASKED, quote["promise"])).status_code == 201
    assert floor.triggers() == ["Order Q was added"]


@pytest.mark.parametrize(("keys", "status"), [({"quantity": 2}, 422), ({"quote": "old"}, 409)])
def test_a_quote_holds_only_for_what_was_asked(floor, tmp_path, keys, status):
    api = client_of(floor, tmp_path)
    order = as_order(ASKED, 50, quote=api.post("/quotes", json=ASKED).json()["id"]) | keys
    answer = api.post("/orders", json=order)
    assert (answer.status_code, answer.json()["field"]) == (status, "quote")
