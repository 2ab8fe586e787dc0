"""Writes schedules as the tuned decoder's genes."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels.layout import ALL_LINES, KEEP, STEP, Genes, ProblemArrays, Records
from plant_model.schedule import Task


def by_due_date(plant: ProblemArrays, rng: np.random.Generator) -> Genes:
    """Sets by the end of their window, each on all lines of a workshop that has little to do so far."""
    steps = whole_sets(plant, np.argsort(plant.sets["c"], kind="stable"))
    lines = plant.workshops["lines"]
    tasks = rng.random(len(lines))
    for step in steps:
        step["workshop"] = workshop = np.where(plant.allowed[step["set"]], tasks / lines, np.inf).argmin()
        tasks[workshop] += step["stop"] - step["first"]
    return Genes(steps, np.zeros(len(plant.tasks), np.uint32))


def by_model(plant: ProblemArrays, rng: np.random.Generator) -> Genes:
    """Like `by_due_date`, but the lines are shared out among the models, so that few dies change."""
    owner, workshop_of = (
        _line_owners(plant, rng),
        np.repeat(np.arange(len(plant.workshops)), plant.workshops["lines"]),
    )
    bits = 1 << (np.arange(len(owner)) - plant.workshops["first_line"][workshop_of] & 63)
    queued = rng.random(len(owner))
    steps = whole_sets(plant, np.argsort(plant.sets["c"], kind="stable"))
    for step in steps:
        layers = plant.tasks["layer"][step["first"] : step["stop"]]
        lines = plant.allowed[step["set"], workshop_of]
        own = (
            lines & (owner == plant.sets["model"][step["set"]]) & np.isfinite(plant.hours[layers]).all(axis=0)
        )
        lines = own if own.any() else lines
        count = np.bincount(workshop_of[lines], minlength=len(plant.workshops))
        work = np.bincount(workshop_of[lines], queued[lines], len(plant.workshops)) + len(layers)
        ends = np.divide(work, count, out=np.full(len(count), np.inf), where=count > 0)
        step["workshop"] = ends.argmin()
        lines = lines & (workshop_of == step["workshop"])
        step["lines"], queued[lines] = np.bitwise_or.reduce(bits[lines]), ends.min()
    return Genes(steps, np.zeros(len(plant.tasks), np.uint32))


def _line_owners(plant: ProblemArrays, rng: np.random.Generator) -> Records:
    """A model for each line. Neighbouring lines share one."""
    demand = np.bincount(plant.sets["model"][plant.tasks["set"]])
    models = rng.permutation(len(demand))
    middles = (np.arange(len(plant.lines)) + 0.5) / len(plant.lines)
    return models[np.searchsorted(np.cumsum(demand[models]) / demand.sum(), middles)]


def whole_sets(plant: ProblemArrays, numbers: Records) -> Records:
    """A step for each of these sets, open to all lines and held until its window opens."""
    steps, sets = np.zeros(len(numbers), STEP), plant.sets[numbers]
    steps["set"], steps["first"], steps["stop"] = numbers, sets["first"], sets["stop"]
    steps["lines"], steps["hold"] = ALL_LINES, sets["b"]
    return steps


def encoded(compiled: CompiledProblem, schedule: Sequence[Task]) -> Genes:
    """Genes for a valid schedule: the same lines and sequences, and no set ends further from its window."""
    problem, plant = compiled.problem, compiled.plant
    by_key = {task.key: task for task in schedule}
    tasks = [by_key[key] for key in problem.open_tasks]
    places = {
        line.id: (index, number)
        for index, workshop in enumerate(problem.workshops)
        for number, line in enumerate(workshop.lines)
    }
    set_of = plant.tasks["set"].tolist()
    runs = _runs(tasks, set_of)
    steps = whole_sets(plant, np.array([set_of[run.start] for run in runs], np.intp))
    steps["hold"] = np.minimum(steps["hold"], [tasks[stop - 1].end for stop in steps["stop"]])
    steps["first"], steps["stop"] = [run.start for run in runs], [run.stop for run in runs]
    steps["workshop"], steps["inputs"] = [places[tasks[run.start].line][0] for run in runs], KEEP
    line = np.array([places[task.line][1] for task in tasks], np.uint32)
    used = np.zeros(len(plant.sets), np.int64)
    np.bitwise_or.at(used, set_of, 1 << (line.astype(np.int64) & 63))
    steps["lines"] = used[steps["set"]]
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
