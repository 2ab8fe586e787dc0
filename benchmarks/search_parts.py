"""The section of `benchmarks.search` that switches off each part of `acoa` in turn.

Its budget is in iterations, so its figures repeat exactly, however busy the machine is.
"""

import math
from statistics import mean

import numpy as np

from application_layer.search.acoa.params import AcoaParams
from application_layer.search.acoa.search import search
from application_layer.search.kernels.annealing import Move
from application_layer.search.run import Run
from benchmarks.paired import paired_change
from benchmarks.search_common import (
    PAPER_SIZED,
    SEEDS,
    WORKERS,
    of_best_known,
    print_head,
    print_row,
    problem_file,
)
from benchmarks.shapes import SHAPES, one_layer_jobs
from plant_model.verify import verified
from pultra import load_problem

ITERATIONS, SHAPE_ITERATIONS = 50, 25
SEQUENCING = ("one line, most late", "four lines, families", "ten lines, downtime")


def _no_crowding(points):
    return np.zeros(len(points))


def _without_moves(*moves):
    return {
        "move_shares": {move: share for move, share in AcoaParams().move_shares.items() if move not in moves}
    }


WITHOUT = {
    "crossover": {"crossovers": 0},
    "Q-learning of the moves": {"move_greed": 0.0},
    "the population: only one survives": {"population": 1},
    "the improved crowding distance": {"crowding": _no_crowding},
    "the corners: only random weights": {"corners": ()},
    "the moves for one line and one layer": _without_moves(Move.EXCHANGE_BLOCKS, Move.EXCHANGE_LINES),
}
ONLY_FOR_PLANTS = ("crossover", "the corners: only random weights")
ONLY_FOR_SEQUENCING = ("the moves for one line and one layer",)


def worth_of_each_part(_options):
    plants = {name: load_problem(problem_file(name)) for name in PAPER_SIZED}
    shapes = {name: one_layer_jobs(**SHAPES[name]) for name in SEQUENCING}

    def shares(changes):
        return [of_best_known(n, _found(p, ITERATIONS, s, changes)) for n, p in plants.items() for s in SEEDS]

    def tardiness(changes):
        fronts = (
            _found(problem, SHAPE_ITERATIONS, seed, changes) for problem in shapes.values() for seed in SEEDS
        )
        return [100 * math.log(1 + min(each.late_hours for each in front)) for front in fronts]

    whole = shares({}), tardiness({})
    print_head("without", f"change of the hypervolume, from {mean(whole[0]):.3f}", "change of the tardiness")
    for part, changes in WITHOUT.items():
        print_row(
            part,
            ""
            if part in ONLY_FOR_SEQUENCING
            else "{:+.4f} ± {:.4f}".format(*paired_change(whole[0], shares(changes))),
            ""
            if part in ONLY_FOR_PLANTS
            else "{:+.0f} ± {:.0f}".format(*paired_change(whole[1], tardiness(changes))),
        )


def _found(problem, iterations, seed, changes):
    found = search(Run(problem, iterations=iterations, seed=seed, workers=WORKERS), AcoaParams(**changes))
    return [verified(problem, tasks).objectives for tasks in found]
