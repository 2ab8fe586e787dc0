"""Edits a candidate, noting how much of each workshop is untouched, and keeps it in the solution."""

import math

from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import CandidateMove, Record, Solution


@inlined
def open_side(solution: Solution, candidate: CandidateMove, index: int, workshop: int) -> None:
    side = candidate.sides[index]
    side.workshop = workshop
    side.effort += 6 + solution.length[workshop] // 4
    side.count = side.head = side.tail = solution.length[workshop]
    for position in range(side.count):
        candidate.steps[index, position] = solution.steps[workshop, position]


@inlined
def edit(candidate: CandidateMove, index: int, position: int) -> Record:
    """A step that the caller is about to change."""
    side = candidate.sides[index]
    side.head, side.tail = min(side.head, position), min(side.tail, side.count - position - 1)
    return candidate.steps[index, position]


@inlined
def swap_steps(candidate: CandidateMove, position: int, target: int) -> None:
    """Exchange two steps of side 0. The ranks stay where they are."""
    one, other = edit(candidate, 0, position), edit(candidate, 0, target)
    one.rank, other.rank = other.rank, one.rank
    candidate.spare[0] = one
    candidate.steps[0, position] = other
    candidate.steps[0, target] = candidate.spare[0]


@inlined
def take(candidate: CandidateMove, index: int, position: int, length: int, slot: int) -> None:
    """Move some steps out of a side, to `candidate.spare` from `slot` on."""
    side, steps = candidate.sides[index], candidate.steps[index]
    for offset in range(length):
        candidate.spare[slot + offset] = steps[position + offset]
    side.count -= length
    for later in range(position, side.count):
        steps[later] = steps[later + length]
    side.head, side.tail = min(side.head, position), min(side.tail, side.count - position)


@inlined
def put(candidate: CandidateMove, index: int, position: int, length: int, slot: int) -> None:
    """The reverse of `take`. The steps will need new ranks."""
    side, steps = candidate.sides[index], candidate.steps[index]
    side.head, side.tail = min(side.head, position), min(side.tail, side.count - position)
    for later in range(side.count - 1, position - 1, -1):
        steps[later + length] = steps[later]
    side.count += length
    for offset in range(length):
        steps[position + offset] = candidate.spare[slot + offset]
        steps[position + offset].rank = math.nan


@inlined
def keep(solution: Solution, candidate: CandidateMove, index: int) -> None:
    """Write a decoded side into the solution."""
    side = candidate.sides[index]
    solution.length[side.workshop] = side.count
    for position in range(side.head, side.count):
        step = candidate.steps[index, position]
        step.workshop = solution.workshop_of[step.set] = side.workshop
        solution.steps[side.workshop, position] = step
        for task in range(step.first, step.stop):
            solution.line[task], solution.end[task] = candidate.line[task], candidate.end[task]
