"""Adds an export's samples to the time series, and nothing that it already has."""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from application_layer.historian.reading import HistorianExport, HistorianSample, Outcome
from data_layer.telemetry.summary import Summary, summarise
from data_layer.timeseries import TimeSeries
from physical_gateway.protocols.holding import HeldLine
from physical_gateway.protocols.sensors import TEMPERATURES, Sample
from physical_gateway.protocols.zones import Setpoints, Zones
from plant_model.messages import Reading
from plant_model.sink import Batch

_READINGS_PER_WRITE = 5000
_BEST_FIRST: tuple[Outcome, ...] = ("added", "conflicting", "already there")


class Loaded(NamedTuple):
    line: str
    from_ms: int
    to_ms: int
    summary: Summary
    """What cleaning makes of the file's readings."""


def load(export: HistorianExport, series: TimeSeries, setpoints: Setpoints) -> list[Loaded]:
    """Completes the export's outcomes. It can be cut short and run again."""
    verdicts: defaultdict[int, set[Outcome]] = defaultdict(set)
    zones, loaded = Zones(setpoints), []
    for line, entries in export.entries.items():
        entries.sort(key=attrgetter("ts_ms"))
        from_ms, to_ms = entries[0].ts_ms, entries[-1].ts_ms
        # InfluxDB would overwrite an old value, so the store is asked first.
        stored = {reading.ts_ms: reading for reading in series.readings(line, from_ms, to_ms + 1)}
        readings, unstored = [], []
        held = _HeldValues(export.ends[line])
        for ts_ms, group in groupby(entries, attrgetter("ts_ms")):
            instant = list(group)
            for due in held.until(ts_ms, instant):
                readings.append(restated := zones.reading(line, *due))
                unstored += _filled(stored.get(restated.ts_ms) or Reading(*restated[:2]), restated)
            reading = zones.reading(line, ts_ms, [entry.sample for entry in instant])
            old = stored.get(ts_ms) or Reading(line, ts_ms)
            for entry, outcome, cause in _judge(instant, reading, old):
                verdicts[entry.row].add(outcome)
                if cause:
                    export.left_out.append((entry.row, cause))
            unstored += _filled(old, reading)
            readings.append(reading)
        for start in range(0, len(unstored), _READINGS_PER_WRITE):
            series.accept(Batch(readings=unstored[start : start + _READINGS_PER_WRITE]))
        loaded.append(Loaded(line, from_ms, to_ms, summarise(readings, (), from_ms, to_ms)))
    export.outcomes.update(min(outcomes, key=_BEST_FIRST.index) for outcomes in verdicts.values())
    return loaded


class _HeldValues:
    """Fills the time between the changes of on-change feeds, as the gateway would have."""

    def __init__(self, ends: list[tuple[int, str, str]]) -> None:
        self._ends = deque(sorted(ends))
        self._line = HeldLine()

    def until(self, ts_ms: int, instant: list[HistorianSample]) -> list[tuple[int, list[Sample]]]:
        """The values that are due before this instant, whose changes are then held in their turn."""
        due: list[tuple[int, list[Sample]]] = []
        while self._ends and self._ends[0][0] <= ts_ms:
            end_ms, measure, zone = self._ends.popleft()
            due += self._line.restatements(end_ms)
            self._line.release(measure, zone)
        due += self._line.restatements(ts_ms)
        for entry in instant:
            if entry.on_change:
                self._line.hold(entry.sample, ts_ms, ts_ms)
        self._line.note_life(ts_ms)
        return due


def _filled(old: Reading, new: Reading) -> list[Reading]:
    """The stored reading with its gaps filled, if it has any that can be."""
    merged = Reading._make(b if a is None else a for a, b in zip(old, new, strict=True))
    return [merged] if merged != old else []


def _judge(
    instant: list[HistorianSample], reading: Reading, old: Reading
) -> Iterator[tuple[HistorianSample, Outcome, str]]:
    firsts: dict[tuple[str, str], HistorianSample] = {}
    for entry in instant:
        measure, zone, value = entry.sample
        first = firsts.setdefault((measure, zone if measure in TEMPERATURES else ""), entry)
        stored = getattr(old, measure)
        if value != first.sample.value:
            yield entry, "conflicting", f"{measure} differs from that of row {first.row}, at the same time"
        elif stored is not None and stored != getattr(reading, measure):
            yield entry, "conflicting", f"{measure} differs from the stored {stored:g}"
        else:
            yield entry, "added" if stored is None and first is entry else "already there", ""
