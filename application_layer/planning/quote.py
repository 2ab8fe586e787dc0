"""How soon a new order could be made without harming any other."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from uuid import uuid4

from application_layer.planning.context import ReplanContext
from application_layer.planning.placing import spread_of_ends
from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore, Preferences
from plant_model.objectives import TOLERANCE_HOURS, completions, measure, satisfaction
from plant_model.problem import Order, Problem
from plant_model.schedule import Schedule, Task

TASKS_TO_TIME = 40_000
"""The work that one quote may do, which keeps it to a few seconds on any plant."""
SAME_TIME_HOURS = 0.25
"""Of the places that are this near to the earliest, the score chooses."""


class QuotedPlace(NamedTuple):
    hours: float
    """When the order's last set ends."""
    tasks: list[Task]
    """All that are not frozen, with those of the order."""


class _Trial(NamedTuple):
    hours: float
    problem: Problem
    tasks: list[Task]


def earliest_harmless_place(context: ReplanContext, order: Order, preferences: Preferences) -> QuotedPlace:
    """Set by set, the order is tried before each of a spread of planned tasks, in each workshop.

    Other work keeps its lines and sequence, and may shift only as far as harms no set's window or deadline.
    """
    problem, tasks = context.buffered_problem, list(context.incumbent)
    promised, best = completions(problem, tasks), _Trial(0.0, problem, tasks)
    trials = max(4, TASKS_TO_TIME // (len(tasks) + 100))
    shares = [1] * order.quantity if order.quantity * 8 <= trials else [order.quantity]
    stem = uuid4().hex
    parts = {f"{stem}{number}": number for number in range(len(shares))}

    def score(trial: _Trial) -> float:
        schedule = Schedule(measure(trial.problem, trial.tasks), tuple(trial.tasks))
        return PlantScore(trial.problem, preferences).of(schedule)

    for id_, quantity in zip(parts, shares, strict=True):
        part = order.model_copy(update={"id": id_, "quantity": quantity})
        found = list(_harmless_places(best.problem, best.tasks, part, promised, trials // len(shares)))
        earliest = min(trial.hours for trial in found)
        best = max((trial for trial in found if trial.hours <= earliest + SAME_TIME_HOURS), key=score)
    whole = [
        task._replace(order=order.id, set=task.set + parts[task.order]) if task.order in parts else task
        for task in best.tasks
    ]
    return QuotedPlace(best.hours, whole)


def _harmless_places(
    problem: Problem, tasks: Sequence[Task], part: Order, promised: dict[tuple[str, int], float], trials: int
) -> Iterator[_Trial]:
    anywhere = problem.changed(orders=[*problem.orders, part])
    workshops = anywhere.workshops_for(part, 1)
    options = [(anywhere, [*spread_of_ends(tasks, trials // 2), math.inf])]
    for workshop in workshops if trials >= 4 * len(workshops) else ():
        there = problem.changed(
            orders=[*problem.orders, part.model_copy(update={"workshops": (workshop.id,)})]
        )
        its_tasks = [task for task in tasks if problem.workshop_of[task.line].id == workshop.id]
        options.append((there, [*spread_of_ends(its_tasks, trials // len(workshops)), math.inf]))
    for trial_problem, hours in options:
        for hour in hours:
            trial = repair_schedule(trial_problem, tasks, new_work_at=hour)
            ends = completions(trial_problem, trial)
            if hour == math.inf or not harms(problem, promised, ends):
                yield _Trial(
                    max(end for key, end in ends.items() if key not in promised), trial_problem, trial
                )
                break


def harms(
    problem: Problem,
    promised: dict[tuple[str, int], float],
    ends: dict[tuple[str, int], float],
    slack_hours: float = 0.0,
) -> bool:
    """Whether a set that ends more than `slack_hours` from its promise is worse off."""
    for key, was in promised.items():
        order, now = problem.order_by_id[key[0]], ends[key]
        if abs(now - was) <= slack_hours:
            continue
        window, deadline = order.window, math.inf if order.deadline is None else order.deadline
        later_past_due = now > max(was, min(window[2], deadline)) + TOLERANCE_HOURS
        if later_past_due or satisfaction(window, now) < satisfaction(window, was) - TOLERANCE_HOURS:
            return True
    return False
