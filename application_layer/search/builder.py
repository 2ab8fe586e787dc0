"""A schedule that grows at the end of each line. Plain Python, so that it works when the search does not."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter
from typing import NamedTuple

from plant_model.calendars import off_shift, shift_limits
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Order, Problem, TaskKey
from plant_model.schedule import Task
from plant_model.setups import die_runs
from plant_model.timing import (
    NEVER,
    Interval,
    SetupLimits,
    busy_until,
    earliest_start,
    end_clear_of,
    end_in_working_time,
    merged,
    time_with_setup,
)

_END = attrgetter("end")


class Placement(NamedTuple):
    """Where a task could go."""

    line: str
    start: float
    end: float
    setup: Interval | None
    """Given if the task begins a run."""


class _Tail(NamedTuple):
    """Where a line's queue ends."""

    free_at: float
    mounted: str | None
    run_begin: float
    tasks: int


class _Pool:
    """The dies of a model, or the places of a crew, and when each is taken."""

    def __init__(self, capacity: int, taken: Sequence[Sequence[float]]) -> None:
        self.capacity, self.taken = capacity, sorted((Interval(*span) for span in taken), key=_END)

    def after(self, hour: float) -> list[Interval]:
        return self.taken[bisect_left(self.taken, hour, key=_END) :]

    def take(self, span: Interval) -> None:
        insort(self.taken, span, key=_END)

    def give_back(self, span: Interval) -> None:
        del self.taken[self.taken.index(span, bisect_left(self.taken, span.end, key=_END))]


