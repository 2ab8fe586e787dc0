"""Replanning with dies, crews, shifts, pins and deadlines. Hour 0 is 08:00, and a coil takes 10 hours."""

import pytest

from application_layer.planning import commands
from application_layer.planning.context import replan_context
from application_layer.planning.disturbance import renumbered
from application_layer.planning.forecast import forecasting
from application_layer.planning.quote import earliest_harmless_place
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import take_snapshot
from application_layer.search.score import Preferences
from plant_model.problem import Order
from plant_model.schedule import Front, Task
from plant_model.solvable import require_solvable
from plant_model.verify import verified
from tests.support.floor import SPEED, Floor, limited_plant, small_plant

CREW = {"id": "K", "size": 1}


def context_of(floor, **planning):
    return replan_context(take_snapshot(floor.state), Planning(**planning))


def test_a_task_whose_setup_has_not_begun_is_frozen_by_a_pin_and_not_committed():
    floor = Floor(limited_plant({"A": "X", "B": "Y"}, dies=2, crews=[CREW], pins=[]))
    problem = context_of(floor).problem
    assert [task.line for task in problem.committed] == ["A"]
    assert problem.turns == {"B": [("O", 2, 1)]}


def test_a_slot_says_that_its_line_waits_after_the_setup():
    order = {"id": "O", "model": "X", "quantity": 1, "window": [None, None, 50, 60], "release": 16}
    crew = CREW | {"calendar": "days"}
    floor = Floor(limited_plant({"A": "Y"}, dies=1, crews=[crew], orders=[order], pins=[]))
    [slot] = floor.state.in_force.slots
    assert (floor.hours(slot.start_ms), slot.begins_run) == (16, True)
    assert floor.hours(slot.setup_end_ms) == floor.hours(slot.setup_start_ms) + 4 <= 10


def test_a_down_line_that_counts_as_bare_is_planned_again_only_when_its_repair_runs_over():
    order = {"id": "O", "model": "Y", "quantity": 1, "window": [None, None, 50, 60]}
    floor = Floor(limited_plant({"A": "X"}, dies=1, orders=[order], pins=[]))
    floor.say("A", "fault")
    floor.replanner.replan()

    floor.run(2, A=0)
    assert floor.replanner.replan() is None
    floor.run(2.1, A=0)
    assert floor.replanner.replan().reason == "A is still down after 4 h"


def test_pins_go_with_their_sets():
    floor = Floor(limited_plant({"A": "X", "B": "X"}, dies=2))
    floor.do(commands.change_order, Order(id="O", model="X", quantity=1, window=(None, None, 25, 45)))
    assert [pin.set for pin in take_snapshot(floor.state).problem.pins] == [1]
    floor.do(commands.cancel_order, "O")
    floor.replanner.replan()
    assert (take_snapshot(floor.state).problem.pins, floor.alarms()) == ((), [])


def test_a_pin_that_a_line_has_made_impossible_is_dropped_with_an_alarm():
    shops = [{"id": shop, "lines": [{"id": line}]} for shop, line in ("VA", "WB")]
    pins = [{"order": "O", "set": number, "workshop": "V"} for number in (1, 2)]
    floor = Floor(small_plant(workshops=shops, pins=pins))
    floor.start("B", "O/1/2/1")
    floor.replanner.replan()

    assert (floor.queue("A"), floor.queue("B")) == (["O/2/2/1", "O/2/1/1"], ["O/1/2/1", "O/1/1/1"])
    [alarm] = floor.alarms()
    assert alarm.startswith("The pin of order O, set 1 cannot hold")
    floor.do(commands.cancel_order, "O")
    floor.replanner.replan()
    assert floor.alarms() == []


@pytest.mark.parametrize("crews", [[], [CREW]])
def test_a_line_too_slow_for_its_shifts_raises_an_alarm_and_planning_goes_on(crews):
    floor = Floor(limited_plant({"A": "X"}, dies=1, shift=("06:00", "20:00"), calendar="days", crews=crews))
    floor.start("A")
    floor.run(3, A=SPEED / 2)
    floor.replanner.replan()

    require_solvable(take_snapshot(floor.state).problem)
    assert floor.hours(floor.task("O/2/1/1").start) == 22
    assert [text[:25] for text in floor.alarms()] == ["A is so slow that a coil "]


