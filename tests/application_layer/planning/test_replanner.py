import threading

import pytest

from application_layer.planning import commands, issuing
from application_layer.planning.disturbance import moved_tasks, renumbered
from application_layer.planning.loop import PlanningLoop
from application_layer.planning.snapshot import as_tasks
from plant_model.errors import ConflictError
from plant_model.schedule import Front, Task
from plant_model.solvable import parse_problem
from plant_model.verify import BrokenRuleError, verified
from tests.support.floor import SPEED, Floor, edd_search, small_plant
from tests.support.waiting import wait_for


def working_floor(**options):
    """A makes sets 1 and 3, and B sets 2 and 4. Both are an hour into their first. None is written off."""
    floor = Floor(small_plant(layers=1, quantity=4), write_off_cost=1000, **options)
    for line in "AB":
        floor.start(line)
        floor.ack(line)
    floor.run(1, A=SPEED, B=SPEED)
    assert (floor.queue("A"), floor.queue("B")) == (["O/1/1/1", "O/3/1/1"], ["O/2/1/1", "O/4/1/1"])
    return floor


def break_a(floor):
    floor.say("A", "fault", back_at=floor.in_hours(100))
    return floor.replanner.replan()


def test_a_line_that_is_down_gives_up_all_but_its_started_coil():
    floor = working_floor()
    revision = break_a(floor)

    assert revision.reason.startswith("A reported a fault, expected back")
    assert (floor.queue("A"), floor.queue("B")) == (["O/1/1/1"], ["O/2/1/1", "O/3/1/1", "O/4/1/1"])
    assert [(c.task, c.kind, c.from_line, c.to_line) for c in revision.changes] == [
        ("O/3/1/1", "moved", "A", "B")
    ]


def test_a_revision_stores_a_problem_that_its_tasks_solve():
    revision = break_a(working_floor())

    problem = parse_problem(revision.problem)
    tasks = [t for t in as_tasks(revision.slots, revision.issued_ms) if t.key not in problem.committed_by_key]
    assert verified(problem, tasks).objectives.satisfaction == pytest.approx(revision.objectives.satisfaction)


def test_a_moved_task_may_not_start_until_its_former_line_lets_go():
    floor = working_floor()
    revision = break_a(floor)
    floor.ack("A", "O/1/1/1", revision=revision.number - 1)
    assert not floor.task("O/3/1/1").may_start

    floor.ack("A", "O/1/1/1")
    assert floor.task("O/3/1/1").may_start
    assert floor.told["B"].revision == revision.number


def test_a_line_that_holds_others_up_raises_an_alarm_until_a_planner_vouches_for_it():
    floor = working_floor()
    break_a(floor)
    floor.ack("A", "O/1/1/1", revision=999)
    floor.run(0.25, B=SPEED)
    assert floor.alarms()[-1].startswith("Other lines wait for A")

    floor.do(commands.enter_repair, "A", floor.in_hours(50))
    floor.run(0.1, B=SPEED)
    assert (floor.task("O/3/1/1").may_start, floor.alarms()) == (True, ["A reported a fault"])


def test_a_line_that_never_acknowledged_is_not_waited_for():
    floor = Floor(small_plant(layers=1, quantity=4))
    break_a(floor)

    assert floor.queue("A") == []
    assert all(task.may_start for task in floor.told["B"].tasks)


def test_a_task_begun_on_an_older_revision_is_not_made_twice():
    floor = working_floor()
    break_a(floor)
    floor.run(9, A=SPEED, B=SPEED)
    floor.say("A", "finished")
    floor.ack("A", running="O/3/1/1")

    assert (floor.queue("A"), floor.queue("B")) == (["O/3/1/1"], ["O/2/1/1", "O/4/1/1"])
    assert "A started order O, set 3, layer 1 out of turn" in floor.triggers()


