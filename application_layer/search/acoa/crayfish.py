"""One crayfish: an annealing run that cools as it ages, with its own weights for setups and even loads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from application_layer.search.acoa.move_choice import MoveChoice
from application_layer.search.acoa.params import AcoaParams, Ends
from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels.annealing import AnnealingParams, Move
from application_layer.search.kernels.layout import Floats, Genes, Prices
from application_layer.search.kernels.totals import ScorePrices
from application_layer.search.run import Goal


class ObjectiveWeights(NamedTuple):
    """How much a crayfish minds setups and uneven loads, beside satisfaction."""

    setup: float
    deviation: float
    satisfaction_first: bool = False
    by_score: bool = False
    """It aims for the plant's score, whatever the fields above say."""
    refines: bool = False
    """It starts from the schedule with the best score."""

    @staticmethod
    def random(params: AcoaParams, workshops: int, rng: np.random.Generator) -> "ObjectiveWeights":
        is_first = rng.random() < params.satisfaction_first_share[workshops == 1]
        setup = params.satisfaction_first_setup_weights if is_first else params.setup_weights
        deviation = params.satisfaction_first_deviation_weights if is_first else params.deviation_weights
        return ObjectiveWeights(between(setup, rng.random()), between(deviation, rng.random()), is_first)


@dataclass
class Crayfish:
    genes: Genes
    weights: ObjectiveWeights
    age: float
    """From 0, the hottest, to 1, when it has cooled."""
    iterations_left: float

    @property
    def has_cooled(self) -> bool:
        return self.age == 1

    def grow_older(self, most_iterations: float) -> tuple[float, float]:
        """Live one iteration, and age faster if the search has too few left. Returns both ages."""
        before, left = self.age, min(self.iterations_left, most_iterations)
        self.age = 1.0 if left < 1.5 else before + (1 - before) / left
        self.iterations_left = left - 1
        return before, self.age


