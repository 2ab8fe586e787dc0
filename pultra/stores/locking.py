"""Makes this process the only one on its data folder, and the only platform on its database."""

import logging
import socket
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Engine

from data_layer.records.database import migrate, open_database
from data_layer.records.lease import Lease
from plant_model.errors import InputError
from plant_model.sink import SinkUnavailableError
from pultra.files import make_folder
from pultra.settings import Settings

log = logging.getLogger(__name__)

RETRY_SECONDS = 0.25

WhileWaiting = Callable[[], AbstractContextManager[object]]


class StoppedError(Exception):
    """The process was asked to stop while it waited."""


@dataclass(frozen=True)
class SiteLock:
    engine: Engine
    lease: Lease | None
    """None on SQLite, where a lock on the file lasts as long as the process."""

    @property
    def holds(self) -> bool:
        return self.lease is None or self.lease.holds


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Make it if it is missing."""
    make_folder(folder)
    with _locked(folder / "lock", folder):
        yield


@contextmanager
def locked(
    settings: Settings, stop: threading.Event, while_waiting: WhileWaiting = nullcontext
) -> Iterator[SiteLock]:
    """Waits, inside `while_waiting`, while PostgreSQL is down or another platform has it."""
    with ExitStack() as stack:
        engine = open_database(settings.records)
        stack.enter_context(locked_folder(settings.data))
        stack.callback(engine.dispose)
        if engine.dialect.name == "sqlite":
            if engine.url.database:
                file = Path(engine.url.database).resolve()
                stack.enter_context(_locked(file.with_name(f"{file.name}.lock"), file))
            yield SiteLock(engine, None)
        else:
            lease = Lease(
                engine, f"{socket.gethostname()}:{settings.data.resolve()}", settings.takeover_seconds
            )
            _await_lease(engine, lease, stop, while_waiting)
            stack.enter_context(lease.kept())
            yield SiteLock(engine, lease)


def _await_lease(engine: Engine, lease: Lease, stop: threading.Event, while_waiting: WhileWaiting) -> None:
    migrated, known_cause = False, None
    with ExitStack() as waiting:
        while not stop.is_set():
            try:
                if not migrated:
                    migrate(engine)
                    migrated = True
                lease.take()
                return
            except SinkUnavailableError as error:
                if known_cause is None:
                    waiting.enter_context(while_waiting())
                if str(error) != known_cause:
                    known_cause = str(error)
                    log.warning("Waiting: %s", known_cause)
            stop.wait(RETRY_SECONDS)
    raise StoppedError


@contextmanager
def _locked(lock: Path, what: Path) -> Iterator[None]:
    """SQLite's lock works on every system, and ends with the process however that ends."""
    with ExitStack() as stack:
        try:
            holding = stack.enter_context(closing(sqlite3.connect(lock, timeout=1)))
            holding.execute("PRAGMA journal_mode = OFF")
            holding.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            taken = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "is in use by another Pultra process" if taken else f"cannot be locked: {error}"
            raise InputError(cause, str(what)) from None
        yield
