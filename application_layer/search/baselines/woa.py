"""A baseline: whale optimization on random keys, with each whale's leader drawn from the archive."""

import numpy as np

from application_layer.search.baselines.evolution import Evolution
from application_layer.search.baselines.genomes import Keys
from application_layer.search.baselines.params import BaselineParams


def woa(evolution: Evolution, parameters: BaselineParams) -> None:
    whales = evolution.operators.random(parameters.population)
    for generation in evolution.run.generations():
        if generation > 0:
            leaders = evolution.draw_from_archive(len(whales))
            whales = _moved(whales, leaders, 2 * (1 - evolution.run.progress.done), evolution.rng)
        evolution.evaluate(whales)


def _moved(whales: Keys, leaders: Keys, reassign_depth: float, rng: np.random.Generator) -> Keys:
    """Half of the whales close in on a target, and the others spiral round their leader.

    In the usual notation, `reassign_depth` is a, `stride` A, `pull` C and `turn` l.
    """
    each = (len(whales), 1)
    stride, pull, turn = (
        rng.uniform(-reassign_depth, reassign_depth, each),
        rng.uniform(0, 2, each),
        rng.uniform(-1, 1, each),
    )
    spirals = rng.random(each) < 0.5
    strangers = whales[rng.integers(len(whales), size=len(whales))]
    targets = np.where(spirals | (np.abs(stride) < 1), leaders, strangers)
    step = np.where(spirals, np.exp(turn) * np.cos(2 * np.pi * turn), -stride)
    moved: Keys = targets + step * np.abs(np.where(spirals, 1.0, pull) * targets - whales)
    return moved.clip(0, 1)
