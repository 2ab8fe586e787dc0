"""Dies, crews and shifts on a plant that is played by hand. Hour 0 is 08:00, and a coil takes 10 hours."""

import pytest

from application_layer.planning import commands
from application_layer.planning.snapshot import take_snapshot
from data_layer.state.absences import Absence
from data_layer.state.lifecycle import add_absence
from data_layer.state.observing import state_now
from data_layer.state.resources import DiePlaces, crew_jobs, die_places
from plant_model.messages import Status
from plant_model.sink import Batch, Notice
from plant_model.solvable import require_solvable
from tests.support.floor import SPEED, Floor, limited_plant, wait


def two_setups_for_one_crew(**keys):
    floor = Floor(limited_plant({"A": "Y", "B": "Y"}, dies=2, crews=[{"id": "K", "size": 1}], **keys))
    wait(floor, 0, "AB")
    return floor


def one_die_for_two_lines():
    """A makes its coil, and then B is to have the die."""
    floor = Floor(limited_plant({"A": "X", "B": None}, dies=1))
    wait(floor, 0, "AB")
    return floor


def may_start(floor):
    return [floor.task(task).may_start for task in ("O/1/1/1", "O/2/1/1")]


def jobs(floor):
    found = crew_jobs(floor.state, floor.state.plant.crews[0])
    return [(job.line, floor.hours(job.start_ms), floor.hours(job.end_ms)) for job in found]


def places(floor):
    return die_places(floor.state, floor.state.plant.model_by_id["X"])


def test_a_setup_that_runs_late_makes_the_next_one_wait_for_the_crew():
    floor = two_setups_for_one_crew()
    assert (may_start(floor), jobs(floor)) == ([True, False], [("A", 0, 4)])
    assert take_snapshot(floor.state).problem.crews[0].busy == ((0, 4),)

    wait(floor, 5, "AB")
    assert may_start(floor) == [True, False]
    floor.say("A", "die_changed", model="X")

    assert (may_start(floor), jobs(floor)) == ([True, True], [("B", 5, 9.32)]), (
        "the late setup was learned from"
    )
    assert floor.hours(floor.task("O/2/1/1").start) == 9.32


def test_a_grant_outlives_a_restart_and_a_new_revision():
    floor = two_setups_for_one_crew()
    wait(floor, 1, "AB")
    again = Floor(engine=floor.engine, now_ms=floor.now_ms)
    again.do(commands.request_replan)
    again.replanner.replan()
    assert (may_start(again), jobs(again)) == ([True, False], [("A", 0, 4)])


def test_a_setup_that_runs_over_is_still_a_setup_and_what_is_learned_costs_no_night():
    crew = {"id": "K", "size": 1, "calendar": "days"}
    floor = Floor(limited_plant({"A": "Y", "B": "Y"}, dies=2, crews=[crew], shift=("06:00", "17:10")))
    wait(floor, 0, "AB")
    wait(floor, 5, "AB")
    assert state_now(floor.state, floor.state.lines["A"]) == "setup"

    floor.say("A", "die_changed", model="X")

    assert jobs(floor) == [("B", 5, 9.32)], "the shift ends at hour 9.17"


def test_a_late_setup_that_would_outlast_the_crews_shift_waits_for_the_next():
    crew = {"id": "K", "size": 1, "calendar": "days"}
    floor = Floor(limited_plant({"A": "Y", "B": "Y"}, dies=2, crews=[crew], shift=("06:00", "16:00")))
    wait(floor, 0, "AB")
    wait(floor, 4.5, "AB")
    floor.say("A", "die_changed", model="X")
    assert may_start(floor) == [True, False]

    wait(floor, 17.4, "AB")
    assert (may_start(floor), jobs(floor)) == ([True, True], [("B", 22, 26.16)])
    assert floor.hours(floor.task("O/2/1/1").setup_start) == 22


def test_the_crew_stays_with_a_line_that_fails_in_its_setup_until_a_planner_says_it_is_down():
    floor = two_setups_for_one_crew()
    wait(floor, 1, "AB")
    floor.say("A", "fault")
    wait(floor, 6, "AB")
    assert may_start(floor) == [False, False]
    assert any("wait for crew K, which is at A" in text for text in floor.alarms())

    floor.do(commands.enter_repair, "A", floor.in_hours(48))
    assert may_start(floor) == [False, True]
    assert (floor.state.lines["A"].mounted, floor.alarms()) == (None, ["A reported a fault"])


