"""The report of one solve: the trade-offs, each schedule, and how the search went."""

from dataclasses import asdict
from typing import Any

import moocore
import numpy as np

from application_layer.reports.resources import off_shift_until, resource_rows
from application_layer.reports.shell import calendar_of, render
from application_layer.search.run import Progress
from plant_model.cautions import hour_text, long_coils
from plant_model.objectives import completions, missed_deadlines, satisfaction
from plant_model.problem import Problem
from plant_model.schedule import Front, Schedule
from plant_model.setups import with_setups

_SAMPLES = 400
_AXIS_STEP_HOURS = 10


class SearchHistory:
    """An even sample of a search's progress, however long it runs."""

    def __init__(self) -> None:
        self._evenly: list[Progress] = []
        self._latest: list[Progress] = []
        self._stride = 1

    def note(self, progress: Progress) -> None:
        self._latest = [progress]
        if (progress.iterations - 1) % self._stride == 0:
            self._evenly.append(progress)
            self._latest = []
        if len(self._evenly) > 2 * _SAMPLES:
            self._evenly, self._stride = self._evenly[::2], 2 * self._stride

    @property
    def samples(self) -> list[Progress]:
        return self._evenly + self._latest


def solve_report(problem: Problem, front: Front, history: SearchHistory) -> str:
    orders = {order.id: index for index, order in enumerate(problem.orders)}
    lines = {line: index for index, line in enumerate(problem.line_by_id)}
    last_hour = max(schedule.objectives.makespan_hours for schedule in front.schedules) + _AXIS_STEP_HOURS
    data = {
        "off_shift": [[name, off_shift_until(problem, name, last_hour)] for name in problem.calendar_by_id],
        "calendar": calendar_of(problem),
        "chosen": front.chosen,
        "models": [model.id for model in problem.models],
        "orders": [
            order.model_dump(include={"id", "model", "window", "deadline", "customer"})
            for order in problem.orders
        ],
        "lines": [
            {
                "id": line.id,
                "workshop": workshop.id,
                "free_at": problem.free_at[line.id],
                "downtime": line.downtime,
                "calendar": line.calendar,
            }
            for workshop in problem.workshops
            for line in workshop.lines
        ],
        "schedules": [_schedule(problem, schedule, orders, lines) for schedule in front.schedules],
        "history": _convergence(history.samples),
    }
    return render(
        "solve.html",
        title=f"Schedules for {problem.name}",
        data=data,
        problem=problem,
        starts_at=problem.starts_at and hour_text(problem, 0),
        warnings=long_coils(problem, problem.orders),
        front=front,
        has_deadlines="deadline" in problem.limiting_keys,
        most_satisfaction=sum(order.weight * order.quantity for order in problem.orders),
    )


def _schedule(
    problem: Problem, schedule: Schedule, orders: dict[str, int], lines: dict[str, int]
) -> dict[str, Any]:
    """Tasks and sets are lists, not objects: a large front has hundreds of thousands."""
    return asdict(schedule.objectives) | {
        "tasks": [
            [
                lines[task.line],
                round(task.start, 2),
                round(task.end, 2),
                setup.hours if setup else 0.0,
                orders[task.order],
                task.set,
                task.layer,
                round(setup.begin if setup else task.start, 2),
            ]
            for task, setup in with_setups(problem, schedule.tasks)
        ],
        "resources": resource_rows(problem, schedule.tasks),
        "missed": missed_deadlines(problem, schedule.tasks),
        "sets": [
            [
                round(end, 2),
                orders[order],
                number,
                round(satisfaction(problem.order_by_id[order].window, end), 3),
            ]
            for (order, number), end in completions(problem, schedule.tasks).items()
        ],
    }


def _convergence(samples: list[Progress]) -> list[dict[str, float | None]]:
    """Hypervolume as a share of the last, in a box that reaches just past every point on the way."""
    if not samples:
        return []
    corner = np.concatenate([sample.costs for sample in samples]).max(axis=0) * 1.1 + 1e-6
    volumes = [moocore.hypervolume(sample.costs, ref=corner) for sample in samples]
    return [
        {"seconds": sample.seconds, "hypervolume": volume / volumes[-1], "temperature": sample.temperature}
        for sample, volume in zip(samples, volumes, strict=True)
    ]
