"""Moves that change where sets stand in the workshops' sequences.

Each edits side 0 of the candidate around a position, and returns how many sides it changed: 0 if it does not
apply. A move may break the order of a set's layers, which the decoder then refuses.
"""

import numpy as np

from application_layer.search.kernels.candidate import edit, open_side, put, swap_steps, take
from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import (
    ALL_LINES,
    KEEP,
    REASSIGN,
    CandidateMove,
    ProblemArrays,
    Record,
    Solution,
)
from application_layer.search.kernels.rng import RngState, below, chance, random_bits, uniform


@inlined
def shift(problem: ProblemArrays, candidate: CandidateMove, rng: RngState, position: int) -> int:
    """Move a step, or a block of steps, within its workshop."""
    count = candidate.sides[0].count
    length = 1 if chance(rng, 0.7) else min(2 + below(rng, 1 + below(rng, 12)), count - position)
    target = _nearby(rng, position, count - length + 1)
    if length == 1 and chance(rng, 0.15):  # Give the set up for the sake of the others, or win it back.
        step = candidate.steps[0, position]
        is_lost = step.end > problem.sets[step.set].d and chance(rng, 0.7)
        target = _position_at(candidate, rng, 0, problem.sets[step.set].c, count) if is_lost else count - 1
    if target == position:
        return 0
    take(candidate, 0, position, length, 0)
    if length == 1 and chance(rng, 0.5):
        _settle(problem, candidate, rng, 0, target, candidate.spare[0])
    put(candidate, 0, target, length, 0)
    return 1


@inlined
def swap(problem: ProblemArrays, candidate: CandidateMove, rng: RngState, position: int) -> int:
    """Exchange two steps of a workshop."""
    target = _nearby(rng, position, candidate.sides[0].count)
    one, other = edit(candidate, 0, position), edit(candidate, 0, target)
    if problem.sets[one.set].order == problem.sets[other.set].order:
        return 0
    if chance(rng, 0.5):
        one.lines, other.lines = other.lines, one.lines
        one.inputs = other.inputs = REASSIGN
    swap_steps(candidate, position, target)
    return 1


@inlined
def transfer(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, position: int
) -> int:
    """Move a set to another workshop, near its window."""
    step = candidate.steps[0, position]
    if not _open_other_workshop(problem, solution, candidate, rng, step.set):
        return 0
    target = _position_at(candidate, rng, 1, _hour_for(problem, rng, step), candidate.sides[1].count + 1)
    take_set(problem, candidate, 0, step.set, 0)
    _settle(problem, candidate, rng, 1, target, candidate.spare[0])
    put(candidate, 1, target, 1, 0)
    return 2


@inlined
def trade(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, position: int
) -> int:
    """Exchange two sets of different workshops."""
    step = candidate.steps[0, position]
    if not _open_other_workshop(problem, solution, candidate, rng, step.set) or candidate.sides[1].count == 0:
        return 0
    target = _position_at(candidate, rng, 1, _hour_for(problem, rng, step), candidate.sides[1].count)
    partner = candidate.steps[1, target].set
    if problem.sets[partner].order == problem.sets[step.set].order and chance(rng, 0.9):
        return 0
    if not problem.allowed[partner, candidate.sides[0].workshop]:
        return 0
    position, target = (
        take_set(problem, candidate, 0, step.set, 0),
        take_set(problem, candidate, 1, partner, 1),
    )
    one, other = candidate.spare[0], candidate.spare[1]
    one.lines, other.lines = other.lines, one.lines
    if chance(rng, 0.3):
        position = _position_at(
            candidate, rng, 0, _hour_for(problem, rng, other), candidate.sides[0].count + 1
        )
    if problem.sets[one.set].model != problem.sets[other.set].model and chance(rng, 0.7):
        _settle(problem, candidate, rng, 1, target, one)
        _settle(problem, candidate, rng, 0, position, other)
    put(candidate, 1, target, 1, 0)
    put(candidate, 0, position, 1, 1)
    return 2


@inlined
def join_neighbour(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, position: int
) -> int:
    """Move a set onto the lines of another set of its model: beside that set, or in exchange for it."""
    step = candidate.steps[0, position]
    partner = problem.neighbours[step.set, below(rng, problem.neighbours.shape[1])]
    here, there, trades = candidate.sides[0].workshop, solution.workshop_of[partner], chance(rng, 0.55)
    if there == here or not problem.allowed[step.set, there]:
        return 0
    if trades and (
        problem.sets[partner].order == problem.sets[step.set].order or not problem.allowed[partner, here]
    ):
        return 0
    open_side(solution, candidate, 1, there)
    one, other = candidate.spare[0], candidate.spare[1]
    position = take_set(problem, candidate, 0, step.set, 0)
    if not trades:
        target = 0
        while candidate.steps[1, target].set != partner:
            target += 1
        one.lines, one.hold = candidate.steps[1, target].lines, problem.sets[one.set].b
        put(candidate, 1, target + below(rng, 2), 1, 0)
        return 2
    target = take_set(problem, candidate, 1, partner, 1)
    one.lines, other.lines = other.lines, one.lines
    put(candidate, 1, target, 1, 0)
    put(candidate, 0, position, 1, 1)
    return 2