def test_a_line_that_falls_silent_in_its_setup_keeps_the_die_but_not_the_crew():
    floor = two_setups_for_one_crew()
    wait(floor, 3, "B")
    assert may_start(floor) == [False, False]
    wait(floor, 1.1, "B")
    assert (may_start(floor), places(floor).lines) == ([False, True], ["A", "B"])


def test_a_line_that_sends_no_data_is_granted_nothing_and_an_alarm_says_so():
    floor = Floor(limited_plant({"A": "Y", "B": "Y"}, dies=2))
    wait(floor, 0.5, "B")
    assert may_start(floor) == [False, True]
    assert floor.alarms() == ["A sends no data, so its setup for X is not granted."]
    wait(floor, 0.1, "AB")
    assert (may_start(floor), floor.alarms()) == ([True, True], [])


def test_a_die_is_taken_only_when_its_late_line_is_done_and_that_line_is_then_bare():
    floor = one_die_for_two_lines()
    floor.start("A")
    floor.run(11, A=0.9 * SPEED, B=0)
    assert not floor.task("O/2/1/1").may_start
    assert places(floor) == DiePlaces(["A"], away=0, in_store=0)

    floor.say("A", "finished", task="O/1/1/1")
    task = floor.task("O/2/1/1")
    assert (task.may_start, floor.hours(task.setup_start), floor.hours(task.start)) == (True, 11, 13)
    assert (places(floor).lines, floor.told["A"].die_taken_at) == (["B"], floor.now_ms)
    assert [line.mounted for line in take_snapshot(floor.state).problem.line_by_id.values()] == [None, "X"]


def test_a_die_is_not_taken_from_a_line_that_may_still_follow_an_older_revision():
    floor = one_die_for_two_lines()
    floor.say("A", "fault", back_at=floor.in_hours(100))
    floor.accept(Batch(notices=[Notice("A", Status(online=False))]))
    floor.replanner.replan()
    wait(floor, 1 + floor.replanner.planning.notice_hours, "B")
    assert not floor.task("O/2/1/1").may_start
    assert any("wait for a die of X, which is at A" in text for text in floor.alarms())

    floor.ack("A")
    assert (may_start(floor), places(floor).lines) == ([False, True], ["B"])


def test_a_line_whose_die_went_for_repair_must_mount_it_again():
    floor = Floor(limited_plant({"A": "X"}, dies=1))
    floor.start("A")
    floor.do(add_absence, Absence(0, "die", "X", floor.in_hours(10), floor.in_hours(15)))
    assert may_start(floor) == [True, False]
    floor.do(commands.request_replan)
    floor.replanner.replan()
    floor.ack("A", running="O/1/1/1")
    floor.run(10, A=SPEED)
    floor.say("A", "finished", task="O/1/1/1")
    assert places(floor) == DiePlaces([], away=1, in_store=0)

    wait(floor, 5, "A")
    task = floor.task("O/2/1/1")
    assert (task.may_start, floor.hours(task.setup_start), floor.hours(task.start)) == (True, 15, 17)


def test_a_late_coil_is_not_started_where_it_would_run_past_its_shift():
    floor = Floor(limited_plant({"A": "X"}, dies=1, shift=("06:00", "20:00"), calendar="days"))
    wait(floor, 2, "A")
    assert floor.hours(floor.task("O/1/1/1").start) == 0
    wait(floor, 0.5, "A")
    assert floor.hours(floor.task("O/1/1/1").start) == 22
    floor.replanner.replan()
    assert floor.state.in_force.reason == "A is 22.0 h behind its plan"


@pytest.mark.parametrize("first_is_running", [False, True])
def test_a_line_that_mounts_a_die_unasked_leaves_a_problem_that_can_be_solved(first_is_running):
    floor = one_die_for_two_lines()
    if first_is_running:
        floor.start("A")
    floor.say("B", "started", task="O/2/1/1")
    floor.do(commands.request_replan)
    floor.replanner.replan()

    require_solvable(take_snapshot(floor.state).problem)
    assert places(floor).lines == (["A", "B"] if first_is_running else ["B"])
    assert floor.alarms() == ["A, B all use X, but its dies is 1. Check that number."] * first_is_running


def test_a_bare_line_is_taken_to_mount_its_die_also_where_dies_are_not_counted():
    floor = Floor(limited_plant({"A": None}, dies=None))
    floor.run(1, A=0)
    assert floor.state_of("A") == "setup"
    assert floor.state.lines["A"].setup.end_ms == floor.in_hours(1)
