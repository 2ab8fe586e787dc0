"""Which platform may store and publish, where several can reach one database.

The holder counts up a beat. Another takes over once the beat has stood still for the holder's
`takeover_seconds`, and the holder gives up after half of that. Each times this by its own clock.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy import Connection, Engine, Row, func, select, update

from data_layer.records import tables
from data_layer.records.database import transaction
from plant_model.sink import SinkUnavailableError

_BEATS_PER_TAKEOVER = 10
_LONGEST_BEAT_SECONDS = 3.0
_RELEASE_SECONDS = 2.0


class LeaseTakenError(SinkUnavailableError):
    """Another platform has it."""


class Lease:
    """On PostgreSQL only. No two live processes may share a `holder`, so a restart need not wait."""

    def __init__(self, engine: Engine, holder: str, takeover_seconds: float) -> None:
        self._engine, self._holder, self._takeover_seconds = engine, holder, takeover_seconds
        self._term = 0
        self._holds_until = 0.0
        self._watched: tuple[Row[Any], float] | None = None

    @property
    def holds(self) -> bool:
        """Once it has turned false it stays so."""
        if time.monotonic() >= self._holds_until:
            self._term = 0
        return self._term > 0

    def take(self) -> None:
        """Raises LeaseTakenError while another platform may be at work. Call it again until it does not."""
        # Time without a sight of the database does not count, since the holder could not beat either.
        watched, self._watched, began = self._watched, None, time.monotonic()
        with transaction(self._engine) as connection:
            row = self._lock(connection)
            if row.holder not in (None, self._holder):
                self._watched = watched if watched and watched[0] == row else (row, time.monotonic())
                if time.monotonic() - self._watched[1] < row.takeover_seconds:
                    raise LeaseTakenError(
                        f"the platform at {row.holder} has the database; this one stands by"
                    )
            terms = {"term": row.term + 1, "holder": self._holder, "takeover_seconds": self._takeover_seconds}
            connection.execute(update(tables.lease), terms)
        self._term, self._holds_until = row.term + 1, began + self._takeover_seconds / 2

    def check(self, connection: Connection) -> None:
        """Raise unless this is the holder. Nobody can then take over until the transaction ends."""
        if self._lock(connection).term != self._term or not self.holds:
            self._term = 0
            raise LeaseTakenError("this platform no longer has the database")

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Keep a lease that was taken, and on the way out hand it over."""
        stopping = threading.Event()
        period = min(self._takeover_seconds / _BEATS_PER_TAKEOVER, _LONGEST_BEAT_SECONDS)

        def keep() -> None:
            while not stopping.wait(period):
                began = time.monotonic()
                if self._write(beat=tables.lease.c.beat + 1) and self.holds:
                    self._holds_until = began + self._takeover_seconds / 2
            self._write(holder=None)

        thread = threading.Thread(target=keep, name="lease", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join(_RELEASE_SECONDS)

    def _write(self, **values: object) -> bool:
        with suppress(SinkUnavailableError):
            with transaction(self._engine) as connection:
                self.check(connection)
                connection.execute(update(tables.lease).values(values))
            return True
        return False

    def _lock(self, connection: Connection) -> Row[Any]:
        # Otherwise a platform that is cut off in mid-transaction would keep the row locked for hours.
        timeout_ms = str(round(1000 * self._takeover_seconds))
        connection.execute(select(func.set_config("idle_in_transaction_session_timeout", timeout_ms, True)))
        return connection.execute(select(tables.lease).with_for_update()).one()
