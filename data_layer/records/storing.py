"""Writes the plant's state to its tables, and reads it back."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import Connection, Executable, Select, Table, delete, insert, select, update
from sqlalchemy.dialects import postgresql, sqlite

from data_layer.records import tables
from data_layer.state.absences import Absence
from data_layer.state.coils import Coil, Correction, Ledger
from data_layer.state.lines import Downtime, LineTrack, Span
from data_layer.state.logbook import LotEntry, Release, Stop, Stretch
from data_layer.state.orders import PlacedOrder
from data_layer.state.pins import PlacedPin
from data_layer.state.plant import Alarm, PlantMetadata, PlantState, Record, Tracking
from data_layer.state.revisions import Revision
from plant_model.problem import Problem
from plant_model.sink import Reject

RecordT = TypeVar("RecordT")

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)

KEPT_REJECTS = 100_000
_TABLES: dict[type, Table] = {
    PlacedOrder: tables.orders,
    Coil: tables.coils,
    Correction: tables.corrections,
    LineTrack: tables.lines,
    Span: tables.spans,
    Stretch: tables.stretches,
    Stop: tables.stops,
    LotEntry: tables.lot_entries,
    Release: tables.releases,
    Downtime: tables.downtime,
    Absence: tables.absences,
    PlacedPin: tables.pins,
    Alarm: tables.alarms,
    Revision: tables.revisions,
}


def fetch(connection: Connection, kind: type[RecordT], query: Select[Any]) -> list[RecordT]:
    return [_adapter(kind).validate_python(dict(row)) for row in connection.execute(query).mappings()]


def load(connection: Connection, tracking: Tracking, now_ms: int) -> PlantState | None:
    """The live state as last saved, or None if the database is empty."""
    found = fetch(connection, PlantMetadata, select(tables.plant_metadata))
    if not found:
        return None
    state = PlantState(found[0], tracking, now_ms)
    tracks = map(_adapter(LineTrack).validate_json, connection.scalars(select(tables.lines.c.track)))
    by_id = {track.id: track for track in tracks}
    state.lines = {line: by_id[line] for line in state.plant.line_by_id}
    orders, coils, alarms, revisions = tables.orders, tables.coils, tables.alarms, tables.revisions
    live = select(orders).where(~orders.c.archived).order_by(orders.c.number)
    state.orders = {order.id: order for order in fetch(connection, PlacedOrder, live)}
    of_live = select(coils).where(coils.c.order.in_(live.with_only_columns(orders.c.id))).order_by(coils.c.id)
    state.coils = Ledger(fetch(connection, Coil, of_live.where(~coils.c.removed)))
    planned = select(tables.downtime).where(~tables.downtime.c.cancelled).order_by(tables.downtime.c.id)
    state.downtime = {down.id: down for down in fetch(connection, Downtime, planned)}
    entered = select(tables.absences).where(~tables.absences.c.cancelled).order_by(tables.absences.c.id)
    state.absences = {absence.id: absence for absence in fetch(connection, Absence, entered)}
    pinned = select(tables.pins).where(~tables.pins.c.cancelled).order_by(tables.pins.c.id)
    state.pins = {pin.id: pin for pin in fetch(connection, PlacedPin, pinned)}
    standing = fetch(connection, Alarm, select(alarms).where(alarms.c.cleared_ms.is_(None)))
    state.alarms = {(alarm.kind, alarm.line, alarm.subject): alarm for alarm in standing}
    current = select(revisions).where(revisions.c.status.in_(("in_force", "proposed")))
    by_status = {revision.status: revision for revision in fetch(connection, Revision, current)}
    state.in_force, state.proposal = by_status.get("in_force"), by_status.get("proposed")
    return state


def save(connection: Connection, records: Iterable[Record]) -> None:
    rows: defaultdict[Table, list[dict[str, Any]]] = defaultdict(list)
    for record in records:
        if isinstance(record, PlantMetadata):
            _save_metadata(connection, record)
        elif isinstance(record, Problem):  # It is large and seldom changes, so the metadata leaves it out.
            connection.execute(update(tables.plant_metadata), {"seed": record.to_json()})
        elif isinstance(record, LineTrack):
            rows[tables.lines].append(
                {"id": record.id, "track": _adapter(LineTrack).dump_json(record).decode()}
            )
        else:
            rows[_TABLES[type(record)]].append(_adapter(type(record)).dump_python(record, mode="json"))
    for table, batch in rows.items():
        connection.execute(_upsert(table, connection.dialect.name), batch)


def save_rejects(connection: Connection, rejects: Sequence[Reject]) -> None:
    """Only the latest are kept, so that a broken sender cannot fill the disk."""
    table = tables.rejects
    connection.execute(insert(table), [reject._asdict() for reject in rejects])
    newest = connection.scalar(select(table.c.id).order_by(table.c.id.desc()).limit(1))
    connection.execute(delete(table).where(table.c.id <= (newest or 0) - KEPT_REJECTS))


def erase_run(connection: Connection) -> None:
    """Forget a simulated plant, all but its revisions, so that the next run starts afresh."""
    for table in _TABLES.values():
        if table is not tables.revisions:
            connection.execute(delete(table))
    for before, after in (("in_force", "superseded"), ("proposed", "outdated")):
        connection.execute(
            update(tables.revisions).where(tables.revisions.c.status == before).values(status=after)
        )


def _save_metadata(connection: Connection, metadata: PlantMetadata) -> None:
    row = _adapter(PlantMetadata).dump_python(metadata, mode="json", exclude={"seed"}, by_alias=True)
    if not connection.execute(update(tables.plant_metadata), row).rowcount:
        connection.execute(insert(tables.plant_metadata), {"id": 1, "seed": metadata.seed.to_json(), **row})


@cache
def _upsert(table: Table, dialect: str) -> Executable:
    statement = postgresql.insert(table) if dialect == "postgresql" else sqlite.insert(table)
    values = {column.name: statement.excluded[column.name] for column in table.c if not column.primary_key}
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=values)
