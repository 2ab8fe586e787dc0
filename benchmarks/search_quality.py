"""The sections of `benchmarks.search` that search by the clock, and judge what was found."""

import json
import tempfile
from pathlib import Path
from statistics import mean, median

from benchmarks.search_common import (
    PAPER_SIZED,
    SEEDS,
    Solver,
    of_best_known,
    print_head,
    print_row,
    problem_file,
)
from benchmarks.shapes import SHAPES, one_layer_jobs
from pultra import load_problem, solve

WITH_CREWS = ("enterprise-crew", "small-2-crew", "medium-1-crew", "large-1-crew")
OPTIMAL_TARDINESS = {1: 453, 11: 2_785, 41: 69_102, 50: 31_092, 55: 64_315, 61: 75_916, 81: 383_485}
"""Of the wtsds problems, as proven by Tanaka and Araki."""


def _runs(solver, name, seconds):
    return [solver.solve(problem_file(name), seconds, seed) for seed in SEEDS]


def _share(name, runs):
    return median(of_best_known(name, run.objectives) for run in runs)


def beside_release(options):
    """The second table is from the same runs."""
    print_head("problem", "today, 2 s", "the release, 10 s")
    rows, chosen = [], {}
    with Solver() as today, Solver(options.release) as release:
        for name in PAPER_SIZED:
            chosen[name] = _runs(today, name, 2)
            rows.append([_share(name, chosen[name]), _share(name, _runs(release, name, 10))])
            print_row(name, *(f"{share:.3f}" for share in rows[-1]))
        print_row("mean", *(f"{mean(column):.3f}" for column in zip(*rows, strict=True)))
        chosen["enterprise"] += [today.solve(problem_file("enterprise"), 2, seed) for seed in range(4, 11)]
    _recommended(chosen)


def _recommended(runs_by_name):
    print_head(
        "problem", "satisfaction", "of the front's best", "late h", "`edd`'s", "latest set, h", "`edd`'s"
    )
    for name, runs in runs_by_name.items():
        by_hand = solve(problem_file(name), algorithm="edd").schedules[0].objectives
        chosen = [run.objectives[run.chosen] for run in runs]
        shares = [run.objectives[run.chosen].satisfaction / run.objectives[0].satisfaction for run in runs]
        print_row(
            name,
            f"{min(each.satisfaction for each in chosen):.2f}",
            f"{min(shares):.0%}",
            f"{max(each.late_hours for each in chosen):.0f}",
            f"{by_hand.late_hours:.0f}",
            f"{max(each.latest_set_hours for each in chosen):.0f}",
            f"{by_hand.latest_set_hours:.0f}",
        )


def huge(options):
    print_head("huge-1", "search", "hypervolume", "peak memory")
    for label, checkout, seconds in (("today", None, 10), ("the release", options.release, 30)):
        with Solver(checkout) as solver:
            runs = _runs(solver, "huge-1", seconds)
        print_row(label, f"{seconds} s", f"{_share('huge-1', runs):.3f}", f"{runs[-1].megabytes:.0f} MB")


def with_crews(_options):
    print_head("problem", "1 s", "10 s")
    rows = []
    with Solver() as solver:
        for name in WITH_CREWS:
            rows.append([_share(name, _runs(solver, name, seconds)) for seconds in (1, 10)])
            print_row(name, *(f"{share:.3f}" for share in rows[-1]))
        print_row("mean", *(f"{mean(column):.3f}" for column in zip(*rows, strict=True)))
        print_head("problem", "search", "best satisfaction, of 492", "peak memory")
        runs = _runs(solver, "huge-1-crew", 30)
    best = median(run.objectives[0].satisfaction for run in runs)
    print_row("huge-1-crew", "30 s", f"{best:.1f}", f"{runs[-1].megabytes:.0f} MB")


def beside_optima(options):
    if not options.reference:
        print("\nThe wtsds problems are skipped: they need --reference.")
        return
    print_head("problem", "weighted tardiness after 10 s", "proven optimum", "gap")
    with Solver() as solver:
        for number, optimum in OPTIMAL_TARDINESS.items():
            path = options.reference / "problems" / f"wtsds-{number}.json"
            most = sum(order.weight for order in load_problem(path).orders)
            best = median(solver.solve(path, 10, seed).objectives[0].satisfaction for seed in SEEDS)
            tardiness = round(1000 * (most - best))
            print_row(path.stem, f"{tardiness:,}", f"{optimum:,}", f"{tardiness / optimum - 1:.1%}")


def other_shapes(options):
    """Each seed is another problem."""
    print_head("shape", "weighted tardiness after 1 s, today", "the release")
    with Solver() as today, Solver(options.release) as release, tempfile.TemporaryDirectory() as folder:
        for name, shape in SHAPES.items():
            path, rows = Path(folder, "shape.json"), []
            for seed in SEEDS:
                path.write_text(json.dumps(one_layer_jobs(**shape, seed=seed).to_json()))
                fronts = (solver.solve(path, 1, seed).objectives for solver in (today, release))
                rows.append([min(each.late_hours for each in front) for front in fronts])
            print_row(name, *(f"{mean(column):,.0f}" for column in zip(*rows, strict=True)))
