"""When a task can run: the one home of each timing rule.

`edd`, the repair of a schedule and the live plant call these functions as they are. The decoders compile
them, so they use only numbers, indexing and named fields, and allocate nothing. The verifier and the
simulator do not use them, so that they can prove them wrong.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from plant_model.objectives import TOLERANCE_HOURS

NEVER = math.inf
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


def end_in_working_time(
    downtime: Sequence[Interval], off_shift: Sequence[Interval], hours: float, end: float
) -> float:
    """The soonest end, from `end` on, of unbroken work on a line: inside a shift, and outside downtime."""
    while True:
        end = end_clear_of(downtime, hours, end)
        later = end_clear_of(off_shift, hours, end)
        if later <= end + _DRIFT_HOURS or later == NEVER:
            return later
        end = later


def busy_until(taken: Sequence[Interval], capacity: int, begin: float, end: float, at_begin: bool) -> float:
    """Whether one of some dies, or of a crew's places, is free from `begin` to `end`.

    Returns `begin` if so, or else the next hour that is worth trying. A die that is already on its line needs
    no check `at_begin`: it is lost only where another line, or a repair, takes it.
    """
    last = max(end - _DRIFT_HOURS, begin + TOLERANCE_HOURS)
    overlapping = 0
    for span in taken:
        overlapping += (span.begin <= last) & (span.end > begin + _DRIFT_HOURS)
    if overlapping < capacity:
        return begin
    until = full_until(taken, capacity, begin) if at_begin else -NEVER
    for span in taken:
        if until > begin:
            break
        if begin - TOLERANCE_HOURS <= span.begin <= last:
            until = full_until(taken, capacity, span.begin)
    return max(begin, until)


def full_until(taken: Sequence[Interval], capacity: int, hour: float) -> float:
    """If nothing is free at this hour, when the first is given back."""
    count, soonest = 0, NEVER
    for span in taken:
        covers = (span.begin <= hour + TOLERANCE_HOURS) & (span.end > hour + _DRIFT_HOURS)
        count += covers
        soonest = min(soonest, span.end if covers else NEVER)
    return soonest if count >= capacity else -NEVER


class SetupLimits(NamedTuple):
    """All that a setup on one line, for one model, has to wait for."""

    downtime: Sequence[Interval]
    off_shift: Sequence[Interval]
    crew_off_shift: Sequence[Interval]
    crew_taken: Sequence[Interval]
    crew_size: int
    dies_taken: Sequence[Interval]
    dies: int
    line_may_wait: bool
    """Between its setup and its task. Only a problem with crews allows that."""
    longest_hours: float
    """The longest setup that fits the shifts. If the line may not wait, the longest setup and task."""


def time_with_setup(
    limits: SetupLimits, begin: float, setup_hours: float, hours: float, end: float, by: float
) -> tuple[float, float]:
    """The soonest begin of a setup and end of its task, from these two hours on.

    The end is NEVER if none fits the shifts, or if it would be after `by`.
    """
    may_wait = limits.line_may_wait and setup_hours > 0
    if setup_hours + (0.0 if limits.line_may_wait else hours) > limits.longest_hours + _DRIFT_HOURS:
        return NEVER, NEVER
    while begin < NEVER and begin + setup_hours + hours <= by + _DRIFT_HOURS:
        if may_wait:
            ready = end_in_working_time(limits.downtime, limits.off_shift, setup_hours, begin + setup_hours)
            begin = ready - setup_hours
            later = end_clear_of(limits.crew_off_shift, setup_hours, ready) - setup_hours
            if later <= begin + _DRIFT_HOURS:
                later = busy_until(limits.crew_taken, limits.crew_size, begin, ready, True)
            if later > begin + _DRIFT_HOURS:
                begin = later
                continue
        unbroken = hours if may_wait else setup_hours + hours
        end = max(end, begin + setup_hours + hours)
        end = end_in_working_time(limits.downtime, limits.off_shift, unbroken, end)
        if end == NEVER or end > by:
            break
        begin = begin if may_wait else end - unbroken
        later = busy_until(limits.dies_taken, limits.dies, begin, end, True)
        if later <= begin + _DRIFT_HOURS:
            return begin, end
        begin = later
    return begin, NEVER
