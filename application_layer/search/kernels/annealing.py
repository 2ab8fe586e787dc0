"""Annealed local search: try a move, decode what it changed, keep it or forget it."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from application_layer.search.kernels import line_moves, set_moves
from application_layer.search.kernels.block_exchange import exchange_blocks
from application_layer.search.kernels.candidate import keep, open_side
from application_layer.search.kernels.decoder import cost_up_to, decode, possible_saving
from application_layer.search.kernels.jit import inlined, kernel
from application_layer.search.kernels.layout import (
    NO_PRICES,
    NO_REASSIGNING,
    NO_TASK,
    CandidateMove,
    Genes,
    Prices,
    ProblemArrays,
    Records,
    Solution,
    record,
)
from application_layer.search.kernels.limits import LimitArrays, forget_holds, keep_holds
from application_layer.search.kernels.local_archive import LocalArchive, offer
from application_layer.search.kernels.plant_decoder import decode_plant, draw_ranks
from application_layer.search.kernels.rng import RngState, below, chance, uniform
from application_layer.search.kernels.totals import (
    Costs,
    ScorePrices,
    Totals,
    costs_of,
    deviation,
    expected_deviation,
    replaced,
    total_cost,
    totals_of,
)
from plant_model.timing import NEVER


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
    CHANGE_RANK = 12
    EXCHANGE_BLOCKS = 13
    EXCHANGE_LINES = 14
    JOIN_NEIGHBOUR = 15


class AnnealingParams(NamedTuple):
    """One stretch of annealing."""

    effort: int
    """Counted in tasks decoded, so that it stands for about the same time on any problem."""
    first_temperature: float
    """A move that costs this much satisfaction is kept one time in e."""
    last_temperature: float
    prices: Prices
    score: ScorePrices
    move_pool: NDArray[np.uint8]
    """The moves to draw from, each as often as it is listed."""
    reassign_depth: int
    """The most steps past a change that are reassigned."""
    tidying: bool
    """Refuse whatever is worse on any of the three objectives, on deadlines or on lateness."""


TALLY = record(tries=np.int64, effort=np.int64, gain=np.float64)
"""By kind of move. The gain adds up the moves that lowered the cost."""
_SPLIT_BIAS = 3.0
"""A set can be split in far more ways than it can be whole. Unchecked, annealing would shred every set."""
_FOCUS = 0.55
"""The share of moves that look for a set that misses its window."""
_DRIFT = 1e-9


@kernel
def load(
    problem: ProblemArrays,
    limits: LimitArrays | None,
    solution: Solution,
    candidate: CandidateMove,
    genes: Genes,
) -> bool:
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
        index = int(np.int64(0 if limits is None else workshop))  # a literal would compile the decoder twice
        open_side(solution, candidate, index, workshop)
        candidate.sides[index].head = candidate.sides[index].tail = 0
        candidate.sides[index].reassign_depth = NO_REASSIGNING
        if limits is None:
            if decode(problem, solution, candidate, index, NO_PRICES, NEVER) == NEVER:
                return False
            keep(solution, candidate, index)
    if limits is not None:
        forget_holds(limits)
        if not decode_plant(problem, limits, solution, candidate, len(solution.length), NO_PRICES, NEVER):
            return False
        _accept(limits, solution, candidate, len(solution.length))
    return True


@kernel
def anneal(
    problem: ProblemArrays,
    limits: LimitArrays | None,
    solution: Solution,
    candidate: CandidateMove,
    archive: LocalArchive,
    rng: RngState,
    params: AnnealingParams,
    tally: Records,
) -> Costs:
    """Anneal a loaded solution, and offer each solution on the way to `archive`.

    Returns what the solution costs in the end, and adds what each kind of move did to `tally`. It is
    compiled once for problems with `limits`, and once for those without, which pay nothing for them.
    """
    totals = totals_of(problem, solution)
    offer(archive, solution, costs_of(totals, params.score))
    candidate.sides[0].effort = candidate.sides[1].effort = 0
    cooling = math.log(params.last_temperature / params.first_temperature) / max(params.effort, 1)
    while len(problem.sets) > 0 and _effort_spent(candidate) < params.effort:
        move, spent = params.move_pool[below(rng, len(params.move_pool))], _effort_spent(candidate)
        temperature, prices = params.first_temperature * math.exp(cooling * spent), params.prices
        allowance = -math.log(uniform(rng)) * temperature
        sides = _propose(problem, solution, candidate, rng, move, prices, allowance)
        if sides == 0:
            tally[move].effort += _effort_spent(candidate) - spent
            continue
        keeps_lines = (params.tidying and chance(rng, 0.5)) or move == Move.EXCHANGE_LINES
        candidate.sides[0].reassign_depth = candidate.sides[1].reassign_depth = (
            NO_REASSIGNING if keeps_lines else below(rng, params.reassign_depth + 1)
        )
        allowance -= _SPLIT_BIAS * temperature * _steps_added(solution, candidate, sides)
        least_deviation = expected_deviation(problem, solution, candidate, sides, totals) - prices.load_slack
        limit = allowance + prices.deviation * (deviation(totals) - max(0.0, least_deviation))
        if limits is None:
            sides, after = _decoded(problem, solution, candidate, sides, prices, limit, totals)
        else:
            for index in range(sides):
                draw_ranks(candidate, rng, index)
            sides, after = _plant_decoded(problem, limits, solution, candidate, sides, prices, limit, totals)
        tally[move].tries += 1
        tally[move].effort += _effort_spent(candidate) - spent
        if sides == 0:
            continue
        rise = total_cost(after, prices) - total_cost(totals, prices)
        if rise <= allowance and not (params.tidying and _is_worse(after, totals)):
            tally[move].gain += max(0.0, -rise)
            totals = after
            _accept(limits, solution, candidate, sides)
            offer(archive, solution, costs_of(totals, params.score))
    return costs_of(totals, params.score)


@inlined
def _propose(  # noqa: C901
    problem: ProblemArrays,
    solution: Solution,
    candidate: CandidateMove,
    rng: RngState,
    move: int,
    prices: Prices,
    allowance: float,
) -> int:
    workshop, position = _place_to_change(solution, rng, chance(rng, _FOCUS))
    open_side(solution, candidate, 0, workshop)
    candidate.overrides[0].task = candidate.overrides[1].task = NO_TASK
    if move == Move.SHIFT:
        return set_moves.shift(problem, candidate, rng, position)
    if move == Move.EXCHANGE_BLOCKS:
        return exchange_blocks(problem, candidate, rng, prices, allowance)
    if move == Move.EXCHANGE_LINES:
        return line_moves.exchange_lines(problem, solution, candidate, rng, position)
    if move == Move.SWAP:
        return set_moves.swap(problem, candidate, rng, position)
    if move == Move.TRANSFER:
        return set_moves.transfer(problem, solution, candidate, rng, position)
    if move == Move.JOIN_NEIGHBOUR:
        return set_moves.join_neighbour(problem, solution, candidate, rng, position)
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
    if move == Move.CHANGE_HOLD:
        return line_moves.change_hold(problem, candidate, rng, position)
    return set_moves.change_rank(candidate, rng, position)


@inlined
def _place_to_change(solution: Solution, rng: RngState, seeks_loss: bool) -> tuple[int, int]:
    """A workshop and a position. If it `seeks_loss`, at or shortly before a set that misses its window."""
    workshop = position = 0
    for _ in range(12 if seeks_loss else 1):
        workshop = solution.workshop_of[below(rng, len(solution.workshop_of))]
        steps, position = solution.steps[workshop], below(rng, solution.length[workshop])
        if seeks_loss and steps[position].loss > (steps[position - 1].loss if position else 0.0) + _DRIFT:
            return workshop, max(0, position - below(rng, 1 + below(rng, 6)))
    return workshop, position


@inlined
def _decoded(
    problem: ProblemArrays,
    solution: Solution,
    candidate: CandidateMove,
    sides: int,
    prices: Prices,
    limit: float,
    totals: Totals,
) -> tuple[int, Totals]:
    """The sides to keep, and the new totals. No sides if the workshops cost `limit` more than they did."""
    # Side 1 is decoded first, on credit for what side 0 may yet save.
    credit = possible_saving(solution, candidate.sides[0], prices)
    if sides > 1 and limit + credit + possible_saving(solution, candidate.sides[1], prices) < 0:
        return 0, totals
    for index in range(sides - 1, -1, -1):
        side = candidate.sides[index]
        limit += cost_up_to(solution.steps[side.workshop], solution.length[side.workshop], prices)
        cost = decode(problem, solution, candidate, index, prices, limit + index * credit)
        if cost == NEVER:
            return 0, totals
        limit -= cost
        totals = replaced(problem, solution, totals, side.workshop, candidate.steps[index], side.count)
    return sides, totals


@inlined
def _plant_decoded(
    problem: ProblemArrays,
    limits: LimitArrays,
    solution: Solution,
    candidate: CandidateMove,
    changed: int,
    prices: Prices,
    limit: float,
    totals: Totals,
) -> tuple[int, Totals]:
    """The same, where a change may delay or speed up other workshops too."""
    sides = decode_plant(problem, limits, solution, candidate, changed, prices, limit)
    for index in range(sides):
        side = candidate.sides[index]
        totals = replaced(problem, solution, totals, side.workshop, candidate.steps[index], side.count)
    return sides, totals


@inlined
def _accept(limits: LimitArrays | None, solution: Solution, candidate: CandidateMove, sides: int) -> None:
    for index in range(sides):
        keep(solution, candidate, index)
    if limits is not None:
        keep_holds(limits)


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
    worst = max(after.loss - before.loss, after.setup - before.setup, deviation(after) - deviation(before))
    return worst > _DRIFT or max(after.overdue - before.overdue, after.lateness - before.lateness) > _DRIFT
