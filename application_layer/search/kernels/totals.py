"""A solution's objectives, kept up to date at a cost that does not grow with the plant."""

import math
from typing import NamedTuple

from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import ProblemArrays, Records, Solution
from plant_model.objectives import TOLERANCE_HOURS

Costs = tuple[float, float, float, float, float, float]
"""Satisfaction missed, setup hours and load deviation; late hours and busy hours, which break ties;
and the hours past deadlines, which count before all the others."""


class Totals(NamedTuple):
    loss: float
    setup: float
    late: float
    busy: float
    overdue: float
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
def costs_of(totals: Totals) -> Costs:
    return totals.loss, totals.setup, deviation(totals), totals.late, totals.busy, totals.overdue


@inlined
def totals_of(problem: ProblemArrays, solution: Solution) -> Totals:
    workshops, centre = len(solution.length), 0.0
    for workshop in range(workshops):
        centre += _load(problem, workshop, solution.steps[workshop], solution.length[workshop]) / workshops
    totals = Totals(0.0, 0.0, 0.0, 0.0, 0.0, centre, 0.0, 0.0)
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
        totals.centre,
        totals.mean_load + share * load,
        totals.mean_square_load + share * load**2,
    )