def test_an_order_whose_die_no_shift_can_mount_waits_with_an_alarm_and_the_rest_is_planned():
    x, y = small_plant(layers=1).to_json()["models"]
    orders = [{"id": m, "model": m, "quantity": 1, "window": [None, None, 90, 99]} for m in "XY"]
    keys = {
        "models": [x | {"mount_hours": 13}, y | {"mount_hours": 13}],
        "crews": [CREW | {"calendar": "days"}],
    }
    shops = [{"id": m, "lines": [{"id": line, "mounted": m}]} for m, line in ("XA", "YB")]
    orders = [order | {"workshops": [order["model"]]} for order in orders]
    floor = Floor(limited_plant({"A": "X"}, dies=1, workshops=shops, orders=orders, pins=[], **keys))

    def mount(die):
        with floor.plant.changing() as state:
            state.lines["A"].mounted = die
            state.touch(state.lines["A"])
            commands.request_replan(state)
        floor.replanner.replan()

    mount(None)
    assert (floor.queue("A"), floor.queue("B")) == ([], ["Y/1/1/1"])
    [alarm] = floor.alarms()
    assert alarm.startswith(
        "Order X is not planned, since there is no die on A: the setup for X on line A takes 13"
    )
    with forecasting(floor.plant, Planning()) as (_, expected):
        assert (expected["X"].completion_ms, expected["X"].why) == (None, [alarm])

    mount("X")
    assert (floor.queue("A"), floor.alarms()) == (["X/1/1/1"], [])


def test_a_pinned_set_keeps_its_number():
    before = [Task("O", 1, 1, "A", 0, 10), Task("O", 2, 1, "B", 0, 10)]
    after = (Task("O", 1, 1, "B", 0, 10), Task("O", 2, 1, "A", 0, 10))
    pin = {"order": "O", "set": 1, "layer": 1, "line": "B"}
    assert renumbered(small_plant(layers=1), before, after) != after
    assert renumbered(small_plant(layers=1, pins=[pin]), before, after) == after


@pytest.mark.parametrize("offered", ["QP", "PQ"])
def test_deadlines_come_before_the_score(offered):
    """P is worth ten sets if it comes first. Q only has a deadline."""
    orders = [
        {"id": "P", "model": "Y", "quantity": 1, "window": [None, None, 11, 12], "weight": 10},
        {"id": "Q", "model": "Y", "quantity": 1, "window": [None, None, 90, 99]},
    ]
    sequence = offered[::-1]

    def search(problem, *_):
        tasks = [Task(id_, 1, 1, "A", 10 * turn, 10 * turn + 10) for turn, id_ in enumerate(sequence)]
        return Front(problem.name, (verified(problem, tasks),), 0)

    floor = Floor(small_plant("A", orders=orders), search=search, frozen_hours=0)
    floor.do(commands.change_order, Order(**orders[1], deadline=11))
    sequence = offered
    floor.replanner.replan()
    assert floor.queue("A") == ["Q/1/1/1", "P/1/1/1"]


@pytest.mark.parametrize(("deadline", "hours"), [(None, 10), (15, 20)])
def test_a_quote_harms_no_deadline(deadline, hours):
    order = {"id": "P", "model": "Y", "quantity": 1, "window": [None, None, 90, 99], "deadline": deadline}
    context = context_of(Floor(small_plant("A", orders=[order])), frozen_hours=0)
    asked = Order(id="N", model="Y", quantity=1, window=(None, None, 999, 999))
    assert earliest_harmless_place(context, asked, Preferences()).hours == hours


def test_a_quote_waits_for_the_only_die():
    floor = Floor(limited_plant({"A": "X", "B": "Y"}, dies=1, pins=[]))
    asked = Order(id="N", model="X", quantity=1, window=(None, None, 999, 999))
    assert earliest_harmless_place(context_of(floor), asked, Preferences()).hours == 30


def test_an_update_of_the_plant_carries_every_limit():
    floor = Floor(small_plant(layers=1))
    crew = CREW | {"calendar": "days", "busy": [[30, 40]]}
    new = limited_plant({"A": None, "B": None}, dies=1, calendar="days", crews=[crew])

    assert {"Added crew K", "Added calendar days", "Changed pins"} < set(floor.do(commands.update_plant, new))
    assert floor.do(commands.update_plant, new) == []
    floor.replanner.replan()

    live = take_snapshot(floor.state).problem
    assert (live.calendars, live.crews, live.pins, live.models) == (
        new.calendars,
        new.crews,
        new.pins,
        new.models,
    )
    assert live.line_by_id["A"].calendar == "days"
