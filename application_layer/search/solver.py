"""The way in to every algorithm: checks the settings, searches, verifies, and chooses."""

import math
import os
import threading
from collections.abc import Callable, Sequence
from typing import Literal, get_args

import numpy as np

from application_layer.search.algorithms import algorithm_named, has_generations
from application_layer.search.archive import lowest, non_dominated, spread
from application_layer.search.choice import choose, normalised
from application_layer.search.compiled import CompiledProblem
from application_layer.search.distributed import distributed_search
from application_layer.search.edd import repair_schedule
from application_layer.search.run import Goal, Progress, Run
from application_layer.search.score import PlantScore, Preferences
from plant_model.errors import InputError
from plant_model.problem import Crew, Line, Problem, Workshop
from plant_model.schedule import DECIMALS, Front, Schedule, Task
from plant_model.verify import BrokenRuleError, verified

ChooseBy = Literal["score", "entropy"]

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
    goal: Goal | None = None,
    choose_by: ChooseBy | None = None,
    warm_start: Sequence[Task] = (),
    max_schedules: int = 50,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    cluster: str | None = None,
) -> Front:
    """Search for `seconds` or `iterations`, or until `stop` is set. The most satisfying schedule is first.

    The front holds a schedule at least as good as `warm_start` on all three objectives. A warm start that
    no longer fits the problem is repaired first. Without `seconds`, the same arguments give the same front.
    By default the paper's four algorithms choose by its entropy weights, and the others by the plant's score.
    With `cluster`, a Dask scheduler's address, the workers search there, each on its own.
    """
    workers = cores() if workers is None else workers
    seconds = DEFAULT_SECONDS if seconds is None and iterations is None else seconds
    _check(seconds, iterations, seed, workers, max_schedules)
    goal = goal or Goal()
    goal = goal._replace(
        preferences=_checked(goal.preferences), move_cost=goal.move_cost if warm_start else 0.0
    )
    choose_by = choose_by or ("entropy" if has_generations(algorithm) else "score")
    if choose_by not in get_args(ChooseBy):
        raise InputError(f"must be score or entropy, but is {choose_by!r}", "choose_by")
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
        goal=goal,
        max_schedules=max_schedules,
        on_progress=on_progress,
        stop=stop or threading.Event(),
    )
    found = [verified(problem, tasks) for tasks in (search(run) if problem.open_tasks else [()])]
    score, weights = PlantScore(problem, goal.preferences), goal.preferences.weights
    rival = None if goal.packing_gap_hours else warm
    schedules = _front_of(found, rival, max_schedules, score if choose_by == "score" else None, goal)
    record = {"algorithm": algorithm, "seed": seed, "workers": workers, "iterations": run.progress.iterations}
    if seconds is not None:
        record["seconds"] = seconds
    if run.stop.is_set() and 0 < run.progress.done < 1:
        record["interrupted"] = True
    if cluster is not None:
        record["independent_workers"] = True
    record |= run.notes
    record["weights"] = [round(weight, 6) for weight in weights]
    record["choose_by"] = choose_by
    if choose_by == "entropy":
        return Front(
            problem.name, schedules, choose([each.objectives for each in schedules], weights), record
        )
    record["intolerable_late_hours"] = goal.preferences.intolerable_late_hours
    scores = [score.of(schedule) for schedule in schedules]
    return Front(problem.name, schedules, scores.index(max(scores)), record)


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


def _checked(preferences: Preferences) -> Preferences:
    if not 0 < (hours := preferences.intolerable_late_hours) < math.inf:
        raise InputError(f"must be a finite number above 0, but is {hours:g}", "intolerable_late_hours")
    return preferences._replace(weights=normalised(preferences.weights))


def _repaired(problem: Problem, earlier: Sequence[Task]) -> Schedule:
    try:
        return verified(problem, earlier)
    except BrokenRuleError:
        return verified(problem, repair_schedule(problem, earlier))


def _front_of(
    found: list[Schedule], warm: Schedule | None, count: int, score: PlantScore | None, goal: Goal
) -> tuple[Schedule, ...]:
    """The non-dominated schedules by the verifier's own figures, thinned to `count`.

    With a `score`, the best by it is among them, also if others beat it on all three objectives.
    """
    schedules = [warm, *found] if warm else found
    figures = [schedule.objectives for schedule in schedules]
    costs = np.array(
        [
            (-f.satisfaction, f.setup_hours, f.load_deviation_hours, f.late_hours, f.makespan_hours)
            for f in figures
        ]
    )
    if score and goal.is_live:
        costs[:, 0] += [score.lateness(schedule.tasks) for schedule in schedules]
    on_time = lowest(np.array([each.past_deadline_hours for each in figures]))
    rows = on_time[non_dominated(costs[on_time])]
    keeping = rows[(costs[rows, :3] <= costs[0, :3]).all(axis=1)][:1].tolist() if warm else []
    if score:
        lines = {task.key: task.line for task in warm.tasks} if warm and goal.move_cost else {}

        def worth(row: int) -> tuple[float, bool]:
            moved = sum(lines[task.key] != task.line for task in schedules[row].tasks) if lines else 0
            return round(score.of(schedules[row]) - goal.move_cost * moved, DECIMALS), row in rows

        best = max(on_time.tolist(), key=worth)
        # It takes the place of a schedule that is equal to it on all three objectives.
        rows = np.append(rows[(costs[rows, :3] != costs[best, :3]).any(axis=1)], best)
        rows = rows[np.lexsort(costs[rows].T[::-1])]
        keeping = [*(row if row in rows else best for row in keeping), best]
    kept = spread(costs[rows], count, keeping=[rows.tolist().index(row) for row in keeping])
    return tuple(schedules[row] for row in rows[kept])
