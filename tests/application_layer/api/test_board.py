"""Moves, pins and what-ifs. Workshop V has lines A and B, and W has C. A coil takes 10 hours."""

import random

import pytest

from application_layer.search.solver import solve
from plant_model.clock import parse_instant, to_rfc3339
from simulators.generator import generate
from tests.support.api import client_of
from tests.support.floor import Floor, limited_plant, small_plant

SHOPS = [{"id": "V", "lines": [{"id": "A"}, {"id": "B"}]}, {"id": "W", "lines": [{"id": "C"}]}]


def search(problem, warm_start, goal):
    return solve(problem, iterations=2, workers=1, warm_start=warm_start, goal=goal)


def order(id_, due, model="Y", quantity=1, **keys):
    return {"id": id_, "model": model, "quantity": quantity, "window": [None, None, due, due + 5]} | keys


@pytest.fixture
def floor():
    """A makes P1 and P4, B makes P2 and P5, and C makes P3 and P6. All are just in time."""
    orders = [order(f"P{n}", 11 if n <= 3 else 21) for n in range(1, 7)]
    floor = Floor(small_plant(workshops=SHOPS, orders=orders))
    floor.replanner.search = search
    assert queues(floor) == ["14", "25", "36"]
    return floor


@pytest.fixture
def api(floor, tmp_path):
    return client_of(floor, tmp_path)


def queues(floor):
    return ["".join(task.order[-1] for task in floor.told[line].tasks) for line in "ABC"]


def replan(api, floor):
    api.post("/replans")
    floor.replanner.replan()


def pins(api):
    return [
        (pin["order"], pin["line"] or pin["workshop"], pin["turn"])
        for pin in api.get("/pins").json()["items"]
    ]


def shifts(answer):
    """Hours later, by order."""
    return {
        each["order"]: (parse_instant(each["completion"]) - parse_instant(each["completion_before"])) / 3.6e6
        for each in answer["order_changes"]
        if each["kind"] in ("later", "earlier")
    }


def test_a_preview_says_what_a_move_does_to_each_order_and_changes_nothing(api, floor):
    preview = api.post("/move-previews", json={"task": "P4/1/1/1", "line": "B", "before": "P2/1/1/1"}).json()

    assert shifts(preview) == {"P2": 10, "P5": 10, "P4": -10}
    assert [each["order"] for each in preview["order_changes"]][-1] == "P4"
    assert {task["order"]: task["late_hours"] for task in preview["tasks"] if task["late_hours"]} == {
        "P2": 9,
        "P5": 9,
    }
    assert (preview["objectives_before"]["satisfaction"], preview["objectives"]["satisfaction"]) == (6, 4)
    assert preview["score"] < preview["score_before"] - 2
    assert (queues(floor), pins(api), floor.state.in_force.number) == (["14", "25", "36"], [], 1)


@pytest.mark.parametrize(
    ("move", "expected", "pinned"),
    [
        ({"task": "P4/1/1/1", "line": "A", "before": "P1/1/1/1"}, ["41", "25", "36"], [("P4", "A", 0)]),
        ({"task": "P1/1/1/1", "line": "A"}, ["41", "25", "36"], [("P4", "A", 0), ("P1", "A", 1)]),
        (
            {"task": "P4/1/1/1", "line": "B", "before": "P5/1/1/1", "pin_turn": True},
            ["1", "245", "36"],
            [("P2", "B", 0), ("P4", "B", 1)],
        ),
        ({"task": "P4/1/1/1", "line": "B"}, ["1", "254", "36"], [("P4", "B", None)]),
        ({"task": "P4/1/1/1", "workshop": "W"}, ["1", "25", "346"], [("P4", "W", None)]),
    ],
)
def test_a_move_is_in_force_at_once_and_lasts_through_a_search(api, floor, move, expected, pinned):
    assert api.post("/moves", json=move).status_code == 201
    assert (queues(floor), pins(api), floor.replanner.is_due()) == (expected, pinned, False)

    assert api.get("/trade-offs").json() is None

    replan(api, floor)
    [(id_, where, turn)] = pinned[-1:]
    queue = queues(floor)["ABC".index(where.replace("W", "C"))]
    assert id_[-1] in queue if turn is None else queue[turn] == id_[-1]


def test_removing_a_pinned_turn_frees_the_tasks_ahead_of_it_too(api, floor):
    api.post("/moves", json={"task": "P1/1/1/1", "line": "A"})
    assert api.delete(f"/pins/{api.get('/pins').json()['items'][-1]['id']}").status_code == 204
    assert (pins(api), floor.state.pins, api.delete("/pins/1").status_code) == ([], {}, 404)


