"""Divides a line's time into periods that each have one state, one cause and one speed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Literal, NamedTuple

from data_layer.live import LivePlant
from data_layer.production.line_log import MadeCoil, Timeline, line_log
from data_layer.production.shifts import shifts_of
from data_layer.state.absences import closed_ms
from data_layer.state.logbook import LineState, Stop, Stretch
from data_layer.telemetry.cleaning import Cleaner
from data_layer.telemetry.summary import MARGIN_MS, clean_steps
from data_layer.timeseries import TimeSeries
from plant_model.timing import merged

BETWEEN_SHIFTS = "between shifts"

TimeCause = Literal["stop", "short_stop", "maintenance", "setup", "idle", "off_shift", "no_data"]


class Period(NamedTuple):
    start_ms: int
    end_ms: int
    shift: str | None
    """None before the plant's first data."""
    state: LineState
    cause: TimeCause | None
    """Why the line did not run."""
    reason: str | None
    metres: float | None
    """None where they say nothing of the speed."""
    nominal_m_per_h: float | None


@dataclass(frozen=True)
class _Evidence:
    is_measured: bool
    first_ms: int
    stretches: Timeline[Stretch]
    spans: Timeline[LineState]
    coils: Timeline[MadeCoil]
    stops: Timeline[Stop]
    maintenance: Timeline[bool]
    closed: Timeline[bool]
    shifts: Timeline[str]

    def edges(self) -> Iterator[int]:
        timelines = self.stretches, self.spans, self.coils, self.stops, self.maintenance, self.closed
        return chain.from_iterable(timeline.edges() for timeline in (*timelines, self.shifts))

    def period(self, start_ms: int, end_ms: int) -> Period:
        made, stop = self.coils.at(start_ms), self.stops.at(start_ms)
        state, m_per_ms = self._state_and_speed(start_ms, made, stop)
        cause = self._cause(start_ms, state, stop)
        reason = stop.reason if stop and cause == "stop" else None
        metres = None if m_per_ms is None else m_per_ms * (end_ms - start_ms)
        shift = self.shifts.at(start_ms) or BETWEEN_SHIFTS if start_ms >= self.first_ms else None
        return Period(
            start_ms, end_ms, shift, state, cause, reason, metres, made.nominal_m_per_h if made else None
        )

    def _state_and_speed(
        self, ms: int, made: MadeCoil | None, stop: Stop | None
    ) -> tuple[LineState, float | None]:
        """Sensors are believed first. With none, a line runs while it has a coil and no fault."""
        if (stretch := self.stretches.at(ms)) and stretch.metres is not None:
            return stretch.state, (stretch.metres - stretch.caught_up_m) / (stretch.end_ms - stretch.start_ms)
        spanned = self.spans.at(ms) or "no_data"
        if made.conditions.is_measured if made else self.is_measured:
            return spanned, None
        if stop:
            return "stopped", None
        if made:
            return "running", made.metres / made.unstopped_ms if made.is_taken_as_whole else None
        return "idle" if spanned in ("running", "stopped") else spanned, None

    def _cause(self, ms: int, state: LineState, stop: Stop | None) -> TimeCause | None:
        if state == "running":
            return None
        if state == "setup":
            return "setup"
        if self.maintenance.at(ms) and state != "no_data" and not (stop and stop.reason):
            return "maintenance"
        if state == "stopped":
            return "stop" if stop else "short_stop"
        return "off_shift" if state == "idle" and self.closed.at(ms) else state


def periods_of(
    plant: LivePlant, line: str, from_ms: int, to_ms: int, series: TimeSeries | None
) -> tuple[list[Period], list[MadeCoil]]:
    """Periods that fill the range, and the coils that touch it."""
    with plant.reading() as state:
        track, run, starts = state.lines[line], state.run, state.tracking.shift_starts
        is_measured, cleaner, epoch_ms = track.is_measured, track.cleaner.fresh(), state.metadata.epoch_ms
    spans = Timeline((s.start_ms, s.end_ms, s.state) for s in plant.spans(line, from_ms, to_ms))
    log = line_log(plant, line, from_ms, to_ms)
    heard = [stretch for stretch in log.stretches if stretch.state != "no_data"]
    if series:
        for gap in _timeline_of(heard).gaps(from_ms, to_ms):
            heard += _from_readings(series, line, run, cleaner.fresh(), spans, *gap)
    stretches = _timeline_of(heard)
    coils = Timeline((made.coil.started_ms, made.end_ms, made) for made in log.coils)
    # A range may begin in 1970, so the calendar is followed only from the first sign of the plant.
    first_ms = max(from_ms, min([epoch_ms, to_ms, *stretches.edges(), *spans.edges(), *coils.edges()]))
    downtime = merged((down.start_ms, down.end_ms) for down in plant.history.downtime(line, from_ms, to_ms))
    absences, calendar = plant.history.absences(from_ms, to_ms), plant.plant.line_by_id[line].calendar
    closed = closed_ms(plant.plant, absences, calendar, first_ms, to_ms)
    evidence = _Evidence(
        is_measured,
        first_ms,
        stretches,
        spans,
        coils,
        log.stops,
        Timeline((int(start), int(end), True) for start, end in downtime),
        Timeline((start, end, True) for start, end in closed),
        Timeline(shifts_of(plant.plant, line, starts, first_ms, to_ms)),
    )
    edges = {from_ms, first_ms, to_ms, *(ms for ms in evidence.edges() if from_ms < ms < to_ms)}
    return [evidence.period(*pair) for pair in pairwise(sorted(edges))], log.coils


def _timeline_of(stretches: Iterable[Stretch]) -> Timeline[Stretch]:
    return Timeline((stretch.start_ms, stretch.end_ms, stretch) for stretch in stretches)


def _from_readings(
    series: TimeSeries,
    line: str,
    run: str | None,
    cleaner: Cleaner,
    spans: Timeline[LineState],
    from_ms: int,
    to_ms: int,
) -> list[Stretch]:
    """For a time that the live plant did not hear. As in the summary, the spans tell setups and idle time."""
    stretches: list[Stretch] = []
    if next(series.readings(line, from_ms + 1, to_ms, run), None) is None:
        return stretches
    for whole in clean_steps(cleaner, series.readings(line, from_ms - MARGIN_MS, to_ms + MARGIN_MS, run)):
        start_ms, end_ms = max(whole.start_ms, from_ms), min(whole.end_ms, to_ms)
        is_measured = cleaner.leading_measure in ("speed_m_per_min", "length_m")
        if start_ms >= end_ms or not (whole.heard and is_measured):
            continue
        metres = whole.metres * (end_ms - start_ms) / (whole.end_ms - whole.start_ms)
        step = whole._replace(start_ms=start_ms, end_ms=end_ms, metres=metres)
        spanned = spans.at((whole.start_ms + whole.end_ms) // 2)
        state: LineState = (
            "running" if step.moving else spanned if spanned in ("setup", "idle") else "stopped"
        )
        if not (stretches and stretches[-1].goes_on_with(step, state, True, False)):
            stretches.append(Stretch(line, state, start_ms, end_ms, 0.0))
        stretches[-1].add(step)
    return stretches
