"""The paper's decoder: each line makes higher layers first, and a layer waits for the one above it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from application_layer.search.kernels.jit import inlined, kernel
from application_layer.search.kernels.layout import Floats, ProblemArrays, Record, Records
from application_layer.search.kernels.timing import (
    clear_of_downtime,
    earliest_end,
    earliest_start,
    missed_share,
)

Numbers = NDArray[np.int64]


class DecodedTimes(NamedTuple):
    """What the decoder fills in."""

    end: Floats
    queues: Records
    loads: Floats


@kernel
def decode(
    problem: ProblemArrays, sequence: Numbers, workshop_of: Numbers, line: Numbers, timetable: DecodedTimes
) -> tuple[float, float, float, float]:
    """Time the tasks in `sequence`, given each set's workshop and each task's line, which it repairs.

    Returns the satisfaction missed, the setup hours, the load deviation and the late hours.
    """
    for number in range(len(problem.lines)):
        queue = timetable.queues[number]
        queue.free_at, queue.die = problem.lines[number].free_at, problem.lines[number].die
    for number in range(len(timetable.loads)):
        timetable.loads[number] = 0.0
    loss = setups = late = 0.0
    for task in sequence:
        set_, workshop = problem.sets[problem.tasks[task].set], workshop_of[problem.tasks[task].set]
        on = line[task] = _repaired(problem, problem.workshops[workshop], task, line[task])
        queue, hours = timetable.queues[on], problem.hours[problem.tasks[task].layer, on]
        setup = problem.setups[problem.lines[on].setups, set_.model, queue.die]
        above = max(problem.tasks[task].floor, timetable.end[task - 1] if task > set_.first else 0.0)
        end = earliest_end(earliest_start(queue.free_at, setup, set_.release), hours, above)
        end = timetable.end[task] = clear_of_downtime(problem, on, setup + hours, end)
        queue.free_at, queue.die = end, set_.model
        setups += setup
        timetable.loads[workshop] += hours * problem.workshops[workshop].load_share
        if task + 1 == set_.stop:
            completion = max(end, set_.committed_end)
            loss += set_.weight * missed_share(set_, completion)
            late += set_.weight * max(0.0, completion - set_.c)
    return loss, setups, _deviation(timetable.loads), late


@inlined
def _repaired(problem: ProblemArrays, workshop: Record, task: int, line: int) -> int:
    """The line itself if it is in the workshop and can make the task, or else one there that can."""
    for offset in range(workshop.lines):
        candidate = workshop.first_line + (line - workshop.first_line + offset) % workshop.lines
        if problem.hours[problem.tasks[task].layer, candidate] < np.inf:
            return int(candidate)
    return line


@inlined
def _deviation(loads: Floats) -> float:
    mean = variance = 0.0
    for load in loads:
        mean += load / len(loads)
    for load in loads:
        variance += (load - mean) ** 2 / len(loads)
    return math.sqrt(variance)
