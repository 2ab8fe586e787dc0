"""The tuned decoder: a workshop's steps in sequence, each step's layers from the top, each as soon as it can.

A step that was changed, or disturbed by a change close before it, is assigned to its lines again. Any other
keeps its lines and is only timed, so that one move does not reshuffle all that follows.
"""

import numpy as np

from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import (
    KEEP,
    REASSIGN,
    CandidateMove,
    Floats,
    Prices,
    ProblemArrays,
    Record,
    Records,
    Solution,
)
from application_layer.search.kernels.timing import (
    clear_of_downtime,
    earliest_end,
    earliest_start,
    missed_share,
)
from plant_model.timing import NEVER

LINE_BITS = 2**13 - 1  # room for solvable.MAX_LINES
_IDLE_WEIGHT, _HOURS_WEIGHT = 0.4, 3.0


@inlined
def cost_up_to(steps: Records, count: int, prices: Prices) -> float:
    """The price of a workshop's first steps. Load deviation belongs to the whole plant, and is not in it."""
    if count == 0:
        return 0.0
    step = steps[count - 1]
    cost = step.loss + prices.setup * step.setup + prices.late * step.late + prices.busy * step.busy
    return float(
        cost + prices.moved * step.moved + prices.overdue * step.overdue + prices.lateness * step.lateness
    )


@inlined
def estimated_cost(
    steps: Records, position: int, prices: Prices, rest_before: float, busy_before: float
) -> float:
    """Past a change, the rest of a workshop will cost what it did, less what the hours gained may bring."""
    gained = busy_before - steps[position].busy
    rest = max(0.0, rest_before - prices.pruning_slack * max(0.0, gained) + prices.busy * gained)
    return cost_up_to(steps, position + 1, prices) + float(rest)


@inlined
def possible_saving(solution: Solution, side: Record, prices: Prices) -> float:
    """What the steps that a side changes cost now, and what the hours that they take may cost later ones."""
    steps, count = solution.steps[side.workshop], solution.length[side.workshop]
    stop, before = count - side.tail, cost_up_to(steps, side.head, prices)
    hours = (steps[stop - 1].busy if stop else 0.0) - (steps[side.head - 1].busy if side.head else 0.0)
    changed = cost_up_to(steps, stop, prices) + prices.pruning_slack * float(hours)
    return min(changed, cost_up_to(steps, count, prices)) - before


@inlined
def decode(
    problem: ProblemArrays,
    solution: Solution,
    candidate: CandidateMove,
    index: int,
    prices: Prices,
    limit: float,
) -> float:
    """Time one side of a candidate from its first change on, and return what the workshop then costs.

    Returns NEVER if the steps break a rule, or as soon as they look sure to cost more than `limit`.
    """
    side, steps = candidate.sides[index], candidate.steps[index]
    workshop, change_ends = problem.workshops[side.workshop], np.int64(side.count) - side.tail
    cost_before = cost_up_to(solution.steps[side.workshop], solution.length[side.workshop], prices)
    rewind_queues(problem, solution, candidate.queues, workshop, steps, side.head)
    for position in range(side.head, side.count):
        step = steps[position]
        rest_before, busy_before = cost_before - cost_up_to(steps, position + 1, prices), step.busy
        effort = _decode_step(
            problem, solution, candidate, workshop, steps, position, change_ends + side.reassign_depth
        )
        side.effort += effort
        if position >= change_ends:
            cost = estimated_cost(steps, position, prices, rest_before, busy_before)
        else:
            cost = cost_up_to(steps, position + 1, prices)
        if effort == 0 or cost > limit:
            return NEVER
    return cost_up_to(steps, side.count, prices)


@inlined
def rewind_queues(
    problem: ProblemArrays,
    solution: Solution,
    queues: Records,
    workshop: Record,
    steps: Records,
    position: int,
) -> None:
    """Find each line's last task before a position. That is cheaper than keeping every position's state."""
    for number in range(workshop.lines):
        line, queue = problem.lines[workshop.first_line + number], queues[number]
        queue.free_at, queue.die, queue.known = line.free_at, line.die, False
    unknown = np.int64(workshop.lines)
    for earlier in range(position - 1, -1, -1):
        step = steps[earlier]
        model = problem.sets[step.set].model
        for task in range(step.first, step.stop):
            queue = queues[solution.line[task]]
            is_later = solution.end[task] > queue.free_at
            queue.die = model if is_later else queue.die
            queue.free_at = max(queue.free_at, solution.end[task])
            unknown -= not queue.known
            queue.known = True
        if unknown == 0:
            break