class ProblemScales:
    """A problem's own units of temperature and price, and the moves that can apply to it."""

    def __init__(self, compiled: CompiledProblem, params: AcoaParams, goal: Goal | None = None) -> None:
        arrays, self._params, self.goal = compiled.arrays, params, goal or Goal()
        self._score = ScorePrices(*compiled.score.prices, self.goal.move_cost, float(self.goal.is_live))
        self._move_price = self.goal.move_cost * compiled.score.order_weight
        sets, hours = arrays.sets, arrays.hours[np.unique(arrays.tasks["layer"])]
        weights = sets["weight"] if sets["weight"].any() else np.ones(len(sets))
        self._task_hours = float(np.median(hours[np.isfinite(hours)]))
        self._weight = float(weights.mean())
        # What a set loses in an hour past its window.
        self._hour = float(np.mean(weights / np.maximum(sets["d"] - sets["c"], self._task_hours)))
        # What one misplaced task costs the sets that it delays: at most a whole set.
        lanes = max(len(arrays.workshops), len(arrays.lines) * len(sets) / len(arrays.tasks))
        delayed = max(1.0, len(sets) / lanes / 4)
        self._temperature = min(self._weight, self._hour * self._task_hours * delayed)
        # Satisfaction and setups add up over the sets. Deviation does not, so it must be priced up to match.
        self._deviation_hour = self._hour * math.sqrt(len(sets) / 30)
        # A planner may give satisfaction no weight at all. Annealing needs a slope that is not infinite.
        per_loss = max(self._score.loss, 0.01 / self._weight)
        setup, deviation = self._score.setup / self._hour, self._score.deviation / self._deviation_hour
        self._by_score = ObjectiveWeights(max(setup / per_loss, 1e-6), deviation / per_loss, by_score=True)
        self._is_sequencing = len(arrays.tasks) == len(sets)
        self.least_missed = math.inf
        """The satisfaction that the most satisfying schedule so far misses."""
        useless = _useless_moves(compiled)
        shares = {move: share for move, share in params.move_shares.items() if move not in useless}
        self.moves = MoveChoice(shares, params.move_greed)

    def annealing(
        self,
        effort: int,
        weights: ObjectiveWeights,
        first_age: float,
        last_age: float,
    ) -> AnnealingParams:
        weights = self._by_score._replace(refines=weights.refines) if weights.by_score else weights
        first, last = (self._temperature_at(weights, age) for age in (first_age, last_age))
        prices, depth = self._prices(weights, last_age), self._params.reassign_depth
        if weights.satisfaction_first and self._is_sequencing:
            prices = prices._replace(busy=last / self._task_hours * self._params.sequencing_busy_price)
        return AnnealingParams(
            effort, first, last, prices, self._score, self.moves.pool(last_age), depth, tidying=False
        )

    def tidying(self, effort: int) -> AnnealingParams:
        """Annealing that gives up nothing on the three objectives, and so works on what breaks ties."""
        temperature = self._hour * self._task_hours * self._params.late_price[1]
        cooled = self.annealing(effort, ObjectiveWeights(0.1, 0.1), 1.0, 1.0)
        return cooled._replace(
            first_temperature=temperature, last_temperature=temperature / 100, tidying=True
        )

    def elite(self, costs: Floats, weights: ObjectiveWeights) -> int:
        """The best row for these weights. Deviation counts for less, since annealing soon corrects it."""
        prices = self._prices(self._by_score if weights.by_score else weights, 1.0)
        return int((costs[:, 0] + prices.setup * costs[:, 1] + 0.4 * prices.deviation * costs[:, 2]).argmin())

    def _temperature_at(self, weights: ObjectiveWeights, age: float) -> float:
        params = self._params
        quench = between((1.0, params.quench), max(0.0, age - params.quench_age) / (1 - params.quench_age))
        # High prices make the landscape steeper.
        steepness = math.pow(max(1.0, weights.setup, weights.deviation / 3), 0.15)
        refining = params.refining_temperature if weights.refines else 1.0
        unit = self._temperature
        if weights.satisfaction_first and self._is_sequencing:
            unit = min(unit, max(unit / 1000, params.sequencing_heat * self.least_missed))
        return unit * between(params.temperature, age) * quench * steepness * refining

    def _prices(self, weights: ObjectiveWeights, age: float) -> Prices:
        params = self._params
        late = between(params.late_price, age)
        if weights.satisfaction_first and age < params.satisfaction_first_until_age:
            late = params.satisfaction_first_late_price
        busy = between(params.busy_price, age) * (params.refining_busy_price if weights.refines else 1.0)
        return Prices(
            setup=self._hour * between((max(weights.setup, 0.1), weights.setup), age),
            deviation=self._deviation_hour * weights.deviation * between(params.deviation_share, age),
            late=self._hour / self._weight * late,
            lateness=float(weights.by_score or self.goal.is_live),
            overdue=self._hour * between(params.overdue_price, age),
            busy=self._hour * busy,
            moved=self._move_price,
            load_slack=params.load_slack * self._task_hours,
            pruning_slack=params.pruning_slack * self._temperature / self._task_hours,
        )


def between(ends: Ends, share: float) -> float:
    """Geometric interpolation."""
    return ends[0] * math.pow(ends[1] / ends[0], share)


def _useless_moves(compiled: CompiledProblem) -> set[Move]:
    arrays, useless = compiled.arrays, set()
    if len(arrays.workshops) == 1 or not compiled.problem.shares_resources:
        useless.add(Move.CHANGE_RANK)
    if len(arrays.workshops) == 1:
        useless |= {Move.TRANSFER, Move.TRADE, Move.TRADE_BLOCKS, Move.JOIN_NEIGHBOUR}
    if arrays.workshops["lines"].max() == 1:
        useless |= {Move.FLIP_LINE, Move.HAND_OVER, Move.SWAP_LINES, Move.MOVE_LAYER}
    if not (arrays.sets["stop"] - arrays.sets["first"] == 1).any() or arrays.workshops["lines"].max() == 1:
        useless.add(Move.EXCHANGE_LINES)
    if arrays.workshops["lines"].min() > 1:
        useless.add(Move.EXCHANGE_BLOCKS)
    if (arrays.sets["b"] <= 0).all():
        useless.add(Move.CHANGE_HOLD)
    if len(arrays.tasks) == len(arrays.sets):
        useless |= {Move.SPLIT, Move.JOIN}
    return useless
