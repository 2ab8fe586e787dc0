"""Turns a problem into the arrays that kernels read, and their answer back into tasks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from application_layer.search.kernels.layout import (
    INTERVAL,
    LINE,
    SET,
    TASK,
    WORKSHOP,
    Floats,
    ProblemArrays,
    Records,
)
from application_layer.search.score import PlantScore, Preferences
from plant_model.calendars import shift_limits
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Order, Problem
from plant_model.schedule import Task
from plant_model.timing import merged

_NEIGHBOURS = 24


@dataclass(frozen=True)
class CompiledProblem:
    """A problem beside its arrays. Task n of the arrays is `problem.open_tasks[n]`."""

    problem: Problem
    arrays: ProblemArrays
    score: PlantScore
    models: dict[str, int]
    """Each model's number in the arrays."""

    @staticmethod
    def of(
        problem: Problem,
        warm_start: Sequence[Task] = (),
        preferences: Preferences | None = None,
        packing_gap_hours: float = 0.0,
    ) -> "CompiledProblem":
        mounted = [line.mounted for line in problem.line_by_id.values() if line.mounted is not None]
        used = dict.fromkeys([order.model for order in problem.orders] + mounted)
        models = {model: number for number, model in enumerate(used)}
        score = PlantScore(problem, preferences or Preferences())
        sets, tasks, allowed = _sets_and_tasks(problem, models, score, packing_gap_hours)
        if warm_start:
            numbers = {line: number for number, line in enumerate(problem.line_by_id)}
            warm_lines = {task.key: numbers[task.line] for task in warm_start}
            tasks["warm_line"] = [warm_lines[key] for key in problem.open_tasks]
        lines, downtime, setups = _lines(problem, models)
        hours = [
            [layer.hours_on(line) or math.inf for line in problem.line_by_id]
            for model in models
            for layer in problem.model_by_id[model].layers
        ]
        table = _obeying_pins_and_shifts(problem, tasks, np.array(hours, np.float64).reshape(-1, len(lines)))
        workshops = _workshops(problem)
        loads = _usual_loads(sets, tasks, table, workshops)
        arrays = ProblemArrays(
            sets, tasks, lines, workshops, downtime, table, setups, allowed, _neighbours(sets), loads
        )
        return CompiledProblem(problem, arrays, score, models)

    @property
    def needs_plant_decoder(self) -> bool:
        """Deadlines, and pins without a turn, do not."""
        return bool(self.problem.turns) or self.problem.has_limits

    def tasks(self, line: Records, end: Floats) -> list[Task]:
        """The tasks that end at these hours on these lines, which are counted through the whole plant."""
        ids = list(self.problem.line_by_id)
        start = np.maximum(end - self.arrays.hours[self.arrays.tasks["layer"], line], 0.0)
        rows = zip(self.problem.open_tasks, line.tolist(), start.tolist(), end.tolist(), strict=True)
        return [Task(*key, ids[number], starts, ends) for key, number, starts, ends in rows]


def _sets_and_tasks(
    problem: Problem, models: dict[str, int], score: PlantScore, gap_hours: float
) -> tuple[Records, Records, Records]:
    layers = [len(problem.model_by_id[model].layers) for model in models]
    first_layer = dict(zip(models, np.cumsum([0, *layers]).tolist(), strict=False))
    committed = problem.committed_by_key
    sets: list[tuple[float, ...]] = []
    tasks: list[tuple[float, ...]] = []
    allowed = []
    for index, order in enumerate(problem.orders):
        for number in range(1, order.quantity + 1):
            first, floor = len(tasks), -math.inf
            for key in problem.keys_of(order, number):
                if key in committed:
                    floor = max(floor, committed[key].end)
                else:
                    gap = gap_hours if len(tasks) > first else 0.0
                    tasks.append((len(sets), first_layer[order.model] + key.layer - 1, -1, floor, gap))
            if len(tasks) > first:
                deadline = math.inf if order.deadline is None else order.deadline
                span = (models[order.model], index, first, len(tasks))
                sets.append(
                    (
                        *span,
                        order.weight,
                        *score.late_prices(order),
                        order.release,
                        deadline,
                        floor,
                        *_window(order),
                    )
                )
                homes = {workshop.id for workshop in problem.workshops_for(order, number)}
                allowed.append([workshop.id in homes for workshop in problem.workshops])
    shape = (len(sets), len(problem.workshops))
    return np.array(sets, SET), np.array(tasks, TASK), np.array(allowed, np.bool_).reshape(shape)


