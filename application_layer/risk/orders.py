"""Each order's chance of being on time, and the dates by which it is likely to be complete."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from application_layer.risk.lines import PlantRecord
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Problem
from plant_model.schedule import Task

log = logging.getLogger(__name__)

RUNS, FEWEST_RUNS = 1000, 100
MOST_COILS_PLAYED = 5_000_000
"""A schedule of over 5,000 coils gets fewer runs."""


class OrderRisk(NamedTuple):
    """Of the order's last set. Times are hours from the problem's hour 0."""

    on_time_probability: float
    likely_hours: float
    """Half of the runs end by then."""
    p90_hours: float
    """Nine in ten do."""


def order_risks(problem: Problem, tasks: Sequence[Task], record: PlantRecord) -> dict[str, OrderRisk]:
    """By order id. `tasks` are all the open tasks of a snapshot's problem. Empty if the simulation fails."""
    try:
        return _simulated(problem, tasks, record) if problem.orders else {}
    except Exception:  # Orders and quotes must work without compiled code, as `edd` does.
        log.exception("The orders' risk could not be simulated")
        return {}


def _simulated(problem: Problem, tasks: Sequence[Task], record: PlantRecord) -> dict[str, OrderRisk]:
    # A command that forecasts nothing should not wait for these imports.
    import numpy as np

    from application_layer.risk.replans import after_replans
    from application_layer.risk.simulation import simulated_set_ends

    runs = max(FEWEST_RUNS, min(RUNS, MOST_COILS_PLAYED // (len(tasks) + 1)))
    first_sets = np.cumsum([0, *(order.quantity for order in problem.orders[:-1])])
    ends = np.maximum.reduceat(simulated_set_ends(problem, tasks, record, runs), first_sets, axis=1)
    ends = after_replans(problem, tasks, ends)
    on_time = (ends <= np.array([order.due_hour for order in problem.orders]) + TOLERANCE_HOURS).mean(axis=0)
    figures = zip(on_time.tolist(), *np.quantile(ends, (0.5, 0.9), axis=0).tolist(), strict=True)
    return {order.id: OrderRisk(*each) for order, each in zip(problem.orders, figures, strict=True)}
