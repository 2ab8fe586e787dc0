"""Makes the tuned decoder's genes: from nothing, or from a schedule."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels.layout import (
    ALL_LINES,
    KEEP,
    STEP,
    Floats,
    Genes,
    ProblemArrays,
    Records,
)
from plant_model.schedule import Task


def by_due_date(compiled: CompiledProblem, rng: np.random.Generator) -> Genes:
    """Sets by the end of their window, each on all lines of a workshop that has little to do so far."""
    arrays = compiled.arrays
    steps = whole_sets(arrays, _in_order_due(arrays))
    lines = arrays.workshops["lines"]
    tasks = rng.random(len(lines))
    for step in steps:
        step["workshop"] = workshop = np.where(arrays.allowed[step["set"]], tasks / lines, np.inf).argmin()
        tasks[workshop] += step["stop"] - step["first"]
    return Genes(steps, np.zeros(len(arrays.tasks), np.uint32))


def by_model(compiled: CompiledProblem, rng: np.random.Generator, defers: bool = False) -> Genes:
    """Like `by_due_date`, but the lines are shared out among the models, so that few dies change.

    If it `defers`, a set that would be late goes last, so that it does not make the next ones late too.
    """
    arrays = compiled.arrays
    owner, workshop_of = (
        _line_owners(compiled, rng),
        np.repeat(np.arange(len(arrays.workshops)), arrays.workshops["lines"]),
    )
    bits = 1 << (np.arange(len(owner)) - arrays.workshops["first_line"][workshop_of] & 63)
    task_hours = compiled.score.coil_hours
    queued = rng.random(len(owner)) + arrays.lines["free_at"] / task_hours
    is_deferred = np.zeros(len(arrays.sets), np.bool_)
    steps = whole_sets(arrays, _in_order_due(arrays))
    for step in steps:
        layers = arrays.tasks["layer"][step["first"] : step["stop"]]
        lines = arrays.allowed[step["set"], workshop_of]
        own = (
            lines
            & (owner == arrays.sets["model"][step["set"]])
            & np.isfinite(arrays.hours[layers]).all(axis=0)
        )
        lines = own if own.any() else lines
        count = np.bincount(workshop_of[lines], minlength=len(arrays.workshops))
        work = np.bincount(workshop_of[lines], queued[lines], len(arrays.workshops)) + len(layers)
        ends = np.divide(work, count, out=np.full(len(count), np.inf), where=count > 0)
        step["workshop"] = ends.argmin()
        lines = lines & (workshop_of == step["workshop"])
        step["lines"], set_ = np.bitwise_or.reduce(bits[lines]), arrays.sets[step["set"]]
        if defers and ends.min() * task_hours > (set_["c"] + set_["d"]) / 2 and set_["deadline"] == np.inf:
            is_deferred[step["set"]] = True
        else:
            queued[lines] = ends.min()
    steps = steps[np.argsort(is_deferred[steps["set"]], kind="stable")]
    steps["rank"] = _spread_ranks(len(steps))
    return Genes(steps, np.zeros(len(arrays.tasks), np.uint32))


def _in_order_due(arrays: ProblemArrays) -> Records:
    return np.argsort(np.minimum(arrays.sets["c"], arrays.sets["deadline"]), kind="stable")


def _line_owners(compiled: CompiledProblem, rng: np.random.Generator) -> Records:
    """A model for each line, by demand and as far as its dies go. Neighbouring lines share one.

    A line keeps the die that it has, unless that model has more lines than it needs.
    """
    arrays, lines = compiled.arrays, len(compiled.arrays.lines)
    demand = np.bincount(arrays.sets["model"][arrays.tasks["set"]], minlength=len(compiled.models))
    dies = [compiled.problem.model_by_id[model].dies or lines for model in compiled.models]
    wanted = np.append(np.minimum(demand / demand.sum() * lines, dies), 0.0)  # The last is for no die.
    owner = arrays.lines["die"].astype(np.int64)
    for line in np.roll(np.arange(lines), rng.integers(lines)) if (owner < len(demand)).any() else ():
        if wanted[owner[line]] > rng.uniform(-0.5, 0.5) and owner[line] < len(demand):
            wanted[owner[line]] -= 1
        else:
            owner[line] = len(demand)
    models, free = rng.permutation(len(demand)), np.flatnonzero(owner == len(demand))
    shares = np.cumsum(np.maximum(wanted[models], 1e-9))
    owner[free] = models[
        np.searchsorted(shares / shares[-1], (np.arange(len(free)) + 0.5) / max(len(free), 1))
    ]
    return owner


def whole_sets(arrays: ProblemArrays, numbers: Records) -> Records:
    """A step for each of these sets, open to all lines and held until its window opens."""
    steps, sets = np.zeros(len(numbers), STEP), arrays.sets[numbers]
    steps["set"], steps["first"], steps["stop"] = numbers, sets["first"], sets["stop"]
    steps["lines"], steps["hold"] = ALL_LINES, np.minimum(sets["b"], sets["deadline"])
    steps["rank"] = _spread_ranks(len(steps))
    return steps


def _spread_ranks(count: int) -> Floats:
    return (np.arange(count) + 0.5) / max(count, 1)


def encoded(compiled: CompiledProblem, schedule: Sequence[Task]) -> Genes:
    """Genes for a valid schedule: the same lines and sequences, and no set ends further from its window."""
    problem, arrays = compiled.problem, compiled.arrays
    by_key = {task.key: task for task in schedule}
    tasks = [by_key[key] for key in problem.open_tasks]
    places = {
        line.id: (index, number)
        for index, workshop in enumerate(problem.workshops)
        for number, line in enumerate(workshop.lines)
    }
    set_of = arrays.tasks["set"].tolist()
    runs = _runs(tasks, set_of)
    steps = whole_sets(arrays, np.array([set_of[run.start] for run in runs], np.intp))
    steps["hold"] = np.minimum(steps["hold"], [tasks[stop - 1].end for stop in steps["stop"]])
    steps["first"], steps["stop"] = [run.start for run in runs], [run.stop for run in runs]
    steps["workshop"], steps["inputs"] = [places[tasks[run.start].line][0] for run in runs], KEEP
    line = np.array([places[task.line][1] for task in tasks], np.uint32)
    used = np.zeros(len(arrays.sets), np.int64)
    np.bitwise_or.at(used, set_of, 1 << (line.astype(np.int64) & 63))
    steps["lines"], steps["end"] = used[steps["set"]], [tasks[run.stop - 1].end for run in runs]
    steps["rank"][np.argsort(_hours_reached(steps), kind="stable")] = _spread_ranks(len(steps))
    return Genes(steps, line)


def _runs(tasks: Sequence[Task], set_of: Sequence[int]) -> list[range]:
    """Cut the sets into few runs of tasks, ordered so that every line and every set keeps its sequence."""
    by_end = sorted(range(len(tasks)), key=lambda task: tasks[task].end)
    queues: defaultdict[str, deque[int]] = defaultdict(deque)
    for task in by_end:
        queues[tasks[task].line].append(task)
    next_of = {set_: task for task, set_ in reversed(list(enumerate(set_of)))}
    runs = []

    def place(set_: int) -> None:
        first = stop = next_of[set_]
        while stop < len(tasks) and set_of[stop] == set_ and queues[tasks[stop].line][0] == stop:
            queues[tasks[stop].line].popleft()
            stop += 1
        next_of[set_] = stop
        runs.append(range(first, stop))

    # Place a set only once its last layer is due, and before it whatever stands in its way.
    for last in by_end:
        if last + 1 == len(tasks) or set_of[last + 1] != set_of[last]:
            while next_of[set_of[last]] <= last:
                set_ = set_of[last]
                while (blocker := queues[tasks[next_of[set_]].line][0]) != next_of[set_]:
                    set_ = set_of[blocker]
                place(set_)
    return runs


def _hours_reached(steps: Records) -> Floats:
    """The latest end so far in each step's workshop. Sorting by it keeps each workshop's sequence."""
    hours: Floats = steps["end"].copy()
    for workshop in np.unique(steps["workshop"]):
        own = steps["workshop"] == workshop
        hours[own] = np.maximum.accumulate(hours[own])
    return hours
