"""The file where batches wait, from before they are acknowledged until every sink has them."""

import json
import secrets
import sqlite3
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import accumulate
from pathlib import Path

from physical_gateway.spooling.batches import Relayed, join, pack, run_of, size_of, unpack
from plant_model.errors import InputError
from plant_model.sink import Batch, Reject

_FORMAT = 1
_SCHEMA = f"""
    PRAGMA secure_delete = OFF;
    PRAGMA journal_mode = WAL;
    PRAGMA journal_size_limit = 16000000;
    CREATE TABLE IF NOT EXISTS batches (position INTEGER PRIMARY KEY, body BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS cursors (sink TEXT PRIMARY KEY, position INTEGER NOT NULL);
    CREATE TABLE IF NOT EXISTS parked (body BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    PRAGMA user_version = {_FORMAT};
"""
_READ_BYTES = 2_000_000
_CACHED_ENTRIES = 100_000


class Spool:
    """Thread-safe, and locked against other processes. Raises sqlite3.Error when the disk fails it.

    A batch's position is the count of entries up to its end, so a difference of positions is a backlog.
    """

    def __init__(self, path: Path, sinks: Iterable[str]) -> None:
        self._lock = threading.RLock()
        self._at_hand: OrderedDict[int, Batch] = OrderedDict()
        """The newest batches by position, so that a sink that keeps up need not unpack them."""
        self._trimmed = False
        self.size_bytes = 0
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=1, check_same_thread=False)
            self._open(sinks)
        except (OSError, sqlite3.Error) as error:
            cause = "another gateway has it open" if "locked" in str(error) else error
            raise InputError(f"cannot be used as the spool: {cause}", str(path)) from None

    def _open(self, sinks: Iterable[str]) -> None:
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        if self._db.execute("PRAGMA user_version").fetchone()[0] > _FORMAT:
            raise sqlite3.DatabaseError("a newer version of Pultra wrote it")
        self._db.executescript(_SCHEMA)
        stored = dict(self._db.execute("SELECT sink, position FROM cursors"))
        self._cursors: dict[str, int] = {
            sink: stored.get(sink, min(stored.values(), default=0)) for sink in sinks
        }
        last, self.size_bytes = self._db.execute(
            "SELECT coalesce(max(position), 0), coalesce(sum(length(body)), 0) FROM batches"
        ).fetchone()
        self._end: int = max([last, *stored.values()])
        # 23 letters and digits are what every broker must accept.
        self.client_id = self._read_note("client_id") or f"pultra{secrets.token_hex(8)}"
        with self._transaction(durable=True):
            self._db.execute("DELETE FROM cursors")
            self._db.executemany("INSERT INTO cursors VALUES (?, ?)", self._cursors.items())
            self._write_note("client_id", self.client_id)

    @property
    def memory(self) -> str | None:
        """The last that was given to `append`."""
        return self._read_note("memory")

    @property
    def broker_note(self) -> str | None:
        return self._read_note("broker")

    def save_broker_note(self, note: str) -> None:
        with self._transaction(durable=False):
            self._write_note("broker", note)

    def former_subscriptions(self, current: Sequence[str]) -> list[str]:
        """Note these, and give all others that this client id has had. The broker may still hold them."""
        former = set(json.loads(self._read_note("subscriptions") or "[]"))
        if not former.issuperset(current):
            with self._transaction(durable=True):
                self._write_note("subscriptions", json.dumps(sorted(former.union(current))))
        return sorted(former.difference(current))

    def backlog(self, sink: str) -> int:
        return self._end - self._cursors[sink]

    def append(self, batches: Sequence[Batch], memory: str | None = None) -> None:
        """All or nothing, and on the disk when this returns."""
        bodies = [pack(batch) for batch in batches]
        with self._lock:
            ends = list(accumulate((max(1, size_of(batch)) for batch in batches), initial=self._end))
            with self._transaction(durable=True):
                self._db.executemany("INSERT INTO batches VALUES (?, ?)", zip(ends[1:], bodies, strict=True))
                if memory:
                    self._write_note("memory", memory)
            self._end = ends[-1]
            self._at_hand.update(zip(ends[1:], batches, strict=True))
            self._release_up_to(self._end - _CACHED_ENTRIES)
            self.size_bytes += sum(map(len, bodies))

    def read(self, sink: str, *, with_relayed: bool = True) -> tuple[Batch, int]:
        """What waits for a sink that has a backlog, up to the end of a run, and the position after it."""
        rows, size_bytes = [], 0
        query = "SELECT position, body FROM batches WHERE position > ? ORDER BY position"
        with self._lock, closing(self._db.execute(query, (self._cursors[sink],))) as waiting:
            for position, body in waiting:
                rows.append((position, self._at_hand.get(position) or body))
                if (size_bytes := size_bytes + len(body)) > _READ_BYTES:
                    break
        batches: list[Batch] = []
        for _, stored in rows:
            batch = stored if isinstance(stored, Batch) else unpack(stored)
            if batches and run_of(batch) != run_of(batches[0]):
                break
            batches.append(batch)
        position = rows[len(batches) - 1][0]
        if not with_relayed:
            batches = [Batch(tick=batch.tick) if isinstance(batch, Relayed) else batch for batch in batches]
        return join(batches), position

    def advance(self, sink: str, position: int) -> None:
        """Note that a sink has everything up to here, and drop what all of them have."""
        with self._lock:
            self._cursors[sink] = position
            self._trimmed = False
            self._trim()

    def has_room(self, limit_bytes: int) -> bool:
        if self.size_bytes >= limit_bytes:
            with self._lock:
                if not self._trimmed:  # The disk failed the last try.
                    self._trim()
        return self.size_bytes < limit_bytes

    def park(self, rejects: list[Reject]) -> None:
        """Hold rejects that a sink could not take, out of the way of the rest."""
        with self._transaction(durable=True):
            self._db.execute("INSERT INTO parked VALUES (?)", (pack(Batch(rejects=rejects)),))

    @contextmanager
    def unparking(self) -> Iterator[list[Reject]]:
        """The parked rejects, which are forgotten if the block succeeds."""
        with self._lock:
            bodies = self._db.execute("SELECT body FROM parked ORDER BY rowid").fetchall()
            yield [reject for (body,) in bodies for reject in unpack(body).rejects]
            with self._transaction(durable=False):
                self._db.execute("DELETE FROM parked")

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def _trim(self) -> None:
        done = (min(self._cursors.values()),)
        # If a power cut undoes this, a batch comes twice, which sinks allow.
        with self._transaction(durable=False):
            self._db.executemany("INSERT OR REPLACE INTO cursors VALUES (?, ?)", self._cursors.items())
            query = "SELECT coalesce(sum(length(body)), 0) FROM batches WHERE position <= ?"
            (freed_bytes,) = self._db.execute(query, done).fetchone()
            self._db.execute("DELETE FROM batches WHERE position <= ?", done)
        self.size_bytes -= freed_bytes
        self._trimmed = True
        self._release_up_to(*done)

    def _release_up_to(self, position: int) -> None:
        while self._at_hand and next(iter(self._at_hand)) <= position:
            self._at_hand.popitem(last=False)

    @contextmanager
    def _transaction(self, *, durable: bool) -> Iterator[None]:
        with self._lock:
            self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            with self._db:
                yield

    def _read_note(self, name: str) -> str | None:
        with self._lock:
            row = self._db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
        return row[0] if row else None

    def _write_note(self, name: str, value: str) -> None:
        self._db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))
