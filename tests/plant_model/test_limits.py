"""Dies, crews, calendars and pins: what the verifier faults, and what is refused before any search."""

import pickle
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings

from plant_model.calendars import off_shift
from plant_model.clock import ms_at, to_datetime, to_ms
from plant_model.errors import InputError
from plant_model.problem import DAYS
from plant_model.schedule import Task
from plant_model.solvable import parse_problem
from plant_model.verify import BrokenRuleError, verified
from tests.support.problems import problems

TOP, BOTTOM, OTHER = Task("O1", 1, 2, "L1", 0, 5), Task("O1", 1, 1, "L2", 2, 6), Task("O2", 1, 1, "L1", 7, 10)
PLAN = [TOP, BOTTOM, OTHER]
L1, L2 = "workshops.0.lines.0", "workshops.0.lines.1"
TWO_DIES = {f"{L1}.mounted": "A", "models.0.dies": 2, "models.0.mount_hours": 2}
CREW = {"id": "K", "size": 1}


def shifts(**hours):
    """Hour 0 is midnight on a Monday."""
    weekly = {id_: [{"days": DAYS, "from": begin, "to": end}] for id_, (begin, end) in hours.items()}
    calendars = [{"id": id_, "weekly": weekly[id_]} for id_ in hours]
    return {"starts_at": "2027-03-01T00:00:00Z", "timezone": "UTC", "calendars": calendars}


def pin(task, **keys):
    return {"order": task.order, "set": 1, "layer": task.layer, "line": task.line} | keys


@pytest.mark.parametrize(
    ("changes", "tasks", "message"),
    [
        (TWO_DIES | {"models.0.dies": 1}, PLAN, "line L2 holds a die of A when none is free"),
        (TWO_DIES | {"models.0.away": [[4, 9]]}, PLAN, "holds a die of A when none is free"),
        (TWO_DIES | {"models.0.mount_hours": 3}, PLAN, "starts while line L2 is busy"),
        ({}, [TOP, BOTTOM, Task(*OTHER[:4], 8, 11, 5)], "waits after its setup"),
        ({"crews": [CREW]}, [TOP, BOTTOM, OTHER._replace(setup_start=6)], "starts before its setup ends"),
        ({"crews": [CREW | {"busy": [[6, 9]]}]}, PLAN, "crew K is not free"),
        (TWO_DIES | {"crews": [CREW]}, [TOP, Task(*BOTTOM[:4], 6, 10), OTHER], "crew K is not free"),
        (shifts(C=("06:00", "22:00")) | {"crews": [CREW | {"calendar": "C"}]}, PLAN, "the shifts of crew K"),
        (shifts(C=("03:00", "22:00")) | {f"{L2}.calendar": "C"}, PLAN, "outside the shifts of line L2"),
        ({"pins": [pin(BOTTOM, line="L1")]}, PLAN, "is pinned to line L1, but is on L2"),
        ({"pins": [{"order": "O1", "set": 1, "workshop": "W2"}]}, PLAN, "is not in workshop W2"),
        ({"pins": [pin(OTHER, turn=1)]}, PLAN, "takes the turn on line L1 that is pinned to order O2"),
    ],
)
def test_a_broken_limit_is_named(edited, changes, tasks, message):
    with pytest.raises(BrokenRuleError, match=message):
        verified(parse_problem(edited(changes)), tasks)


