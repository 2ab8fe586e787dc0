"""An allowance for the plans that are still to come, since a thousand runs cannot each search again.

A later plan may rescue a late order, or spend the slack of one that is on time. The further off an order's
work is, the likelier that is. The constants were fitted on replays: see `benchmarks/risk.py`.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from application_layer.risk.simulation import rng_for
from application_layer.search.kernels.layout import Floats
from plant_model.objectives import completions
from plant_model.problem import Problem
from plant_model.schedule import Task

HOURS_BETWEEN_MOVES = 50.0
"""How long a set that has not begun keeps its place, on average."""
MOVE_SHARE, LONGEST_MEAN_MOVE_HOURS = 0.25, 15.0
"""How far it is then moved on average, either way, as a share of the time until it begins."""
KEEPS_DUE_TIME = 0.75
"""How often a move stops short of making an order late. It always stops short of a deadline."""
MARGIN_HOURS = 0.5
"""By so much."""
REPORTING_SPREAD_HOURS = 0.07
"""The end of a coil is never known to the minute."""


def after_replans(problem: Problem, tasks: Sequence[Task], order_ends: Floats) -> Floats:
    """`order_ends` has a row for each run and a column for each order, and so has the result."""
    rng, size = rng_for("replans"), (len(order_ends), 1)
    lead, most_sooner, most_later = _room_to_move(problem, tasks)
    is_moved = rng.exponential(HOURS_BETWEEN_MOVES, size) < lead
    moves = rng.laplace(size=size) * np.minimum(MOVE_SHARE * lead, LONGEST_MEAN_MOVE_HOURS)
    ends = order_ends + is_moved * np.clip(moves, -most_sooner, most_later)
    limits = [(order.window[1], order.window[2], order.deadline) for order in problem.orders]
    opens, due, deadline = np.array(limits, np.float64).T  # None is NaN, which no comparison meets
    ends = np.where(ends < opens, np.maximum(ends, np.minimum(order_ends, opens)), ends)
    for limit, is_kept in ((due, rng.random(size) < KEEPS_DUE_TIME), (deadline, True)):
        latest = np.maximum(order_ends, limit - MARGIN_HOURS)
        ends = np.where(is_kept & (order_ends <= limit), np.minimum(ends, latest), ends)
    reported: Floats = np.maximum(0.0, ends + rng.normal(0, REPORTING_SPREAD_HOURS, size))
    return reported


def _room_to_move(problem: Problem, tasks: Sequence[Task]) -> Floats:
    """By order: the hours until its last set begins, and how much sooner and later that could be.

    It can only change places with other orders' work, so an order that is alone in the plant stays.
    At worst, its last set begins when all else is done.
    """
    by_end = sorted(tasks, key=lambda task: task.end)
    ends, lines = [task.end for task in by_end], len(problem.line_by_id)
    work_by = np.cumsum([0.0, *(task.end - task.start for task in by_end)])
    own_hours, begins = defaultdict[str, float](float), dict[tuple[str, int], float]()
    for task in tasks:
        own_hours[task.order] += task.end - task.start
        begins[task.order, task.set] = min(task.start, begins.get((task.order, task.set), task.start))
    set_ends, rows = completions(problem, tasks), []
    for order in problem.orders:
        end, last = max((set_ends[order.id, n], n) for n in range(1, order.quantity + 1))
        lead, own = begins.get((order.id, last), 0.0), own_hours[order.id]
        ahead = (work_by[np.searchsorted(ends, end, side="right")] - own) / lines
        sooner = min(ahead, lead - max(0.0, order.release))
        later = min((work_by[-1] - own) / lines, ends[-1] - lead if ends else 0.0)
        rows.append((lead, max(0.0, sooner), later))
    return np.array(rows).T