@pytest.mark.parametrize(
    ("move", "status", "cause"),
    [
        (
            {"task": "O/1/1/1", "line": "A", "before": "O/1/2/1"},
            422,
            "layer 2 of this set must end before layer 1",
        ),
        ({"task": "O/1/1/1", "line": "C"}, 422, "a set stays in one workshop"),
        ({"task": "O/1/1/1", "line": "a"}, 422, "did you mean 'A'"),
        ({"task": "O/1/1/1", "workshop": "V"}, 422, "is in V already"),
        ({"task": "O/1/1/1", "workshop": "W"}, 422, "not one of the order's workshops"),
        (
            {"task": "O/1/1/1", "line": "A", "before": "O/9/1/1"},
            409,
            "before: order O, set 9, layer 1 was begun",
        ),
        ({"task": "nonsense", "line": "A"}, 409, "is not planned"),
        ({"task": "O/1/1/1"}, 422, "needs either a workshop alone, or a line"),
        ({"task": "O/1/1/1", "line": "A", "revision": 7}, 409, "is not in force any more"),
    ],
)
def test_a_move_that_cannot_be_says_why_and_leaves_no_pin(tmp_path, move, status, cause):
    floor = Floor(small_plant(workshops=SHOPS, orders=[order("O", 50, "X", workshops=["V"])]))
    answer = client_of(floor, tmp_path).post("/moves", json=move)

    assert (answer.status_code, floor.state.pins, floor.state.in_force.number) == (status, {}, 1)
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize("limits", [False, True])
def test_random_moves_do_what_their_previews_said_and_put_the_task_where_it_was_dropped(tmp_path, limits):
    floor, rng, made = Floor(generate("small", 3, limits)), random.Random(1), 0
    api, plant = client_of(floor, tmp_path), floor.state.plant
    for _ in range(40):
        tasks = api.get("/schedule").json()["tasks"]
        task = rng.choice(tasks)
        line = rng.choice(plant.workshop_of[task["line"]].lines).id
        near = sorted(
            (t for t in tasks if t["line"] == line and t != task), key=lambda t: abs(t["end"] - task["end"])
        )
        move = {"task": task["id"], "line": line, "before": rng.choice(near[:3])["id"] if near else None}
        preview = api.post("/move-previews", json=move)
        assert api.post("/moves", json=move).status_code == {200: 201}.get(preview.status_code, 422), (
            preview.text
        )
        if preview.is_success:
            made += 1
            assert api.get("/schedule").json()["tasks"] == preview.json()["tasks"]
            queue = [*(slot.id for slot in floor.state.in_force.slots_by_line[line]), None]
            assert queue.index(task["id"]) < queue.index(move["before"])
        else:
            assert "of this set must end before layer" in preview.json()["detail"]
        if made == 5:
            break
    assert made == 5


def test_a_pin_is_obeyed_after_a_restart_and_ends_when_its_task_begins(api, floor):
    pin = {"order": "P4", "set": 1, "layer": 1, "line": "C", "turn": 0}
    assert [api.post("/pins", json=pin).json()["id"] for _ in range(2)] == [1, 1]

    restarted = Floor(engine=floor.engine, search=search)
    assert restarted.queue("C")[0] == "P4/1/1/1"
    restarted.start("C")
    restarted.do(lambda state: state.request_replan("request", "Again"))
    restarted.replanner.replan()
    assert restarted.state.pins == {}


@pytest.mark.parametrize(
    ("pin", "status", "detail"),
    [
        ({"order": "P9", "set": 1, "workshop": "V"}, 422, "order: unknown order 'P9'"),
        ({"order": "P4", "set": 2, "workshop": "V"}, 422, "set: order P4 has no set 2"),
        ({"order": "P4", "set": 1, "workshop": "V"}, 422, "order P4, set 1 is pinned to V and W"),
        (
            {"order": "P4", "set": 1, "layer": 1, "line": "A"},
            422,
            "order P4, set 1, layer 1 is already pinned",
        ),
        (
            {"order": "P1", "set": 1, "layer": 1, "line": "B"},
            409,
            "order P1, set 1, layer 1 on line B: was begun",
        ),
    ],
)
def test_a_pin_that_cannot_hold_is_refused_by_name(api, floor, pin, status, detail):
    floor.start("A")
    api.post("/pins", json={"order": "P4", "set": 1, "layer": 1, "line": "C"})
    answer = api.post("/pins", json=pin)
    assert (answer.status_code, answer.json()["detail"][: len(detail)]) == (status, detail)


def test_the_pins_of_the_plants_file_are_listed_and_can_be_removed(tmp_path):
    api = client_of(Floor(limited_plant({"A": "X", "B": "X"}, dies=2)), tmp_path)
    api.delete("/pins/1")
    assert pins(api) == [("O", "B", None)]


@pytest.mark.parametrize(("hours", "alarms"), [(0.5, 0), (100, 1)])
def test_a_pin_that_a_breakdown_makes_costly_raises_an_alarm_until_it_is_removed(api, floor, hours, alarms):
    api.post("/pins", json={"order": "P4", "set": 1, "layer": 1, "line": "A"})
    floor.say("A", "fault", back_at=floor.in_hours(hours))
    floor.replanner.replan()
    about_pins = [text for text in floor.alarms() if "pin" in text]
    assert len(about_pins) == alarms
    assert all(
        text.startswith("A is down, and a pin keeps work there: order P4, set 1") for text in about_pins
    )

    api.delete("/pins/1")
    floor.replanner.replan()
    assert (floor.alarms(), "4" in queues(floor)[0]) == (["A reported a fault"], not alarms)


