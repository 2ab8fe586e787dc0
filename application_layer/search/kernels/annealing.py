"""Annealed local search: try a move, decode what it changed, keep it or forget it."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from application_layer.search.kernels import line_moves, set_moves
from application_layer.search.kernels.candidate import keep, open_side
from application_layer.search.kernels.decoder import NEVER, cost_up_to, decode
from application_layer.search.kernels.jit import inlined, kernel
from application_layer.search.kernels.layout import (
    NO_TASK,
    CandidateMove,
    Genes,
    Prices,
    ProblemArrays,
    Record,
    Solution,
)
from application_layer.search.kernels.local_archive import LocalArchive, offer
from application_layer.search.kernels.rng import RngState, below, chance, uniform
from application_layer.search.kernels.totals import Costs, Totals, costs_of, deviation, replaced, totals_of


class Move(IntEnum):
    SHIFT = 0
    SWAP = 1
    TRANSFER = 2
    TRADE = 3
    TRADE_BLOCKS = 4
    SPLIT = 5
    JOIN = 6
    FLIP_LINE = 7
    HAND_OVER = 8
    SWAP_LINES = 9
    MOVE_LAYER = 10
    CHANGE_HOLD = 11


class AnnealingParams(NamedTuple):
    """One stretch of annealing."""

    effort: int
    """Counted in tasks decoded, so that it stands for about the same time on any problem."""
    first_temperature: float
    """A move that costs this much satisfaction is kept one time in e."""
    last_temperature: float
    prices: Prices
    move_pool: NDArray[np.uint8]
    """The moves to draw from, each as often as it is listed."""
    reassign_depth: int
    """The most steps past a change that are reassigned."""
    tidying: bool
    """Refuse whatever is worse on any of the three objectives."""


_NO_REASSIGNING = -(2**32)
_SPLIT_BIAS = 3.0
"""A set can be split in far more ways than it can be whole. Unchecked, annealing would shred every set."""
_DRIFT = 1e-9


@kernel
def load(problem: ProblemArrays, solution: Solution, candidate: CandidateMove, genes: Genes) -> bool:
    """Decode genes into a solution. False if they break a rule."""
    candidate.overrides[0].task = candidate.overrides[1].task = NO_TASK
    for task in range(len(genes.line)):
        solution.line[task] = genes.line[task]
    for workshop in range(len(solution.length)):
        solution.length[workshop] = 0
    for step in genes.steps:
        solution.steps[step.workshop, solution.length[step.workshop]] = step
        solution.length[step.workshop] += 1
    for workshop in range(len(solution.length)):
        open_side(solution, candidate, 0, workshop)
        candidate.sides[0].head = candidate.sides[0].tail = 0
        candidate.sides[0].reassign_depth = _NO_REASSIGNING
        side = int(np.int64(0))  # a literal 0 would have numba compile the decoder a second time
        if decode(problem, solution, candidate, side, Prices(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), NEVER) == NEVER:
            return False
        keep(solution, candidate, 0)
    return True


@kernel
def anneal(
    problem: ProblemArrays,
    solution: Solution,
    candidate: CandidateMove,
    archive: LocalArchive,
    rng: RngState,
    params: AnnealingParams,
) -> tuple[Costs, int]:
    """Anneal a loaded solution, and offer each solution on the way to `archive`.

    Returns what the solution costs in the end, and how many moves were tried.
    """
    totals, moves = totals_of(problem, solution), 0
    offer(archive, solution, costs_of(totals))
    candidate.sides[0].effort = candidate.sides[1].effort = 0
    cooling = math.log(params.last_temperature / params.first_temperature) / max(params.effort, 1)
    while len(problem.sets) > 0 and _effort_spent(candidate) < params.effort:
        sides = _propose(
            problem, solution, candidate, rng, params.move_pool[below(rng, len(params.move_pool))]
        )
        if sides == 0:
            continue
        moves += 1
        keeps_lines = params.tidying and chance(rng, 0.5)
        candidate.sides[0].reassign_depth = candidate.sides[1].reassign_depth = (
            _NO_REASSIGNING if keeps_lines else below(rng, params.reassign_depth + 1)
        )
        threshold = -math.log(uniform(rng)) - _SPLIT_BIAS * _steps_added(solution, candidate, sides)
        allowance = threshold * params.first_temperature * math.exp(cooling * _effort_spent(candidate))
        accepted, after = _judge(problem, solution, candidate, sides, params.prices, allowance, totals)
        if accepted and not (params.tidying and _is_worse(after, totals)):
            totals = after
            for index in range(sides):
                keep(solution, candidate, index)
            offer(archive, solution, costs_of(totals))
    return costs_of(totals), moves


@inlined
def _propose(
    problem: ProblemArrays, solution: Solution, candidate: CandidateMove, rng: RngState, move: int
) -> int:
    open_side(solution, candidate, 0, solution.workshop_of[below(rng, len(solution.workshop_of))])
    candidate.overrides[0].task = candidate.overrides[1].task = NO_TASK
    position = below(rng, candidate.sides[0].count)
    if move == Move.SHIFT:
        return set_moves.shift(problem, candidate, rng, position)
    if move == Move.SWAP:
        return set_moves.swap(problem, candidate, rng, position)
    if move == Move.TRANSFER:
        return set_moves.transfer(problem, solution, candidate, rng, position)
    if move == Move.TRADE:
        return set_moves.trade(problem, solution, candidate, rng, position)
    if move == Move.TRADE_BLOCKS:
        return set_moves.trade_blocks(problem, solution, candidate, rng, position)
    if move == Move.SPLIT:
        return set_moves.split(candidate, rng, position)
    if move == Move.JOIN:
        return set_moves.join(problem, candidate, rng, position)
    if move == Move.FLIP_LINE:
        return line_moves.flip_line(problem, candidate, rng, position)
    if move == Move.HAND_OVER:
        return line_moves.hand_over(problem, candidate, rng, position)
    if move == Move.SWAP_LINES:
        return line_moves.swap_lines(problem, candidate, rng, position)
    if move == Move.MOVE_LAYER:
        return line_moves.move_layer(problem, solution, candidate, rng, position)
    return line_moves.change_hold(problem, candidate, rng, position)


@inlined
def _judge(
    problem: ProblemArrays,
    solution: Solution,
    candidate: CandidateMove,
    sides: int,
    prices: Prices,
    allowance: float,
    totals: Totals,
) -> tuple[bool, Totals]:
    """Whether a candidate costs at most `allowance` more than the solution, and if so its totals."""
    budget = allowance + prices.deviation * deviation(totals)
    # Side 1 is decoded first, on credit for what side 0 may yet save.
    credit = _possible_saving(solution, candidate.sides[0], prices)
    for index in range(sides - 1, -1, -1):
        side = candidate.sides[index]
        budget += cost_up_to(solution.steps[side.workshop], solution.length[side.workshop], prices)
        cost = decode(problem, solution, candidate, index, prices, budget + index * credit)
        if cost == NEVER:
            return False, totals
        budget -= cost
        totals = replaced(problem, solution, totals, side.workshop, candidate.steps[index], side.count)
    return prices.deviation * deviation(totals) <= budget, totals


@inlined
def _possible_saving(solution: Solution, side: Record, prices: Prices) -> float:
    """What the steps that a side changes cost now, and what the hours that they take may cost later ones."""
    steps, count = solution.steps[side.workshop], solution.length[side.workshop]
    with_slack = Prices(
        prices.setup, prices.deviation, prices.late, prices.busy + prices.pruning_slack, prices.moved, 0.0
    )
    changed = cost_up_to(steps, count - side.tail, with_slack) - cost_up_to(steps, side.head, with_slack)
    return min(changed, cost_up_to(steps, count, prices) - cost_up_to(steps, side.head, prices))


@inlined
def _effort_spent(candidate: CandidateMove) -> int:
    return int(candidate.sides[0].effort + candidate.sides[1].effort)


@inlined
def _steps_added(solution: Solution, candidate: CandidateMove, sides: int) -> int:
    added = 0
    for index in range(sides):
        added += (
            int(np.int64(candidate.sides[index].count)) - solution.length[candidate.sides[index].workshop]
        )
    return added


@inlined
def _is_worse(after: Totals, before: Totals) -> bool:
    return (
        max(after.loss - before.loss, after.setup - before.setup, deviation(after) - deviation(before))
        > _DRIFT
    )
