"""Of schedules that score about the same, prefers the one that stops are likely to harm least."""

from collections.abc import Sequence
from heapq import nlargest

import numpy as np

from application_layer.risk.lines import LineRecord, PlantRecord
from application_layer.risk.simulation import simulated_set_ends
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Line, Problem, Workshop
from plant_model.schedule import Schedule, Task

CLOSE_SETS = 0.25
"""Schedules whose worth is this near to the best are compared."""
MOST_COMPARED, RUNS = 4, 200
MOST_TASKS = 1000
"""A schedule waits for the choice, so a larger plant goes without it."""


def load_kernel() -> None:
    """Load or compile the simulation, so that no schedule has to wait for that."""
    workshop = Workshop(id="W", lines=(Line(id="L"),))
    plant = Problem(format=1, name="empty", workshops=(workshop,), models=(), orders=())
    simulated_set_ends(plant, (), PlantRecord({"L": LineRecord()}, 1.0, 1.0), 1)


def without_riskier(
    problem: Problem,
    frozen: Sequence[Task],
    record: PlantRecord,
    worths: Sequence[tuple[Schedule, float]],
    satisfaction_price: float,
) -> list[Schedule]:
    """Drops each schedule that is worth more than the safest close one only as long as nothing goes wrong.

    `problem` is a snapshot's. Each schedule comes with its worth, and has all tasks but the `frozen` ones.
    """
    best = nlargest(MOST_COMPARED, worths, key=lambda pair: pair[1])
    close = [(schedule, worth) for schedule, worth in best if worth >= best[0][1] - CLOSE_SETS]
    if len(close) == 1 or len(problem.open_tasks) > MOST_TASKS:
        return [schedule for schedule, _ in worths]

    def expected_worth(pair: tuple[Schedule, float]) -> float:
        schedule, worth = pair
        expected = expected_satisfaction(problem, [*frozen, *schedule.tasks], record)
        return worth + satisfaction_price * (expected - schedule.objectives.satisfaction)

    safest, its_worth = max(close, key=expected_worth)
    return [safest, *(schedule for schedule, worth in worths if worth < its_worth)]


def expected_satisfaction(problem: Problem, tasks: Sequence[Task], record: PlantRecord) -> float:
    """The mean over the runs. A set that misses its deadline satisfies no one."""
    total = 0.0
    for (order, _), ends in zip(
        problem.sets(), simulated_set_ends(problem, tasks, record, RUNS).T, strict=True
    ):
        a, b, c, d = order.window
        shares = np.interp(ends, (c, d + TOLERANCE_HOURS), (1, 0))
        if a is not None and b is not None:
            shares *= np.interp(ends, (a - TOLERANCE_HOURS, b), (0, 1))
        if order.deadline is not None:
            shares *= ends <= order.deadline
        total += order.weight * float(shares.mean())
    return total
