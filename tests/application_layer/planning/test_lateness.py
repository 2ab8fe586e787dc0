"""Nobody is abandoned: late sets are made soon, offline and live. A coil takes 10 hours."""

import pytest

from application_layer.planning import commands
from application_layer.search.run import Goal
from application_layer.search.score import Preferences
from application_layer.search.solver import solve
from plant_model.objectives import completions
from plant_model.problem import Committed, Order
from plant_model.schedule import Front
from plant_model.verify import verified
from tests.support.floor import Floor, small_plant


def search(problem, warm_start, goal):
    return solve(problem, iterations=3, workers=1, warm_start=warm_start, goal=goal)


def order(id_, due, model="Y", quantity=1, grace=5):
    return {"id": id_, "model": model, "quantity": quantity, "window": [None, None, due, due + grace]}


def one_line(*orders, mounted="Y"):
    return small_plant(
        layers=1, workshops=[{"id": "W", "lines": [{"id": "A", "mounted": mounted}]}], orders=orders
    )


def recommended(problem, **preferences):
    front = solve(problem, iterations=10, workers=1, goal=Goal(Preferences(**preferences)))
    return front.schedules[front.chosen]


def test_an_overdue_order_is_spread_over_idle_lines_though_that_costs_setups():
    lines = [{"id": line, "mounted": "X" if line == "A" else "Y"} for line in "ABCD"]
    problem = small_plant(layers=8, workshops=[{"id": "W", "lines": lines}], orders=[order("O", -54, "X", 2)])
    assert recommended(problem).objectives.makespan_hours == 44


@pytest.mark.parametrize("limit_hours", [72, 110])
def test_an_overdue_order_does_not_wait_behind_a_queue_that_is_just_in_time(limit_hours):
    queue = [order(f"N{n}", 10 * n + 5, grace=48) for n in range(1, 16)]
    chosen = recommended(one_line(order("LATE", -54), *queue), intolerable_late_hours=limit_hours)
    assert chosen.objectives.latest_set_hours <= limit_hours


def work_off(floor, arrivals):
    """Gives the late hours of coil after coil. These orders arrive as each begins."""
    arrivals, late_hours = list(arrivals), []
    while floor.queue("A"):
        due_ms = floor.state.orders[floor.told["A"].tasks[0].order].c_ms
        floor.start("A")
        for id_, due in arrivals.pop(0) if arrivals else ():
            floor.add_order(id_, window=(None, None, due, due + 5))
        floor.replanner.replan()
        floor.now_ms = floor.in_hours(10)
        floor.say("A", "finished")
        late_hours.append(floor.hours(floor.now_ms) - floor.hours(due_ms))
    return late_hours


@pytest.mark.parametrize("limit_hours", [30, 72])
def test_a_stream_of_new_orders_does_not_put_a_late_set_off_for_ever(limit_hours):
    floor = Floor(
        one_line(order("OLD", 10), order("N", 11)), search=search, intolerable_late_hours=limit_hours
    )
    late_hours = work_off(floor, ([(f"N{n}", 21)] for n in range(14)))

    assert len(late_hours) == 16
    assert max(late_hours) <= limit_hours + 20
    assert sum(hours <= 0 for hours in late_hours) >= 11, late_hours


def test_in_overload_most_sets_are_on_time_and_none_is_abandoned():
    """Every fifth coil brings two orders. By due date, all but the first few would be late."""
    floor = Floor(one_line(order("N", 11)), search=search)
    late_hours = work_off(floor, ([(f"N{n}", 21), *[(f"M{n}", 21)] * (n % 5 == 4)] for n in range(20)))

    assert max(late_hours) <= 72 + 30
    assert sum(hours <= 0 for hours in late_hours) >= 14, late_hours


def test_a_plant_that_is_far_behind_does_not_share_the_delay_among_all_its_orders():
    """Working off the backlog first would leave no set on time, and the latest 120 hours late."""
    coming = [order(f"N{n}", 10 * n + 1) for n in range(1, 13)]
    chosen = recommended(one_line(order("BACKLOG", 0, quantity=12), *coming))
    assert chosen.objectives.satisfaction >= 6


def test_the_last_set_of_an_order_goes_before_another_that_is_as_late():
    problem = one_line(order("NEW", -20), order("BEGUN", -19, quantity=3))
    made = [Committed(order="BEGUN", set=number, layer=1, line="A", end=-30) for number in (1, 2)]
    problem = problem.changed(committed=made)
    assert completions(problem, recommended(problem).tasks)["BEGUN", 3] == 10


def test_a_new_order_with_slack_joins_the_run_of_its_model():
    floor = Floor(one_line(order("X1", 100, "X", 2), order("Y1", 200, "Y", 2), mounted="X"), search=search)
    floor.add_order("X2", "X", window=(None, None, 300, 310))
    revision = floor.replanner.replan()

    assert [task.model for task in floor.told["A"].tasks] == ["X", "X", "X", "Y", "Y"]
    assert {change.kind for change in revision.changes} == {"added"}


@pytest.mark.parametrize(("due", "first"), [(-5, "P"), (-70, "Q")])
def test_the_margin_does_not_hold_a_set_that_is_intolerably_late(due, first):
    def late_one_first(problem, warm_start, _goal):
        tasks = sorted(warm_start, key=lambda task: problem.order_by_id[task.order].window[2])
        tasks = [task._replace(start=10 * turn, end=10 * turn + 10) for turn, task in enumerate(tasks)]
        return Front(problem.name, (verified(problem, tasks),), 0)

    floor = Floor(
        one_line(order("P", 50), order("Q", 60)), search=late_one_first, switch_margin=9, frozen_hours=0
    )
    floor.do(commands.change_order, Order(**order("Q", due)))
    floor.replanner.replan()
    assert floor.told["A"].tasks[0].order == first
