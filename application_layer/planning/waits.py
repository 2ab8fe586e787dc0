"""Finds the dies, crews and off-shift times that hold up the end of a set."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from plant_model.calendars import off_shift
from plant_model.problem import Problem, TaskKey
from plant_model.schedule import Task
from plant_model.setups import PlannedSetup, die_runs, with_setups
from plant_model.timing import Interval, merged

_CLOSE_HOURS = 0.001
"""Times that are this close are the same time."""

WaitKind = Literal["line off shift", "downtime", "crew off shift", "crew busy", "die"]


class Wait(NamedTuple):
    task: Task
    kind: WaitKind
    subject: str
    """The line, the crew, or the die's model."""
    begin: float
    end: float


class _Obstacle(NamedTuple):
    kind: WaitKind
    subject: str
    during: Sequence[Interval]


class Waits:
    """A wait counts only if the work could have begun before it, and begins at the moment when it ends."""

    def __init__(self, problem: Problem, tasks: Sequence[Task]) -> None:
        self._problem = problem
        self._by_key = {task.key: task for task in tasks}
        self._setups: dict[TaskKey, PlannedSetup] = {}
        self._before: dict[TaskKey, Task | None] = {}
        last_on: dict[str, Task] = {}
        for task, setup in with_setups(problem, tasks):
            self._before[task.key], last_on[task.line] = last_on.get(task.line), task
            if setup:
                self._setups[task.key] = setup
        self.runs = die_runs(problem, tasks)
        self._no_die = {
            model.id: _all_taken(
                model.dies, [*model.away, *((r.begin, r.end) for r in self.runs if r.model == model.id)]
            )
            for model in problem.models
            if model.dies
        }
        self._no_place = {}
        for crew in problem.crews:
            own = (setup for setup in self._setups.values() if problem.crew_of[setup.task.line] is crew)
            self._no_place[crew.id] = _all_taken(crew.size, [*crew.busy, *((s.begin, s.end) for s in own)])

    def behind(self, key: TaskKey) -> list[Wait]:
        """The waits that decide when a task ends, latest first: its own, and those of the work before it."""
        found: list[Wait] = []
        task, seen = self._by_key.get(key), set[TaskKey]()
        while task and task.key not in seen:
            seen.add(task.key)
            waits, task = self._step_back(task)
            found += waits
        return found

    def _step_back(self, task: Task) -> tuple[list[Wait], Task | None]:
        """A task's waits, and the task that it followed, if that one decided when it could begin."""
        problem, before, setup = self._problem, self._before[task.key], self._setups.get(task.key)
        hours = task.end - task.start
        above_key = task.key._replace(layer=task.layer + 1)
        above = self._by_key.get(above_key) or problem.committed_by_key.get(above_key)
        after_above = above.end - hours if above else 0.0
        may_start = max(after_above, problem.order_by_id[task.order].release)
        line_free = before.end if before else problem.free_at[task.line]
        of_line = self._line_obstacles(task.line)

        # With no crews a task follows its setup at once, so the two are one piece of work.
        waits_apart = bool(setup and task.start > setup.end + _CLOSE_HOURS)
        waits: list[Wait] = []
        begin, lead = task.start, 0.0
        if setup and waits_apart:
            waits, begin = _waits_in(task, max(may_start, setup.end), task.start, hours, of_line)
            if begin > setup.end + _CLOSE_HOURS:
                return waits, self._by_key.get(above_key) if begin <= after_above + _CLOSE_HOURS else None
        if setup:
            begin, lead = setup.begin, setup.hours
        earliest = max(line_free, may_start - lead)
        obstacles = [*of_line, *self._setup_obstacles(setup)] if setup else of_line
        needed = lead if setup and problem.crews else lead + hours
        earlier, begin = _waits_in(task, earliest, begin, needed, obstacles)
        if waits and earliest + lead + hours > waits[-1].begin + _CLOSE_HOURS:
            return waits, before  # Even an early setup would have left no time for the coil before the stop.
        waits += earlier
        if any(wait.kind in ("die", "crew busy") for wait in waits):
            return waits, None
        if begin <= line_free + _CLOSE_HOURS:
            return waits, before
        return waits, self._by_key.get(above_key) if begin + lead <= after_above + _CLOSE_HOURS else None

    def _line_obstacles(self, id_: str) -> list[_Obstacle]:
        line = self._problem.line_by_id[id_]
        return [
            _Obstacle("line off shift", id_, off_shift(self._problem, line.calendar)),
            _Obstacle("downtime", id_, merged(line.downtime)),
        ]

    def _setup_obstacles(self, setup: PlannedSetup) -> Iterator[_Obstacle]:
        yield _Obstacle("die", setup.model, self._no_die.get(setup.model, ()))
        if setup.hours and (crew := self._problem.crew_of[setup.task.line]):
            yield _Obstacle("crew off shift", crew.id, off_shift(self._problem, crew.calendar))
            yield _Obstacle("crew busy", crew.id, self._no_place[crew.id])


def _waits_in(
    task: Task, earliest: float, begin: float, hours: float, obstacles: Sequence[_Obstacle]
) -> tuple[list[Wait], float]:
    """Go back from the begin of some work, obstacle by obstacle. Also gives how far back that explains."""
    waits: list[Wait] = []
    while begin > earliest + _CLOSE_HOURS:
        if waits and begin - earliest < hours - _CLOSE_HOURS:
            return waits, earliest  # The work was too long to be done before this obstacle.
        for kind, subject, during in obstacles:
            index = bisect_left(during, (begin - _CLOSE_HOURS,)) - 1
            if index >= 0 and during[index].end > begin - _CLOSE_HOURS:
                waits.append(Wait(task, kind, subject, max(earliest, during[index].begin), begin))
                begin = waits[-1].begin
                break
        else:
            break
    return waits, begin


def _all_taken(capacity: int, uses: Iterable[tuple[float, float]]) -> list[Interval]:
    """The times at which nothing is left."""
    steps = Counter[float]()
    for begin, end in uses:
        steps[round(begin, 4)] += 1
        steps[round(end, 4)] -= 1
    hours, taken, full = sorted(steps), 0, []
    for hour, next_hour in pairwise(hours):
        taken += steps[hour]
        if taken >= capacity:
            full.append((hour, next_hour))
    return merged(full)