def test_a_set_that_changes_workshop_waits_for_every_line_that_had_part_of_it():
    workshops = [{"id": w, "lines": [{"id": line} for line in w]} for w in ("AB", "CD")]
    floor = Floor(small_plant(quantity=1, workshops=workshops))
    floor.ack("A")
    floor.ack("B")
    floor.say("B", "fault", back_at=floor.in_hours(100))
    break_a(floor)

    floor.ack("A")
    assert [task.may_start for line in "CD" for task in floor.told[line].tasks] == [False, False]
    floor.ack("B")
    assert [task.may_start for line in "CD" for task in floor.told[line].tasks] == [True, True]


def test_a_coil_may_finish_once_the_layers_above_are_done():
    floor = Floor()
    floor.start("A")
    floor.start("B")
    assert (floor.task("O/1/2/1").may_finish, floor.task("O/1/1/1").may_finish) == (True, False)

    floor.say("A", "finished", task="O/1/2/1")
    assert floor.task("O/1/1/1").may_finish


def test_a_silent_line_keeps_its_tasks_until_a_planner_moves_them():
    floor = working_floor()
    floor.run(1, B=SPEED)
    floor.add_order(model="X", window=(None, None, 19, 20), weight=9, quantity=2)
    floor.replanner.replan()
    assert floor.queue("A")[:2] == ["O/1/1/1", "O/3/1/1"]

    floor.do(commands.enter_repair, "A", floor.in_hours(100))
    floor.replanner.replan()
    assert floor.queue("A") == ["O/1/1/1"]
    assert floor.task("O/3/1/1").may_start


@pytest.mark.parametrize(("frozen_hours", "next_order"), [(1, "N"), (10, "O")])
def test_a_rush_order_displaces_only_what_is_outside_the_frozen_horizon(frozen_hours, next_order):
    floor = working_floor(frozen_hours=frozen_hours)
    floor.add_order(model="X", window=(None, None, 20, 21), weight=9, quantity=2)
    floor.replanner.replan()

    assert [floor.told[line].tasks[1].order for line in "AB"] == [next_order] * 2


@pytest.mark.parametrize(("margin", "made_by"), [(0.1, "acoa"), (50, "kept")])
def test_the_schedule_in_force_stays_unless_beaten_by_the_margin(margin, made_by):
    assert break_a(working_floor(switch_margin=margin, intolerable_late_hours=200)).made_by == made_by


def test_of_two_equal_schedules_the_one_that_moves_less_wins():
    def both_ways(problem, *_):
        [plain] = edd_search(problem).schedules
        mirrored = verified(problem, [t._replace(line={"A": "B", "B": "A"}[t.line]) for t in plain.tasks])
        return Front(problem.name, (mirrored, plain) if problem.committed else (plain,), 0)

    floor = working_floor(search=both_ways, switch_margin=0)
    floor.add_order(model="X", window=(None, None, 30, 31), quantity=2)
    floor.add_order("M", model="X", window=(None, None, 29, 30), quantity=2)

    revision = floor.replanner.replan()
    assert (revision.made_by, {change.kind for change in revision.changes}) == ("acoa", {"added"})


def test_a_plant_on_plan_gets_no_new_revision_from_the_timer():
    floor = working_floor()
    floor.run(8, A=SPEED, B=SPEED)

    assert floor.replanner.is_due()
    assert (floor.replanner.replan(), floor.replanner.is_due()) == (None, False)


def test_a_line_that_finishes_early_is_given_its_next_task_early():
    floor = working_floor()
    floor.say("A", "finished")

    assert floor.replanner.replan().reason == "A is 9.0 h ahead of its plan"
    assert floor.told["A"].tasks[0].start == floor.now_ms


def test_a_repair_that_runs_over_brings_a_replan():
    floor = working_floor()
    floor.say("A", "fault")
    floor.replanner.replan()
    floor.run(4.1, A=0, B=SPEED)

    assert floor.replanner.replan().reason == "A is still down after 4 h"


def test_no_task_is_planned_into_maintenance():
    floor = working_floor()
    floor.do(commands.plan_maintenance, "A", floor.in_hours(11), floor.in_hours(14))
    floor.replanner.replan()

    assert floor.hours(floor.told["A"].tasks[1].start) == pytest.approx(15)


