"""Spends spare time on the packing order, in a plant whose lines often stop.

A line holds a full coil for only so long. If two layers of a set are to end together, one stop of the upper
line spoils their order. So the lower layer is planned to end later, as far as that makes no set late.
"""

import math
from collections.abc import Sequence

from application_layer.search.edd import repair_schedule
from plant_model.objectives import TOLERANCE_HOURS, measure
from plant_model.problem import Problem, TaskKey
from plant_model.schedule import Task
from plant_model.setups import with_setups

RESERVE_HOURS = 2.0
"""A set is not put off to within this of its due time."""


def spaced(problem: Problem, tasks: Sequence[Task], gap_hours: float) -> list[Task]:
    """The same lines and sequences."""
    if not gap_hours:
        return list(tasks)
    in_turn = sorted(tasks, key=lambda task: (round(task.end, 4), -task.layer))
    hours = {
        t.key: t.end - t.start + (setup.hours if setup else 0) for t, setup in with_setups(problem, tasks)
    }
    latest, free_at = _latest_ends(problem, in_turn, hours), dict(problem.free_at)
    placed = {task.key: (task.line, task.end) for task in problem.committed}
    later = []
    for task in in_turn:
        above = map(placed.get, problem.keys_of(problem.order_by_id[task.order], task.set)[: -task.layer])
        floors = (end + gap_hours * (line != task.line and end > 0) for line, end in filter(None, above))
        end = max(task.end, min(latest[task.key], max([free_at[task.line] + hours[task.key], *floors])))
        placed[task.key], free_at[task.line] = (task.line, end), end
        later.append(task.shifted(end - task.end))
    timed = repair_schedule(problem, later, keep_starts=True, new_work_at=None)
    was, now = measure(problem, tasks), measure(problem, timed)
    harms = (
        was.satisfaction - now.satisfaction,
        now.late_hours - was.late_hours,
        now.past_deadline_hours - was.past_deadline_hours,
        now.setup_hours - was.setup_hours,
    )
    return list(tasks) if max(harms) > 100 * TOLERANCE_HOURS else timed


def _latest_ends(
    problem: Problem, in_turn: Sequence[Task], hours: dict[TaskKey, float]
) -> dict[TaskKey, float]:
    by_line: dict[str, float] = {}
    by_set: dict[tuple[str, int], float] = {}
    latest = {}
    for task in reversed(in_turn):
        due = problem.order_by_id[task.order].due_hour - RESERVE_HOURS
        end = max(task.end, min(by_set.get(task[:2], due), by_line.get(task.line, math.inf)))
        latest[task.key] = by_set[task[:2]] = end
        by_line[task.line] = end - hours[task.key]
    return latest
