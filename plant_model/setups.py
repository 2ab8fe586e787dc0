"""What a schedule asks of the crews and the dies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from plant_model.problem import Problem
from plant_model.schedule import Task


class PlannedSetup(NamedTuple):
    """A die goes on a line. It may take no time."""

    task: Task
    """The first task that uses the die."""
    model: str
    begin: float
    hours: float

    @property
    def end(self) -> float:
        return self.begin + self.hours


class DieRun(NamedTuple):
    """A line holds one die of a model, from the start of its setup to the end of its last task with it."""

    model: str
    line: str
    begin: float
    end: float
    is_given: bool
    """The problem says that the die is there at hour 0."""


def with_setups(problem: Problem, tasks: Iterable[Task]) -> Iterator[tuple[Task, PlannedSetup | None]]:
    """Each task with the setup before it: line by line, in the order that they run."""
    by_line: defaultdict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        by_line[task.line].append(task)
    orders = problem.order_by_id
    for line, queue in by_line.items():
        mounted = problem.line_by_id[line].mounted
        for task in sorted(queue, key=lambda task: task.start):
            model, begin = orders[task.order].model, task.setup_start
            if model == mounted and begin is None:
                yield task, None
                continue
            hours = problem.setup(line, None if model == mounted else mounted, model)
            yield task, PlannedSetup(task, model, task.start - hours if begin is None else begin, hours)
            mounted = model


def setups_of(problem: Problem, tasks: Iterable[Task]) -> list[PlannedSetup]:
    """Those that take time, and so need a crew."""
    return [setup for _, setup in with_setups(problem, tasks) if setup and setup.hours]


def die_runs(problem: Problem, tasks: Iterable[Task] = ()) -> list[DieRun]:
    """Those that the problem gives, then those that the tasks begin."""
    lines, last_ends = problem.line_by_id, dict[tuple[str, str], float]()
    for done in problem.committed:
        model = problem.order_by_id[done.order].model
        if model != lines[done.line].mounted and done.end > 0:
            last_ends[model, done.line] = max(done.end, last_ends.get((model, done.line), 0.0))
    runs = [DieRun(model, line, 0.0, end, True) for (model, line), end in last_ends.items()]
    current = {}
    for line in lines.values():
        if line.mounted is not None:
            current[line.id] = len(runs)
            runs.append(DieRun(line.mounted, line.id, 0.0, problem.free_at[line.id], True))
    for task, setup in with_setups(problem, tasks):
        if setup:
            current[task.line] = len(runs)
            runs.append(DieRun(setup.model, task.line, setup.begin, task.end, False))
        else:
            runs[current[task.line]] = runs[current[task.line]]._replace(end=task.end)
    return runs
