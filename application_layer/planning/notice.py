"""Gives the crews notice: no die change begins sooner than they were told, or than the notice allows."""

from collections.abc import Sequence

from application_layer.planning.snapshot import PlantSnapshot
from application_layer.search.edd import repair_schedule
from plant_model.problem import Problem
from plant_model.schedule import Task
from plant_model.setups import with_setups

_ROUNDING_HOURS = 0.001
MOST_ROUNDS = 5
"""One setup that waits may let another come forward, so the check is repeated."""


def too_soon(
    snapshot: PlantSnapshot, problem: Problem, tasks: Sequence[Task], notice_hours: float
) -> dict[str, tuple[float, float]]:
    """By line, for its first setup with too little notice: from when until when the line would have to wait.

    A first plan has no notice to give.
    """
    if snapshot.announced_setups is None or not notice_hours:
        return {}
    waits: dict[str, tuple[float, float]] = {}
    free_at = dict(problem.free_at)
    for task, setup in with_setups(problem, tasks):
        if setup and setup.hours:
            allowed = min(notice_hours, snapshot.announced_setups.get((task.line, setup.model), notice_hours))
            if max(setup.begin, free_at[task.line]) < allowed - _ROUNDING_HOURS:
                waits.setdefault(task.line, (free_at[task.line], allowed))
        free_at[task.line] = task.end
    return waits


def with_notice(
    snapshot: PlantSnapshot,
    problem: Problem,
    tasks: Sequence[Task],
    notice_hours: float,
    *,
    keep_starts: bool = False,
) -> list[Task]:
    """The same lines and sequences, with each setup put off as far as its notice needs."""
    for _ in range(MOST_ROUNDS):
        if not (waits := too_soon(snapshot, problem, tasks, notice_hours)):
            break
        problem = problem.with_lines(
            line.changed(downtime=tuple(sorted([*line.downtime, waits[line.id]])))
            for line in map(problem.line_by_id.__getitem__, waits)
        )
        tasks = repair_schedule(problem, tasks, keep_starts=keep_starts, new_work_at=None)
    return list(tasks)
