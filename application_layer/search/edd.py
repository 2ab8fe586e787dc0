"""Earliest due date: what a planner does by hand. Plain Python, so that it works when the search does not."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from plant_model.problem import Line, Order, Problem, TaskKey, Workshop
from plant_model.schedule import Task
from plant_model.timing import earliest_start, end_clear_of, merged


def edd(problem: Problem) -> list[Task]:
    """Earliest c first, each set to the workshop that ends it first."""
    return repair_schedule(problem, ())


def repair_schedule(
    problem: Problem,
    earlier: Iterable[Task],
    *,
    keep_starts: bool = False,
    new_work_at: float | None = math.inf,
) -> list[Task]:
    """Keep the lines and sequences of an earlier schedule, and time them again for this problem.

    Tasks that no longer exist are dropped. New ones, and those whose line is no longer possible, are
    added by `edd`: whole new sets go after the tasks that ended by `new_work_at`. If that is None, a new
    task is left out unless a kept one waits for it. With `keep_starts`, no task starts sooner than it did.
    """
    timetable = _Timetable(problem)
    kept = _still_possible(problem, earlier, timetable.workshops_for)
    by_due_date = sorted(problem.sets(), key=lambda entry: entry[0].window[2])
    known_sets = {key[:2] for key in kept}
    new_sets = deque(entry for entry in by_due_date if (entry[0].id, entry[1]) not in known_sets)
    for task in sorted(kept.values(), key=lambda task: (task.end, -task.layer)):
        while new_sets and new_work_at is not None and task.end > new_work_at:
            timetable.append_set(*new_sets.popleft())
        # Layers above come first: one may be a remake with no place yet, or tie with this one.
        for key in timetable.left_of(problem.order_by_id[task.order], task.set):
            if key.layer >= task.layer:
                timetable.keep(key, kept.get(key), problem.workshop_of[task.line], keep_starts)
    for order, number in by_due_date if new_work_at is not None else ():
        timetable.append_set(order, number)
    return list(timetable.placed.values())


def _still_possible(
    problem: Problem, earlier: Iterable[Task], workshops_for: Callable[[Order, int], list[Workshop]]
) -> dict[TaskKey, Task]:
    wanted = set(problem.open_tasks)
    homes: dict[tuple[str, int], set[str]] = {}
    kept = {}
    for task in earlier:
        if task.key not in wanted or task.line not in problem.line_by_id:
            continue
        if (task.order, task.set) not in homes:
            workshops = workshops_for(problem.order_by_id[task.order], task.set)
            homes[task.order, task.set] = {workshop.id for workshop in workshops}
        workshop = problem.workshop_of[task.line].id
        if workshop in homes[task.order, task.set] and problem.layer_of(task.key).hours_on(task.line):
            homes[task.order, task.set] = {workshop}
            kept[task.key] = task
    return kept


@dataclass(frozen=True)
class _Tail:
    """Where a line's queue ends."""

    free_at: float
    mounted: str | None


