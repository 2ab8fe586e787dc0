"""The section of `benchmarks.search` that switches off each part of `acoa` in turn.

Its budget is in iterations, so its figures repeat exactly, however busy the machine is.
"""

from statistics import mean, stdev

import numpy as np

from application_layer.search.acoa.params import AcoaParams
from application_layer.search.acoa.search import search
from application_layer.search.kernels.annealing import Move
from application_layer.search.run import Run
from benchmarks.search_common import (
    PAPER_SIZED,
    SEEDS,
    WORKERS,
    of_best_known,
    print_head,
    print_row,
    problem_file,
)
from plant_model.verify import verified
from pultra import load_problem

ITERATIONS = 100


def _no_crowding(points):
    return np.zeros(len(points))


def _without_moves(*moves):
    return {
        "move_shares": {move: share for move, share in AcoaParams().move_shares.items() if move not in moves}
    }


WITHOUT = {
    "nothing": {},
    "generations: one walk a worker": {"has_generations": False},
    "the population: only one survives": {"population": 1},
    "crossover": {"crossover_rate": 0.0},
    "Q-learning: a random temperature": {"q_table": None},
    "the improved crowding distance": {"crowding": _no_crowding},
    "the start by model": {"starts_by_model": False},
    "tidying": {"tidying_share": 0.0},
    "moves between workshops": _without_moves(Move.TRANSFER, Move.TRADE, Move.TRADE_BLOCKS),
    "moves of lines": _without_moves(Move.FLIP_LINE, Move.HAND_OVER, Move.SWAP_LINES),
    "moves of single layers": _without_moves(Move.MOVE_LAYER, Move.SPLIT, Move.JOIN),
}


def worth_of_each_part(_reference):
    print_head("without", "hypervolume", "change", "its standard error", "huge-1")
    whole = None
    for part, changes in WITHOUT.items():
        shares = [_share(name, seed, changes) for name in PAPER_SIZED for seed in SEEDS]
        whole = whole or shares
        gaps = [share - before for share, before in zip(shares, whole, strict=True)]
        change = (f"{mean(gaps):+.3f}", f"{stdev(gaps) / len(gaps) ** 0.5:.3f}") if changes else ("", "")
        print_row(part, f"{mean(shares):.3f}", *change, f"{_share('huge-1', SEEDS[0], changes):.2f}")


def _share(name, seed, changes):
    problem = load_problem(problem_file(name))
    found = search(Run(problem, iterations=ITERATIONS, seed=seed, workers=WORKERS), AcoaParams(**changes))
    return of_best_known(name, [verified(problem, tasks) for tasks in found])
