"""The decoder for a plant with dies, crews, shifts or pinned turns.

Dies and crews tie the workshops together, so it takes the steps of all workshops in the order of their ranks.
A step gets a die or a crew as soon as the steps before it leave one free. No step says whose die it takes.
The line that later finds no die left for its next task has lost its own, and mounts one again.
"""

import math

import numpy as np

from application_layer.search.kernels.candidate import open_side
from application_layer.search.kernels.decoder import (
    LINE_BITS,
    add_up,
    closest_line,
    cost_up_to,
    end_above,
    end_floor,
    estimated_cost,
    kept_line,
    line_cost,
    open_lines,
    possible_saving,
    rewind_queues,
    wants_reassigning,
)
from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import (
    NO_REASSIGNING,
    REASSIGN,
    STALE,
    CandidateMove,
    Prices,
    ProblemArrays,
    Record,
    Records,
    Solution,
)
from application_layer.search.kernels.limits import (
    LimitArrays,
    keeps_its_die,
    rewind_holds,
    setup_and_end,
    take_hold,
    working_end,
)
from application_layer.search.kernels.rng import RngState, uniform
from application_layer.search.kernels.timing import earliest_end, earliest_start
from plant_model.timing import NEVER


@inlined
def draw_ranks(candidate: CandidateMove, rng: RngState, index: int) -> None:
    """Give each step that a move has put in a new place a rank between those of its neighbours."""
    side, steps = candidate.sides[index], candidate.steps[index]
    for position in range(side.head, np.int64(side.count) - side.tail):
        if math.isnan(steps[position].rank):
            after = position + 1
            while after < side.count and math.isnan(steps[after].rank):
                after += 1
            low = steps[position - 1].rank if position else 0.0
            high = steps[after].rank if after < side.count else 1.0
            steps[position].rank = low + (high - low) * uniform(rng) / (after - position)


@inlined
def decode_plant(
    problem: ProblemArrays,
    limits: LimitArrays,
    solution: Solution,
    candidate: CandidateMove,
    changed: int,
    prices: Prices,
    allowance: float,
) -> int:
    """Time a candidate from its first change on, with every workshop that the change may affect.

    Returns how many sides that makes. Returns 0 if the steps break a rule, or as soon as they look sure to
    cost `allowance` more than the solution does.
    """
    excess = 0.0
    for index in range(changed):
        candidate.sides[index].excess = -possible_saving(solution, candidate.sides[index], prices)
        excess += candidate.sides[index].excess
    if excess > allowance:
        return 0
    sides = _rewind(problem, limits, solution, candidate, changed)
    for index in range(sides):
        side = candidate.sides[index]
        side.cost_before = cost_up_to(solution.steps[side.workshop], solution.length[side.workshop], prices)
        side.excess = side.excess if index < changed else 0.0
    while True:
        index = _next_side(candidate, sides)
        if index < 0:
            return sides
        side, steps = candidate.sides[index], candidate.steps[index]
        position, change_ends = int(np.int64(side.position)), np.int64(side.count) - side.tail
        rest_before = side.cost_before - cost_up_to(steps, position + 1, prices)
        busy_before = steps[position].busy
        may_reassign = position < change_ends + side.reassign_depth and position >= side.first_change
        effort = _decode_step(problem, limits, solution, candidate, side, steps, may_reassign)
        candidate.sides[0].effort += effort
        excess -= side.excess
        if position >= change_ends or index >= changed:
            side.excess = estimated_cost(steps, position, prices, rest_before, busy_before) - side.cost_before
        else:
            side.excess = max(side.excess, cost_up_to(steps, position + 1, prices) - side.cost_before)
        excess += side.excess
        if effort == 0 or excess > allowance:
            return 0
        _go_to(side, steps, position + 1)


