"""What a schedule is worth."""

import statistics
from collections.abc import Iterable, Sequence
from itertools import chain

from plant_model.fields import Window
from plant_model.problem import Committed, Problem
from plant_model.schedule import DECIMALS, Objectives, Task
from plant_model.setups import setups_of

TOLERANCE_HOURS = 1e-5
"""Times closer than this are equal: files round them, and sums of floats drift."""


def satisfaction(window: Window, completion: float) -> float:
    """μ: 0 up to a, rising to 1 at b, 1 until c, falling to 0 at d."""
    a, b, c, d = window
    if a is not None and b is not None and completion < b - TOLERANCE_HOURS:
        return (completion - a) / (b - a) if completion > a else 0.0
    if completion > c + TOLERANCE_HOURS:
        return (d - completion) / (d - c) if completion < d else 0.0
    return 1.0


def completions(problem: Problem, tasks: Iterable[Task]) -> dict[tuple[str, int], float]:
    """When each set's last layer ends, by order id and set number."""
    ends: dict[tuple[str, int], float] = {}
    every: Iterable[Task | Committed] = chain(tasks, problem.committed)
    for task in every:
        key = task.order, task.set
        if key not in ends or task.end > ends[key]:
            ends[key] = task.end
    return ends


def measure(problem: Problem, tasks: Sequence[Task]) -> Objectives:
    """The objectives of tasks that are taken to follow the rules."""
    ends = [(problem.order_by_id[order], end) for (order, _), end in completions(problem, tasks).items()]
    figures = (
        sum(order.weight * satisfaction(order.window, end) for order, end in ends),
        sum(setup.hours for setup in setups_of(problem, tasks)),
        _load_deviation(problem, tasks),
        sum(order.weight * max(0.0, end - order.window[2]) for order, end in ends),
        max([0.0, *(end for _, end in ends)]),
        sum(max(0.0, end - order.deadline) for order, end in ends if order.deadline is not None),
        max([0.0, *(end - order.window[2] for order, end in ends)]),
    )
    return Objectives(*(round(float(figure), DECIMALS) for figure in figures))


def _load_deviation(problem: Problem, tasks: Iterable[Task]) -> float:
    hours = dict.fromkeys(problem.line_by_id, 0.0)
    for task in tasks:
        hours[task.line] += task.end - task.start
    per_line = problem.load_basis == "per_line"
    return statistics.pstdev(
        sum(hours[line.id] for line in workshop.lines) / (len(workshop.lines) if per_line else 1)
        for workshop in problem.workshops
    )


def missed_deadlines(problem: Problem, tasks: Iterable[Task]) -> list[tuple[str, int, float]]:
    """The order, the number and the hours of each set that is complete after its deadline."""
    return [
        (order, number, round(end - deadline, DECIMALS))
        for (order, number), end in completions(problem, tasks).items()
        if (deadline := problem.order_by_id[order].deadline) is not None and end > deadline + TOLERANCE_HOURS
    ]
