"""`pultra.solve()`: one offline solve, from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from application_layer.reports.solve_report import SearchHistory, solve_report
from application_layer.search import solver
from application_layer.search.choice import weights_from
from application_layer.search.run import Goal
from application_layer.search.score import DEFAULT_INTOLERABLE_LATE_HOURS, Preferences
from plant_model.problem import Problem
from plant_model.schedule import Front, Task
from plant_model.solvable import parse_problem, require_solvable
from pultra.files import require_writable, write_file
from pultra.problems import load_problem, warn_of_a_stale_start


def solve(
    problem: Problem | Mapping[str, Any] | str | os.PathLike[str],
    *,
    algorithm: str = "acoa",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    weights: Sequence[float] | None = None,
    pairwise: Sequence[Sequence[float]] | None = None,
    choose_by: solver.ChooseBy | None = None,
    intolerable_late_hours: float = DEFAULT_INTOLERABLE_LATE_HOURS,
    warm_start: Sequence[Task] = (),
    max_schedules: int = 50,
    report: str | os.PathLike[str] | None = None,
) -> Front:
    """Find the best trade-offs for a problem, its parsed JSON or its file, and choose one.

    The arguments are the options of `pultra solve`, and bad ones raise InputError. With `warm_start`, the
    tasks of an earlier schedule, the front holds a schedule at least as good on all three objectives.
    """
    if isinstance(problem, Problem):
        require_solvable(problem)
    else:
        problem = load_problem(problem) if isinstance(problem, str | os.PathLike) else parse_problem(problem)
    if report is not None:
        require_writable(Path(report))
    warn_of_a_stale_start(problem)
    history = SearchHistory()
    front = solver.solve(
        problem,
        algorithm=algorithm,
        seconds=seconds,
        iterations=iterations,
        seed=seed,
        workers=workers,
        goal=Goal(Preferences(weights_from(weights, pairwise), intolerable_late_hours)),
        choose_by=choose_by,
        warm_start=warm_start,
        max_schedules=max_schedules,
        on_progress=history.note,
    )
    if report is not None:
        write_file(Path(report), solve_report(problem, front, history))
    return front
