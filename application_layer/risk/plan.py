"""Turns a schedule into the steps that the kernel plays."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from application_layer.risk.kernel import LINE, NONE, STEP, Plan
from application_layer.risk.lines import PlantRecord
from application_layer.search.kernels.layout import INTERVAL, Records
from data_layer.state.working_time import OVERTIME_MS
from plant_model.calendars import off_shift
from plant_model.clock import HOUR_MS
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Problem, TaskKey
from plant_model.schedule import Task
from plant_model.setups import with_setups
from plant_model.timing import merged


@dataclass(eq=False)
class _Step:
    line: str
    key: TaskKey | None
    """None for a setup."""
    hours: float
    planned_end: float
    not_before: float = 0.0
    has_begun: bool = False
    after: dict[str, "_Step"] = field(default_factory=dict)
    """By the kind of thing, `crew` or `die`, that the other step frees."""


class _Use(NamedTuple):
    """A die, or a place in a crew, is taken. One with no steps is a fact, such as an absence."""

    begin: float
    end: float
    first: _Step | None = None
    last: _Step | None = None


def running_coils(problem: Problem, record: PlantRecord) -> dict[str, TaskKey]:
    """By line: the coil that it runs, if that counts for a set and is all that keeps the line busy."""
    return {
        id_: line.coil
        for id_, line in record.lines.items()
        if line.coil and (task := problem.committed_by_key.get(line.coil))
        if task.line == id_ and task.end >= problem.free_at[id_] - 0.01
    }


def plan_of(problem: Problem, tasks: Sequence[Task], record: PlantRecord) -> Plan:
    """Sets are numbered as `problem.sets()` gives them."""
    running = {
        line: _Step(
            line, key, record.lines[line].coil_hours, problem.committed_by_key[key].end, has_begun=True
        )
        for line, key in running_coils(problem, record).items()
    }
    queues = _queues(problem, tasks, running, max(line.down_hours for line in record.lines.values()))
    _share_crews(problem, queues)
    _share_dies(problem, queues)
    sets = {(order.id, number): index for index, (order, number) in enumerate(problem.sets())}
    made_by, begun = np.full(len(sets), -math.inf), {step.key for step in running.values()}
    for task in problem.committed:
        if task.key not in begun:
            made_by[sets[task.order, task.set]] = max(made_by[sets[task.order, task.set]], task.end)
    return Plan(
        _steps(problem, queues, sets),
        *_stops(problem),
        made_by,
        float(record.hold_hours),
        OVERTIME_MS / HOUR_MS,
    )


def _queues(
    problem: Problem, tasks: Sequence[Task], running: dict[str, _Step], gain_hours: float
) -> dict[str, list[_Step]]:
    """No line starts sooner than it is told. An early repair brings new times, by `gain_hours` at most."""
    queues = {line: [running[line]] if line in running else [] for line in problem.line_by_id}
    for task, setup in with_setups(problem, tasks):
        if setup:
            queues[task.line].append(_Step(task.line, None, setup.hours, setup.end, setup.begin - gain_hours))
        order, hours = problem.order_by_id[task.order], task.end - task.start
        not_before = max(task.start - gain_hours, order.release)
        if task.layer == 1 and (opens := order.window[1]) is not None:
            not_before = max(not_before, min(opens, task.end) - hours)
        queues[task.line].append(_Step(task.line, task.key, hours, task.end, not_before))
    return queues


def _share_crews(problem: Problem, queues: dict[str, list[_Step]]) -> None:
    for crew in problem.crews:
        steps = (step for line, queue in queues.items() if problem.crew_of[line] is crew for step in queue)
        setups = [_Use(s.planned_end - s.hours, s.planned_end, s, s) for s in steps if not s.key and s.hours]
        _hand_on("crew", crew.size, [*setups, *(_Use(*span) for span in crew.busy)])


def _share_dies(problem: Problem, queues: dict[str, list[_Step]]) -> None:
    uses: defaultdict[str | None, list[_Use]] = defaultdict(list)
    for line, queue in queues.items():
        for model, use in _die_uses(problem, line, queue):
            uses[model].append(use)
    for each in problem.models:
        if each.dies:
            _hand_on("die", each.dies, [*uses[each.id], *(_Use(*span) for span in each.away)])


def _die_uses(problem: Problem, line: str, queue: Sequence[_Step]) -> Iterator[tuple[str | None, _Use]]:
    model, use = problem.line_by_id[line].mounted, _Use(-math.inf, problem.free_at[line])
    for step in queue:
        if step.key:
            model, use = (
                problem.order_by_id[step.key.order].model,
                use._replace(end=step.planned_end, last=step),
            )
        else:
            yield model, use
            use = _Use(step.planned_end - step.hours, step.planned_end, step, step)
    yield model, use


def _hand_on(kind: str, capacity: int, uses: Sequence[_Use]) -> None:
    """Each use waits for the die, or the place, that the plan leaves free for longest before it."""
    latest: list[_Use] = []
    for use in sorted(uses, key=attrgetter("begin")):
        if len(latest) >= capacity:
            before = min(latest, key=attrgetter("end"))
            latest.remove(before)
            if use.first and before.end <= use.begin + TOLERANCE_HOURS:
                if before.last:
                    use.first.after[kind] = before.last
                else:
                    use.first.not_before = max(use.first.not_before, before.end)
        latest.append(use)


def _steps(problem: Problem, queues: dict[str, list[_Step]], sets: dict[tuple[str, int], int]) -> Records:
    def turn(step: _Step) -> tuple[float, int]:
        # Layers that end together go top first. A setup of no hours follows the coil that ends with it.
        return round(step.planned_end, 4), -step.key.layer if step.key else 0

    steps = sorted((step for queue in queues.values() for step in queue), key=turn)
    numbers: dict[_Step | None, int] = {step: number for number, step in enumerate(steps)}
    lines = {line: number for number, line in enumerate(problem.line_by_id)}

    def earlier(step: _Step, kind: str) -> int:
        number = numbers.get(step.after.get(kind), NONE)
        return number if number < numbers[step] else NONE

    rows = [
        (
            lines[step.line],
            sets[step.key[:2]] if step.key else NONE,
            step.hours,
            step.not_before,
            earlier(step, "crew"),
            earlier(step, "die"),
            step.has_begun,
        )
        for step in steps
    ]
    return np.array(rows, STEP)


def _stops(problem: Problem) -> tuple[Records, Records]:
    stops: list[Sequence[float]] = []

    def added(more: Iterable[Sequence[float]]) -> tuple[int, int]:
        first = len(stops)
        stops.extend(more)
        return first, len(stops)

    shifts = {id_: added(off_shift(problem, id_)) for id_ in (None, *problem.calendar_by_id)}
    rows = []
    for line in problem.line_by_id.values():
        crew = problem.crew_of[line.id]
        rows.append(
            (*added(merged(line.downtime)), *shifts[line.calendar], *shifts[crew.calendar if crew else None])
        )
    return np.array(rows, LINE), np.array(stops, np.float64).reshape(-1).view(INTERVAL)
