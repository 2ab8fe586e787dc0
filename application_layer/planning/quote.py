"""How soon a new order could be made without harming any other."""

import math
from collections.abc import Sequence

from application_layer.planning.context import ReplanContext
from application_layer.search.edd import repair_schedule
from plant_model.objectives import TOLERANCE_HOURS, completions, satisfaction
from plant_model.problem import Order, Problem
from plant_model.schedule import Task

TASKS_TO_TIME = 40_000
"""The work that one quote may do, which keeps it to a few seconds on any plant."""


def earliest_harmless_completion(context: ReplanContext, order: Order) -> float:
    """The hour at which the order's last set would end.

    Set by set, it is tried before each of a spread of planned tasks, in each workshop. Other work keeps
    its lines and sequence, and may shift only as far as harms no set's window or deadline.
    """
    problem, tasks = context.buffered_problem, list(context.incumbent)
    promised = completions(problem, tasks)
    trials = max(4, TASKS_TO_TIME // (len(tasks) + 100))
    shares = [1] * order.quantity if order.quantity * 8 <= trials else [order.quantity]
    last_end = 0.0
    for number, quantity in enumerate(shares):
        part = order.model_copy(update={"id": f"{order.id}{number}", "quantity": quantity})
        last_part, problem, tasks = min(
            _harmless_places(problem, tasks, part, promised, trials // len(shares)),
            key=lambda found: found[0],
        )
        last_end = max(last_end, last_part)
    return last_end


def _harmless_places(
    problem: Problem, tasks: Sequence[Task], part: Order, promised: dict[tuple[str, int], float], trials: int
) -> list[tuple[float, Problem, list[Task]]]:
    anywhere = problem.changed(orders=[*problem.orders, part])
    workshops = anywhere.workshops_for(part, 1)
    options = [(anywhere, [*_spread(tasks, trials // 2), math.inf])]
    for workshop in workshops if trials >= 4 * len(workshops) else ():
        there = problem.changed(
            orders=[*problem.orders, part.model_copy(update={"workshops": (workshop.id,)})]
        )
        its_tasks = [task for task in tasks if problem.workshop_of[task.line].id == workshop.id]
        options.append((there, [*_spread(its_tasks, trials // len(workshops)), math.inf]))
    found = []
    for trial_problem, hours in options:
        for hour in hours:
            trial = repair_schedule(trial_problem, tasks, new_work_at=hour)
            ends = completions(trial_problem, trial)
            if hour == math.inf or not _harms(problem, promised, ends):
                found.append(
                    (max(end for key, end in ends.items() if key[0] == part.id), trial_problem, trial)
                )
                break
    return found


def _spread(tasks: Sequence[Task], count: int) -> list[float]:
    ends = [0.0, *sorted({task.end for task in tasks})]
    return ends[:: math.ceil(len(ends) / max(1, count))]


def _harms(
    problem: Problem, promised: dict[tuple[str, int], float], ends: dict[tuple[str, int], float]
) -> bool:
    for key, was in promised.items():
        order, now = problem.order_by_id[key[0]], ends[key]
        window, deadline = order.window, math.inf if order.deadline is None else order.deadline
        later_past_due = now > max(was, min(window[2], deadline)) + TOLERANCE_HOURS
        if later_past_due or satisfaction(window, now) < satisfaction(window, was) - TOLERANCE_HOURS:
            return True
    return False
