"""Lets the risk decide between schedules that are otherwise close."""

import logging
from collections.abc import Sequence

from application_layer.planning.context import ReplanContext
from application_layer.planning.disturbance import moved_tasks
from application_layer.search.score import PlantScore
from plant_model.schedule import Schedule

log = logging.getLogger(__name__)


def safest_first(
    context: ReplanContext, score: PlantScore, move_cost: float, found: Sequence[Schedule]
) -> list[Schedule]:
    """Those of a front that are left to choose from. The safest of its best is now the one worth most."""
    from application_layer.risk.choice import without_riskier

    snapshot = context.snapshot
    worths = [(s, score.of(s) - move_cost * len(moved_tasks(snapshot.planned, s.tasks))) for s in found]
    try:
        return without_riskier(snapshot.problem, context.frozen, snapshot.record, worths, score.prices[0])
    except Exception:  # The lines still need a schedule.
        log.exception("The schedules' risk could not be simulated")
        return list(found)
