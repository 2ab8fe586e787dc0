"""The sections of `benchmarks.search` that compare times."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from application_layer.search.solver import solve
from benchmarks.search_common import (
    SEEDS,
    WORKERS,
    of_best_known,
    print_head,
    print_row,
    problem_file,
)
from pultra import load_problem

GENERATIONS = 150
ROUNDS = 7


def _timed(problem, **options):
    """A front, and the search's last progress report."""
    progress = []
    return solve(problem, on_progress=progress.append, **options), progress[-1]


def _medians(rows, *formats):
    return [form.format(median(column)) for form, *column in zip(formats, *rows, strict=True)]


def beside_nsga2(_options):
    print_head(
        "problem", "NSGA-II's time", "its hypervolume", "acoa's time", "its hypervolume", "ratio of times"
    )
    for name in ("enterprise", "small-1", "medium-1", "large-1"):
        problem, rows = load_problem(problem_file(name)), []
        for seed in SEEDS:
            front, theirs = _timed(problem, algorithm="nsga2", iterations=GENERATIONS, seed=seed)
            target = of_best_known(name, [each.objectives for each in front.schedules])
            front, ours = _timed(problem, seconds=theirs.seconds / 200, seed=seed, workers=WORKERS)
            reached = of_best_known(name, [each.objectives for each in front.schedules])
            rows.append((theirs.seconds, target, ours.seconds * 1000, reached, theirs.seconds / ours.seconds))
        print_row(name, *_medians(rows, "{:.1f} s", "{:.2f}", "{:.1f} ms", "{:.2f}", "{:.0f}"))


def speed(_options):
    _moves_a_second()
    _start_up()


def _moves_a_second():
    print_head(
        "problem", "tasks a workshop", "moves a second, 1 worker", "2 workers", "ratio", "an iteration"
    )
    problems = {name: load_problem(problem_file(name)) for name in ("enterprise", "large-1", "huge-1")}
    problems["large-1, ten times over"] = _repeated(problems["large-1"], 10)
    for name, problem in problems.items():
        rows = []
        for seed in range(ROUNDS):  # In turn, so that both meet the same machine.
            one, two = (_timed(problem, seconds=1, seed=seed, workers=n, max_schedules=1)[1] for n in (1, 2))
            alone, paired = one.moves / one.seconds, two.moves / two.seconds
            rows.append((alone / 1e6, paired / 1e6, paired / alone, 1000 * two.seconds / two.iterations))
        size = len(problem.open_tasks) // len(problem.workshops)
        print_row(name, size, *_medians(rows, "{:.2f} M", "{:.2f} M", "{:.2f}", "{:.0f} ms"))


def _repeated(problem, times):
    """A plant with more workshops and orders, but no larger workshops."""

    def copy(item, number, **changes):
        return item.model_copy(update={"id": f"{item.id}/{number}", **changes})

    def on_every_copy(layer):
        speeds = {f"{line}/{n}": speed for line, speed in layer.speed_m_per_h.items() for n in range(times)}
        return layer.model_copy(update={"speed_m_per_h": speeds})

    return problem.changed(
        workshops=[
            copy(shop, n, lines=tuple(copy(line, n) for line in shop.lines))
            for n in range(times)
            for shop in problem.workshops
        ],
        models=[
            model.model_copy(update={"layers": tuple(map(on_every_copy, model.layers))})
            for model in problem.models
        ],
        orders=[copy(order, n) for n in range(times) for order in problem.orders],
    )


def _start_up():
    print_head("one iteration on enterprise", "seconds, all told")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pultra", "solve", problem_file("enterprise"), "--iterations", "1"]
        env = os.environ | {"NUMBA_CACHE_DIR": folder}
        for label in ("`pultra solve`, compiling", "`pultra solve`, compiled"):
            started = time.perf_counter()
            subprocess.run(
                [*command, "--out", f"{folder}/front.json"], env=env, check=True, capture_output=True
            )
            print_row(label, f"{time.perf_counter() - started:.1f}")
