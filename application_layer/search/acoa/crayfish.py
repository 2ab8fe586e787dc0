"""One crayfish: an annealing walk that cools as it ages, with its own taste for setups and even loads.

Every constant here is in the problem's own units, which `ProblemScales` works out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from application_layer.search.kernels.annealing import AnnealingParams, Move
from application_layer.search.kernels.layout import Floats, Genes, Prices, ProblemArrays

_MENU = {
    Move.SHIFT: 25,
    Move.SWAP: 10,
    Move.TRANSFER: 10,
    Move.TRADE: 15,
    Move.TRADE_BLOCKS: 3,
    Move.SPLIT: 2,
    Move.JOIN: 4,
    Move.FLIP_LINE: 6,
    Move.HAND_OVER: 7,
    Move.SWAP_LINES: 4,
    Move.MOVE_LAYER: 14,
    Move.CHANGE_HOLD: 5,
}
_REACH = 5
_PRUNING_SLACK = 1.5

# At age 0 and at age 1. Late hours and busy hours give a slope where satisfaction is flat, and break ties.
_TEMPERATURE = (0.33, 0.022)
_LATE_PRICE = (0.007, 0.0015)
_BUSY_PRICE = (0.045, 0.003)
_DEVIATION_SHARE = (0.15, 1.0)
_QUENCH_AGE, _QUENCH = 0.85, 0.2

_SETUP_TASTES = (0.02, 6.0)
_DEVIATION_TASTES = (0.1, 20.0)
# The most satisfying end of the front is the hardest to reach, and the one that planners look at first.
_PURIST_SHARE, _PURIST_SETUP_TASTES, _PURIST_DEVIATION_TASTES = 0.25, (0.02, 0.15), (0.05, 0.4)
# A set past its window loses no more by being later still, so a walk that drops one seldom wins it back.
# While young, a purist therefore pays dearly for every late hour.
_PURIST_LATE_PRICE, _PURIST_RELENTS_AT_AGE = 0.5, 0.7


class ObjectiveWeights(NamedTuple):
    """How much a crayfish minds setups and uneven loads, beside satisfaction."""

    setup: float
    deviation: float
    satisfaction_first: bool = False

    @staticmethod
    def random(rng: np.random.Generator) -> "ObjectiveWeights":
        satisfaction_first = rng.random() < _PURIST_SHARE
        setup = between(_PURIST_SETUP_TASTES if satisfaction_first else _SETUP_TASTES, rng.random())
        deviation = between(
            _PURIST_DEVIATION_TASTES if satisfaction_first else _DEVIATION_TASTES, rng.random()
        )
        return ObjectiveWeights(setup, deviation, satisfaction_first)


class ProblemScales:
    """A problem's own units of heat and price, and the moves that can apply to it."""

    def __init__(
        self, plant: ProblemArrays, move_price: float = 0.0, without: frozenset[Move] = frozenset()
    ) -> None:
        self._move_price = move_price
        sets, hours = plant.sets, plant.hours[np.unique(plant.tasks["layer"])]
        weights = sets["weight"] if sets["weight"].any() else np.ones(len(sets))
        self._task_hours = float(np.median(hours[np.isfinite(hours)]))
        self._weight = float(weights.mean())
        # What a set loses in an hour past its window.
        self._hour = float(np.mean(weights / np.maximum(sets["d"] - sets["c"], self._task_hours)))
        # What one misplaced task costs the sets that it delays: at most a whole set.
        delayed = max(1.0, len(sets) / len(plant.workshops) / 4)
        self._temperature = min(self._weight, self._hour * self._task_hours * delayed)
        # Satisfaction and setups add up over the sets. Deviation does not, so it must be priced up to match.
        self._deviation_hour = self._hour * len(sets) / 30
        skipped = without | _useless_moves(plant)
        self._menu = np.array(
            [move for move in _MENU if move not in skipped for _ in range(_MENU[move])], np.uint8
        )

    def params(
        self, effort: int, weights: ObjectiveWeights, first_age: float, last_age: float
    ) -> AnnealingParams:
        temperatures = self._temperature_at(weights, first_age), self._temperature_at(weights, last_age)
        return AnnealingParams(
            effort, *temperatures, self._prices(weights, last_age), self._menu, _REACH, tidying=False
        )

    def tidying(self, effort: int) -> AnnealingParams:
        """A course that gives up nothing on the three objectives, and so works on what breaks ties."""
        temperature = self._hour * self._task_hours * _LATE_PRICE[1]
        return AnnealingParams(
            effort,
            temperature,
            temperature / 100,
            self._prices(ObjectiveWeights(0.1, 0.1), 1.0),
            self._menu,
            _REACH,
            tidying=True,
        )

    def elite(self, costs: Floats, weights: ObjectiveWeights) -> int:
        """The row that best suits a taste. Deviation counts for less, since a walk soon mends it."""
        prices = self._prices(weights, 1.0)
        return int((costs[:, 0] + prices.setup * costs[:, 1] + 0.4 * prices.deviation * costs[:, 2]).argmin())

    def _temperature_at(self, weights: ObjectiveWeights, age: float) -> float:
        quench = between((1.0, _QUENCH), max(0.0, age - _QUENCH_AGE) / (1 - _QUENCH_AGE))
        # High prices make the landscape steeper.
        steepness = math.pow(max(1.0, weights.setup, weights.deviation / 3), 0.15)
        return self._temperature * between(_TEMPERATURE, age) * quench * steepness

    def _prices(self, weights: ObjectiveWeights, age: float) -> Prices:
        insists = weights.satisfaction_first and age < _PURIST_RELENTS_AT_AGE
        return Prices(
            setup=self._hour * between((max(weights.setup, 0.1), weights.setup), age),
            deviation=self._deviation_hour * weights.deviation * between(_DEVIATION_SHARE, age),
            late=self._hour / self._weight * (_PURIST_LATE_PRICE if insists else between(_LATE_PRICE, age)),
            busy=self._hour * between(_BUSY_PRICE, age),
            moved=self._move_price,
            pruning_slack=_PRUNING_SLACK * self._temperature / self._task_hours,
        )


@dataclass
class Crayfish:
    genes: Genes
    weights: ObjectiveWeights
    age: float
    """From 0, the hottest, to 1, when the walk is over."""
    iterations: float
    """That it has left."""

    def swim(self, scales: ProblemScales, effort: int, iterations_left: float) -> AnnealingParams:
        """Grow older by an iteration, faster if the search has too few left, and return its course."""
        before, self.iterations = self.age, min(self.iterations, iterations_left)
        self.age = 1.0 if self.iterations < 1.5 else before + (1 - before) / self.iterations
        self.iterations -= 1
        return scales.params(effort, self.weights, before, self.age)


def between(ends: tuple[float, float], share: float) -> float:
    """Geometric interpolation."""
    return ends[0] * math.pow(ends[1] / ends[0], share)


def _useless_moves(plant: ProblemArrays) -> set[Move]:
    useless = set()
    if len(plant.workshops) == 1:
        useless |= {Move.TRANSFER, Move.TRADE, Move.TRADE_BLOCKS}
    if plant.workshops["lines"].max() == 1:
        useless |= {Move.FLIP_LINE, Move.HAND_OVER, Move.SWAP_LINES, Move.MOVE_LAYER}
    if len(plant.tasks) == len(plant.sets):
        useless |= {Move.SPLIT, Move.JOIN}
    return useless
