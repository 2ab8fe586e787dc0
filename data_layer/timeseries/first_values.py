"""A value is known by its line, time and measure. The first one stays."""

import marshal
import threading
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from operator import itemgetter

from pydantic_core import to_json

from data_layer.timeseries.series import OnRejects
from plant_model.clock import LATEST_MS, Clock, to_rfc3339
from plant_model.messages import MEASURES, Reading
from plant_model.sink import Batch, Reject
from plant_model.topics import Topics

RECENT_READINGS = 100_000

Store = Callable[[list[Reading], str | None], list[tuple[Reading, str]]]
"""Writes the readings of a run, and gives back those that were refused, each with the reason."""

_VALUES_OF = itemgetter(slice(2, None))
_NO_VALUES = (None,) * len(MEASURES)


class FirstValues:
    """Stands before a store, and remembers at least the last `RECENT_READINGS` that went in."""

    def __init__(self, plant: str, store: Store, on_rejects: OnRejects, clock: Clock) -> None:
        self._topics = Topics(plant)
        self._store = store
        self._on_rejects = on_rejects
        self._clock = clock
        self.repeats = 0
        self._lock = threading.Lock()
        self._run: str | None = None
        # A line and a time make one integer, and the values are bytes. That takes half the memory of tuples,
        # and the garbage collector has nothing to walk.
        self._line_keys: dict[str, int] = defaultdict(count(step=LATEST_MS + 1).__next__)
        self._newer: dict[int, bytes] = {}
        self._older: dict[int, bytes] = {}

    def accept(self, batch: Batch) -> None:
        """If the store raises, nothing is counted or remembered, so the batch can be offered again."""
        if not batch.readings:
            return
        run = batch.tick.run if batch.tick else None
        with self._lock:
            if run != self._run:
                self._run, self._newer, self._older = run, {}, {}
            unstored, repeats, refused = self._sift(batch.readings)
            if unstored:
                refused += self._store(list(unstored.values()), run)
            if refused:
                now_ms = batch.tick.ts if batch.tick else self._clock()
                self._on_rejects([self._reject(now_ms, reading, reason) for reading, reason in refused])
            self.repeats += repeats
            self._newer.update(
                zip(unstored, map(marshal.dumps, map(_VALUES_OF, unstored.values())), strict=True)
            )
            if len(self._newer) >= RECENT_READINGS:
                self._newer, self._older = {}, self._newer

    def _sift(self, readings: list[Reading]) -> tuple[dict[int, Reading], int, list[tuple[Reading, str]]]:
        unstored: dict[int, Reading] = {}
        repeats, differing = 0, []
        newer, older, line_keys = self._newer, self._older, self._line_keys
        for reading in readings:
            key = line_keys[reading.line] + reading.ts_ms
            if key not in unstored and key not in newer and key not in older:
                if reading.length_m is not None or reading[2:] != _NO_VALUES:
                    unstored[key] = reading
                continue
            first = unstored.get(key) or Reading(*reading[:2], *marshal.loads(newer.get(key) or older[key]))
            merged, differences = _merge(first, reading)
            if merged != first:
                unstored[key] = merged
            if differences:
                differing.append((reading, f"at {to_rfc3339(first.ts_ms)}, {'; '.join(differences)}"))
            repeats += merged == first and not differences
        return unstored, repeats, differing

    def _reject(self, now_ms: int, reading: Reading, reason: str) -> Reject:
        payload = to_json(dict(zip(("ts", *MEASURES), reading[1:], strict=True)))
        return Reject(now_ms, self._topics.line(reading.line, "telemetry"), payload, reason)


def _merge(first: Reading, later: Reading) -> tuple[Reading, list[str]]:
    """The first reading with its gaps filled from the later one, and where the two disagree."""
    pairs = list(zip(MEASURES, first[2:], later[2:], strict=True))
    merged = Reading(first.line, first.ts_ms, *(new if old is None else old for _, old, new in pairs))
    return merged, [
        f"{measure} was {old} and is now said to be {new}"
        for measure, old, new in pairs
        if old is not None and new is not None and old != new
    ]