@inlined
def _decode_step(
    problem: ProblemArrays,
    solution: Solution,
    candidate: CandidateMove,
    workshop: Record,
    steps: Records,
    position: int,
    reassign_until: int,
) -> int:
    """Put a step's tasks on the queues. Returns the effort that it took, or 0 if the step breaks a rule."""
    step = steps[position]
    set_ = problem.sets[step.set]
    end = end_above(steps, position) if step.first != set_.first else 0.0
    options, inputs = open_lines(problem, candidate, candidate.queues, workshop, step)
    reassigns = wants_reassigning(step, inputs, end, position < reassign_until)
    if options == 0:
        return 0
    setup = load = busy = 0.0
    moved = 0
    for task in range(step.first, step.stop):
        floor = end_floor(problem, step, task, end)
        hours = problem.hours[problem.tasks[task].layer, workshop.first_line :]
        line = (
            _best_line(problem, candidate, workshop, options, hours, floor)
            if reassigns
            else kept_line(solution, candidate, task)
        )
        queue = candidate.queues[line]
        end = earliest_end(queue.ready, hours[line], floor)
        if workshop.has_downtime:
            end = clear_of_downtime(problem, workshop.first_line + line, queue.setup + hours[line], end)
        setup, load, busy = setup + queue.setup, load + hours[line], busy + end - queue.free_at
        queue.free_at, queue.die, queue.ready, queue.setup = end, set_.model, end, 0.0
        candidate.line[task], candidate.end[task] = line, end
        moved += problem.tasks[task].warm_line != workshop.first_line + line
    if end == NEVER:
        return 0
    step.end, step.setup, step.load, step.busy, step.moved = end, setup, load, busy, moved
    add_up(set_, steps, position)
    tasks = np.int64(step.stop) - step.first
    return int(2 + workshop.lines // 4 + (tasks * (5 + options) // 8 if reassigns else tasks // 3))


@inlined
def wants_reassigning(step: Record, inputs: int, end_above: float, is_near_change: bool) -> bool:
    """Whether a move asked for it, or the step finds its lines otherwise than it did. Notes the new hash."""
    inputs += _bits(end_above) + 3 * _bits(step.hold)
    is_disturbed = step.inputs != KEEP and step.inputs != inputs and is_near_change
    wants, step.inputs = step.inputs == REASSIGN or is_disturbed, inputs
    return bool(wants)


@inlined
def end_floor(problem: ProblemArrays, step: Record, task: int, end_above: float) -> float:
    """A task ends after the layers above it, and a set's last one waits for its hold."""
    hold = step.hold if task + 1 == problem.sets[step.set].stop else 0.0
    return float(max(end_above + problem.tasks[task].gap, max(problem.tasks[task].floor, hold)))


@inlined
def add_up(set_: Record, steps: Records, position: int) -> None:
    """Judge the set if this step completes it, and turn the step's own figures into running totals."""
    step = steps[position]
    weight = set_.weight if step.stop == set_.stop else 0.0
    completion = max(step.end, set_.committed_end)
    hours = max(0.0, completion - set_.c) if step.stop == set_.stop else 0.0
    step.late, step.lateness = (
        weight * hours,
        hours * (set_.per_late_hour + hours * set_.per_square_late_hour),
    )
    step.overdue = max(0.0, completion - set_.deadline) if step.stop == set_.stop else 0.0
    step.loss = weight * missed_share(set_, completion)
    if position > 0:
        before = steps[position - 1]
        step.loss += before.loss
        step.setup += before.setup
        step.load += before.load
        step.late += before.late
        step.lateness += before.lateness
        step.overdue += before.overdue
        step.busy += before.busy
        step.moved += before.moved


@inlined
def end_above(steps: Records, position: int) -> float:
    """When the step with the layers just above ends. NEVER if it does not come earlier in this workshop."""
    for earlier in range(position - 1, -1, -1):
        if steps[earlier].stop == steps[position].first:
            return float(steps[earlier].end)
    return NEVER


@inlined
def open_lines(
    problem: ProblemArrays, candidate: CandidateMove, queues: Records, workshop: Record, step: Record
) -> tuple[int, int]:
    """Work out when each line could start a step, and list those open to it. Returns how many, and a hash."""
    set_, count, inputs = problem.sets[step.set], 0, 2
    for number in range(workshop.lines):
        queue, line = queues[number], problem.lines[workshop.first_line + number]
        queue.setup = problem.setups[line.setups, set_.model, queue.die]
        queue.ready = earliest_start(queue.free_at, queue.setup, set_.release)
        is_open = (step.lines >> (number & 63)) & 1
        candidate.options[count] = number
        count += is_open
        inputs += is_open * line.hash_key * _bits(queue.ready + np.pi)
    return count, inputs


@inlined
def _best_line(
    problem: ProblemArrays,
    candidate: CandidateMove,
    workshop: Record,
    options: int,
    hours: Floats,
    floor: float,
) -> np.uint32:
    best = 2**63 - 1
    for index in range(options):
        line = candidate.options[index]
        queue = candidate.queues[line]
        end = queue.ready + hours[line]
        gap = line_cost(end, floor, hours[line])
        if workshop.has_downtime and end < NEVER:
            end = max(end, floor)
            gap += (
                clear_of_downtime(problem, workshop.first_line + line, queue.setup + hours[line], end) - end
            )
        best = closest_line(best, gap, line)
    return np.uint32(best & LINE_BITS)


@inlined
def line_cost(end: float, floor: float, hours: float) -> float:
    """A task should end close to the layer above it, neither late nor after a long wait, on a fast line."""
    return max(end - floor, _IDLE_WEIGHT * (floor - end)) + _HOURS_WEIGHT * hours


@inlined
def closest_line(best: int, gap: float, line: int) -> int:
    """Positive floats sort as their bits do. With the line in the lowest, no branch has to be guessed."""
    return min(best, _bits(gap) & ~LINE_BITS | line)


@inlined
def kept_line(solution: Solution, candidate: CandidateMove, task: int) -> np.uint32:
    one, other = candidate.overrides[0], candidate.overrides[1]
    return np.uint32(
        one.line if task == one.task else other.line if task == other.task else solution.line[task]
    )


@inlined
def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))
