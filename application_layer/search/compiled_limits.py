"""Turns a problem's dies, crews, shifts and pinned turns into the arrays that `plant_decoder` reads."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels.layout import INTERVAL, Floats, Records
from application_layer.search.kernels.limits import HOLD, LINE_LIMITS, NO_TURN, POOL, UNLIMITED, LimitArrays
from plant_model.calendars import off_shift, shift_limits
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Problem
from plant_model.schedule import Task
from plant_model.setups import die_runs

_GIVEN = -math.inf
"""The rank of a hold that the problem gives, and the begin of a die that is there at hour 0."""


def limits_of(compiled: CompiledProblem) -> LimitArrays:
    problem = compiled.problem
    lines, stops = _lines(problem, len(compiled.models))
    pools, holds = _pools(compiled)
    turns = {key: turn for keys in problem.turns.values() for turn, key in enumerate(keys)}
    return LimitArrays(
        lines=lines,
        off_shift=stops,
        pools=pools,
        holds=holds.copy(),
        kept_holds=holds,
        turn=np.array([turns.get(key, NO_TURN) for key in problem.open_tasks], np.int64),
        setup_begin=np.full(len(problem.open_tasks), np.nan),
        lines_may_wait=bool(problem.crews),
        ties_workshops=bool(pools["capacity"].any()),
    )


def with_setup_starts(problem: Problem, tasks: list[Task], setup_begin: Floats) -> list[Task]:
    """Add `setup_start` where the line waits after its setup, or mounts its last model again."""
    mounted = {line.id: line.mounted for line in problem.line_by_id.values()}
    for number in sorted(np.flatnonzero(~np.isnan(setup_begin)).tolist(), key=lambda n: tasks[n].start):
        task, begin = tasks[number], max(float(setup_begin[number]), 0.0)
        before, mounted[task.line] = mounted[task.line], (model := problem.order_by_id[task.order].model)
        if (
            before == model
            or begin + problem.setup(task.line, before, model) < task.start - TOLERANCE_HOURS / 2
        ):
            tasks[number] = task._replace(setup_start=begin)
    return tasks


def _lines(problem: Problem, first_crew: int) -> tuple[Records, Records]:
    ranges: dict[str | None, tuple[int, int]] = {None: (0, 0)}
    stops: list[Sequence[float]] = []
    for id_ in problem.calendar_by_id:
        first = len(stops)
        stops += off_shift(problem, id_)
        ranges[id_] = first, len(stops)
    rows = []
    for id_, line in problem.line_by_id.items():
        crew = problem.crew_of[id_]
        pool = first_crew + (problem.crews.index(crew) if crew else len(problem.crews))
        shifts = (*ranges[line.calendar], *ranges[crew.calendar if crew else None])
        rows.append(
            (*shifts, pool, len(problem.turns.get(id_, ())), shift_limits(problem, id_).setup_hours, 0, 0)
        )
    return np.array(rows, LINE_LIMITS), np.array(stops, np.float64).reshape(-1).view(INTERVAL)


def _pools(compiled: CompiledProblem) -> tuple[Records, Records]:
    pools, holds = [], [np.zeros(0, HOLD)]
    first = 0
    for capacity, given, most_taken, has_repairs in _pool_contents(compiled):
        holds += [np.array(given, HOLD), np.zeros(1 + (most_taken if capacity else 0), HOLD)]
        pools.append((capacity, first, 0, len(given), has_repairs, 0.0))
        first += len(holds[-2]) + len(holds[-1])
    return np.array(pools, POOL), np.concatenate(holds, dtype=HOLD)


def _pool_contents(compiled: CompiledProblem) -> Iterator[tuple[int, list[tuple[float, ...]], int, bool]]:
    problem, arrays = compiled.problem, compiled.arrays
    runs, numbers = die_runs(problem), {line: number for number, line in enumerate(problem.line_by_id)}
    tasks = np.bincount(arrays.sets["model"][arrays.tasks["set"]], minlength=len(compiled.models)).tolist()
    for id_, number in compiled.models.items():
        model = problem.model_by_id[id_]
        given: list[tuple[float, ...]] = [(*span, _GIVEN, -1) for span in model.away]
        for run in runs if model.dies else ():
            if run.model == id_:
                is_mounted = problem.line_by_id[run.line].mounted == id_
                given.append((_GIVEN, run.end, _GIVEN, numbers[run.line] if is_mounted else -1))
        yield model.dies or UNLIMITED, given, tasks[number], bool(model.away)
    for crew in problem.crews:
        yield crew.size, [(*span, _GIVEN, -1) for span in crew.busy], len(arrays.tasks), False
    yield UNLIMITED, [], 0, False
