"""When a calendar works. Shifts follow the plant's wall clock, through daylight saving."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from plant_model.clock import HOUR_MS, hours_after, ms_at, to_datetime, to_ms
from plant_model.problem import DAYS, Calendar, Problem, Shift
from plant_model.timing import Interval, merged

YEARS_FOLLOWED = 10
"""How long after a problem's last fixed time its calendars still work."""
_YEAR_HOURS = 365 * 24
_A_MONDAY = date(2024, 1, 1)


def off_shift_ms(calendar: Calendar, timezone: str, from_ms: int, to_ms: int) -> list[tuple[int, int]]:
    """The times in a range at which the calendar does not work, sorted and cut to the range."""
    years = range(to_datetime(from_ms).year - 1, to_datetime(to_ms).year + 2)
    stops = (stop for year in years for stop in _off_shift_in(calendar, timezone, year))
    inside = merged(stop for stop in stops if stop.end > from_ms and stop.begin < to_ms)
    return [(int(max(begin, from_ms)), int(min(end, to_ms))) for begin, end in inside]


def off_shift(problem: Problem, calendar: str | None) -> Sequence[Interval]:
    """The hours from 0 on in which a calendar does not work. With no calendar there are none."""
    if calendar is None:
        return ()
    if not (problem.starts_at and problem.timezone):
        raise ValueError("calendars need starts_at and timezone")
    known = problem.calendar_by_id[calendar]
    origin_ms = to_ms(problem.starts_at)
    years = math.ceil(problem.last_fixed_hour / _YEAR_HOURS) + YEARS_FOLLOWED
    return _off_shift_hours(known, problem.timezone, origin_ms, years)


class ShiftLimits(NamedTuple):
    """The longest work that fits a line's shifts."""

    task_hours: float
    setup_hours: float
    """Its crew must work too."""


def shift_limits(problem: Problem, line: str) -> ShiftLimits:
    own, crew = problem.calendar_by_id.get(problem.line_by_id[line].calendar or ""), problem.crew_of[line]
    crews = problem.calendar_by_id.get(crew.calendar or "") if crew else None
    return ShiftLimits(longest_shift_hours(own), longest_shift_hours(own, crews))


@lru_cache(256)
def longest_shift_hours(*calendars: Calendar | None) -> float:
    """The longest unbroken time in a usual week in which all of these calendars work."""
    days = [_A_MONDAY + timedelta(offset) for offset in range(22)]
    begin, end = _instant(days[1], "00:00", UTC), _instant(days[-1], "00:00", UTC)
    stops = merged(
        stop for each in calendars if each for stop in _between_shifts(each, UTC, days, begin, end)
    )
    if not stops:
        return math.inf
    return max((hours_after(int(one.end), int(other.begin)) for one, other in pairwise(stops)), default=0.0)


@lru_cache(64)
def _off_shift_hours(calendar: Calendar, timezone: str, origin_ms: int, years: int) -> Sequence[Interval]:
    last_ms = ms_at(origin_ms, years * _YEAR_HOURS)
    stops = [*off_shift_ms(calendar, timezone, origin_ms, last_ms), (last_ms, math.inf)]
    return tuple(merged(((begin - origin_ms) / HOUR_MS, (end - origin_ms) / HOUR_MS) for begin, end in stops))


@lru_cache(4096)
def _off_shift_in(calendar: Calendar, timezone: str, year: int) -> Sequence[Interval]:
    zone, first, next_first = ZoneInfo(timezone), date(year, 1, 1), date(year + 1, 1, 1)
    days = [first + timedelta(offset) for offset in range(-1, (next_first - first).days)]
    begin, end = _instant(first, "00:00", zone), _instant(next_first, "00:00", zone)
    closed = (
        Interval(_instant(day, "00:00", zone), _instant(day, "24:00", zone))
        for day in calendar.closed
        if day.year == year
    )
    return (*_between_shifts(calendar, zone, days, begin, end), *closed)


def shifts_on(
    weekly: Sequence[Shift], zone: tzinfo, days: Iterable[date]
) -> Iterator[tuple[int, int, Shift]]:
    """The shifts that begin on these days, each after its start and its end."""
    for day in days:
        for shift in weekly:
            if DAYS[day.weekday()] in shift.days:
                last_day = day + timedelta(shift.to <= shift.from_)
                yield _instant(day, shift.from_, zone), _instant(last_day, shift.to, zone), shift


def _between_shifts(
    calendar: Calendar, zone: tzinfo, days: Iterable[date], begin: float, end: float
) -> Iterator[Interval]:
    shifts = ((starts, ends) for starts, ends, _ in shifts_on(calendar.weekly, zone, days))
    # A shift can be empty, on the night when the clocks skip an hour.
    for starts, ends in [*merged(shift for shift in shifts if shift[0] < shift[1]), (end, end)]:
        if begin < min(starts, end):
            yield Interval(begin, min(starts, end))
        begin = max(begin, ends)


def _instant(day: date, clock: str, zone: tzinfo) -> int:
    since_midnight = timedelta(hours=int(clock[:2]), minutes=int(clock[3:]))
    return to_ms(datetime.combine(day, time(), zone) + since_midnight)
