"""Amends a plan while a line is out. The score takes its return as certain, but nobody knows it.

So no set is left intolerably late to keep others on time, since its wait may only grow. And work that a
healthy line can do now, at no cost, is done now.
"""

import math
import operator
from collections.abc import Iterator, Sequence
from itertools import islice

from application_layer.planning.context import ReplanContext
from application_layer.planning.notice import too_soon
from application_layer.planning.placing import (
    TASKS_TO_TIME,
    gain_apart_from_load,
    hours_too_late,
    with_latest_set_sooner,
)
from application_layer.planning.settings import Planning
from application_layer.planning.switching import RELIEF_HOURS
from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore
from plant_model.objectives import TOLERANCE_HOURS, measure
from plant_model.problem import Problem
from plant_model.schedule import Schedule, Task
from plant_model.setups import with_setups

LONG_OUTAGE_COILS = 2.0
IDLE_HOURS = 1.0
"""A shorter wait is not worth a move."""
TRIES_PER_LINE = 3


def in_an_outage(
    context: ReplanContext, score: PlantScore, planning: Planning, tasks: Sequence[Task]
) -> Sequence[Task]:
    """The plan with both amendments. It is the same object if neither applies."""
    problem = context.buffered_problem
    if any(problem.free_at[line] > LONG_OUTAGE_COILS * score.coil_hours for line in context.snapshot.down):
        sooner = with_latest_set_sooner(score, tasks)
        if sooner is not tasks:
            plans = (sooner, context.incumbent)
            gain = operator.sub(*(score.of(Schedule(measure(problem, plan), tuple(plan))) for plan in plans))
            relief_hours = hours_too_late(score, context.incumbent) - hours_too_late(score, sooner)
            tasks = (
                sooner
                if gain >= planning.switch_margin or relief_hours >= RELIEF_HOURS
                else context.incumbent
            )
    return _with_idle_lines_filled(context, score, planning, tasks)


def _with_idle_lines_filled(
    context: ReplanContext, score: PlantScore, planning: Planning, tasks: Sequence[Task]
) -> Sequence[Task]:
    problem, snapshot = context.buffered_problem, context.snapshot
    out = snapshot.down | snapshot.unheard_hours.keys()
    lines = problem.line_by_id.keys() - out - snapshot.silent if out else set()
    tries, now = TASKS_TO_TIME // (len(tasks) + 1), None
    for line in sorted(lines, key=lambda line: (problem.free_at[line], line)):
        for task in islice(_could_begin(problem, tasks, line), min(tries, TRIES_PER_LINE)):
            tries, now = tries - 1, now or Schedule(measure(problem, tasks), tuple(tasks))
            trial = _with_first(problem, tasks, task, line)
            filled = Schedule(measure(problem, trial), tuple(trial))
            if (
                _idle_hours(problem, trial, line) < IDLE_HOURS
                and filled.objectives.past_deadline_hours
                <= now.objectives.past_deadline_hours + TOLERANCE_HOURS
                and gain_apart_from_load(score, now, filled) >= -planning.move_cost
                and not too_soon(snapshot, problem, trial, planning.notice_hours)
            ):
                tasks, now = trial, filled
                break
    return tasks


def _with_first(problem: Problem, tasks: Sequence[Task], task: Task, line: str) -> list[Task]:
    """If that takes its set to another workshop, the other layers follow at the end of the queues there."""
    is_at_home = problem.workshop_of[task.line] is problem.workshop_of[line]
    others = (other for other in tasks if other is not task and (is_at_home or other[:2] != task[:2]))
    return repair_schedule(problem, [Task(*task.key, line, 0.0, 0.0), *others])


def _idle_hours(problem: Problem, tasks: Sequence[Task], line: str) -> float:
    for task, setup in with_setups(problem, (task for task in tasks if task.line == line)):
        return (setup.begin if setup else task.start) - problem.free_at[line]
    return math.inf


def _could_begin(problem: Problem, tasks: Sequence[Task], line: str) -> Iterator[Task]:
    """Later tasks that wait for nothing. Those that fit the die come first, then those of its workshop."""
    free_at, mounted = problem.free_at[line], problem.line_by_id[line].mounted
    if _idle_hours(problem, tasks, line) < IDLE_HOURS:
        return
    ends = {task.key: task.end for task in problem.committed} | {task.key: task.end for task in tasks}
    workshop, orders = problem.workshop_of[line], problem.order_by_id

    def distance(task: Task) -> tuple[bool, bool, float]:
        return orders[task.order].model != mounted, problem.workshop_of[task.line] is not workshop, task.start

    for task in sorted((task for task in tasks if task.start > free_at + IDLE_HOURS), key=distance):
        order, hours = orders[task.order], problem.layer_of(task.key).hours_on(line)
        if hours and task.key not in problem.task_pins and order.release < free_at + IDLE_HOURS:
            above = problem.keys_of(order, task.set)[: -task.layer]
            if problem.workshop_of[task.line] is workshop:
                if all(ends[key] < free_at + hours + IDLE_HOURS for key in above):
                    yield task
            elif not above and workshop in problem.workshops_for(order, task.set):
                yield task
