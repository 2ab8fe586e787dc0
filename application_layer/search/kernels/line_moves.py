"""Moves that change which lines make a set, and when it may end. See `set_moves` for how they work."""

import numpy as np

from application_layer.search.kernels.candidate import edit, put, swap_steps, take
from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import KEEP, REASSIGN, CandidateMove, ProblemArrays, Solution
from application_layer.search.kernels.rng import RngState, below, chance, uniform


@inlined
def flip_line(problem: ProblemArrays, candidate: CandidateMove, rng: RngState, position: int) -> int:
    """Open or close a line or two to a step."""
    step = edit(candidate, 0, position)
    step.lines ^= _bit(_any_line(problem, candidate, rng))
    if chance(rng, 0.3):
        step.lines ^= _bit(_any_line(problem, candidate, rng))
    step.inputs = REASSIGN
    return 1


@inlined
def hand_over(problem: ProblemArrays, candidate: CandidateMove, rng: RngState, position: int) -> int:
    """For a stretch of steps, give a line to one model and take it from the others."""
    model, bit = (
        problem.sets[candidate.steps[0, position].set].model,
        _bit(_any_line(problem, candidate, rng)),
    )
    first, stop = _stretch(candidate, rng, position)
    changed = 0
    for other in range(first, stop):
        step = candidate.steps[0, other]
        lines = step.lines | bit if problem.sets[step.set].model == model else step.lines & ~bit
        if lines != step.lines and lines & _every_line(problem, candidate):
            edit(candidate, 0, other)
            step.lines, step.inputs, changed = lines, REASSIGN, 1
    return changed


@inlined
def swap_lines(problem: ProblemArrays, candidate: CandidateMove, rng: RngState, position: int) -> int:
    """For a stretch of steps, let two lines do each other's work."""
    both = _bit(_any_line(problem, candidate, rng)) ^ _bit(_any_line(problem, candidate, rng))
    first, stop = _stretch(candidate, rng, position)
    changed = 0
    for other in range(first, stop):
        step = candidate.steps[0, other]
        if step.lines & both != 0 and step.lines & both != both:
            edit(candidate, 0, other)
            step.lines, step.inputs, changed = step.lines ^ both, REASSIGN, 1
    return changed


@inlined
def move_layer(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, position: int
) -> int:
    """Move one layer of a step to another line, or let two of its layers exchange lines."""
    step = edit(candidate, 0, position)
    task = step.first + below(rng, step.stop - step.first)
    other = step.first + below(rng, step.stop - step.first)
    line = solution.line[other] if chance(rng, 0.8) else _any_line(problem, candidate, rng)
    if line == solution.line[task]:
        return 0
    candidate.overrides[0].task, candidate.overrides[0].line = task, line
    if line == solution.line[other] and chance(rng, 0.7):
        candidate.overrides[1].task, candidate.overrides[1].line = other, solution.line[task]
    step.inputs = KEEP
    step.lines |= _bit(line)
    return 1


@inlined
def change_hold(problem: ProblemArrays, candidate: CandidateMove, rng: RngState, position: int) -> int:
    """Change how long a set's last layer waits for its window, which keeps a line from later sets."""
    step = edit(candidate, 0, position)
    set_ = problem.sets[step.set]
    if step.stop != set_.stop or (step.end > set_.b + 1e-9 and step.hold <= 0):
        return 0
    later = candidate.steps[0, min(position + 1 + below(rng, 4), candidate.sides[0].count - 1)]
    kind, before, is_pushed = below(rng, 10), step.hold, step.end > set_.b + 1e-9
    if kind < 2:
        step.hold = set_.b
    elif kind < 3:
        step.hold = 0.0
    elif kind < 6:  # by just as much as lets a later set end on time
        due = min(problem.sets[later.set].c, problem.sets[later.set].deadline)
        step.hold = min(set_.b, step.end + due - later.end)
    elif kind < 8:
        near = step.hold if is_pushed else step.end
        step.hold = min(set_.b, near + (uniform(rng) - uniform(rng)) * (set_.b - set_.a) / 2)
    else:  # Holding it may have pushed it past a stop. Stops mostly begin on the hour.
        step.hold = min(set_.b, np.floor(set_.a + uniform(rng) * (set_.b - set_.a + 1)))
    return int(step.hold != before)


@inlined
def exchange_lines(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, position: int
) -> int:
    """For sets of one layer: take another's place on its line. That one may take this one's in return."""
    count = int(np.int64(candidate.sides[0].count))
    span = 1 + below(rng, 3 * problem.workshops[candidate.sides[0].workshop].lines)
    target = below(rng, count) if chance(rng, 0.3) else position + (span if chance(rng, 0.5) else -span)
    if not 0 <= target < count or target == position:
        return 0
    one, other = edit(candidate, 0, position), edit(candidate, 0, target)
    if one.stop - one.first != 1 or other.stop - other.first != 1:
        return 0
    line, other_line = solution.line[one.first], solution.line[other.first]
    candidate.overrides[0].task, candidate.overrides[0].line = one.first, other_line
    one.inputs, one.lines = KEEP, one.lines | _bit(other_line)
    if chance(rng, 0.6):
        candidate.overrides[1].task, candidate.overrides[1].line = other.first, line
        other.inputs, other.lines = KEEP, other.lines | _bit(line)
        swap_steps(candidate, position, target)
    else:
        take(candidate, 0, position, 1, 0)
        put(candidate, 0, target, 1, 0)
    return 1


@inlined
def _bit(line: int) -> int:
    return 1 << (line & 63)


@inlined
def _any_line(problem: ProblemArrays, candidate: CandidateMove, rng: RngState) -> int:
    return below(rng, problem.workshops[candidate.sides[0].workshop].lines)


@inlined
def _every_line(problem: ProblemArrays, candidate: CandidateMove) -> int:
    lines = problem.workshops[candidate.sides[0].workshop].lines
    return -1 if lines >= 64 else _bit(lines) - 1


@inlined
def _stretch(candidate: CandidateMove, rng: RngState, position: int) -> tuple[int, int]:
    """Some positions around one: often from the workshop's start, or to its end."""
    count = int(candidate.sides[0].count)
    first = 0 if chance(rng, 0.25) else max(0, position - below(rng, 3))
    return first, count if chance(rng, 0.4) else min(count, position + 1 + below(rng, 6))