def _obeying_pins_and_shifts(problem: Problem, tasks: Records, hours: Floats) -> Floats:
    """A line cannot make a layer that fits none of its shifts. A pinned task gets a row of its own."""
    if problem.calendars:
        longest = np.array([shift_limits(problem, line).task_hours for line in problem.line_by_id])
        hours[hours > longest + TOLERANCE_HOURS / 2] = math.inf
    rows, lines = list(hours), problem.line_by_id
    for task, key in enumerate(problem.open_tasks if problem.pins else ()):
        if pin := problem.task_pins.get(key):
            rows.append(np.where([line == pin.line for line in lines], hours[tasks["layer"][task]], math.inf))
            tasks["layer"][task] = len(rows) - 1
    return np.array(rows).reshape(-1, len(lines))


def _window(order: Order) -> list[float]:
    return [-math.inf if edge is None else edge for edge in order.window]


def _lines(problem: Problem, models: dict[str, int]) -> tuple[Records, Records, Floats]:
    def filled(table: Floats, hours: dict[str, dict[str, float]]) -> Floats:
        for before in hours.keys() & models.keys():
            for after in (hours[before].keys() & models.keys()) - {before}:
                table[models[after], models[before]] = hours[before][after]
        return table

    tables = [filled(np.zeros((len(models), len(models) + 1)), problem.setup_hours)]
    tables[0][:, -1] = [problem.model_by_id[model].mount_hours or 0.0 for model in models]
    lines = []
    downtime: list[tuple[float, float]] = []
    hash_keys = np.random.default_rng(0).integers(2**63, size=len(problem.line_by_id)) | 1
    for line, hash_key in zip(problem.line_by_id.values(), hash_keys, strict=True):
        if line.setup_hours:
            tables.append(filled(tables[0].copy(), line.setup_hours))
        die = len(models) if line.mounted is None else models[line.mounted]
        first, table = len(downtime), len(tables) - 1 if line.setup_hours else 0
        downtime += merged(span for span in line.downtime if span[1] > problem.free_at[line.id])
        lines.append((problem.free_at[line.id], die, table, first, len(downtime), hash_key))
    return np.array(lines, LINE), np.array(downtime, INTERVAL), np.array(tables)


def _workshops(problem: Problem) -> Records:
    rows, first = [], 0
    for workshop in problem.workshops:
        count = len(workshop.lines)
        share = 1 / count if problem.load_basis == "per_line" else 1.0
        rows.append((first, count, share, any(line.downtime for line in workshop.lines)))
        first += count
    return np.array(rows, WORKSHOP)


def _neighbours(sets: Records) -> Records:
    in_order = np.lexsort((sets["c"], sets["model"]))
    models = sets["model"][in_order]
    first, stop = (np.searchsorted(models, models, side)[:, None] for side in ("left", "right"))
    width = np.minimum(stop - first, _NEIGHBOURS)
    start = np.clip(np.arange(len(sets))[:, None] - width // 2, first, stop - width)
    neighbours = np.zeros((len(sets), _NEIGHBOURS), np.uint32)
    neighbours[in_order] = in_order[start + np.arange(_NEIGHBOURS) * width // _NEIGHBOURS]
    return neighbours


def _usual_loads(sets: Records, tasks: Records, hours: Floats, workshops: Records) -> Floats:
    can_make, firsts = np.isfinite(hours), workshops["first_line"].astype(np.intp)
    if not len(sets):
        return np.zeros((0, len(workshops)))
    total, count = (
        np.add.reduceat(each, firsts, axis=1) for each in (np.where(can_make, hours, 0), 1 * can_make)
    )
    by_task = (total / np.maximum(count, 1) * workshops["load_share"])[tasks["layer"]]
    by_set = np.add.reduceat(by_task, sets["first"].astype(np.intp))
    return np.ascontiguousarray(by_set / (sets["stop"] - sets["first"])[:, None], np.float64)