class ScheduleBuilder:
    """Obeys every rule of a line, a die and a crew. The caller sees to the rules of a set."""

    def __init__(self, problem: Problem) -> None:
        self.problem, lines = problem, problem.line_by_id.values()
        self.placed: dict[TaskKey, Task] = {}
        self._tails = {line.id: _Tail(problem.free_at[line.id], line.mounted, -NEVER, 0) for line in lines}
        self._downtime = {line.id: merged(line.downtime) for line in lines}
        self._off_shift = {id_: off_shift(problem, id_) for id_ in (None, *problem.calendar_by_id)}
        self._shift_limits = {line.id: shift_limits(problem, line.id) for line in lines if problem.calendars}
        self._crews = {crew.id: _Pool(crew.size, crew.busy) for crew in problem.crews}
        self._dies = {model.id: _Pool(model.dies, model.away) for model in problem.models if model.dies}
        for run in die_runs(problem) if self._dies else ():
            if run.model in self._dies:
                self._dies[run.model].take(Interval(-NEVER, run.end))
        self._queue_ends: dict[tuple[str, str], float] = {}
        self._placed_before_trial: int | None = None
        self._is_plain = not (self._crews or self._dies or problem.calendars)

    def next_turn(self, line: str) -> TaskKey | None:
        """The pinned task that must come next on a line, if any is left."""
        turns, made = self.problem.turns.get(line, ()), self._tails[line].tasks
        return turns[made] if made < len(turns) else None

    def soonest(
        self, key: TaskKey, lines: Sequence[str], end_floor: float, by: float = NEVER
    ) -> Placement | None:
        """On the line that ends it first. Of two, the one with the right die, then the one less idle.

        Returns None if no line ends it `by` that hour.
        """
        order, layer, options = self.problem.order_by_id[key.order], self.problem.layer_of(key), []
        for turn, line in enumerate(lines):
            if (hours := layer.hours_on(line)) and (
                not self.problem.turns or self.next_turn(line) in (None, key)
            ):
                start, tail = self._plain_start(order, line, hours, end_floor - hours), self._tails[line]
                options.append((start + hours, tail.mounted != order.model, -tail.free_at, turn, start))
        best = None
        for end, *ties, turn, start in sorted(options):
            if end > by:  # Limits only make a task later.
                break
            if self._is_plain:
                return Placement(lines[turn], start, end, None)
            placement = self.on_line(key, lines[turn], end_floor, by=by)
            if placement and (not best or (placement.end, *ties) < best[0]):
                best, by = ((placement.end, *ties), placement), placement.end
        return best[1] if best else None

    def on_line(
        self,
        key: TaskKey,
        line: str,
        end_floor: float,
        not_before: float = 0.0,
        setup_from: float | None = None,
        by: float = NEVER,
    ) -> Placement | None:
        """As soon as it can be, or None if not `by` that hour. With `setup_from`, it begins a new run."""
        order, hours = self.problem.order_by_id[key.order], self.problem.layer_of(key).hours_on(line)
        assert hours is not None
        start = self._plain_start(order, line, hours, max(end_floor - hours, not_before), self._is_plain)
        if self._is_plain:
            return Placement(line, start, start + hours, None)
        if self._shift_limits and hours > self._shift_limits[line].task_hours + TOLERANCE_HOURS / 2:
            return None
        tail, model = self._tails[line], order.model
        if tail.mounted == model and setup_from is None:
            stops = self._off_shift[self.problem.line_by_id[line].calendar]
            end = end_in_working_time(self._downtime[line], stops, hours, start + hours)
            if end == NEVER or end > by:
                return None
            if self._keeps_its_die(model, tail, end):
                return Placement(line, end - hours, end, None)
        setup = self.problem.setup(line, None if tail.mounted == model else tail.mounted, model)
        # In a large plant, going through the queue for dies and crews again for each new set takes minutes.
        skips_queue = (
            self._placed_before_trial is not None
            and self._crews
            and setup > 0
            and order.release <= tail.free_at
        )
        queue_ends = self._queue_ends.get((line, model), 0.0) if skips_queue else 0.0
        begin = max(tail.free_at, setup_from or 0.0, queue_ends)
        begin, end = time_with_setup(self._limits(line, model, begin), begin, setup, hours, start + hours, by)
        if skips_queue and self._placed_before_trial == len(self.placed) and begin < NEVER:
            self._queue_ends[line, model] = begin
        return Placement(line, end - hours, end, Interval(begin, begin + setup)) if end < NEVER else None

    def place(self, key: TaskKey, placement: Placement) -> None:
        line, start, end, setup = placement
        tail, model = self._tails[line], self.problem.order_by_id[key.order].model
        is_told = setup and (tail.mounted == model or setup.end < start - TOLERANCE_HOURS / 2)
        self.placed[key] = Task(*key, line, start, end, setup.begin if setup and is_told else None)
        self._tails[line] = _Tail(end, model, setup.begin if setup else tail.run_begin, tail.tasks + 1)
        if dies := self._dies.get(model):
            if not setup:
                dies.give_back(Interval(tail.run_begin, tail.free_at))
            dies.take(Interval(self._tails[line].run_begin, end))
        if setup and setup.end > setup.begin and (crew := self.problem.crew_of[line]):
            self._crews[crew.id].take(setup)

    @contextmanager
    def trying(self, keys: Sequence[TaskKey], lines: Sequence[str]) -> Iterator[None]:
        """Forget afterwards where these tasks of one set were placed, on these lines."""
        crew, model = self.problem.crew_of[lines[0]], self.problem.order_by_id[keys[0].order].model
        pools = [pool for pool in (self._dies.get(model), self._crews[crew.id] if crew else None) if pool]
        tails, taken = {line: self._tails[line] for line in lines}, [pool.taken.copy() for pool in pools]
        self._placed_before_trial = len(self.placed)
        yield
        self._placed_before_trial = None
        self._tails |= tails
        for pool, spans in zip(pools, taken, strict=True):
            pool.taken = spans
        for key in keys:
            self.placed.pop(key, None)

    def _plain_start(
        self, order: Order, line: str, hours: float, not_before: float, heeds_downtime: bool = True
    ) -> float:
        """With no dies, crews or shifts to wait for."""
        tail = self._tails[line]
        setup = self.problem.setup(line, tail.mounted, order.model)
        start = max(earliest_start(tail.free_at, setup, order.release), not_before)
        if not (heeds_downtime and self._downtime[line]):
            return start
        end = end_clear_of(self._downtime[line], hours + (0 if self._crews else setup), start + hours)
        return start if end == start + hours else end - hours

    def _keeps_its_die(self, model: str, tail: _Tail, end: float) -> bool:
        if not (dies := self._dies.get(model)):
            return True
        has_repairs = bool(self.problem.model_by_id[model].away)
        return (
            busy_until(dies.after(tail.free_at), dies.capacity, tail.free_at, end, has_repairs)
            == tail.free_at
        )

    def _limits(self, line: str, model: str, hour: float) -> SetupLimits:
        crew, dies = self.problem.crew_of[line], self._dies.get(model)
        return SetupLimits(
            downtime=self._downtime[line],
            off_shift=self._off_shift[self.problem.line_by_id[line].calendar],
            crew_off_shift=self._off_shift[crew.calendar if crew else None],
            crew_taken=self._crews[crew.id].after(hour) if crew else (),
            crew_size=crew.size if crew else 1,
            dies_taken=dies.after(hour) if dies else (),
            dies=dies.capacity if dies else 1,
            line_may_wait=bool(self._crews),
            longest_hours=self._shift_limits[line].setup_hours if self._shift_limits else math.inf,
        )
