"""The way in to every algorithm: checks the settings, searches, verifies, and chooses."""

import math
import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import astuple

import numpy as np

from application_layer.search.algorithms import algorithm_named
from application_layer.search.archive import lowest, non_dominated, spread
from application_layer.search.choice import DEFAULT_WEIGHTS, choose, normalised
from application_layer.search.compiled import CompiledProblem
from application_layer.search.distributed import distributed_search
from application_layer.search.edd import repair_schedule
from application_layer.search.run import NO_PENALTIES, Penalties, Progress, Run
from plant_model.errors import InputError
from plant_model.problem import Crew, Line, Problem, Workshop
from plant_model.schedule import Front, Schedule, Task
from plant_model.verify import BrokenRuleError, verified

DEFAULT_SECONDS = 5.0
MAX_WORKERS = 256


def solve(
    problem: Problem,
    *,
    algorithm: str = "acoa",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    weights: Sequence[float] = DEFAULT_WEIGHTS,
    warm_start: Sequence[Task] = (),
    penalties: Penalties = NO_PENALTIES,
    max_schedules: int = 50,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    cluster: str | None = None,
) -> Front:
    """Search for `seconds` or `iterations`, or until `stop` is set. The most satisfying schedule is first.

    The front holds a schedule at least as good as `warm_start` on all three objectives. A warm start that
    no longer fits the problem is repaired first. Without `seconds`, the same arguments give the same front.
    With `cluster`, a Dask scheduler's address, the workers search there, each on its own.
    """
    workers = cores() if workers is None else workers
    seconds = DEFAULT_SECONDS if seconds is None and iterations is None else seconds
    _check(seconds, iterations, seed, workers, max_schedules)
    weights = normalised(weights)
    search = algorithm_named(algorithm)
    if cluster is not None:
        search = distributed_search(algorithm, cluster)
    warm = _repaired(problem, warm_start) if warm_start else None
    run = Run(
        problem,
        seconds=seconds,
        iterations=iterations or 1,
        seed=seed,
        workers=workers,
        warm_start=warm.tasks if warm else (),
        penalties=penalties if warm else penalties._replace(moved_task=0.0),
        max_schedules=max_schedules,
        on_progress=on_progress,
        stop=stop or threading.Event(),
    )
    found = [verified(problem, tasks) for tasks in (search(run) if problem.open_tasks else [()])]
    schedules = _front_of(found, warm, max_schedules, penalties.late_hour)
    record = {"algorithm": algorithm, "seed": seed, "workers": workers, "iterations": run.progress.iterations}
    if seconds is not None:
        record["seconds"] = seconds
    if run.stop.is_set() and 0 < run.progress.done < 1:
        record["interrupted"] = True
    if cluster is not None:
        record["independent_workers"] = True
    record |= run.notes
    record["weights"] = [round(weight, 6) for weight in weights]
    return Front(problem.name, schedules, choose([each.objectives for each in schedules], weights), record)


def compile_kernels(with_limits: bool = False) -> None:
    """Load the compiled kernels, or compile them and say so, so that no solve has to wait for it.

    Problems with dies, crews, shifts or pinned turns have kernels of their own.
    """
    from application_layer.search.acoa.annealer import Annealer

    crews = (Crew(id="C", size=1),) if with_limits else ()
    workshop = Workshop(id="W", lines=(Line(id="L"),))
    Annealer(
        CompiledProblem.of(
            Problem(format=1, name="empty", workshops=(workshop,), models=(), orders=(), crews=crews)
        )
    )


def cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_WORKERS)


def _check(seconds: float | None, iterations: int | None, seed: int, workers: int, schedules: int) -> None:
    if seconds is not None and iterations is not None:
        raise InputError("give seconds or iterations, not both")
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"must be a finite number above 0, but is {seconds:g}", "seconds")
    for name, value, least in (
        ("iterations", 1 if iterations is None else iterations, 1),
        ("seed", seed, 0),
        ("workers", workers, 1),
        ("max_schedules", schedules, 1),
    ):
        if not isinstance(value, int) or value < least:
            raise InputError(f"must be a whole number of {least} or more, but is {value!r}", name)
    if workers > MAX_WORKERS:
        raise InputError(f"must be at most {MAX_WORKERS}, but is {workers}", "workers")


def _repaired(problem: Problem, earlier: Sequence[Task]) -> Schedule:
    try:
        return verified(problem, earlier)
    except BrokenRuleError:
        return verified(problem, repair_schedule(problem, earlier))


def _front_of(
    found: list[Schedule], warm: Schedule | None, count: int, late_hour: float
) -> tuple[Schedule, ...]:
    """The non-dominated schedules by the verifier's own figures, thinned to `count`."""
    schedules = [warm, *found] if warm else found
    costs = np.array([astuple(schedule.objectives) for schedule in schedules]) * [-1, 1, 1, 1, 1, 1]
    costs[:, 0] += late_hour * costs[:, 3]
    rows = lowest(costs[:, 5])  # Hours past deadlines come first.
    rows = rows[non_dominated(costs[rows])]
    as_good = np.flatnonzero((costs[rows, :3] <= costs[0, :3]).all(axis=1))[:1] if warm else ()
    return tuple(schedules[row] for row in rows[spread(costs[rows], count, keeping=list(as_good))])
