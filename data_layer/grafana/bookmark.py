"""How far a reader of the records has come, and what lies beyond.

Nothing is queued for InfluxDB or Grafana. Each is fed from the records, so an outage costs no memory.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Column, Engine, Select, select

from data_layer.grafana.snapshot import Snapshot
from data_layer.records import tables
from data_layer.records.database import transaction
from data_layer.records.history import RevisionHead
from data_layer.records.storing import RecordT, fetch
from data_layer.state.coils import Coil
from data_layer.state.plant import Alarm

_PAGE_ROWS = 200


class OpenCoil(NamedTuple):
    sent_ms: int
    planned_start_ms: int | None = None
    planned_end_ms: int | None = None


@dataclass
class Bookmark:
    """Losing one only means that the same things are sent again."""

    about: tuple[str, str | None, int]
    """Where the records go, and the run and the epoch that they are of."""
    earlier_revisions: int
    """The last revision of an earlier simulated run."""
    revision: int
    alarm: int = 0
    coil: int = 0
    open_faults: list[int] = field(default_factory=list)
    open_coils: dict[int, OpenCoil] = field(default_factory=dict)
    spans_ms: dict[str, int] = field(default_factory=dict)
    slices_ms: dict[str, int] = field(default_factory=dict)
    free_edition_ms: int = 0

    def save(self, file: Path) -> None:
        draft = file.with_suffix(".new")
        draft.write_bytes(_STORED.dump_json(self))
        draft.replace(file)


_STORED = TypeAdapter(Bookmark)


def load_bookmark(file: Path, destination: str, snapshot: Snapshot, engine: Engine) -> Bookmark:
    """The saved one, or one at the very beginning if there is none for this destination and run."""
    about = (destination, snapshot.run, snapshot.epoch_ms)
    try:
        if (saved := _STORED.validate_json(file.read_bytes())).about == about:
            return saved
    except (FileNotFoundError, ValidationError):
        pass
    earlier = _last_of_earlier_runs(engine, snapshot) if snapshot.simulated else 0
    return Bookmark(about, earlier, earlier)


def revisions_after(engine: Engine, number: int) -> Iterator[RevisionHead]:
    """Only those that came into force, which they do in the order of their numbers."""
    columns = tables.revisions.c
    query = select(*(columns[name] for name in RevisionHead.__annotations__)).where(tables.WAS_IN_FORCE)
    return _rows(engine, RevisionHead, query, columns.number, number)


def alarms_after(engine: Engine, id_: int, also: Collection[int] = ()) -> Iterator[Alarm]:
    return _rows(engine, Alarm, select(tables.alarms), tables.alarms.c.id, id_, also)


def coils_after(engine: Engine, id_: int, also: Collection[int]) -> Iterator[Coil]:
    return _rows(
        engine, Coil, select(tables.coils).where(~tables.coils.c.removed), tables.coils.c.id, id_, also
    )


def number_in_force_at(engine: Engine, ms: int) -> int:
    """0 if there was none."""
    columns = tables.revisions.c
    query = select(columns.number).where(tables.WAS_IN_FORCE, columns.issued_ms <= ms)
    with transaction(engine) as connection:
        return connection.scalar(query.order_by(columns.number.desc()).limit(1)) or 0


def _rows(
    engine: Engine,
    kind: type[RecordT],
    query: Select[Any],
    key: Column[int],
    after: int,
    also: Collection[int] = (),
) -> Iterator[RecordT]:
    """A page at a time, with no transaction open while the caller waits for a server."""

    def page(part: Select[Any]) -> list[RecordT]:
        with transaction(engine) as connection:
            return fetch(connection, kind, part.order_by(key).limit(_PAGE_ROWS))

    keys = sorted(also)
    for start in range(0, len(keys), _PAGE_ROWS):
        yield from page(query.where(key.in_(keys[start : start + _PAGE_ROWS])))
    while rows := page(query.where(key > after)):
        yield from rows
        after = getattr(rows[-1], key.name)


def _last_of_earlier_runs(engine: Engine, snapshot: Snapshot) -> int:
    """Revisions outlive their run and do not name it. Going back, a run ends where its clock jumps."""
    columns, in_force = tables.revisions.c, snapshot.in_force
    query = select(columns.number, columns.issued_ms).where(columns.status == "superseded")
    if in_force:
        query = query.where(columns.number < in_force.number)
    later_ms = in_force.issued_ms if in_force else -1
    with transaction(engine) as connection:
        for number, issued_ms in connection.execute(query.order_by(columns.number.desc())).all():
            if not snapshot.epoch_ms <= issued_ms <= later_ms:
                return int(number)
            later_ms = issued_ms
    return 0