@inlined
def _rewind(
    problem: ProblemArrays, limits: LimitArrays, solution: Solution, candidate: CandidateMove, changed: int
) -> int:
    """Open the other workshops too, and go back to just before the lowest rank that changed."""
    rank, sides = 1.0, changed
    for index in range(changed):
        side = candidate.sides[index]
        if side.head < side.count:
            rank = min(rank, candidate.steps[index, side.head].rank)
        if side.head < solution.length[side.workshop]:
            rank = min(rank, solution.steps[side.workshop, side.head].rank)
    for workshop in range(
        len(solution.length) if limits.ties_workshops and changed < len(solution.length) else 0
    ):
        if workshop != candidate.sides[0].workshop and workshop != candidate.sides[changed - 1].workshop:
            open_side(solution, candidate, sides, workshop)
            candidate.sides[sides].reassign_depth = NO_REASSIGNING
            sides += 1
    for index in range(sides):
        side, steps = candidate.sides[index], candidate.steps[index]
        side.first_change = side.head
        while side.head > 0 and steps[side.head - 1].rank >= rank and limits.ties_workshops:
            side.head -= 1
        workshop = problem.workshops[side.workshop]
        rewind_queues(problem, solution, candidate.queues[workshop.first_line :], workshop, steps, side.head)
        _rewind_turns(limits, solution, workshop, steps, side.head)
        _go_to(side, steps, side.head)
    rewind_holds(problem, limits, candidate.queues, rank)
    candidate.sides[0].effort += 8 * sides + len(problem.lines)
    return sides


@inlined
def _rewind_turns(
    limits: LimitArrays, solution: Solution, workshop: Record, steps: Records, position: int
) -> None:
    for number in range(workshop.lines):
        own = limits.lines[workshop.first_line + number]
        own.turns_made = 0
        for earlier in range(position if own.turns else 0):
            for task in range(steps[earlier].first, steps[earlier].stop):
                own.turns_made += solution.line[task] == number


@inlined
def _go_to(side: Record, steps: Records, position: int) -> None:
    side.position, side.next_rank = position, steps[position].rank if position < side.count else NEVER


@inlined
def _next_side(candidate: CandidateMove, sides: int) -> int:
    """The one whose next step has the lowest rank, or -1 at the end."""
    best, rank, workshop = -1, NEVER, 0
    for index in range(sides):
        side = candidate.sides[index]
        if side.next_rank < rank or (side.next_rank == rank and side.workshop < workshop):
            best, rank, workshop = index, side.next_rank, side.workshop
    return best


