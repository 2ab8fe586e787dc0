"""The arrays that kernels work on. Everything is numbered from 0, and only what is still open is here.

Indices are unsigned, which spares each look-up numba's test for a negative one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

Record = Any
"""One element of a record array. Kernels read and write its fields as attributes."""
Records = NDArray[Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


SET = record(
    model=np.uint32,
    order=np.uint32,
    first=np.uint32,  # its tasks are first to stop - 1, top layer first
    stop=np.uint32,
    weight=np.float64,
    per_late_hour=np.float64,  # the prices of the plant's score
    per_square_late_hour=np.float64,
    release=np.float64,
    deadline=np.float64,
    committed_end=np.float64,  # of its latest committed task
    a=np.float64,
    b=np.float64,
    c=np.float64,
    d=np.float64,
)
TASK = record(
    set=np.uint32,
    layer=np.uint32,  # a row of `ProblemArrays.hours`
    warm_line=np.int64,  # in the warm start, counted through the whole plant; -1 if there is none
    floor=np.float64,  # the latest end of the committed layers above it
    gap=np.float64,  # it ends at least this long after the open layer above it
)
LINE = record(
    free_at=np.float64,
    die=np.uint32,  # a model, or the number of models if nothing is mounted
    setups=np.uint32,  # a table of `ProblemArrays.setups`
    first_downtime=np.uint32,
    stop_downtime=np.uint32,
    hash_key=np.int64,  # a random odd number, for hashing
)
WORKSHOP = record(first_line=np.uint32, lines=np.uint32, load_share=np.float64, has_downtime=np.bool_)
INTERVAL = record(begin=np.float64, end=np.float64)


class ProblemArrays(NamedTuple):
    """A problem, as arrays."""

    sets: Records
    tasks: Records
    lines: Records
    workshops: Records
    downtime: Records
    hours: Floats
    """By layer and line; infinite where the line cannot make the layer."""
    setups: Floats
    """By table, next model and mounted die."""
    allowed: NDArray[np.bool_]
    """By set and workshop."""
    neighbours: Indices
    """By set: some sets of its model that are due at about the same time."""
    usual_load: Floats
    """By set and workshop: about what one of its tasks adds to the load there."""


STEP = record(
    # The genes: the next tasks of one set, and where they may go.
    set=np.uint32,
    first=np.uint32,
    stop=np.uint32,
    workshop=np.uint32,
    lines=np.int64,  # bit n stands for the workshop's line n, and also n + 64 and so on
    hold=np.float64,  # the set's last layer ends no sooner
    rank=np.float64,  # from 0 to 1: a step of lower rank has the first choice of dies and crews
    # A hash of what the step found when it was last decoded, or REASSIGN, KEEP or STALE.
    inputs=np.int64,
    # The decoder's notes: when the step ends, and the workshop's totals up to and including it.
    end=np.float64,
    loss=np.float64,  # satisfaction missed
    setup=np.float64,
    load=np.float64,
    late=np.float64,
    lateness=np.float64,  # what the late sets cost in the plant's score
    overdue=np.float64,  # hours past deadlines
    busy=np.float64,  # how far the lines' queues have grown, idle hours included
    moved=np.float64,  # tasks that are not on their `warm_line`
)
REASSIGN = 0
"""The step's tasks must be assigned to its lines."""
KEEP = 1
"""The step's tasks must stay on the lines that they have."""
STALE = 2
"""The hash was not worked out."""
NO_REASSIGNING = -(2**32)
"""As a `reassign_depth`."""


class Genes(NamedTuple):
    """A schedule at rest. Never changed once made."""

    steps: Records
    """Each workshop's steps, in the order that the decoder takes them."""
    line: Indices
    """By task, counted within the workshop."""


class Solution(NamedTuple):
    """A schedule being worked on."""

    steps: Records
    """By workshop and position."""
    length: Indices
    """Steps in each workshop."""
    workshop_of: Indices
    """Each set's workshop."""
    line: Indices
    end: Floats


SIDE = record(  # One workshop that a move changes.
    workshop=np.uint32,
    count=np.uint32,
    head=np.uint32,  # this many steps at the start are as in the solution,
    tail=np.uint32,  # and this many at the end
    reassign_depth=np.int64,  # disturbed steps are reassigned up to this many past the change
    effort=np.int64,  # spent on this side so far, in tasks decoded
    # For `plant_decoder`, which works on all sides at once.
    first_change=np.uint32,
    position=np.uint32,  # of the next step to decode
    next_rank=np.float64,
    cost_before=np.float64,
    excess=np.float64,  # what the side is now expected to cost more than before
)
QUEUE = record(
    free_at=np.float64,
    setup=np.float64,  # that the step being decoded would need,
    ready=np.float64,  # and when it could then start
    die=np.uint32,
    known=np.bool_,
)
OUTLINE = record(  # What `block_exchange` needs of a step.
    end=np.float64,
    late=np.float64,  # negative if it is early
    weight=np.float64,
    loss_slope=np.float64,  # the cost of an hour, while it is late and inside its window
    late_slope=np.float64,  # and at any time that it is late
    slopes=np.float64,  # the cost of delaying this step, and all before it, by an hour
    model=np.uint32,
)
OVERRIDE = record(task=np.uint32, line=np.uint32)


class CandidateMove(NamedTuple):
    """A change to one or two workshops of a solution, which is then accepted or dropped."""

    sides: Records
    steps: Records
    """By side and position."""
    line: Indices
    end: Floats
    overrides: Records
    """The two tasks whose lines the change overrides."""
    queues: Records
    """Where each line of the workshop being decoded has got to."""
    options: Indices
    """The lines open to the step being decoded."""
    spare: Records
    """Steps on their way from one place to another."""
    outline: Records


class Prices(NamedTuple):
    """What an hour of each kind costs, in satisfaction."""

    setup: float
    deviation: float
    late: float
    lateness: float
    overdue: float
    busy: float
    moved: float
    """For a task, not an hour."""
    load_slack: float
    """The most that load deviation is expected to come out below its estimate, in hours."""
    pruning_slack: float
    """The most that later sets are expected to gain from a line that is free an hour sooner."""


NO_PRICES = Prices(*[0.0] * len(Prices._fields))
NO_TASK = 2**32 - 1
ALL_LINES = -1


def new_solution(problem: ProblemArrays) -> Solution:
    tasks, workshops = len(problem.tasks), len(problem.workshops)
    return Solution(
        steps=np.zeros((workshops, tasks + 1), STEP),
        length=np.zeros(workshops, np.uint32),
        workshop_of=np.zeros(len(problem.sets), np.uint32),
        line=np.zeros(tasks, np.uint32),
        end=np.zeros(tasks),
    )


def new_candidate(problem: ProblemArrays, sides: int) -> CandidateMove:
    tasks, lines = len(problem.tasks), len(problem.lines)
    return CandidateMove(
        sides=padded(sides, SIDE),
        steps=np.zeros((sides, tasks + 1), STEP),
        line=np.zeros(tasks, np.uint32),
        end=np.zeros(tasks),
        overrides=padded(2, OVERRIDE),
        queues=padded(lines, QUEUE),
        options=padded(lines + 1, np.uint32),
        outline=np.zeros(tasks + 2, OUTLINE),
        spare=np.zeros(tasks + 1, STEP),
    )


def padded(count: int, dtype: DTypeLike) -> Records:
    """A small array with room on both sides, so that no other thread writes to its cache lines."""
    return np.zeros(count + 32, dtype)[16:-16]