def test_a_cancelled_orders_running_coil_shows_only_in_ready_at():
    floor = working_floor()
    floor.do(commands.cancel_order, "O")
    problem = parse_problem(floor.replanner.replan().problem)

    assert (problem.orders, problem.committed, floor.queue("A")) == ((), (), ["O/1/1/1"])
    assert (problem.line_by_id["A"].mounted, problem.free_at["A"]) == ("X", pytest.approx(9, abs=0.02))


def interrupted_by(triggers):
    def search(*arguments):
        if triggers:
            triggers.pop()()
        return edd_search(*arguments)

    return search


def test_a_trigger_during_a_search_outdates_its_result_and_is_not_lost():
    triggers = []
    floor = working_floor(search=interrupted_by(triggers))
    floor.add_order()
    triggers.append(lambda: floor.say("A", "fault"))

    assert floor.replanner.replan() is None
    assert floor.replanner.replan().reason == "Order N was added; A reported a fault"


def test_endless_triggers_do_not_starve_the_lines():
    triggers = []
    floor = working_floor(search=interrupted_by(triggers))
    floor.add_order()
    triggers += [lambda n=n: floor.add_order(f"N{n}") for n in range(9)]

    revisions = [floor.replanner.replan() for _ in range(3)]

    assert {slot.order for slot in revisions[-1].slots} == {"O", "N", "N8", "N7", "N6"}
    assert floor.replanner.is_due()


def test_edd_takes_over_from_a_failed_search_and_an_alarm_says_so():
    triggers = [lambda: 1 / 0]
    floor = Floor(search=interrupted_by(triggers))
    assert floor.state.in_force.made_by == "edd"
    assert floor.alarms() == ["The search failed, so edd plans instead: division by zero"]

    floor.add_order()
    floor.replanner.replan()
    assert floor.alarms() == []


def test_a_schedule_that_breaks_a_rule_does_not_go_out(monkeypatch):
    floor = working_floor()
    monkeypatch.setattr(issuing, "repair_schedule", lambda *_: [])

    with pytest.raises(BrokenRuleError):
        break_a(floor)
    assert floor.told["A"].revision == 1


def test_with_approval_a_revision_waits_and_a_newer_one_replaces_it():
    floor = Floor(approval=True)
    floor.add_order()
    floor.replanner.replan()
    assert floor.told == {}
    with pytest.raises(ConflictError, match="not waiting"):
        floor.do(issuing.approve, floor.replanner.planning, 1)

    floor.run(2)
    floor.do(issuing.approve, floor.replanner.planning, 2)
    assert (floor.told["A"].revision, floor.hours(floor.told["A"].tasks[0].start)) == (2, 2)


def test_a_burst_makes_one_replan():
    floor, announced, idle = working_floor(), [], threading.Event()
    loop = PlanningLoop(
        floor.replanner, lambda planning: (announced.append(planning), planning or idle.set())
    )
    with floor.plant.reading():
        loop.start()
        for number in range(7):
            floor.add_order(f"N{number}")
    wait_for(idle.is_set)
    loop.ask_to_stop()
    loop.join()

    assert (announced, floor.state.in_force.number) == ([True, False], 2)
    assert floor.state.in_force.reason.endswith("Order N4 was added; and 2 more")


def test_sets_that_only_swapped_numbers_get_them_back():
    problem = small_plant(lines="ABC", layers=1, quantity=3)
    before = [Task("O", number, 1, line, 0, 10) for number, line in enumerate("ABC", 1)]
    after = [Task("O", 2, 1, "A", 0, 10), Task("O", 3, 1, "B", 0, 10), Task("O", 1, 1, "B", 10, 20)]

    assert [(task.set, task.line) for task in renumbered(problem, before, after)] == [
        (1, "A"),
        (2, "B"),
        (3, "B"),
    ]


def test_moving_one_task_to_the_front_disturbs_only_that_one():
    def schedule(*sets):
        return [Task("O", number, 1, "A", turn, turn + 1) for turn, number in enumerate(sets)]

    assert moved_tasks(schedule(1, 2, 3, 4), schedule(4, 1, 2, 3)) == [("O", 4, 1)]