@inlined
def _decode_step(
    problem: ProblemArrays,
    limits: LimitArrays,
    solution: Solution,
    candidate: CandidateMove,
    side: Record,
    steps: Records,
    may_reassign: bool,
) -> int:
    """Put a side's next step on the queues. Returns the effort that it took, or 0 if it breaks a rule."""
    step, workshop = steps[side.position], problem.workshops[side.workshop]
    set_, queues = problem.sets[step.set], candidate.queues[workshop.first_line :]
    end = end_above(steps, side.position) if step.first != set_.first else 0.0
    reassigns, options, effort = False, 0, 3
    if may_reassign or step.inputs == REASSIGN:
        options, inputs = open_lines(problem, candidate, queues, workshop, step)
        reassigns = wants_reassigning(step, inputs, end, True)
        effort += workshop.lines // 4
    else:
        step.inputs = STALE
    if end == NEVER or (reassigns and options == 0):
        return 0
    if reassigns:
        effort += _foresee_waits(problem, limits, candidate, workshop, step, options)
    setup = load = busy = 0.0
    moved = 0
    for task in range(step.first, step.stop):
        floor = end_floor(problem, step, task, end)
        if reassigns:
            number = _best_line(problem, limits, candidate, workshop, options, task, floor)
        else:
            number = kept_line(solution, candidate, task)
        line, queue = workshop.first_line + number, queues[number]
        hours = problem.hours[problem.tasks[task].layer, line]
        if hours == NEVER or not _is_its_turn(limits, line, task):
            return 0
        end = _place(problem, limits, step, task, line, queue, hours, floor)
        if end == NEVER:
            return 0
        setup, load, busy = setup + queue.setup, load + hours, busy + end - queue.free_at
        effort += 1 + 6 * (queue.setup > 0)
        queue.free_at, queue.die, queue.ready = end, set_.model, end
        candidate.line[task], candidate.end[task] = number, end
        moved += problem.tasks[task].warm_line != line
    step.end, step.setup, step.load, step.busy, step.moved = end, setup, load, busy, moved
    add_up(set_, steps, side.position)
    return int(effort + (np.int64(step.stop) - step.first) * reassigns * options // 4)


@inlined
def _place(
    problem: ProblemArrays,
    limits: LimitArrays,
    step: Record,
    task: int,
    line: int,
    queue: Record,
    hours: float,
    floor: float,
) -> float:
    """Time a task, take the die and the crew that it needs, and note its setup in the queue."""
    set_, own = problem.sets[step.set], limits.lines[line]
    own.turns_made += 1
    end = earliest_end(earliest_start(queue.free_at, 0.0, set_.release), hours, floor)
    if queue.die == set_.model:
        end = working_end(problem, limits, line, hours, end)
        if keeps_its_die(limits, set_.model, queue.free_at, end):
            limits.holds[own.run].end, limits.setup_begin[task], queue.setup = end, math.nan, 0.0
            return end
    before = problem.setups.shape[1] if queue.die == set_.model else np.int64(queue.die)  # bare, or a model
    queue.setup = problem.setups[problem.lines[line].setups, set_.model, before]
    begin, end = setup_and_end(problem, limits, line, set_.model, queue, hours, end)
    own.run = take_hold(limits, limits.pools[set_.model], line, step.rank, begin, end)
    if queue.setup > 0:
        take_hold(limits, limits.pools[own.crew], line, step.rank, begin, begin + queue.setup)
    limits.setup_begin[task] = begin
    return end


@inlined
def _is_its_turn(limits: LimitArrays, line: int, task: int) -> bool:
    own = limits.lines[line]
    return bool(own.turns_made >= own.turns or limits.turn[task] == own.turns_made)


@inlined
def _foresee_waits(
    problem: ProblemArrays,
    limits: LimitArrays,
    candidate: CandidateMove,
    workshop: Record,
    step: Record,
    options: int,
) -> int:
    """Make each open line ready no sooner than it can have a die and a crew. Returns the effort."""
    model, effort = problem.sets[step.set].model, 0
    for index in range(options):
        line = workshop.first_line + candidate.options[index]
        queue = candidate.queues[line]
        hours = problem.hours[problem.tasks[step.first].layer, line]
        if hours == NEVER:
            continue
        if queue.die == model:
            if keeps_its_die(limits, model, queue.free_at, queue.ready + hours):
                continue
            queue.setup = problem.setups[problem.lines[line].setups, model, problem.setups.shape[1]]
        queue.ready = (
            setup_and_end(problem, limits, line, model, queue, hours, queue.ready + hours)[1] - hours
        )
        effort += 6
    return effort


@inlined
def _best_line(
    problem: ProblemArrays,
    limits: LimitArrays,
    candidate: CandidateMove,
    workshop: Record,
    options: int,
    task: int,
    floor: float,
) -> np.uint32:
    best = 2**63 - 1
    for index in range(options):
        number = candidate.options[index]
        line = workshop.first_line + number
        hours = problem.hours[problem.tasks[task].layer, line]
        end = candidate.queues[line].ready + hours if _is_its_turn(limits, line, task) else NEVER
        gap = line_cost(end, floor, hours)
        if end < NEVER:
            gap += working_end(problem, limits, line, hours, max(end, floor)) - max(end, floor)
        best = closest_line(best, gap, number)
    return np.uint32(best & LINE_BITS)
