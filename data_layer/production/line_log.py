"""All that the logbook has about one line in a range of time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from data_layer.live import LivePlant
from data_layer.state.coils import Coil
from data_layer.state.logbook import Conditions, Stop, Stretch
from data_layer.state.recording import conditions_now
from data_layer.state.transitions import FULL_ENOUGH
from plant_model.clock import HOUR_MS, MINUTE_MS

CLEANING_LAG_MS = 15 * MINUTE_MS

ValueT = TypeVar("ValueT")


class Timeline(Generic[ValueT]):
    """Values that each hold from a start to an end. Where two overlap, the later one takes over."""

    def __init__(self, entries: Iterable[tuple[int, int, ValueT]]) -> None:
        self.entries = sorted((entry for entry in entries if entry[0] < entry[1]), key=lambda entry: entry[0])
        self._starts_ms = [start_ms for start_ms, _, _ in self.entries]

    def at(self, ms: int) -> ValueT | None:
        index = bisect_right(self._starts_ms, ms) - 1
        return self.entries[index][2] if index >= 0 and ms < self.entries[index][1] else None

    def within(self, from_ms: int, to_ms: int) -> Iterator[tuple[int, int, ValueT]]:
        """Cut to the range."""
        first, last = max(0, bisect_right(self._starts_ms, from_ms) - 1), bisect_right(self._starts_ms, to_ms)
        for start_ms, end_ms, value in self.entries[first:last]:
            if max(start_ms, from_ms) < min(end_ms, to_ms):
                yield max(start_ms, from_ms), min(end_ms, to_ms), value

    def gaps(self, from_ms: int, to_ms: int) -> Iterator[tuple[int, int]]:
        for start_ms, end_ms, _ in [*self.within(from_ms, to_ms), (to_ms, to_ms, None)]:
            if from_ms < start_ms:
                yield from_ms, start_ms
            from_ms = max(from_ms, end_ms)

    def edges(self) -> Iterator[int]:
        return (ms for start_ms, end_ms, _ in self.entries for ms in (start_ms, end_ms))


@dataclass(frozen=True)
class MadeCoil:
    coil: Coil
    conditions: Conditions
    """Today's, for a coil from before they were kept."""
    end_ms: int
    """Now, while it is on its line."""
    is_ended: bool
    unstopped_ms: int
    """Its time on the line, without faults."""

    @property
    def nominal_m_per_h(self) -> float | None:
        hours = self.conditions.nominal_hours
        return self.coil.length_m / hours if hours else None

    @property
    def is_taken_as_whole(self) -> bool:
        """Nothing measured its end, and nothing says that it is short."""
        coil = self.coil
        was_unheard = coil.progress_ms < self.end_ms - CLEANING_LAG_MS
        lost_its_sensors = was_unheard and not coil.doubt and coil.metres < FULL_ENOUGH * coil.length_m
        is_unseen = not self.conditions.is_measured or coil.doubt == "unseen" or lost_its_sensors
        return is_unseen and self.is_ended and coil.grade not in ("scrapped", "unsure")

    @property
    def metres(self) -> float:
        if self.is_taken_as_whole:
            return self.coil.length_m
        if self.conditions.is_measured:
            return self.coil.metres
        return min(self.coil.length_m, (self.nominal_m_per_h or 0.0) * self.unstopped_ms / HOUR_MS)


@dataclass(frozen=True)
class LineLog:
    stretches: list[Stretch]
    stops: Timeline[Stop]
    standing: Stop | None
    """The one of them that goes on. It ends now."""
    coils: list[MadeCoil]


def line_log(plant: LivePlant, line: str, from_ms: int, to_ms: int) -> LineLog:
    """The live state is read first. What it closes meanwhile is then found in the records."""
    with plant.reading() as state:
        track, now_ms = state.lines[line], state.now_ms
        growing = track.stretch and replace(track.stretch)
        standing = Stop(line, track.fault.since_ms, now_ms, track.fault.reason) if track.fault else None
    stretches = plant.history.stretches(line, from_ms, to_ms)
    if growing and growing.start_ms < to_ms and not (stretches and stretches[-1].end_ms > growing.start_ms):
        stretches.append(growing)
    coils = plant.history.coils_on(line, from_ms, to_ms)
    ends_ms = [now_ms if coil.ended_ms is None else min(coil.ended_ms, now_ms) for coil in coils]
    over = plant.history.stops(line, min([from_ms, *(c.started_ms for c in coils)]), max([to_ms, *ends_ms]))
    if standing and not (over and over[-1].end_ms > standing.start_ms):
        over.append(standing)
    stops = Timeline((stop.start_ms, stop.end_ms, stop) for stop in over)
    with plant.reading() as state:
        conditions = [coil.conditions or conditions_now(state, coil) for coil in coils]
    made = [
        MadeCoil(
            coil,
            held,
            end_ms,
            coil.is_done(now_ms),
            sum(b - a for a, b in stops.gaps(coil.started_ms, end_ms)),
        )
        for coil, held, end_ms in zip(coils, conditions, ends_ms, strict=True)
    ]
    return LineLog(stretches, stops, standing, made)
