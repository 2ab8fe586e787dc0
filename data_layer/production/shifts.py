"""The shifts by which reports divide time."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from plant_model.calendars import shifts_on
from plant_model.clock import to_datetime
from plant_model.problem import DAYS, Problem, Shift

USUAL_STARTS = ("06:00", "14:00", "22:00")


class WorkShift(NamedTuple):
    start_ms: int
    end_ms: int
    name: str
    """Its hours on the plant's clock, which are the same on every day."""


def shifts_of(plant: Problem, line: str, starts: Sequence[str], from_ms: int, to_ms: int) -> list[WorkShift]:
    """Those that touch the range, in order. Where two overlap, the later one has that time."""
    zone, calendar = plant.zone, plant.line_by_id[line].calendar
    weekly = (
        plant.calendar_by_id[calendar].weekly if calendar and not starts else _daily(starts or USUAL_STARTS)
    )
    first, last = (to_datetime(ms).astimezone(zone).date() for ms in (from_ms, to_ms))
    days = (first + timedelta(offset) for offset in range(-1, (last - first).days + 2))
    whole = sorted((start, end, f"{s.from_} to {s.to}") for start, end, s in shifts_on(weekly, zone, days))
    next_starts = [start for start, _, _ in whole[1:]]
    cut = (
        WorkShift(start, min([end, *next_starts[index : index + 1]]), name)
        for index, (start, end, name) in enumerate(whole)
    )
    return [each for each in cut if max(each.start_ms, from_ms) < min(each.end_ms, to_ms)]


def _daily(starts: Sequence[str]) -> tuple[Shift, ...]:
    times = sorted({start.replace("24:00", "00:00") for start in starts})
    pairs = zip(times, [*times[1:], times[0]], strict=True)
    return tuple(Shift.model_validate({"days": DAYS, "from": start, "to": end}) for start, end in pairs)
