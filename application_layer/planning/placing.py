"""Finds a good place for some sets in a schedule that otherwise stays as it is. It does not search."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from application_layer.planning.switching import RELIEF_HOURS
from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore
from plant_model.objectives import TOLERANCE_HOURS, completions, measure
from plant_model.schedule import Schedule, Task

TASKS_TO_TIME = 4_000
"""The work that one placing or filling may do, which keeps it to a fraction of a second."""


def with_sets_placed_anew(
    score: PlantScore, tasks: Sequence[Task], *choices: Collection[tuple[str, int]]
) -> Schedule:
    """The best of a few places for each choice of sets. The first place is where they begin now."""
    places = (place for sets in choices for place in _placings(score, tasks, sets))
    return max(places, key=lambda each: (-each.objectives.past_deadline_hours, score.of(each)))


def hours_too_late(score: PlantScore, tasks: Sequence[Task]) -> float:
    """Beyond the planner's limit. The score's own limit grows with the backlog, and so with every outage."""
    orders, limit = score.problem.order_by_id, score.preferences.intolerable_late_hours
    ends, unfinished = completions(score.problem, tasks), sorted({task[:2] for task in tasks})
    return sum(max(0.0, ends[key] - orders[key[0]].window[2] - limit) for key in unfinished)


def with_latest_set_sooner(score: PlantScore, tasks: Sequence[Task]) -> Sequence[Task]:
    """The same object, unless a set is intolerably late, and another place for it makes that less."""
    problem, hours = score.problem, hours_too_late(score, tasks)
    ends, unfinished = completions(problem, tasks), sorted({task[:2] for task in tasks})
    if hours < RELIEF_HOURS or not unfinished:
        return tasks
    latest = max(unfinished, key=lambda key: ends[key] - problem.order_by_id[key[0]].window[2])
    allowed_hours = measure(problem, tasks).past_deadline_hours + TOLERANCE_HOURS
    relieving = [
        each
        for each in _placings(score, tasks, {latest})
        if each.objectives.past_deadline_hours <= allowed_hours
        and hours_too_late(score, each.tasks) <= hours / 2
    ]
    return max(relieving, key=score.of).tasks if relieving else tasks


def _placings(
    score: PlantScore, tasks: Sequence[Task], sets: Collection[tuple[str, int]]
) -> Iterator[Schedule]:
    others = [task for task in tasks if task[:2] not in sets]
    begin = min((task.start for task in tasks if task[:2] in sets), default=0.0)
    more = min(TASKS_TO_TIME // (len(tasks) + 1), 16)
    hours = [begin, *([*spread_of_ends(others, more), math.inf] if more > 1 else ())]
    trials = (repair_schedule(score.problem, others, new_work_at=hour) for hour in hours)
    return (Schedule(measure(score.problem, trial), tuple(trial)) for trial in trials)


def gain_apart_from_load(score: PlantScore, before: Schedule, after: Schedule) -> float:
    """An even load is no reason to leave work with a line that is out."""
    objectives = replace(before.objectives, load_deviation_hours=after.objectives.load_deviation_hours)
    return score.of(after) - score.of(replace(before, objectives=objectives))


def spread_of_ends(tasks: Sequence[Task], count: int) -> list[float]:
    """Hour 0, and the ends of some tasks: at most `count` hours in all."""
    ends = [0.0, *sorted({task.end for task in tasks})]
    return ends[:: math.ceil(len(ends) / max(1, count))]
