"""What stopped, slowed and overheated a real line, as a scenario's events."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from data_layer.records.history import History
from data_layer.state.coils import Coil
from data_layer.state.estimates import BLOCK_HOURS, DRIFT
from data_layer.state.lines import Span
from data_layer.state.logbook import Stretch
from data_layer.state.orders import hour_of
from data_layer.state.plant import PlantState
from data_layer.state.recording import conditions_now
from plant_model.clock import HOUR_MS, LATEST_MS, MINUTE_MS, hours_after
from plant_model.timing import merged

NOISE = 0.015
"""A speed that is this near the one before needs no event."""
SHORTEST_CHANGE_HOURS = 1.0
SETTLING_MS = 15 * MINUTE_MS
"""A counter's restart is believed a few samples late, so a coil's first metres come in a burst."""


@dataclass
class _Running:
    """Some time spent on coils, and the hours that its metres take at nominal speed."""

    start_ms: int
    hours: float = 0.0
    earned_hours: float = 0.0

    @property
    def pace(self) -> float:
        return self.earned_hours / self.hours

    def add(self, other: "_Running") -> None:
        self.hours += other.hours
        self.earned_hours += other.earned_hours


def _joined(parts: Iterable[_Running], shortest_hours: float) -> list[_Running]:
    """Neighbours become one if their speeds agree, or if one is too short to stand alone."""
    joined: list[_Running] = []
    for part in parts:
        last = joined[-1] if joined else None
        if last and (abs(part.pace / last.pace - 1) <= DRIFT or min(part.hours, last.hours) < shortest_hours):
            last.add(part)
        else:
            joined.append(part)
    return joined


class PastLine:
    """One line's records in a range."""

    def __init__(self, state: PlantState, history: History, line: str, from_ms: int, to_ms: int) -> None:
        self.id, self._state, self._from_ms, self._to_ms = line, state, from_ms, to_ms
        track = state.lines[line]
        self.coils = [coil for coil in history.coils_on(line, from_ms, to_ms) if coil.started_ms < to_ms]
        self.spans: list[Span] = [*history.spans(line, from_ms, to_ms), *filter(None, [track.span])]
        self.downtime = [(down.start_ms, down.end_ms) for down in history.downtime(line, from_ms, LATEST_MS)]
        self._stretches = [*history.stretches(line, from_ms, to_ms), *filter(None, [track.stretch])]
        faults = [(stop.start_ms, stop.end_ms) for stop in history.stops(line, from_ms, to_ms)]
        if track.fault and track.fault.since_ms < to_ms:
            faults.append((track.fault.since_ms, state.now_ms))
        self._faults = [(int(begin), int(end)) for begin, end in merged(faults)]

    def events(self) -> Iterator[dict[str, Any]]:
        hot = merged((each.start_ms, each.end_ms) for each in self._stretches if each.out_of_limits)
        least_ms = self._state.tracking.out_of_limits_minutes * MINUTE_MS
        overheats = [(int(begin), int(end)) for begin, end in hot if end - begin >= least_ms]
        for kind, spans in (("breakdown", self._faults), ("overheat", overheats)):
            for begin_ms, end_ms in spans:
                hours = hour_of(max(begin_ms, self._from_ms), end_ms)
                if hours > 0 and begin_ms < self._to_ms:
                    yield self._event(kind, begin_ms, hours=hours)
        factor = 1.0
        for steady in self._steady_times():
            if abs(steady.pace / factor - 1) > NOISE:
                factor = round(min(max(steady.pace, 0.01), 10), 3)
                yield self._event("slowdown", steady.start_ms, factor=factor)

    def stops_in_mid_coil(self) -> Iterator[tuple[float, bool]]:
        """The minutes for which a coil stood in a stop, and whether it was then cut off as bad."""
        for coil in self.coils:
            for begin_ms, end_ms in self._faults:
                if coil.ended_ms is None or not coil.started_ms < begin_ms < coil.ended_ms:
                    continue
                if coil.ended_ms <= end_ms and not (coil.is_usable or coil.is_written_off):
                    yield (coil.ended_ms - begin_ms) / MINUTE_MS, True
                elif coil.counts and self._moved_in(coil, end_ms):
                    yield (end_ms - begin_ms) / MINUTE_MS, False

    def _moved_in(self, coil: Coil, after_ms: int) -> bool:
        """A coil that was full when its line stopped leaves as soon as the line is back."""
        return (coil.ended_ms or 0) > after_ms + MINUTE_MS

    def _event(self, kind: str, at_ms: int, **keys: float) -> dict[str, Any]:
        return {"at": max(0.0, hour_of(self._from_ms, at_ms)), "type": kind, "line": self.id} | keys

    def _steady_times(self) -> list[_Running]:
        """Its running time, divided where the speed changed. Each part keeps its true mean speed."""
        return _joined(_joined(self._blocks(), 0.0), SHORTEST_CHANGE_HOURS)

    def _blocks(self) -> Iterator[_Running]:
        block = None
        for piece in (piece for coil in self.coils for piece in self._running(coil)):
            block = block or _Running(piece.start_ms)
            block.add(piece)
            if block.hours >= BLOCK_HOURS and block.earned_hours:
                yield block
                block = None

    def _running(self, coil: Coil) -> Iterator[_Running]:
        """A stop that was too short to be a fault counts as slow running."""
        conditions, end_ms = coil.conditions, coil.ended_ms or self._state.now_ms
        if not (nominal_hours := conditions_now(self._state, coil).nominal_hours):
            return  # No line makes this layer any more.
        if conditions and conditions.is_measured:
            for each in self._stretches:
                is_inside = coil.started_ms + SETTLING_MS <= each.start_ms and each.end_ms <= end_ms
                if is_inside and self._shows_speed(each):
                    earned_hours = nominal_hours * (each.metres or 0.0) / coil.length_m
                    yield _Running(each.start_ms, hours_after(each.start_ms, each.end_ms), earned_hours)
        elif coil.counts and coil.ended_ms and coil.started_ms >= self._from_ms:
            hours = (end_ms - coil.started_ms - self._stopped_ms(coil.started_ms, end_ms)) / HOUR_MS
            yield _Running(coil.started_ms, hours, nominal_hours)

    def _shows_speed(self, stretch: Stretch) -> bool:
        is_pulling = stretch.state in ("running", "stopped") and not stretch.caught_up_m
        return is_pulling and not self._stopped_ms(stretch.start_ms, stretch.end_ms)

    def _stopped_ms(self, from_ms: int, to_ms: int) -> float:
        stops = merged([*self._faults, *self.downtime])
        return sum(max(0, min(end, to_ms) - max(begin, from_ms)) for begin, end in stops)


def cure_minutes(lines: Sequence[PastLine]) -> float | None:
    """How long a stop must be to ruin a coil, if one did. No coil that survived may contradict it."""
    stops = [stop for line in lines for stop in line.stops_in_mid_coil()]
    if not (ruined := [minutes for minutes, is_ruined in stops if is_ruined]):
        return None
    survived = (minutes + 1 for minutes, is_ruined in stops if not is_ruined)
    return round(max([1.0, median(ruined), *survived]), 1)
