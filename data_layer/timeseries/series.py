"""What every time-series store offers."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, Protocol

from plant_model.clock import LATEST_MS
from plant_model.messages import Reading
from plant_model.sink import Reject, Sink

log = logging.getLogger(__name__)

OnRejects = Callable[[list[Reject]], None]
"""Keeps what a store would not take. If it raises, so does the write, which can then be made again."""


class Point(NamedTuple):
    """The store adds the tag `plant`. A later point with the same tags and time replaces its fields."""

    measurement: str
    tags: Mapping[str, str]
    fields: Mapping[str, float | str | bool | None]
    ts_ms: int

    def storable_tags(self) -> dict[str, str]:
        """In order of name. An empty tag is the same as none."""
        return {name: value for name, value in sorted(self.tags.items()) if value}

    def storable_fields(self) -> dict[str, float | str | bool]:
        """Without None, NaN and infinity. Integers become floats, since one field cannot hold both."""
        return {
            name: value if isinstance(value, str | bool) else float(value)
            for name, value in self.fields.items()
            if value is not None and (isinstance(value, str) or math.isfinite(value))
        }


class TimeSeries(Sink, Protocol):
    """One plant's series. Thread-safe. Any method but `close` raises SinkUnavailableError while it is down.

    `accept` stores a batch's readings under its tick's run. A line, time and measure keep their first value.
    """

    @property
    def repeats(self) -> int:
        """How many readings since the start said nothing new."""

    def readings(self, line: str, from_ms: int, to_ms: int, run: str | None = None) -> Iterator[Reading]:
        """Those from `from_ms` up to but not including `to_ms`, in time order, fetched a page at a time."""

    def write(self, points: Iterable[Point]) -> None: ...

    def drop_before(self, ms: int) -> None:
        """Delete the telemetry of every run that is older than this. Other points stay."""

    def close(self) -> None: ...


def storable_range(from_ms: int, to_ms: int) -> tuple[int, int]:
    return min(max(from_ms, 0), LATEST_MS + 1), min(max(to_ms, 0), LATEST_MS + 1)


def log_rejects(rejects: list[Reject]) -> None:
    for reject in rejects:
        log.warning("Not stored: %s: %r", reject.reason, reject.payload)
