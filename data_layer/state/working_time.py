"""When work that is late can still begin: it must fit the shifts, and stay clear of maintenance."""

from collections.abc import Sequence
from functools import lru_cache

from data_layer.state.changeovers import Changeovers, nominal_setup_ms
from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState
from data_layer.state.revisions import Slot
from plant_model.calendars import longest_shift_hours, off_shift_ms
from plant_model.clock import HOUR_MS, LATEST_MS, MINUTE_MS, ms_at
from plant_model.problem import Calendar
from plant_model.timing import Interval, end_paused_by, merged

OVERTIME_MS = 10 * MINUTE_MS
"""A coil may still start if it is expected to end this long after its shift."""
SETUP_OVERTIME_MS = 30 * MINUTE_MS
"""Of the time beyond nominal. Otherwise a small rise in the estimate could put a setup off for a night."""
_ROUNDING_MS = 500
_DAY_MS = 24 * HOUR_MS
_LOOK_AHEAD_MS = 60 * _DAY_MS


def setup_ms(state: PlantState, track: LineTrack, model: str) -> int:
    """How long the change from the die that is really on the line takes, as the plant has shown."""
    nominal_hours = nominal_setup_ms(state, track, model) / HOUR_MS
    return ms_at(0, Changeovers.of(state).hours(state, model, nominal_hours))


def coil_ms(state: PlantState, track: LineTrack, slot: Slot) -> int:
    """At the line's real speed."""
    hours = state.plant.model_by_id[slot.model].layers[slot.layer - 1].hours_on(track.id)
    return ms_at(0, hours * track.hours_factor(slot.model)) if hours else slot.end_ms - slot.start_ms


def earliest_setup_ms(state: PlantState, track: LineTrack, model: str, from_ms: int) -> int:
    """When the line and its crew next work for the whole of a setup."""
    if not (real_ms := setup_ms(state, track, model)):
        return from_ms
    work_ms = max(min(real_ms, nominal_setup_ms(state, track, model)), real_ms - SETUP_OVERTIME_MS)
    line, crew = track.id, state.plant.crew_of[track.id]
    return _earliest_ms(state, line, crew.calendar if crew else None, from_ms, work_ms, _ROUNDING_MS)


def earliest_coil_ms(state: PlantState, line: str, from_ms: int, work_ms: int) -> int:
    return _earliest_ms(state, line, None, from_ms, work_ms, OVERTIME_MS)


def _earliest_ms(
    state: PlantState, line: str, crew_calendar: str | None, from_ms: int, work_ms: int, overtime_ms: int
) -> int:
    """Work that is longer than every shift begins with the longest, so that it does not wait for ever."""
    plant = state.plant
    names = [plant.line_by_id[line].calendar, *filter(None, [crew_calendar])]
    calendars = [plant.calendar_by_id[name] for name in names if name]
    stops: list[tuple[float, float]] = [
        *((down.start_ms, down.end_ms) for down in state.downtime.values() if down.line == line),
        *((each.start_ms, each.end_ms) for each in state.absences.values() if any(map(each.closes, names))),
    ]
    for calendar in calendars:
        stops += _off_shift_from(calendar, plant.zone.key, min(from_ms, LATEST_MS) // _DAY_MS)
    needed_ms = max(1, min(work_ms, longest_shift_hours(*calendars) * HOUR_MS) - overtime_ms)
    for stop in merged(stops):
        if from_ms + needed_ms <= stop.begin:
            break
        from_ms = max(from_ms, int(stop.end))
    return from_ms


@lru_cache(1024)
def _off_shift_from(calendar: Calendar, timezone: str, day: int) -> list[Interval]:
    return merged(off_shift_ms(calendar, timezone, day * _DAY_MS, day * _DAY_MS + _LOOK_AHEAD_MS))


def maintenance_end_ms(state: PlantState, line: str, at_ms: int) -> int | None:
    """The end of the maintenance that the line is in at that instant, if it is in any."""
    return next((round(end) for begin, end in _maintenance(state, line) if begin <= at_ms < end), None)


def after_maintenance_ms(state: PlantState, line: str, from_ms: int, end_ms: int) -> int:
    """When work that goes on from one instant to another really ends. It stands still during maintenance."""
    return round(end_paused_by(_maintenance(state, line), from_ms, end_ms))


def _maintenance(state: PlantState, line: str) -> Sequence[Interval]:
    return merged((down.start_ms, down.end_ms) for down in state.downtime.values() if down.line == line)
