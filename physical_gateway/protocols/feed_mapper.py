"""Turns the messages of a plant's own feeds into scans. No I/O."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from hashlib import sha256

from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.sensors import Scan
from physical_gateway.protocols.zones import Setpoints
from plant_model.errors import InputError, unknown

_CACHED_TOPICS = 20_000


class Mapper:
    """Belongs to one thread. Raises InputError if a feed names a line that the plant does not have.

    If only some lines are `taken`, it ignores what the feeds say of the others. `timezone` is the plant's.
    """

    def __init__(
        self,
        feeds: Sequence[Feed],
        lines: Collection[str],
        setpoints: Setpoints,
        taken: Collection[str] | None = None,
        timezone: str | None = None,
    ) -> None:
        for index, feed in enumerate(feeds):
            for line in (feed.line, *(feed.lines or {}).values()):
                if line is not None and line not in lines:
                    raise InputError(unknown("line", line, lines), f"feeds[{index}]")
        self._feeds = feeds
        self._lines = lines
        self._taken = None if taken is None else dict.fromkeys(taken)
        self._timezone = timezone
        self.setpoints = setpoints
        described = [feed.model_dump_json(exclude_defaults=True) for feed in feeds if feed.on_change]
        self.fingerprint = sha256(repr((described, self._taken)).encode()).hexdigest()
        """Values that were held under another fingerprint may have no feed any more."""
        self.routes = lru_cache(_CACHED_TOPICS)(self._routes)

    @property
    def subscriptions(self) -> list[str]:
        if (taken := self._taken) is not None:
            return list(dict.fromkeys(each for feed in self._feeds for each in feed.subscriptions_for(taken)))
        return list(dict.fromkeys(feed.subscription for feed in self._feeds if feed.subscription))

    def _routes(self, topic: str) -> tuple[list[tuple[Feed, str]], list[str]]:
        """The feeds that a topic belongs to, each with its line, and why it fails any others."""
        routes, faults = [], []
        for feed in self._feeds:
            try:
                line = feed.line_of(topic, self._lines)
                if line and (self._taken is None or line in self._taken):
                    routes.append((feed, line))
            except ValueError as error:
                faults.append(str(error))
        return routes, [] if routes else faults

    def read(self, topic: str, payload: bytes, arrival_ms: int) -> tuple[list[Scan], list[str]]:
        """What a message says of each line, and what was wrong with it. Never raises."""
        routes, unknown_lines = self.routes(topic)
        scans, faults = [], list(unknown_lines)
        for feed, line in routes if payload else ():  # An empty message only clears the retained one.
            try:
                entries = feed.entries(payload)
            except ValueError as error:
                faults.append(str(error))
                continue
            for entry in entries:
                try:
                    own_ms = feed.time_of(entry, self._timezone, arrival_ms)
                except ValueError as error:
                    faults.append(str(error))
                    continue
                scan = Scan(line, topic, own_ms, feed.styles)
                feed.read_into(scan, entry, faults)
                if scan.samples or scan.bad:
                    scans.append(scan)
        return scans, faults