class _Timetable:
    """A schedule that grows at the end of each line."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.placed: dict[TaskKey, Task] = {}
        self._tails = {
            id_: _Tail(problem.free_at[id_], line.mounted) for id_, line in problem.line_by_id.items()
        }
        self._downtime = {id_: merged(line.downtime) for id_, line in problem.line_by_id.items()}
        self._workshops: dict[object, list[Workshop]] = {}

    def workshops_for(self, order: Order, number: int) -> list[Workshop]:
        """The problem's answer, which is slow in a large plant, and the same for all sets of a kind."""
        committed = map(self.problem.committed_by_key.get, self.problem.keys_of(order, number))
        homes = [task and self.problem.workshop_of[task.line].id for task in committed]
        kind = (order.model, order.workshops, *homes)
        if kind not in self._workshops:
            self._workshops[kind] = self.problem.workshops_for(order, number)
        return self._workshops[kind]

    def left_of(self, order: Order, number: int) -> list[TaskKey]:
        keys = self.problem.keys_of(order, number)
        return [key for key in keys if key not in self.placed and key not in self.problem.committed_by_key]

    def keep(self, key: TaskKey, earlier: Task | None, workshop: Workshop, keep_start: bool) -> None:
        floor = self._end_floor(key, self.placed, earlier.end if earlier else math.inf)
        if earlier is None:
            self._place(self._soonest(key, workshop, self._tails, floor))
        else:
            not_before = earlier.start if keep_start else 0.0
            self._place(self._timed(key, earlier.line, self._tails[earlier.line], floor, not_before))

    def append_set(self, order: Order, number: int) -> None:
        if not (keys := self.left_of(order, number)):
            return
        begun = {key: self.placed[key] for key in self.problem.keys_of(order, number) if key in self.placed}
        homes = [self.problem.workshop_of[task.line] for task in begun.values()]
        workshops = homes[:1] or self.workshops_for(order, number)
        trials = (self._trial(keys, workshop, begun) for workshop in workshops)
        # The last layer may be held for its window in any workshop, so the layers before it break ties.
        for task in min(trials, key=lambda trial: [layer.end for layer in reversed(trial)]):
            self._place(task)

    def _trial(self, keys: list[TaskKey], workshop: Workshop, begun: dict[TaskKey, Task]) -> list[Task]:
        tails = {line.id: self._tails[line.id] for line in workshop.lines}
        placed = dict(begun)
        for key in keys:
            task = placed[key] = self._soonest(key, workshop, tails, self._end_floor(key, placed, math.inf))
            tails[task.line] = self._tail_after(task)
        return [placed[key] for key in keys]

    def _place(self, task: Task) -> None:
        self.placed[task.key] = task
        self._tails[task.line] = self._tail_after(task)

    def _tail_after(self, task: Task) -> _Tail:
        return _Tail(task.end, self.problem.order_by_id[task.order].model)

    def _end_floor(self, key: TaskKey, placed: Mapping[TaskKey, Task], hold_until: float) -> float:
        """A task ends after the layers above it, and a set's last one waits for its window to open."""
        order, committed = self.problem.order_by_id[key.order], self.problem.committed_by_key
        keys = self.problem.keys_of(order, key.set)
        ends = [(placed.get(above) or committed[above]).end for above in keys[: -key.layer]]
        is_last = all(below in committed for below in keys if below.layer < key.layer)
        if is_last and (opens := order.window[1]) is not None:
            ends.append(min(opens, hold_until))
        return max(ends, default=0.0)

    def _soonest(self, key: TaskKey, workshop: Workshop, tails: Mapping[str, _Tail], floor: float) -> Task:
        layer, order = self.problem.layer_of(key), self.problem.order_by_id[key.order]
        options = []
        for turn, line in enumerate(workshop.lines):
            if hours := layer.hours_on(line.id):
                tail = tails[line.id]
                start = self._start(order, line, tail, hours, floor - hours)
                options.append((start + hours, tail.mounted != order.model, -tail.free_at, turn, start))
        end, _, _, turn, start = min(options)
        return Task(*key, workshop.lines[turn].id, start, end)

    def _timed(self, key: TaskKey, line: str, tail: _Tail, end_floor: float, not_before: float = 0.0) -> Task:
        order = self.problem.order_by_id[key.order]
        hours = self.problem.layer_of(key).hours_on(line)
        assert hours is not None
        start = self._start(
            order, self.problem.line_by_id[line], tail, hours, max(end_floor - hours, not_before)
        )
        return Task(*key, line, start, start + hours)

    def _start(self, order: Order, line: Line, tail: _Tail, hours: float, not_before: float) -> float:
        setup = self.problem.setup(line.id, tail.mounted, order.model)
        start = max(earliest_start(tail.free_at, setup, order.release), not_before)
        end = end_clear_of(self._downtime[line.id], setup + hours, start + hours)
        return start if end == start + hours else end - hours
