"""Times when the plant has less than usual: a crew is short of people, a die is away, or it is a holiday."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from data_layer.state.orders import hour_of
from plant_model.calendars import off_shift_ms
from plant_model.clock import to_datetime
from plant_model.problem import Calendar, Line, Problem
from plant_model.timing import merged

AbsenceKind = Literal["crew", "die", "holiday"]


@dataclass(slots=True)
class Absence:
    id: int
    kind: AbsenceKind
    subject: str | None
    """The crew, the die's model, or the calendar. A holiday with none closes the whole plant."""
    start_ms: int
    end_ms: int
    """A holiday begins and ends at midnight on the plant's clock."""
    count: int = 1
    """How many of the crew's places, or of the model's dies, it takes."""
    note: str | None = None
    cancelled: bool = False

    @property
    def title(self) -> str:
        if self.kind == "holiday":
            return f"Holiday of calendar {self.subject}" if self.subject else "Holiday of the whole plant"
        plural = "s" if self.count > 1 else ""
        if self.kind == "die":
            return f"{self.count} die{plural} for {self.subject} away"
        return f"Crew {self.subject} short of {self.count} place{plural}"

    def closes(self, calendar: str | None) -> bool:
        """Whether it is a holiday for a line or a crew with this calendar, or with none."""
        return self.kind == "holiday" and self.subject in (None, calendar)

    def days(self, timezone: str | None) -> list[date]:
        """The dates that it touches on the plant's clock."""
        zone = ZoneInfo(timezone or "UTC")
        first, last = (to_datetime(ms).astimezone(zone).date() for ms in (self.start_ms, self.end_ms - 1))
        return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def closed_ms(
    plant: Problem, absences: Iterable[Absence], calendar: str | None, from_ms: int, to_ms: int
) -> list[tuple[int, int]]:
    """When a line or a crew with this calendar, or with none, is off shift or on holiday, cut to a range."""
    spans = [(max(a.start_ms, from_ms), min(a.end_ms, to_ms)) for a in absences if a.closes(calendar)]
    if calendar is not None:
        spans += off_shift_ms(plant.calendar_by_id[calendar], plant.zone.key, from_ms, to_ms)
    return [(int(begin), int(end)) for begin, end in merged(span for span in spans if span[0] < span[1])]


def with_absences(plant: Problem, absences: Iterable[Absence], now_ms: int) -> Problem:
    """The plant with the absences that are not over, in hours from now.

    They replace each crew's `busy`, each model's `away` and each line's `downtime`, whose hours count
    from another time. A holiday closes dates of calendars, and is downtime for a line that has none.
    """
    ahead = [absence for absence in absences if absence.end_ms > now_ms]

    def in_hours(chosen: Iterable[Absence]) -> tuple[tuple[float, float], ...]:
        spans = (
            (hour_of(now_ms, a.start_ms), hour_of(now_ms, a.end_ms)) for a in chosen for _ in range(a.count)
        )
        return tuple(sorted((begin, end) for begin, end in spans if begin < end))

    def of(kind: AbsenceKind, subject: str) -> tuple[tuple[float, float], ...]:
        return in_hours(absence for absence in ahead if (absence.kind, absence.subject) == (kind, subject))

    def with_closed_dates(calendar: Calendar) -> Calendar:
        days = {
            day for absence in ahead if absence.closes(calendar.id) for day in absence.days(plant.timezone)
        }
        return calendar.changed(closed=tuple(sorted({*calendar.closed, *days}))) if days else calendar

    holidays = in_hours(absence for absence in ahead if absence.closes(None))

    def with_holidays(line: Line) -> Line:
        return line.changed(downtime=() if line.calendar else holidays)

    return plant.changed(
        workshops=[shop.changed(lines=tuple(map(with_holidays, shop.lines))) for shop in plant.workshops],
        models=[model.changed(away=of("die", model.id)) if model.dies else model for model in plant.models],
        calendars=list(map(with_closed_dates, plant.calendars)),
        crews=[crew.changed(busy=of("crew", crew.id)) for crew in plant.crews],
    )