def test_a_revision_leads_with_the_orders_that_get_more_late(api, floor):
    floor.start("A")
    floor.say("A", "fault", back_at=floor.in_hours(100))
    floor.replanner.replan()

    revision = api.get("/revisions/2").json()
    assert next(iter(shifts(revision).items())) == ("P1", 100)
    assert revision["order_changes"][0]["late_sets"] - revision["order_changes"][0]["late_sets_before"] == 1
    assert api.get("/revisions").json()["items"][0]["order_change_counts"] == {"later": len(shifts(revision))}


def what_if(api, *changes):
    return api.post("/what-ifs", json={"changes": changes})


def test_a_what_if_changes_nothing_until_it_is_applied_and_then_puts_what_it_showed_in_force(api, floor):
    down = {
        "type": "downtime",
        "line": "C",
        "start": to_rfc3339(floor.in_hours(10)),
        "end": to_rfc3339(floor.in_hours(90)),
    }
    tried = what_if(
        api, down, {"type": "cancel", "order": "P4"}, {"type": "order", "order": order("N7", 99)}
    ).json()

    assert {each["order"]: each["kind"] for each in tried["order_changes"]} == {
        "P4": "removed",
        "N7": "added",
    }
    assert (queues(floor), floor.state.downtime, floor.replanner.is_due()) == (["14", "25", "36"], {}, False)

    assert api.post(f"/what-ifs/{tried['id']}/apply").json()["reason"].startswith("A what-if: C is down from")
    assert api.get("/schedule").json()["tasks"] == tried["tasks"]
    assert (len(floor.state.downtime), api.get("/orders/P4").json()["status"]) == (1, "cancelled")
    assert (floor.replanner.is_due(), api.post(f"/what-ifs/{tried['id']}/apply").status_code) == (False, 409)


@pytest.mark.parametrize(
    ("change", "hours"),
    [
        ({"type": "dies", "model": "X", "dies": 2}, -10),
        (
            {
                "type": "shifts",
                "calendar": "days",
                "weekly": [{"days": ["mon"], "from": "06:00", "to": "22:00"}],
                "lines": ["A", "B"],
            },
            226,
        ),
        ({"type": "order", "order": order("O", 25, "X", quantity=3)}, 10),
    ],
)
def test_a_what_if_tries_dies_shifts_and_orders_and_they_last_once_applied(tmp_path, change, hours):
    floor = Floor(
        limited_plant({"A": "X", "B": None}, dies=1, pins=[], orders=[order("O", 13, "X", 2)]), search=search
    )
    api = client_of(floor, tmp_path)
    before = api.get("/problem").json()
    tried = what_if(api, change).json()
    assert shifts(tried) == {"O": pytest.approx(hours, abs=0.3 * abs(hours))}
    assert api.get("/problem").json() == before

    api.post(f"/what-ifs/{tried['id']}/apply")
    assert (
        client_of(Floor(engine=floor.engine), tmp_path).get("/problem").json()
        == api.get("/problem").json()
        != before
    )


def test_a_what_if_tries_a_larger_crew(tmp_path):
    plant = limited_plant({"A": "Y", "B": "Y"}, dies=2, crews=[{"id": "K", "size": 1}])
    tried = what_if(client_of(Floor(plant), tmp_path), {"type": "crew", "crew": "K", "size": 2}).json()
    assert shifts(tried) == {"O": -4}


def test_what_a_search_would_gain_in_any_case_is_not_credited_to_a_what_if(api, floor):
    api.post("/moves", json={"task": "P4/1/1/1", "line": "B"})
    api.delete("/pins/1")
    tried = what_if(api, {"type": "order", "order": order("N7", 99)}).json()

    assert (tried["change_counts"], tried["is_before_in_force"]) == ({"added": 1, "moved": 1}, False)
    assert (shifts(tried), tried["objectives_before"]["late_hours"]) == ({}, 0)


def test_a_what_if_that_cannot_be_names_the_change(api):
    short = [{"days": ["mon"], "from": "06:00", "to": "07:00"}]
    shifts = {"type": "shifts", "calendar": "short", "weekly": short, "lines": ["A", "B", "C"]}
    answer = what_if(api, {"type": "cancel", "order": "P4"}, shifts)
    assert answer.json()["detail"].startswith(
        "change 2: order P1: layer 1 of Y takes 10 h on line A, but the longest"
    )


def test_a_what_if_is_not_applied_to_a_plant_that_has_changed(api, floor):
    tried = what_if(api, {"type": "cancel", "order": "P4"}).json()
    floor.say("B", "fault")
    answer = api.post(f"/what-ifs/{tried['id']}/apply")
    assert (answer.status_code, api.get("/orders/P4").json()["status"]) == (409, "open")