@inlined
def trade_blocks(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, position: int
) -> int:
    """Exchange two workshops' steps from about the same hour on: a few, or all the rest."""
    step = candidate.steps[0, position]
    if not _open_other_workshop(problem, solution, candidate, rng, step.set):
        return 0
    target = _position_at(candidate, rng, 1, step.end, candidate.sides[1].count + 1)
    given, taken = candidate.sides[0].count - position, candidate.sides[1].count - target
    if chance(rng, 0.7):
        given, taken = min(given, 1 + below(rng, 3)), min(taken, 1 + below(rng, 3))
    take(candidate, 0, position, given, 0)
    take(candidate, 1, target, taken, given)
    for slot in range(given + taken):
        moved, index = candidate.spare[slot], int(slot < given)
        if not problem.allowed[moved.set, candidate.sides[index].workshop]:
            return 0
        moved.inputs = REASSIGN
        if chance(rng, 0.8):
            _settle(problem, candidate, rng, index, target if index else position, moved)
    put(candidate, 1, target, given, 0)
    put(candidate, 0, position, taken, given)
    return 2


@inlined
def split(candidate: CandidateMove, rng: RngState, position: int) -> int:
    """Cut a step in two and move one part, so that lines may see sets in different orders."""
    upper = edit(candidate, 0, position)
    if upper.stop - upper.first < 2:
        return 0
    cut = upper.stop - 1 if chance(rng, 0.4) else upper.first + 1 + below(rng, upper.stop - upper.first - 1)
    candidate.spare[0] = upper
    part, distance = candidate.spare[0], 1 + below(rng, 1 + below(rng, 4))
    if chance(rng, 0.6):
        upper.stop = part.first = cut
        put(candidate, 0, min(position + 1 + distance, candidate.sides[0].count), 1, 0)
    else:
        upper.first = part.stop = cut
        put(candidate, 0, max(position - distance, 0), 1, 0)
    return 1


@inlined
def join(problem: ProblemArrays, candidate: CandidateMove, rng: RngState, position: int) -> int:
    """Make one step of a set that was split."""
    step = candidate.steps[0, position]
    set_ = problem.sets[step.set]
    if step.first == set_.first and step.stop == set_.stop:
        return 0
    take_set(problem, candidate, 0, step.set, 0)
    candidate.spare[0].inputs = KEEP if chance(rng, 0.5) else REASSIGN
    put(candidate, 0, min(position, candidate.sides[0].count), 1, 0)
    return 1


@inlined
def change_rank(candidate: CandidateMove, rng: RngState, position: int) -> int:
    """Let a few steps choose their dies and crews sooner or later than other workshops' steps."""
    for other in range(position, min(position + 1 + below(rng, 3), candidate.sides[0].count)):
        edit(candidate, 0, other).rank = np.nan
    return 1


@inlined
def take_set(problem: ProblemArrays, candidate: CandidateMove, index: int, set_: int, slot: int) -> int:
    """Move a whole set out of a side, as one step to be reassigned. Returns where it began."""
    lines, hold, position = 0, 0.0, 0
    for position in range(candidate.sides[index].count - 1, -1, -1):
        step = candidate.steps[index, position]
        if step.set == set_:
            lines, is_top = lines | step.lines, step.first == problem.sets[set_].first
            hold = step.hold if step.stop == problem.sets[set_].stop else hold
            take(candidate, index, position, 1, slot)
            if is_top:
                break
    whole = candidate.spare[slot]
    whole.stop, whole.lines, whole.hold, whole.inputs = problem.sets[set_].stop, lines, hold, REASSIGN
    return position


@inlined
def _open_other_workshop(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, set_: int
) -> bool:
    workshop = below(rng, len(problem.workshops) - 1)
    workshop += workshop >= candidate.sides[0].workshop
    if workshop >= len(problem.workshops) or not problem.allowed[set_, workshop]:
        return False
    open_side(solution, candidate, 1, workshop)
    return True


@inlined
def _nearby(rng: RngState, position: int, count: int) -> int:
    """Another position below `count`, where there is one. Mostly a close one."""
    if chance(rng, 0.3):
        return below(rng, count)
    distance = 1 + below(rng, 1 + below(rng, 6))
    return max(0, min(count - 1, position + distance if chance(rng, 0.5) else position - distance))


@inlined
def _hour_for(problem: ProblemArrays, rng: RngState, step: Record) -> float:
    """When a moved set might end: as it does now, or within its window."""
    set_ = problem.sets[step.set]
    opens = max(set_.b, 0.0)
    return float(step.end if chance(rng, 0.5) else opens + uniform(rng) * (set_.c - opens))


@inlined
def _position_at(candidate: CandidateMove, rng: RngState, index: int, hour: float, count: int) -> int:
    """A position below `count` that the workshop reaches at about this hour."""
    position = below(rng, 2) + below(rng, 3) - 2 + below(rng, 2)
    for other in range(candidate.sides[index].count):
        position += candidate.steps[index, other].end < hour
    return max(0, min(count - 1, position))


@inlined
def _settle(
    problem: ProblemArrays, candidate: CandidateMove, rng: RngState, index: int, position: int, step: Record
) -> None:
    """Give lines to a step that is to stand at a position: mostly those of the nearest step of its model."""
    steps, count, model = candidate.steps[index], candidate.sides[index].count, problem.sets[step.set].model
    step.inputs, step.hold = REASSIGN, problem.sets[step.set].b
    if chance(rng, 0.85):
        backward = below(rng, 2)
        for turn in range(min(2 * count, 16)):
            other = position - 1 - turn // 2 if turn % 2 != backward else position + turn // 2
            if 0 <= other < count and problem.sets[steps[other].set].model == model:
                step.lines = steps[other].lines
                return
    if count > 0 and chance(rng, 0.5):
        step.lines = steps[max(0, min(count - 1, position - below(rng, 2)))].lines
    else:
        step.lines = ALL_LINES if chance(rng, 0.3) else np.int64(random_bits(rng))
