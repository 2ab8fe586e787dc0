"""The sections of `benchmarks.search` that run `pultra solve` and verify the front that it writes."""

from statistics import mean, median

from benchmarks.search_common import (
    PAPER_SIZED,
    SEEDS,
    of_best_known,
    print_head,
    print_row,
    problem_file,
    solve_and_verify,
)
from pultra import load_problem

OPTIMAL_TARDINESS = {"wtsds-41": 69_102, "wtsds-61": 75_916, "wtsds-81": 383_485}
"""Proven by Tanaka and Araki."""


def _runs(reference, path, seconds):
    return [solve_and_verify(reference, path, "--seconds", seconds, "--seed", seed) for seed in SEEDS]


def _median_share(name, runs):
    return median(of_best_known(name, run.schedules) for run in runs)


def beside_best_known(reference):
    print_head("problem", "1 s", "10 s")
    rows = []
    for name in PAPER_SIZED:
        rows.append([_median_share(name, _runs(reference, problem_file(name), s)) for s in (1, 10)])
        print_row(name, *(f"{share:.3f}" for share in rows[-1]))
    print_row("mean", *(f"{mean(column):.3f}" for column in zip(*rows, strict=True)))
    print_head("problem", "30 s", "peak memory")
    runs = _runs(reference, problem_file("huge-1"), 30)
    share, megabytes = _median_share("huge-1", runs), max(run.megabytes for run in runs)
    print_row("huge-1", f"{share:.3f}", f"{megabytes:.0f} MB")


def beside_optima(reference):
    print_head("problem", "search", "best satisfaction", "its setup hours")
    for name in ("enterprise", "illustrative"):
        best = [run.schedules[0].objectives for run in _runs(reference, problem_file(name), 2)]
        print_row(
            name,
            "2 s",
            *(f"{median(getattr(p, key) for p in best):g}" for key in ("satisfaction", "setup_hours")),
        )
    if reference:
        _beside_proven_tardiness(reference)
    else:
        print("\nThe wtsds problems are skipped: they need --reference.")


def _beside_proven_tardiness(reference):
    print_head("problem", "search", "weighted tardiness", "proven optimum", "gap")
    for name, optimum in OPTIMAL_TARDINESS.items():
        path = reference / "problems" / f"{name}.json"
        most = sum(order.weight for order in load_problem(path).orders)
        tardiness = median(
            1000 * (most - run.schedules[0].objectives.satisfaction) for run in _runs(reference, path, 10)
        )
        print_row(name, "10 s", f"{tardiness:,.0f}", f"{optimum:,}", f"{tardiness / optimum - 1:.1%}")
