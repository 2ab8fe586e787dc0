"""When a task can run: the one home of each timing rule.

`edd`, the repair of a schedule and the live plant call these functions as they are. The decoders compile
them, so they use only numbers, indexing and named fields, and allocate nothing. The verifier and the
simulator do not use them, so that they can prove them wrong.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from plant_model.objectives import TOLERANCE_HOURS

_DRIFT_HOURS = TOLERANCE_HOURS / 2


class Interval(NamedTuple):
    begin: float
    end: float


def merged(intervals: Iterable[Sequence[float]]) -> list[Interval]:
    """Sorted, and joined where they touch or overlap. The rules below need them so. It is not compiled."""
    result: list[Interval] = []
    for begin, end in sorted(map(tuple, intervals)):
        if result and begin <= result[-1].end:
            result[-1] = Interval(result[-1].begin, max(end, result[-1].end))
        else:
            result.append(Interval(begin, end))
    return result


def earliest_start(free_at: float, setup_hours: float, release: float) -> float:
    """A line makes one task at a time, after its setup. The task waits for its order's release."""
    return max(free_at + setup_hours, release)


def earliest_end(start: float, hours: float, end_above: float) -> float:
    """Packing order: a task ends no sooner than the layers above it."""
    return max(start + hours, end_above)


def end_clear_of(stops: Sequence[Interval], hours: float, end: float) -> float:
    """The soonest end, from `end` on, of unbroken work that overlaps no stop."""
    low, high = 0, len(stops)
    while high - low > 4:  # Skip the stops that are over before the work begins.
        middle = (low + high) // 2
        low, high = (middle, high) if stops[middle].end <= end - hours else (low, middle)
    for index in range(low, len(stops)):
        if end <= stops[index].begin + _DRIFT_HOURS:
            break
        end = max(end, stops[index].end + hours)
    return end


def end_paused_by(stops: Sequence[Interval], now: float, end: float) -> float:
    """When work that has begun will end. It cannot move, so it stands still during each stop."""
    for stop in stops:
        if stop.end > now and stop.begin < end:
            end += stop.end - max(stop.begin, now)
    return end
