"""A solution's objectives, kept up to date at a cost that does not grow with the plant."""

import math
from typing import NamedTuple

from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import (
    CandidateMove,
    Prices,
    ProblemArrays,
    Record,
    Records,
    Solution,
)
from plant_model.objectives import TOLERANCE_HOURS

Costs = tuple[float, float, float, float, float, float, float]
"""Satisfaction missed, setup hours and load deviation; late hours and busy hours, which break ties;
the hours past deadlines, which count before all the others; and what it loses in the plant's score."""


class ScorePrices(NamedTuple):
    """The plant's score, as costs."""

    loss: float
    setup: float
    deviation: float
    moved: float
    lateness_in_front: float
    """1 if lateness counts against satisfaction in the front too, or else 0."""


class Totals(NamedTuple):
    loss: float
    setup: float
    late: float
    busy: float
    overdue: float
    lateness: float
    moved: float
    centre: float
    """Loads are measured from here, near their mean, so that their variance keeps its digits."""
    mean_load: float
    mean_square_load: float


@inlined
def deviation(totals: Totals) -> float:
    variance = totals.mean_square_load - totals.mean_load**2
    # The root would blow rounding errors up until they, and not late hours, broke ties between even loads.
    return math.sqrt(variance) if variance > TOLERANCE_HOURS**2 else 0.0


@inlined
def costs_of(totals: Totals, score: ScorePrices) -> Costs:
    spread = deviation(totals)
    lost = (
        score.loss * (totals.loss + totals.lateness) + score.setup * totals.setup + score.deviation * spread
    )
    missed = totals.loss + score.lateness_in_front * totals.lateness
    return (
        missed,
        totals.setup,
        spread,
        totals.late,
        totals.busy,
        totals.overdue,
        lost + score.moved * totals.moved,
    )


@inlined
def total_cost(totals: Totals, prices: Prices) -> float:
    hours = prices.setup * totals.setup + prices.late * totals.late + prices.busy * totals.busy
    lateness = prices.overdue * totals.overdue + prices.lateness * totals.lateness
    return totals.loss + hours + lateness + prices.moved * totals.moved + prices.deviation * deviation(totals)


@inlined
def expected_deviation(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, sides: int, totals: Totals
) -> float:
    """About what it will be after a move. Most moves that spoil the balance then need no decoding."""
    mean, mean_square = totals.mean_load, totals.mean_square_load
    for index in range(sides if sides > 1 else 0):
        side = candidate.sides[index]
        steps, count = solution.steps[side.workshop], solution.length[side.workshop]
        before = _load(problem, side.workshop, steps, count) - totals.centre
        after = before + _changed_load(problem, side, candidate.steps[index], side.count)
        after -= _changed_load(problem, side, steps, count)
        mean += (after - before) / len(problem.workshops)
        mean_square += (after**2 - before**2) / len(problem.workshops)
    return math.sqrt(max(0.0, mean_square - mean**2))


@inlined
def _changed_load(problem: ProblemArrays, side: Record, steps: Records, count: int) -> float:
    load = 0.0
    for position in range(side.head, count - side.tail):
        step = steps[position]
        load += problem.usual_load[step.set, side.workshop] * (step.stop - step.first)
    return load


@inlined
def totals_of(problem: ProblemArrays, solution: Solution) -> Totals:
    workshops, centre = len(solution.length), 0.0
    for workshop in range(workshops):
        centre += _load(problem, workshop, solution.steps[workshop], solution.length[workshop]) / workshops
    totals = Totals(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, centre, 0.0, 0.0)
    for workshop in range(workshops):
        totals = _added(problem, totals, workshop, solution.steps[workshop], solution.length[workshop], 1.0)
    return totals


@inlined
def replaced(
    problem: ProblemArrays, solution: Solution, totals: Totals, workshop: int, steps: Records, count: int
) -> Totals:
    """The totals with these decoded steps in place of a workshop's own."""
    without = _added(problem, totals, workshop, solution.steps[workshop], solution.length[workshop], -1.0)
    return _added(problem, without, workshop, steps, count, 1.0)


@inlined
def _load(problem: ProblemArrays, workshop: int, steps: Records, count: int) -> float:
    return float(steps[count - 1].load * problem.workshops[workshop].load_share) if count else 0.0


@inlined
def _added(
    problem: ProblemArrays, totals: Totals, workshop: int, steps: Records, count: int, sign: float
) -> Totals:
    load, share = _load(problem, workshop, steps, count) - totals.centre, sign / len(problem.workshops)
    last, times = steps[max(count - 1, 0)], sign if count else 0.0
    return Totals(
        totals.loss + times * last.loss,
        totals.setup + times * last.setup,
        totals.late + times * last.late,
        totals.busy + times * last.busy,
        totals.overdue + times * last.overdue,
        totals.lateness + times * last.lateness,
        totals.moved + times * last.moved,
        totals.centre,
        totals.mean_load + share * load,
        totals.mean_square_load + share * load**2,
    )
