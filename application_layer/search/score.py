"""The plant's score: the one measure by which a schedule is chosen, offline and live."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from application_layer.search.choice import DEFAULT_WEIGHTS, Weights
from plant_model.objectives import completions
from plant_model.problem import Order, Problem
from plant_model.schedule import Schedule, Task

DEFAULT_INTOLERABLE_LATE_HOURS = 72.0
LOAD_SCALE_COILS = 4.0
LATE_SCALE_COILS = 10.0
LIMIT_IN_BACKLOGS = 1.25
SPREAD_IN_BACKLOGS = 2.0
"""In a plant that is behind, sharing the delay evenly would make every set late. These two let some sets
wait longer than the backlog, so that the others can be on time."""
LEAST_WEIGHT_SHARE = 0.25
"""Of the mean weight. An order that weighs less is still not left to wait for ever."""


class Preferences(NamedTuple):
    """What the planner has said about the score."""

    weights: Weights = DEFAULT_WEIGHTS
    intolerable_late_hours: float = DEFAULT_INTOLERABLE_LATE_HOURS


@dataclass(frozen=True)
class PlantScore:
    """Scores the schedules of a problem, in sets delivered on time.

    Its scales come from the plant and not from a front, so a schedule's score does not depend on what else
    was found. At equal weights, one set is worth a coil's hours of setups, or four of load deviation.
    """

    problem: Problem
    preferences: Preferences

    def of(self, schedule: Schedule) -> float:
        objectives, (for_satisfaction, for_setups, for_load) = schedule.objectives, self.prices
        gained = for_satisfaction * (objectives.satisfaction - self.lateness(schedule.tasks))
        return gained - for_setups * objectives.setup_hours - for_load * objectives.load_deviation_hours

    def lateness(self, tasks: Iterable[Task]) -> float:
        """What the late sets cost, as satisfaction. Each further hour costs more than the one before."""
        total = 0.0
        for (id_, _), end in completions(self.problem, tasks).items():
            order = self.problem.order_by_id[id_]
            if (hours := end - order.window[2]) > 0:
                per_hour, per_square_hour = self.late_prices(order)
                total += hours * (per_hour + hours * per_square_hour)
        return total

    def intolerable_hours(self, tasks: Iterable[Task]) -> float:
        """The late hours beyond the plant's limit, summed over the sets."""
        orders, limit = self.problem.order_by_id, self.limit_hours
        ends = completions(self.problem, tasks).items()
        return sum(max(0.0, end - orders[id_].window[2] - limit) for (id_, _), end in ends)

    def late_prices(self, order: Order) -> tuple[float, float]:
        """For one late set: the price of an hour, and of the square of the hours.

        By the first, a set that is intolerably late already, and waits for one more set, costs a whole set.
        So no stream of new orders can put it off for ever. The fewer sets an order still lacks, the more
        each counts: up to twice, for the last.
        """
        urgency = 1 + self._sets_made[order.id] / max(order.quantity - 1, 1)
        weight = min(urgency, 2.0) * max(order.weight, LEAST_WEIGHT_SHARE * self.order_weight)
        square_hours = 2 * self.limit_hours * self.set_hours + (SPREAD_IN_BACKLOGS * self.backlog_hours) ** 2
        age = min(max(0.0, -order.window[2]) / self.limit_hours, 2.0)
        per_hour = 1 / (LATE_SCALE_COILS * self.coil_hours) + age**4 / self.set_hours
        return weight * per_hour, weight / square_hours

    @cached_property
    def limit_hours(self) -> float:
        """How late is intolerable. A plant that is far behind cannot keep to the planner's limit."""
        return max(self.preferences.intolerable_late_hours, LIMIT_IN_BACKLOGS * self.backlog_hours)

    @cached_property
    def backlog_hours(self) -> float:
        """How far the plant is behind, if all its lines shared the work and needed no setups."""
        problem = self.problem
        lines, tasks = problem.line_by_id, Counter(key.order for key in problem.open_tasks)
        ready, behind = fmean(problem.free_at.values()), 0.0
        for order in sorted(filter(lambda order: tasks[order.id], problem.orders), key=lambda o: o.window[2]):
            ready += tasks[order.id] * self.coil_hours / len(lines)
            behind = max(behind, ready - max(0.0, order.window[2]))
        return behind

    @cached_property
    def prices(self) -> tuple[float, float, float]:
        """In sets: of one unit of satisfaction, an hour of setups, and an hour of load deviation."""
        weights = self.preferences.weights
        satisfaction, setups, load = (weight / max(weights) for weight in weights)
        return (
            satisfaction / self.order_weight,
            setups / self.coil_hours,
            load / (LOAD_SCALE_COILS * self.coil_hours),
        )

    @cached_property
    def coil_hours(self) -> float:
        layers = (layer for model in self.problem.models for layer in model.layers)
        return fmean(
            [h for layer in layers for line in self.problem.line_by_id if (h := layer.hours_on(line))] or [1]
        )

    @cached_property
    def set_hours(self) -> float:
        """For how long the mean set occupies the mean workshop."""
        layers = fmean([len(model.layers) for model in self.problem.models] or [1])
        return layers * self.coil_hours / fmean(len(workshop.lines) for workshop in self.problem.workshops)

    @cached_property
    def order_weight(self) -> float:
        return fmean([order.weight for order in self.problem.orders if order.weight] or [1.0])

    @cached_property
    def _sets_made(self) -> Counter[str]:
        still_open = {key[:2] for key in self.problem.open_tasks}
        return Counter(
            order.id for order, number in self.problem.sets() if (order.id, number) not in still_open
        )
