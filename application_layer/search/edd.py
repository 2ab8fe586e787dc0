"""Earliest due date, as a planner does it by hand, and the repair of a schedule that no longer fits."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence

from application_layer.search.builder import Placement, ScheduleBuilder
from plant_model.errors import InputError
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Order, Problem, TaskKey, Workshop
from plant_model.schedule import Task
from plant_model.setups import with_setups


def edd(problem: Problem) -> list[Task]:
    """Deadlines first, then the earliest c. Each set goes to the workshop that ends it first."""
    return _Repair(problem, ()).build(math.inf)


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
    earlier = list(earlier)
    try:
        tasks = _Repair(problem, earlier, keep_starts, keep_setups=True).build(new_work_at)
        if keep_starts or not earlier or not problem.shares_resources:
            return tasks
        # A setup that moves forward may take the die or the crew that another line was to have.
        sooner = _Repair(problem, earlier).build(new_work_at)
    except InputError:  # What was kept leaves a task no shift that fits it.
        return edd(problem)
    ends = {task.key: task.end for task in tasks}
    harms = any(task.end > ends.get(task.key, 0.0) + TOLERANCE_HOURS for task in sooner)
    return tasks if harms or len(sooner) != len(tasks) else sooner


class _Repair:
    def __init__(
        self, problem: Problem, earlier: Sequence[Task], keep_starts: bool = False, keep_setups: bool = False
    ) -> None:
        self._problem, self._builder, self._keep_starts = problem, ScheduleBuilder(problem), keep_starts
        self._workshops: dict[object, list[Workshop]] = {}
        self._kept = self._still_possible(earlier)
        shares = keep_setups and problem.shares_resources
        setups = with_setups(problem, self._kept.values()) if shares else ()
        # One that was to begin before its line is free is done, or else it is late.
        self._setup_begins = {
            task.key: setup.begin
            for task, setup in setups
            if setup and setup.begin >= problem.free_at[task.line] - TOLERANCE_HOURS
        }

    def build(self, new_work_at: float | None) -> list[Task]:
        problem = self._problem
        by_due_date = sorted(problem.sets(), key=lambda entry: _due(entry[0]))
        known_sets = {key[:2] for key in self._kept}
        new_sets = deque(entry for entry in by_due_date if (entry[0].id, entry[1]) not in known_sets)
        for task in sorted(self._kept.values(), key=lambda task: (task.end, -task.layer)):
            while new_sets and new_work_at is not None and task.end > new_work_at:
                self._append_set(*new_sets.popleft())
            # Layers above come first: one may be a remake with no place yet, or tie with this one.
            for key in self._left_of(problem.order_by_id[task.order], task.set):
                if key.layer >= task.layer:
                    self._keep_in_turn(key, problem.workshop_of[task.line])
        if new_work_at is not None:
            self._make_turns()
            for order, number in by_due_date:
                self._append_set(order, number)
        return list(self._builder.placed.values())

    def _still_possible(self, earlier: Iterable[Task]) -> dict[TaskKey, Task]:
        problem, wanted = self._problem, set(self._problem.open_tasks)
        homes: dict[tuple[str, int], set[str]] = {}
        kept = {}
        for task in earlier:
            if (key := task.key) not in wanted or task.line not in problem.line_by_id:
                continue
            if key[:2] not in homes:
                homes[key[:2]] = {
                    shop.id for shop in self._workshops_for(problem.order_by_id[key.order], key.set)
                }
            workshop, pin = problem.workshop_of[task.line].id, problem.task_pins.get(key)
            is_allowed = workshop in homes[key[:2]] and (not pin or pin.line == task.line)
            if is_allowed and problem.layer_of(key).hours_on(task.line):
                homes[key[:2]], kept[key] = {workshop}, task
        return kept

    def _workshops_for(self, order: Order, number: int) -> list[Workshop]:
        """The problem's answer, which is slow in a large plant, and the same for all sets of a kind."""
        problem = self._problem
        if (order.id, number) in problem.pinned_workshops:
            return problem.workshops_for(order, number)
        committed = map(problem.committed_by_key.get, problem.keys_of(order, number))
        kind = (
            order.model,
            order.workshops,
            *(task and problem.workshop_of[task.line].id for task in committed),
        )
        if kind not in self._workshops:
            self._workshops[kind] = problem.workshops_for(order, number)
        return self._workshops[kind]

    def _left_of(self, order: Order, number: int) -> list[TaskKey]:
        placed, committed = self._builder.placed, self._problem.committed_by_key
        return [
            key for key in self._problem.keys_of(order, number) if key not in placed and key not in committed
        ]

    def _keep_in_turn(self, key: TaskKey, workshop: Workshop) -> None:
        """Where pinned tasks stand in its way, they are made first."""
        earlier = self._kept.get(key)
        waits = earlier and self._builder.next_turn(earlier.line) not in (None, key)
        if key not in self._builder.placed and (waits or not self._keep(key, workshop)):
            self._make_turns()
            if key not in self._builder.placed and not self._keep(key, workshop):
                raise _no_time_for(key)

    def _keep(self, key: TaskKey, workshop: Workshop) -> bool:
        """Place a task on its earlier line, or else on any line of the workshop. False if none takes it."""
        builder, earlier = self._builder, self._kept.get(key)
        floor, placement = self._end_floor(key, earlier.end if earlier else math.inf), None
        if earlier and builder.next_turn(earlier.line) in (None, key):
            not_before = earlier.start if self._keep_starts else 0.0
            placement = builder.on_line(key, earlier.line, floor, not_before, self._setup_begins.get(key))
        if placement := placement or builder.soonest(key, self._problem.lines_for(key, workshop), floor):
            builder.place(key, placement)
        return placement is not None

    def _make_turns(self) -> None:
        """Place every task that is pinned to a turn, each after the layers above it."""
        problem, builder = self._problem, self._builder
        while waiting := {line: key for line in problem.turns if (key := builder.next_turn(line))}:
            placed = len(builder.placed)
            for line, pinned in waiting.items():
                for key in self._left_of(problem.order_by_id[pinned.order], pinned.set):
                    if key.layer < pinned.layer or not self._keep(key, problem.workshop_of[line]):
                        break
            if len(builder.placed) == placed:
                raise _no_time_for(next(iter(waiting.values())))

    def _append_set(self, order: Order, number: int) -> None:
        if not (keys := self._left_of(order, number)):
            return
        begun = filter(None, map(self._builder.placed.get, self._problem.keys_of(order, number)))
        homes = [self._problem.workshop_of[task.line] for task in begun]
        if best := self._best_trial(keys, homes[:1] or self._workshops_for(order, number)):
            for key, placement in best.items():
                self._builder.place(key, placement)
        elif any(map(self._builder.next_turn, self._problem.turns)):
            self._make_turns()
            self._append_set(order, number)
        else:
            raise _no_time_for(keys[0])

    def _best_trial(self, keys: list[TaskKey], workshops: Sequence[Workshop]) -> dict[TaskKey, Placement]:
        best: dict[TaskKey, Placement] = {}
        best_ends = [math.inf]
        for workshop in workshops:
            if trial := self._trial(keys, workshop, by=best_ends[0]):
                # The last layer may be held for its window in any workshop, so the others break ties.
                ends = [placement.end for placement in reversed(trial.values())]
                best, best_ends = (trial, ends) if ends < best_ends else (best, best_ends)
        return best

    def _trial(self, keys: list[TaskKey], workshop: Workshop, by: float) -> dict[TaskKey, Placement] | None:
        builder, pins, lines = self._builder, self._problem.task_pins, [line.id for line in workshop.lines]
        trial = {}
        with builder.trying(keys, lines):
            for key in keys:
                allowed = self._problem.lines_for(key, workshop) if key in pins else lines
                if not (placement := builder.soonest(key, allowed, self._end_floor(key, math.inf), by)):
                    return None
                builder.place(key, placement)
                trial[key] = placement
        return trial

    def _end_floor(self, key: TaskKey, hold_until: float) -> float:
        """A task ends after the layers above it, and a set's last one waits for its window to open."""
        order, committed = self._problem.order_by_id[key.order], self._problem.committed_by_key
        placed: Mapping[TaskKey, Task] = self._builder.placed
        keys = self._problem.keys_of(order, key.set)
        ends = [(placed.get(above) or committed[above]).end for above in keys[: -key.layer]]
        is_last = all(below in committed for below in keys if below.layer < key.layer)
        if is_last and (opens := order.window[1]) is not None:
            ends.append(min(opens, hold_until, math.inf if order.deadline is None else order.deadline))
        return max(ends, default=0.0)


def _due(order: Order) -> tuple[float, float]:
    return math.inf if order.deadline is None else order.deadline, order.window[2]


def _no_time_for(key: TaskKey) -> InputError:
    return InputError("no line has a shift left that fits it and its setup", str(key))
