"""The rules that every schedule must keep. Nothing is written or published without passing them."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence

from plant_model.calendars import off_shift
from plant_model.objectives import TOLERANCE_HOURS, measure
from plant_model.problem import Problem
from plant_model.schedule import Schedule, Task
from plant_model.setups import die_runs, setups_of, with_setups


class BrokenRuleError(ValueError):
    """A schedule breaks a rule of its problem."""


def verified(problem: Problem, tasks: Iterable[Task]) -> Schedule:
    """The tasks as a schedule with its objectives. Raises BrokenRuleError at the first broken rule."""
    tasks = tuple(tasks)
    for rule in (
        _each_layer_is_made_once,
        _tasks_last_their_hours,
        _tasks_wait_for_their_release,
        _sets_stay_in_one_workshop_and_end_top_first,
        _lines_do_one_thing_at_a_time,
        _lines_work_outside_downtime_and_in_their_shifts,
        _runs_begin_only_with_a_free_die,
        _crews_work_their_shifts_and_are_not_overloaded,
        _pins_hold,
    ):
        rule(problem, tasks)
    return Schedule(measure(problem, tasks), tasks)


def _each_layer_is_made_once(problem: Problem, tasks: Sequence[Task]) -> None:
    made = Counter(task[:3] for task in tasks)
    for key in problem.open_tasks:
        if (count := made.pop(key, 0)) != 1:
            raise BrokenRuleError(f"{key} is scheduled {count} times")
    for task in tasks:
        if task[:3] in made:
            raise BrokenRuleError(f"{task.key} is committed, or is not in the problem")


def _tasks_last_their_hours(problem: Problem, tasks: Sequence[Task]) -> None:
    layers = {order.id: problem.model_by_id[order.model].layers for order in problem.orders}
    lines = problem.line_by_id
    for task in tasks:
        hours = layers[task.order][task.layer - 1].hours_on(task.line) if task.line in lines else None
        if hours is None:
            raise BrokenRuleError(f"{task.key} is on line {task.line}, which cannot make it")
        if not abs(task.end - task.start - hours) <= TOLERANCE_HOURS:
            raise BrokenRuleError(f"{task.key} lasts {task.end - task.start:g} h, not {hours:g} h")


def _tasks_wait_for_their_release(problem: Problem, tasks: Sequence[Task]) -> None:
    orders = problem.order_by_id
    for task in tasks:
        if task.start < orders[task.order].release - TOLERANCE_HOURS:
            raise BrokenRuleError(f"{task.key} starts before its order's release")


def _sets_stay_in_one_workshop_and_end_top_first(problem: Problem, tasks: Sequence[Task]) -> None:
    placed = {task[:3]: task for task in tasks}
    committed, workshop_of = problem.committed_by_key, problem.workshop_of
    for order, number in problem.sets():
        allowed, above_end = order.workshops, -math.inf
        for key in problem.keys_of(order, number):
            task = placed.get(key) or committed[key]
            workshop = workshop_of[task.line].id
            if allowed and workshop not in allowed:
                raise BrokenRuleError(f"{key} is in workshop {workshop}, not in {' or '.join(allowed)}")
            if task.end < above_end - TOLERANCE_HOURS and key in placed:
                raise BrokenRuleError(f"{key} ends before a layer above it")
            allowed, above_end = (workshop,), max(above_end, task.end)


def _lines_do_one_thing_at_a_time(problem: Problem, tasks: Sequence[Task]) -> None:
    free_at = dict(problem.free_at)
    for task, setup in with_setups(problem, tasks):
        if (setup.begin if setup else task.start) < free_at[task.line] - TOLERANCE_HOURS:
            raise BrokenRuleError(f"{task.key}, or its setup, starts while line {task.line} is busy")
        if setup and setup.end > task.start + TOLERANCE_HOURS:
            raise BrokenRuleError(f"{task.key} starts before its setup ends")
        if setup and setup.end < task.start - TOLERANCE_HOURS and not problem.crews:
            raise BrokenRuleError(f"{task.key} waits after its setup, which only a problem with crews allows")
        free_at[task.line] = task.end


def _lines_work_outside_downtime_and_in_their_shifts(problem: Problem, tasks: Sequence[Task]) -> None:
    work = [(task, task.start, task.end) for task in tasks]
    work += [(setup.task, setup.begin, setup.end) for setup in setups_of(problem, tasks)]
    lines = problem.line_by_id
    off = {line.id: off_shift(problem, line.calendar) for line in lines.values()}
    for task, begin, end in work:
        if any(_overlap(begin, end, stop) for stop in lines[task.line].downtime):
            raise BrokenRuleError(f"{task.key}, or its setup, overlaps downtime on line {task.line}")
        if _is_off_shift(off[task.line], begin, end):
            raise BrokenRuleError(f"{task.key}, or its setup, is outside the shifts of line {task.line}")


def _runs_begin_only_with_a_free_die(problem: Problem, tasks: Sequence[Task]) -> None:
    counted = [model for model in problem.models if model.dies]
    runs = die_runs(problem, tasks) if counted else []
    for model in counted:
        own = [run for run in runs if run.model == model.id]
        held = _Usage([*model.away, *((run.begin, run.end) for run in own)])
        for run in own:
            # What a line holds until it is free is a fact. Only what the schedule adds to that is judged.
            begin = problem.free_at[run.line] if run.is_given else run.begin
            hours = [max(begin, away[0]) for away in model.away if _overlap(begin, run.end, away)]
            hours += [] if run.is_given else [begin]
            if run.end > begin and any(held.at(hour) > (model.dies or 0) for hour in hours):
                raise BrokenRuleError(f"line {run.line} holds a die of {model.id} when none is free")


def _crews_work_their_shifts_and_are_not_overloaded(problem: Problem, tasks: Sequence[Task]) -> None:
    setups = setups_of(problem, tasks) if problem.crews else []
    for crew in problem.crews:
        own = [setup for setup in setups if problem.crew_of[setup.task.line] is crew]
        taken = _Usage([*crew.busy, *((setup.begin, setup.end) for setup in own)])
        for setup in own:
            if _is_off_shift(off_shift(problem, crew.calendar), setup.begin, setup.end):
                raise BrokenRuleError(
                    f"the setup for {setup.task.key} is outside the shifts of crew {crew.id}"
                )
            meanwhile = (begin for begin, _ in crew.busy if setup.begin < begin < setup.end - TOLERANCE_HOURS)
            if any(taken.at(hour) > crew.size for hour in (setup.begin, *meanwhile)):
                raise BrokenRuleError(f"crew {crew.id} is not free for the setup for {setup.task.key}")


def _pins_hold(problem: Problem, tasks: Sequence[Task]) -> None:
    for task in tasks if problem.pins else ():
        if (pin := problem.task_pins.get(task.key)) and pin.line != task.line:
            raise BrokenRuleError(f"{task.key} is pinned to line {pin.line}, but is on {task.line}")
        if others := problem.pinned_workshops.get(task[:2], set()) - {problem.workshop_of[task.line].id}:
            raise BrokenRuleError(f"{task.key} is not in workshop {min(others)}, where its set is pinned")
    for line, keys in problem.turns.items():
        queue = sorted((task for task in tasks if task.line == line), key=lambda task: task.start)
        for key, task in zip(keys, queue, strict=False):
            if task.key != key:
                raise BrokenRuleError(f"{task.key} takes the turn on line {line} that is pinned to {key}")


def _overlap(begin: float, end: float, stop: tuple[float, float]) -> bool:
    return begin < stop[1] - TOLERANCE_HOURS and end > stop[0] + TOLERANCE_HOURS


def _is_off_shift(stops: Sequence[tuple[float, float]], begin: float, end: float) -> bool:
    index = bisect_right(stops, begin + TOLERANCE_HOURS, key=lambda stop: stop[1])
    return index < len(stops) and _overlap(begin, end, stops[index])


class _Usage:
    """Counts the spans that cover an hour."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        spans = list(spans)
        self._begins, self._ends = sorted(begin for begin, _ in spans), sorted(end for _, end in spans)

    def at(self, hour: float) -> int:
        hour += TOLERANCE_HOURS
        return bisect_right(self._begins, hour) - bisect_right(self._ends, hour)
