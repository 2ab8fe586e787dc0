"""A move for a workshop of one line: two blocks of steps change places.

On one line, what such a move costs can be estimated without decoding it, mostly in constant time. So many are
drawn, and only the first that looks acceptable is proposed. The estimate takes no account of idle hours.
"""

import numpy as np

from application_layer.search.kernels.candidate import put, take
from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import CandidateMove, Floats, Prices, ProblemArrays, Records
from application_layer.search.kernels.rng import RngState, random_bits

_DRAWS = 400


@inlined
def exchange_blocks(
    problem: ProblemArrays, candidate: CandidateMove, rng: RngState, prices: Prices, allowance: float
) -> int:
    """The steps from `first` to `stop` are three blocks: delayed, between and advanced."""
    side, outline = candidate.sides[0], candidate.outline
    count, workshop = int(np.int64(side.count)), problem.workshops[side.workshop]
    if workshop.lines > 1 or count < 2:
        return 0
    setups = problem.setups[problem.lines[workshop.first_line].setups]
    _draw_outline(problem, candidate, prices)
    draws = min(_DRAWS, count * count)
    for draw in range(draws):
        first, between, advanced, stop = _cuts(rng, count)
        if stop <= count + 1 and _estimate(
            outline, setups, prices, first, between, advanced, stop, count, allowance
        ):
            side.effort += 2 * draw
            take(candidate, 0, advanced - 1, stop - advanced, 0)
            take(candidate, 0, first - 1, between - first, stop - advanced)
            put(candidate, 0, first - 1, stop - advanced, 0)
            put(candidate, 0, stop - 1 - (between - first), between - first, stop - advanced)
            return 1
    side.effort += 2 * draws
    return 0


@inlined
def _draw_outline(problem: ProblemArrays, candidate: CandidateMove, prices: Prices) -> None:
    """Row 0 is the line before its first step, and row n is step n - 1."""
    side, outline = candidate.sides[0], candidate.outline
    line = problem.lines[problem.workshops[side.workshop].first_line]
    outline[0].end, outline[0].model, outline[0].slopes = line.free_at, line.die, 0.0
    for position in range(side.count):
        step, row = candidate.steps[0, position], outline[position + 1]
        set_ = problem.sets[step.set]
        row.end, row.model, row.late = step.end, set_.model, step.end - set_.c
        row.weight = set_.weight if step.stop == set_.stop else 0.0
        row.loss_slope = row.weight / max(set_.d - set_.c, 1e-9)
        lateness = set_.per_late_hour + 2 * set_.per_square_late_hour * max(row.late, 0.0)
        row.late_slope = (prices.late * set_.weight + prices.lateness * lateness) * (step.stop == set_.stop)
        slope = row.late_slope + (row.loss_slope if step.end < set_.d else 0.0) if row.late > 0 else 0.0
        row.slopes = outline[position].slopes + slope + (prices.overdue if step.end > set_.deadline else 0.0)
    side.effort += side.count // 4


@inlined
def _cuts(rng: RngState, count: int) -> tuple[int, int, int, int]:
    """As rows of the outline. Short blocks are the likeliest. The last cut may lie past the end."""
    bits = random_bits(rng)
    kind, first = _part(bits, 0, 8), 1 + _part(bits, 12, count - 1)
    short = 1 + _part(bits, 24, 1 + _part(bits, 36, min(count, 12)))
    long = 1 + _part(bits, 48, count - first)
    if kind < 3:
        return first, first + short, first + short, first + short + long
    if kind < 6:
        return first, first + long, first + long, first + long + short
    other = short if kind == 6 else 1 + _part(bits, 4, 3)
    return first, first + short, first + short + long, first + short + long + other


@inlined
def _part(bits: np.uint64, shift: int, count: int) -> int:
    """A whole number below `count`, from twelve of the bits."""
    return (int(np.int64(bits >> np.uint64(shift)) & 0xFFF) * count) >> 12


@inlined
def _estimate(
    outline: Records,
    setups: Floats,
    prices: Prices,
    first: int,
    between: int,
    advanced: int,
    stop: int,
    count: int,
    allowance: float,
) -> bool:
    """Whether it looks to cost no more than `allowance`."""
    advance = _delay(outline, setups, advanced, first - 1, 0.0)
    middle = _delay(outline, setups, between, stop - 1, advance) if between < advanced else advance
    delay = _delay(outline, setups, first, advanced - 1 if between < advanced else stop - 1, middle)
    added = outline[between - 1].end + delay - outline[stop - 1].end
    if stop <= count:
        added = _delay(outline, setups, stop, between - 1, delay)
    # The slopes of the late sets give a bound, unless a set passes the end of its window.
    cost = (prices.setup + prices.busy) * added + added * (outline[count].slopes - outline[stop - 1].slopes)
    cost += advance * (outline[stop - 1].slopes - outline[advanced - 1].slopes)
    cost += middle * (outline[advanced - 1].slopes - outline[between - 1].slopes)
    cost += delay * (outline[between - 1].slopes - outline[first - 1].slopes)
    cost = _corrected(outline, first, between, delay, cost, allowance)
    cost = _corrected(outline, advanced, stop, advance, cost, allowance)
    cost = _corrected(outline, between, advanced, middle, cost, allowance)
    return _corrected(outline, stop, count + 1, added, cost, allowance) <= allowance


@inlined
def _delay(outline: Records, setups: Floats, row: int, after: int, its_delay: float) -> float:
    """How much later a step ends if it comes after another one, which is itself delayed."""
    model, before = outline[row].model, outline[row - 1]
    now = outline[after].end + its_delay + setups[model, outline[after].model]
    return float(now - before.end - setups[model, before.model])


@inlined
def _corrected(outline: Records, first: int, stop: int, delay: float, cost: float, allowance: float) -> float:
    """Add what the bound leaves out: sets that become late, and late ones that have no more to gain."""
    if delay <= 0 and outline[stop - 1].slopes == outline[first - 1].slopes:
        return cost
    for number in range(first, stop):
        if cost > allowance:
            break
        row = outline[number]
        was, now = max(row.late, 0.0), max(row.late + delay, 0.0)
        loss = min(row.weight, now * row.loss_slope) - min(row.weight, was * row.loss_slope)
        cost += loss + (now - was) * row.late_slope - delay * (row.slopes - outline[number - 1].slopes)
    return cost
