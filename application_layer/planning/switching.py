"""Decides whether a schedule that a search found replaces the one in force."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from heapq import nlargest

from application_layer.planning.context import ReplanContext
from application_layer.planning.disturbance import moved_tasks, renumbered
from application_layer.planning.notice import too_soon, with_notice
from application_layer.planning.settings import Planning
from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore
from plant_model.objectives import TOLERANCE_HOURS, measure
from plant_model.problem import TaskKey
from plant_model.schedule import Schedule, Task
from plant_model.setups import with_setups

DEADLINE_GAIN_HOURS = 0.01
"""A schedule that misses the deadlines by this much less wins, whatever its score."""
RELIEF_HOURS = 1.0
"""A schedule that takes this much off the intolerable late hours needs no margin."""
TIMED_WITH_NOTICE = 3


def replacement(
    context: ReplanContext,
    score: PlantScore,
    planning: Planning,
    found: Sequence[Schedule],
    leeway: float | None,
) -> Schedule | None:
    """The schedule to issue, or None to keep the shifted one. With nothing in force, `leeway` is None.

    The margin defends what the lines were told. It defends neither the place that the repair gave to new
    work, nor a plan that makes a set intolerably late.
    """
    problem, planned = context.buffered_problem, context.snapshot.planned
    shifted = Schedule(measure(problem, context.incumbent), tuple(context.incumbent))

    def worth(schedule: Schedule) -> float:
        return score.of(schedule) - planning.move_cost * len(moved_tasks(planned, schedule.tasks))

    def saved_hours(schedule: Schedule) -> float:
        return shifted.objectives.past_deadline_hours - schedule.objectives.past_deadline_hours

    # Deadlines come before the score. All of a front's schedules miss them by the same hours.
    best = max(found, key=worth)
    if saved_hours(best) < -TOLERANCE_HOURS:
        return None
    if leeway is None or saved_hours(best) >= DEADLINE_GAIN_HOURS:
        return best
    calm = shifted
    if tasks := _with_new_work_as_in(context, best.tasks):
        inserted = Schedule(measure(problem, tasks), tuple(tasks))
        if saved_hours(inserted) >= -TOLERANCE_HOURS and worth(inserted) > worth(shifted):
            calm = inserted
    relief_hours = score.intolerable_hours(calm.tasks) - score.intolerable_hours(best.tasks)
    margin = 0.0 if relief_hours >= RELIEF_HOURS else planning.switch_margin
    if worth(best) >= worth(calm) + margin + leeway:
        return best
    return None if calm is shifted else calm


def replacement_with_notice(
    context: ReplanContext,
    score: PlantScore,
    planning: Planning,
    found: Sequence[Schedule],
    leeway: float | None,
    *,
    has_fault: bool,
) -> tuple[Schedule | None, bool]:
    """The replacement, and whether it gives the crews their notice.

    The search knows nothing of notice, so its best schedules are judged again with their setups put off.
    After a fault the notice is waived, if that gains as much as any other switch must.
    """
    problem, snapshot = context.buffered_problem, context.snapshot

    def noticed(schedule: Schedule) -> Schedule:
        tasks = with_notice(snapshot, problem, schedule.tasks, planning.notice_hours)
        return Schedule(measure(problem, tasks), tuple(tasks))

    hasty = replacement(context, score, planning, found, leeway)
    if not hasty or not too_soon(snapshot, problem, hasty.tasks, planning.notice_hours):
        return hasty, True
    best = [noticed(each) for each in (hasty, *nlargest(TIMED_WITH_NOTICE, found, key=score.of))]
    fair = replacement(context, score, planning, best, leeway)
    instead = noticed(fair or Schedule(hasty.objectives, tuple(context.incumbent)))
    saved_hours = instead.objectives.past_deadline_hours - hasty.objectives.past_deadline_hours
    gain = score.of(hasty) - score.of(instead)
    if has_fault and (gain >= planning.switch_margin or saved_hours >= DEADLINE_GAIN_HOURS):
        return hasty, False
    return fair and instead, True


def with_familiar_numbers(context: ReplanContext, found: Sequence[Schedule]) -> list[Schedule]:
    """The same schedules, with the set numbers that disturb the lines least."""
    problem, planned = context.buffered_problem, context.snapshot.planned
    return [replace(each, tasks=renumbered(problem, planned, each.tasks)) for each in found]


def _with_new_work_as_in(context: ReplanContext, other: Sequence[Task]) -> list[Task]:
    """Planned tasks keep their lines and sequences. New ones go where `other` has them. Empty if none is new.

    A task that had to leave its line, such as for a pin, is new too.
    """
    lines = {task.key: task.line for task in context.snapshot.planned}
    told = {task.key for task in context.incumbent if lines.get(task.key) == task.line}
    if not (tasks := [task for task in other if task.key not in told]):
        return []
    ends = {task.key: task.end for task in other}
    queues: defaultdict[str, list[Task]] = defaultdict(list)
    for task in sorted(context.incumbent, key=lambda task: task.start):
        if task.key in told:
            queues[task.line].append(task)
    for queue in queues.values():
        its_ends = sorted(ends[task.key] for task in queue)
        tasks += [task.shifted(end - task.end) for task, end in zip(queue, its_ends, strict=True)]
    return repair_schedule(context.buffered_problem, tasks)


def begins_other_work(context: ReplanContext, tasks: Sequence[Task], before_hour: float) -> bool:
    """Whether a line would begin a task by then, or its setup, that it does not in the shifted schedule."""

    def begun(some: Sequence[Task]) -> set[tuple[TaskKey, str]]:
        timed = with_setups(context.problem, some)
        return {(t.key, t.line) for t, setup in timed if (setup.begin if setup else t.start) < before_hour}

    return bool(begun(tasks) - begun(context.incumbent))