def test_a_line_may_wait_after_its_setup_where_there_are_crews_and_a_missed_deadline_is_reported(edited):
    problem = parse_problem(edited(TWO_DIES | {"crews": [CREW], "orders.1.deadline": 20}))
    objectives = verified(problem, [TOP, BOTTOM, Task(*OTHER[:4], 20, 23, 5)]).objectives
    assert (objectives.setup_hours, objectives.past_deadline_hours) == (4, 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"models.0.dies": 1}, r"models\[0\] \(A\): has dies, so it needs mount_hours"),
        (TWO_DIES | {"models.0.dies": 1, f"{L2}.mounted": "A"}, "is 1, but it is mounted on 2 lines: L1, L2"),
        (shifts(C=("06:00", "22:00")) | {"timezone": None}, "calendars: need starts_at and timezone"),
        (shifts(C=("6 am", "22:00")), r"weekly\[0\].from: '6 am' is not a time of day"),
        (shifts(C=("06:00", "22:00")) | {f"{L1}.calendar": "c"}, "unknown calendar 'c'; did you mean 'C'"),
        ({"crews": [CREW, {"id": "M", "size": 1, "workshops": ["W2"]}]}, "W2 already has crew K"),
        (
            shifts(C=("06:00", "08:00")) | {f"{L1}.calendar": "C"},
            "order O2: layer 1 of B takes 3 h on line L1, but the longest shift of calendar C is 2 h",
        ),
        (
            shifts(C=("06:00", "10:00")) | {f"{L1}.calendar": "C", f"{L1}.mounted": "A"},
            "the setup for B on line L1 takes 2 h, and layer 1 follows at once with 3 h",
        ),
        (
            shifts(D=("06:00", "18:00"), N=("18:00", "06:00"))
            | {f"{L1}.calendar": "D", f"{L1}.mounted": "A", "crews": [CREW | {"calendar": "N"}]},
            "order O2: .* crew K never works while that line does",
        ),
        ({"pins": [{"order": "O1", "set": 1, "line": "L1"}]}, "needs either a workshop alone, or a layer"),
        ({"pins": [pin(OTHER, line="L2")]}, r"pins\[0\]: line L2 cannot make order O2"),
        ({"pins": [pin(TOP), pin(TOP, line="L2")]}, "is already pinned to line L1"),
        ({"pins": [pin(TOP, turn=1), pin(OTHER, turn=1)]}, "turn 1 on line L1 is already that of order O1"),
        (
            {"pins": [pin(TOP), pin(BOTTOM, line="L3")]},
            "pinned to W1 and W2, but a set stays in one workshop",
        ),
        ({"pins": [pin(TOP)], "orders.0.workshops": ["W2"]}, "not one of the order's workshops"),
        ({"pins": [pin(BOTTOM, line="L1", turn=1), pin(TOP, turn=2)]}, "their turns form a circle"),
        ({"pins": [pin(BOTTOM, line="L3", turn=1)]}, "layer 1 is next on line L3, but waits for layer 2"),
    ],
)
def test_a_problem_that_cannot_be_scheduled_is_refused_by_name(edited, changes, message):
    with pytest.raises(InputError, match=message):
        parse_problem(edited(changes))


def test_a_pin_on_a_committed_task_is_ignored(edited):
    committed = [{"order": "O1", "set": 1, "layer": 2, "line": "L1", "end": 5}]
    problem = parse_problem(edited({"committed": committed, "pins": [pin(TOP, line="L3", turn=1)]}))
    assert len(verified(problem, [BOTTOM, OTHER]).tasks) == 2


@settings(max_examples=25)
@given(problems(most_orders=1, limits=True))
def test_a_calendar_works_in_just_the_hours_that_the_wall_clock_says(problem):
    for calendar in problem.calendars:
        stops = off_shift(problem, calendar.id)[:20]
        for hour in (n + 0.5 for n in range(200)):
            now = to_datetime(ms_at(to_ms(problem.starts_at), hour)).astimezone(ZoneInfo(problem.timezone))
            today, yesterday, clock = (
                DAYS[now.weekday()],
                DAYS[(now - timedelta(1)).weekday()],
                f"{now:%H:%M}",
            )
            works = now.date() not in calendar.closed and any(
                (
                    today in shift.days
                    and shift.from_ <= clock
                    and (clock < shift.to or shift.to <= shift.from_)
                )
                or (yesterday in shift.days and clock < shift.to <= shift.from_)
                for shift in calendar.weekly
            )
            assert works != any(begin <= hour < end for begin, end in stops)


def test_a_task_with_a_setup_start_still_unpacks_into_the_six_fields_of_0_1_0():
    task = pickle.loads(pickle.dumps(Task("O", 1, 2, "L", 7, 10, setup_start=3)))._replace(set=4).shifted(1)
    assert (*task, task.to_json()["setup_start"]) == ("O", 4, 2, "L", 8, 11, 4)
    assert "setup_start" not in TOP.to_json()
