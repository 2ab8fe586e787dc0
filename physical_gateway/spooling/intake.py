"""The way into the spool: messages are decoded in groups, and count as taken only once they are on disk."""

import logging
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from physical_gateway.protocols.native import Decoder, Received
from physical_gateway.spooling.batches import run_of
from physical_gateway.spooling.spool import Spool
from plant_model.sink import Batch, Reject, SinkUnavailableError

log = logging.getLogger(__name__)

_REMEMBER_EVERY_S = 1.0
_RESTATE_EVERY_S = 0.15
_CATCHING_UP_S = 2.0


class Intake:
    """`receive` and `commit` belong to one thread. `on_stored` is called after each append to the spool."""

    def __init__(
        self, decoder: Decoder, spool: Spool, limit_bytes: int, on_stored: Callable[[], None]
    ) -> None:
        self._decoder = decoder
        self._spool = spool
        self._limit_bytes = limit_bytes
        self._on_stored = on_stored
        self.counts: Counter[str] = Counter()
        self.blocked_by: str | None = None
        """Why messages are not being taken."""
        self._received: list[Received] = []
        self._decoded: list[Batch] = []
        self._lock = threading.Lock()
        self._stored = Batch(tick=decoder.memory.tick)
        self._remembered_at = 0.0
        self._has_news = False
        self._caught_up_at = self._restate_at = 0.0

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        self._received.append((topic, payload, retained))

    def commit(self, *, closing: bool = False, listening: bool = False) -> bool:
        """True once everything received is on disk. `listening` says that every subscription is live."""
        now = time.monotonic()
        if not listening or self.blocked_by:
            self._caught_up_at = now + _CATCHING_UP_S
        caught_up = now >= max(self._caught_up_at, self._restate_at)
        if caught_up:
            self._restate_at = now + _RESTATE_EVERY_S
        if self._received or caught_up:
            received, self._received = self._received, []
            decoded = self._decoder.decode(received, caught_up=caught_up)
            self._decoded += decoded
            self.counts["messages"] += len(received)
            self._has_news |= bool(received or decoded)
        # The memory grows with the plant, so it is not written with every group. Losing a second of it
        # costs a repeat at worst, but a forgotten run would be taken for a new one.
        remember = self._has_news and (
            closing
            or time.monotonic() - self._remembered_at > _REMEMBER_EVERY_S
            or any(run_of(batch) != run_of(self._stored) for batch in self._decoded)
        )
        try:
            if self._decoded and not self._spool.has_room(self._limit_bytes):
                return self._block(f"the spool is at its limit of {self._limit_bytes:,} bytes")
            if self._decoded or remember:
                with self._lock:
                    self._store(self._decoded, self._decoder.memory.model_dump_json() if remember else None)
        except sqlite3.Error as error:
            return self._block(f"the spool cannot be written: {error}")
        if remember:
            self._remembered_at, self._has_news = time.monotonic(), False
        self._decoded, self.blocked_by = [], None
        return True

    def reject(self, rejects: list[Reject]) -> None:
        """From any thread. It ignores the limit, since the spool may be unable to shrink until it is done."""
        try:
            if rejects:
                with self._lock:
                    self._store([Batch(rejects=rejects, tick=self._stored.tick)], None)
        except sqlite3.Error as error:
            raise SinkUnavailableError(f"the spool cannot be written: {error}") from None

    def accept(self, batch: Batch) -> None:
        """From any thread: what did not come through the broker. Raises SinkUnavailableError."""
        try:
            if not self._spool.has_room(self._limit_bytes):
                raise SinkUnavailableError(f"the spool is at its limit of {self._limit_bytes:,} bytes")
            with self._lock:
                self._store([replace(batch, tick=self._stored.tick)], None)
        except sqlite3.Error as error:
            raise SinkUnavailableError(f"the spool cannot be written: {error}") from None

    def _store(self, batches: list[Batch], memory: str | None) -> None:
        self._spool.append(batches, memory)
        for batch in batches:
            self.counts["readings"] += len(batch.readings)
            self.counts["notices"] += len(batch.notices)
            self.counts["rejects"] += len(batch.rejects)
            self._stored = Batch(tick=batch.tick)
        self._on_stored()

    def _block(self, cause: str) -> bool:
        if not self.blocked_by:
            log.error("Messages are left with the broker, unacknowledged: %s", cause)
        self.blocked_by = cause
        return False
