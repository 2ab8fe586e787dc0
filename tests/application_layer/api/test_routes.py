import pytest

from application_layer.search.edd import edd
from plant_model.clock import to_rfc3339
from plant_model.schedule import Front
from plant_model.solvable import parse_problem
from plant_model.verify import verified
from tests.support.api import client_of
from tests.support.floor import SPEED, T0, Floor, small_plant

ORDER = {"id": "N", "model": "Y", "quantity": 1, "window": [10, 20, 50, 60]}


@pytest.fixture
def floor():
    return Floor()


@pytest.fixture
def api(floor, tmp_path):
    return client_of(floor, tmp_path)


def test_the_problem_is_a_problem_file_that_starts_now(api, floor):
    floor.start("A")
    floor.run(2, A=SPEED)

    problem = parse_problem(api.get("/problem").json())

    assert problem.starts_at.timestamp() * 1000 == floor.now_ms
    assert problem.orders[0].window == (None, None, 23, 43)
    assert problem.committed_by_key["O", 1, 2].end == pytest.approx(8, abs=0.02)


def test_the_schedule_says_why_and_has_every_task(api):
    schedule = api.get("/schedule").json()

    assert (schedule["revision"], schedule["reason"]) == (1, "First plan")
    assert schedule["objectives"]["satisfaction"] == 2
    assert (
        sorted((task["start"], task["end"]) for task in schedule["tasks"]) == [(0, 10)] * 2 + [(10, 20)] * 2
    )


def test_a_window_takes_hours_and_instants(api, floor):
    window = [10, to_rfc3339(floor.in_hours(20)), 50.5, 60]
    answer = api.post("/orders", json=ORDER | {"window": window})

    assert answer.status_code == 201
    assert answer.json()["window"] == [to_rfc3339(floor.in_hours(hours)) for hours in (10, 20, 50.5, 60)]


@pytest.mark.parametrize(
    ("change", "status", "field", "says"),
    [
        ({"model": "y"}, 422, "model", "unknown model 'y'; did you mean 'Y'?"),
        ({"quantity": 0}, 422, "quantity", "greater than or equal to 1"),
        ({"window": [9, 8, 7, 6]}, 422, "window", "Fri 15 Jan 2027 16:00, is before the earliest time"),
        ({"window": [1, 2, "2027-01-01T00:00", 9]}, 422, "window", "needs Z or an offset"),
        ({"workshops": ["V"]}, 422, "workshops", "unknown workshop 'V'"),
        ({"wieght": 2}, 422, None, "did you mean 'weight'?"),
        ({"id": "O"}, 409, "id", "is taken"),
    ],
)
def test_a_bad_order_is_refused_by_field_and_changes_nothing(api, floor, change, status, field, says):
    answer = api.post("/orders", json=ORDER | change)

    assert (answer.status_code, answer.json()["field"]) == (status, field)
    assert says in answer.json()["detail"]
    assert (list(floor.state.orders), floor.triggers()) == (["O"], [])


def test_an_order_that_needs_a_setup_nobody_gave_is_refused(tmp_path):
    answer = client_of(Floor(small_plant(setup_hours={})), tmp_path).post("/orders", json=ORDER)
    assert "no entry from X to Y" in answer.json()["detail"]


def test_a_smaller_quantity_drops_the_last_set(api, floor):
    api.put("/orders/O", json={"id": "O", "model": "X", "quantity": 1, "window": [None, None, 25, 45]})

    assert floor.replanner.replan().reason == "Order O was changed"
    assert api.get("/revisions").json()["items"][0]["change_counts"] == {"removed": 2}


def test_an_order_at_risk_names_the_line_the_stop_and_what_is_ahead(api, floor):
    floor.start("A")
    floor.say("A", "fault", back_at=floor.in_hours(30))
    api.post("/orders", json=ORDER | {"window": [None, None, 48, 60], "workshops": ["W"]})
    floor.replanner.replan()

    order = api.get("/orders/N").json()

    assert order["at_risk"]
    assert order["why"] == [
        "Set 1 ends 5.0 h after its window, with layer 1 on A.",
        "A has been down since Fri 15 Jan 08:00 UTC, and is expected back Sat 16 Jan 14:00 UTC.",
        "Ahead of it on A: O.",
    ]


@pytest.mark.parametrize(("due", "hours"), [(21, 33), (100, 23)])
def test_a_quote_goes_ahead_only_of_orders_that_can_wait(tmp_path, due, hours):
    floor = Floor(
        small_plant(orders=[{"id": "O", "model": "X", "quantity": 2, "window": [None, None, due, 200]}])
    )
    answer = client_of(floor, tmp_path).post("/quotes", json={"model": "Y", "quantity": 1})

    assert answer.json()["hours"] == hours
    assert (list(floor.state.orders), floor.triggers()) == (["O"], [])


def test_a_line_shows_its_progress_and_whether_it_has_the_revision(api, floor):
    floor.start("A")
    floor.ack("A")
    floor.run(5, A=SPEED, B=0)

    a, b = api.get("/lines").json()["items"]

    assert (a["state"], a["has_revision"], a["coil"]["metres"]) == (
        "running",
        True,
        pytest.approx(120, abs=2),
    )
    assert (b["state"], b["has_revision"]) == ("idle", False)


def test_the_summary_splits_the_range(api, floor):
    floor.start("A")
    floor.run(10, A=SPEED)
    floor.say("A", "finished")
    floor.run(2, A=0)

    found = api.get("/lines/A/summary", params={"from": T0, "to": floor.in_hours(3)}).json()

    hours = [found[f"{part}_hours"] for part in ("running", "stopped", "idle", "no_data")]
    assert hours == pytest.approx([10, 2, 2, 3], abs=0.06)
    assert found["run_speed_m_per_h"] == pytest.approx(24)


@pytest.mark.parametrize(
    ("url", "status"),
    [("/lines/Z/summary?from=1&to=2", 404), ("/lines/A/summary?from=2&to=1", 422), ("/revisions/9", 404)],
)
def test_a_bad_look_up_is_refused(api, url, status):
    assert api.get(url).status_code == status


def test_lists_are_paged(api):
    first = api.get("/lines", params={"limit": 1}).json()
    second = api.get("/lines", params={"limit": 1, "cursor": first["next"]}).json()

    assert ([line["id"] for line in first["items"] + second["items"]], second["next"]) == (["A", "B"], None)


def test_a_picked_trade_off_stays_in_force_through_later_searches(tmp_path):
    def with_one_on_a_alone(problem, *_):
        lines = [
            line.model_copy(update={"ready_at": 99 * (line.id == "B")})
            for line in problem.line_by_id.values()
        ]
        slow = edd(problem.changed(workshops=[{"id": "W", "lines": lines}]))
        return Front(problem.name, (verified(problem, edd(problem)), verified(problem, slow)), 0)

    floor = Floor(search=with_one_on_a_alone, frozen_hours=0)
    api = client_of(floor, tmp_path)
    url = f"/trade-offs/{api.get('/trade-offs').json()['id']}/1"
    assert {task["line"] for task in api.get(url).json()["tasks"]} == {"A"}
    assert floor.queue("B") != []

    api.post(f"{url}/pick")
    api.post("/replans")
    floor.replanner.replan()

    assert floor.queue("B") == []
    assert api.get(url).status_code == 200
    assert api.post("/trade-offs/1/1/pick").status_code == 409
