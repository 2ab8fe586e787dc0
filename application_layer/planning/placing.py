"""Finds a good place for some sets in a schedule that otherwise stays as it is. It does not search."""

import math
from collections.abc import Collection, Sequence

from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore
from plant_model.objectives import measure
from plant_model.schedule import Schedule, Task

TASKS_TO_TIME = 4_000
"""The work that one placing may do, which keeps it to a fraction of a second."""


def with_sets_placed_anew(
    score: PlantScore, tasks: Sequence[Task], sets: Collection[tuple[str, int]]
) -> Schedule:
    """The best of a few places for these sets, the first of which is where they begin now."""
    others = [task for task in tasks if task[:2] not in sets]
    begin = min((task.start for task in tasks if task[:2] in sets), default=0.0)
    more = min(TASKS_TO_TIME // (len(tasks) + 1), 16)
    hours = [begin, *([*spread_of_ends(others, more), math.inf] if more > 1 else ())]
    trials = (repair_schedule(score.problem, others, new_work_at=hour) for hour in hours)
    schedules = (Schedule(measure(score.problem, trial), tuple(trial)) for trial in trials)
    return max(schedules, key=lambda each: (-each.objectives.past_deadline_hours, score.of(each)))


def spread_of_ends(tasks: Sequence[Task], count: int) -> list[float]:
    """Hour 0, and the ends of some tasks: at most `count` hours in all."""
    ends = [0.0, *sorted({task.end for task in tasks})]
    return ends[:: math.ceil(len(ends) / max(1, count))]
