"""What a replan may change, and what it has to beat."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from application_layer.planning.notice import with_notice
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import PlantSnapshot, as_tasks
from application_layer.planning.spacing import spaced
from application_layer.search.edd import repair_schedule
from plant_model.problem import Committed, Order, Pin, Problem, TaskKey
from plant_model.schedule import Task
from plant_model.setups import with_setups

SHUNNED_HOURS = 24.0
IN_TIME_HOURS = 0.25


@dataclass(frozen=True)
class ReplanContext:
    snapshot: PlantSnapshot
    problem: Problem
    """The plant now, with the frozen tasks committed too, or pinned to their turns."""
    buffered_problem: Problem
    """The same with narrower windows. Schedules are timed and compared on this one."""
    frozen: list[Task]
    """Those that are committed."""
    incumbent: list[Task]
    """The rest of the schedule in force, timed again for the plant as it is, with any new work added."""


def replan_context(
    snapshot: PlantSnapshot, planning: Planning, *, keep_starts: bool = False, with_new_work: bool = True
) -> ReplanContext:
    """Adding new work is the slow part, and changes only the incumbent."""
    orders = [_narrowed(order, planning.window_margin_hours) for order in snapshot.problem.orders]
    narrowed = snapshot.problem.changed(orders=orders)
    shifted = repair_schedule(
        narrowed,
        snapshot.planned,
        keep_starts=keep_starts,
        new_work_at=math.inf if with_new_work and not _shunned(snapshot) else None,
    )
    shifted = with_notice(snapshot, narrowed, shifted, planning.notice_hours, keep_starts=keep_starts)
    shifted = spaced(narrowed, shifted, snapshot.frequent_stops)
    frozen, pinned = _frozen(snapshot, shifted, planning.frozen_hours)
    problem = _shunning(_pinning(_committing(snapshot.problem, frozen), pinned), _shunned(snapshot))
    incumbent = [task for task in shifted if task.key not in problem.committed_by_key]
    buffered_problem = problem.changed(orders=orders)
    # A remake may have been put ahead of what a silent line holds, and that line cannot be told to wait.
    if _shunned(snapshot) or any(task.end <= problem.free_at[task.line] for task in incumbent):
        told = {task.key for task in snapshot.planned}
        kept = [task for task in incumbent if task.key in told or task.line not in _shunned(snapshot)]
        incumbent = repair_schedule(buffered_problem, kept, keep_starts=keep_starts)
        incumbent = with_notice(
            snapshot, buffered_problem, incumbent, planning.notice_hours, keep_starts=keep_starts
        )
    return ReplanContext(snapshot, problem, buffered_problem, frozen, incumbent)


def _shunned(snapshot: PlantSnapshot) -> dict[str, float]:
    """Silent lines, and the hour before which each gets no more work. It would not hear of it.

    If no line is heard, the fault is on this side, and no line is better than another.
    """
    if snapshot.problem.line_by_id.keys() <= snapshot.silent:
        return {}
    return {line: max(SHUNNED_HOURS, 2 * hours) for line, hours in snapshot.unheard_hours.items()}


def _shunning(problem: Problem, until: dict[str, float]) -> Problem:
    lines = [problem.line_by_id[line] for line in until]
    later = (line.changed(ready_at=max(line.ready_at, round(until[line.id], 3))) for line in lines)
    return problem.with_lines(later) if lines else problem


def _narrowed(order: Order, margin_hours: float) -> Order:
    a, b, c, d = order.window
    if order.deadline is not None:
        order = order.model_copy(update={"deadline": order.deadline - margin_hours})
    if a is None or b is None:
        return order.model_copy(update={"window": (a, b, c - margin_hours, d - margin_hours)})
    margin = min(margin_hours, (c - b) / 2)
    opens = b + margin
    closes = max(opens, c - margin)
    return order.model_copy(update={"window": (a + margin, opens, closes, max(closes, d - margin))})


def _frozen(
    snapshot: PlantSnapshot, shifted: Sequence[Task], horizon_hours: float
) -> tuple[list[Task], list[Pin]]:
    """Tasks about to begin, and all that a silent line holds, each with whatever must come before it.

    A task is left free if any of that is new work or is on a line that is down, except on a silent line,
    which could not be told.

    A committed task asks nothing of the dies and the crews. So in a plant with limits, a task that waits
    for a setup that has not begun is pinned instead, and the search still times it.
    """
    told = {task.key: task.line for task in snapshot.planned}
    by_key = {task.key: task for task in shifted}
    before: dict[TaskKey, list[TaskKey]] = {}
    due: list[TaskKey] = []
    last_on: dict[str, TaskKey] = {}
    need_setups: set[TaskKey] = set()
    awaited = _awaited(snapshot, shifted, horizon_hours)
    for task, setup in with_setups(snapshot.problem, shifted):
        above = snapshot.problem.keys_of(snapshot.problem.order_by_id[task.order], task.set)[: -task.layer]
        before[task.key] = [key for key in above if key in by_key]
        being_set_up = task.line in snapshot.setups_under_way_ms and task.line not in last_on
        if task.line in last_on:
            before[task.key].append(last_on[task.line])
        if (
            (setup.begin if setup else task.start) < horizon_hours
            or being_set_up
            or task.line in snapshot.silent
            or task.key in awaited
        ):
            due.append(task.key)
        last_on[task.line] = task.key
        if setup and snapshot.problem.has_limits:
            need_setups.add(task.key)

    def is_settled(key: TaskKey) -> bool:
        return told.get(key) == by_key[key].line and by_key[key].line not in snapshot.down

    frozen: set[TaskKey] = set()
    out_of_turn: set[TaskKey] = set()
    waiting = _with_all_after(need_setups, before)
    for key in due:
        needed = _reached(key, before, frozen)
        if all(map(is_settled, needed)):
            frozen |= needed
        elif by_key[key].line in snapshot.silent and is_settled(key):
            (out_of_turn if key in waiting else frozen).add(key)
    pins = [
        Pin(order=t.order, set=t.set, layer=t.layer, line=t.line, turn=turn if t.key in frozen else None)
        for turn, t in enumerate(sorted(shifted, key=lambda task: task.start))
        if t.key in waiting and (t.key in frozen or t.key in out_of_turn)
    ]
    return [task for task in shifted if task.key in frozen and task.key not in waiting], pins


def _awaited(snapshot: PlantSnapshot, shifted: Sequence[Task], horizon_hours: float) -> set[TaskKey]:
    """The layers above a coil that is begun. The search would put them off, at no cost to its score.

    One that is too late for that coil already stays free, so that it can move to another line.
    """
    begun: dict[tuple[str, int], list[Task]] = {}
    for below in as_tasks(snapshot.running, snapshot.now_ms):
        if horizon_hours or below.line in snapshot.silent:
            begun.setdefault(below[:2], []).append(below)
    return {
        task.key
        for task in shifted
        for below in begun.get(task[:2], ())
        if task.layer > below.layer
        and (task.end <= below.end + IN_TIME_HOURS or below.line in snapshot.silent)
    }


def _with_all_after(keys: set[TaskKey], before: dict[TaskKey, list[TaskKey]]) -> set[TaskKey]:
    after: dict[TaskKey, list[TaskKey]] = {key: [] for key in before}
    for key, earlier in before.items() if keys else ():
        for other in earlier:
            after[other].append(key)
    found: set[TaskKey] = set()
    for key in keys:
        found |= _reached(key, after, found)
    return found


def _reached(key: TaskKey, links: dict[TaskKey, list[TaskKey]], known: set[TaskKey]) -> set[TaskKey]:
    found, stack = {key}, [key]
    while stack:
        new = [other for other in links[stack.pop()] if other not in found and other not in known]
        found.update(new)
        stack += new
    return found


def _pinning(problem: Problem, pins: list[Pin]) -> Problem:
    """The problem's own turns follow these. They agree, since the shifted schedule obeys them."""
    if not pins:
        return problem
    own = problem.task_pins
    by_key = {pin.key: pin for pin in pins if pin.turn is not None or pin.key not in own}
    first = 1 + max(pin.turn or 0 for pin in pins)
    for keys in problem.turns.values():
        for turn, key in enumerate(keys, first):
            by_key.setdefault(key, own[key].changed(turn=turn))
    return problem.changed(pins=[*by_key.values(), *(pin for pin in problem.pins if pin.key not in by_key)])


def _committing(problem: Problem, tasks: Iterable[Task]) -> Problem:
    tasks = sorted(tasks, key=lambda task: task.end)
    mounted = {task.line: problem.order_by_id[task.order].model for task in tasks}
    lines = (problem.line_by_id[line].changed(mounted=model) for line, model in mounted.items())
    committed = [
        Committed.model_construct(order=t.order, set=t.set, layer=t.layer, line=t.line, end=round(t.end, 6))
        for t in tasks
    ]
    return problem.with_lines(lines).changed(committed=[*problem.committed, *committed])
