"""Dies, crews, shifts and pinned turns, as arrays, and how one task is timed against them.

The dies of a model are a pool, and so are the places of a crew. A hold says when one of a pool is taken.
"""

from typing import Any, NamedTuple

import numpy as np

from application_layer.search.kernels.jit import expanded, inlined
from application_layer.search.kernels.layout import Floats, ProblemArrays, Record, Records, record
from application_layer.search.kernels.timing import (
    busy_until,
    downtime_of,
    end_in_working_time,
    time_with_setup,
)
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.timing import NEVER, SetupLimits

UNLIMITED = 0
"""The capacity of a pool that never runs out. It keeps no holds."""
NO_TURN = -1

POOL = record(
    capacity=np.int64,
    first=np.uint32,  # in `holds`
    count=np.uint32,
    kept=np.uint32,  # the count in `kept_holds`
    has_repairs=np.bool_,
    last_begin=np.float64,  # of any of its holds
)
HOLD = record(
    begin=np.float64,
    end=np.float64,
    rank=np.float64,  # of the step that took it
    line=np.int64,  # -1 for an absence or a repair
)
LINE_LIMITS = record(
    first_off=np.uint32,  # in `off_shift`
    stop_off=np.uint32,
    crew_first_off=np.uint32,
    crew_stop_off=np.uint32,
    crew=np.uint32,  # a pool
    turns=np.int64,  # how many tasks are pinned to come first
    longest_setup=np.float64,
    # Where the decoder has got to.
    turns_made=np.int64,
    run=np.uint32,  # the hold of the die that the line has
)


class LimitArrays(NamedTuple):
    """It holds scratch memory too, so each thread needs its own."""

    lines: Records
    off_shift: Records
    pools: Records
    """One for each model, then one for each crew, then an unlimited one for lines with no crew."""
    holds: Records
    """Those of the candidate."""
    kept_holds: Records
    """Those of the solution, in the order that they were taken."""
    turn: Records
    """By task, counted from 0 on its line."""
    setup_begin: Floats
    """By task, as last decoded. NaN if it begins no run."""
    lines_may_wait: bool
    ties_workshops: bool
    """Whether any die or crew is limited."""


@inlined
def working_end(problem: ProblemArrays, limits: LimitArrays, line: int, hours: float, end: float) -> float:
    """The soonest end, from `end` on, of unbroken work on a line."""
    own = limits.lines[line]
    if (
        own.first_off == own.stop_off
        and problem.lines[line].first_downtime == problem.lines[line].stop_downtime
    ):
        return end
    off_shift: Any = limits.off_shift[own.first_off : own.stop_off]
    return end_in_working_time(downtime_of(problem, line), off_shift, hours, end)


@inlined
def keeps_its_die(limits: LimitArrays, model: int, free_at: float, end: float) -> bool:
    """Whether a run that has got to `free_at` can go on until `end`."""
    pool = limits.pools[model]
    if pool.last_begin < free_at - TOLERANCE_HOURS:
        return True
    return busy_until(_holds_of(limits, pool), pool.capacity, free_at, end, pool.has_repairs) == free_at


@inlined
def setup_and_end(
    problem: ProblemArrays,
    limits: LimitArrays,
    line: int,
    model: int,
    queue: Record,
    hours: float,
    end: float,
) -> tuple[float, float]:
    """When `queue.setup` can begin and its task end, at `end` or later."""
    own, dies = limits.lines[line], limits.pools[model]
    crew, off_shift = limits.pools[own.crew], limits.off_shift
    line_off: Any = off_shift[own.first_off : own.stop_off]
    crew_off: Any = off_shift[own.crew_first_off : own.crew_stop_off]
    waits_for = SetupLimits(
        downtime_of(problem, line),
        line_off,
        crew_off,
        _holds_of(limits, crew),
        max(crew.capacity, 1),
        _holds_of(limits, dies),
        max(dies.capacity, 1),
        limits.lines_may_wait,
        own.longest_setup,
    )
    return time_with_setup(waits_for, queue.free_at, queue.setup, hours, end, NEVER)


@inlined
def take_hold(limits: LimitArrays, pool: Record, line: int, rank: float, begin: float, end: float) -> int:
    """Returns its place in `holds`. An unlimited pool has one place, which nothing reads."""
    index = pool.first + pool.count
    hold = limits.holds[index]
    hold.begin, hold.end, hold.rank, hold.line = begin, end, rank, line
    if pool.capacity != UNLIMITED:
        pool.count += 1
        pool.last_begin = max(pool.last_begin, begin)
    return int(index)


@inlined
def rewind_holds(problem: ProblemArrays, limits: LimitArrays, queues: Records, rank: float) -> None:
    """Go back to the holds that the solution took before a rank. The queues must be rewound already."""
    models = problem.setups.shape[1]
    for line in range(len(limits.lines)):
        limits.lines[line].run = len(limits.holds) - 1
    for number in range(len(limits.pools)):
        pool = limits.pools[number]
        pool.count, pool.last_begin = 0, NEVER if pool.has_repairs else -NEVER
        for index in range(pool.first, pool.first + pool.kept):
            hold = limits.kept_holds[index]
            if hold.rank >= rank:
                break
            limits.holds[index] = hold
            pool.count, pool.last_begin = pool.count + 1, max(pool.last_begin, hold.begin)
            if number < models and hold.line >= 0 and queues[hold.line].die == number:
                limits.lines[hold.line].run = index
    for line in range(len(limits.lines)):
        limits.holds[limits.lines[line].run].end = queues[line].free_at


@inlined
def forget_holds(limits: LimitArrays) -> None:
    """Keep only those that the problem gives, which have no rank."""
    for pool in limits.pools:
        while pool.kept > 0 and limits.kept_holds[pool.first + pool.kept - 1].rank >= 0:
            pool.kept -= 1


@inlined
def keep_holds(limits: LimitArrays) -> None:
    for pool in limits.pools:
        pool.kept = pool.count
        for index in range(pool.first, pool.first + pool.count):
            limits.kept_holds[index] = limits.holds[index]


@expanded
def _holds_of(limits: LimitArrays, pool: Record) -> Any:
    return limits.holds[pool.first : pool.first + pool.count]
