"""Looks up what is no longer in the live state. A list that is paged by key is newest first."""

from dataclasses import dataclass
from typing import Any, TypeVar, get_args

from sqlalchemy import Column, ColumnElement, Engine, Select, Table, select

from data_layer.records import tables
from data_layer.records.database import transaction
from data_layer.records.storing import RecordT, fetch
from data_layer.state.absences import Absence
from data_layer.state.coils import Coil, Correction
from data_layer.state.lines import Downtime, Span
from data_layer.state.logbook import LotEntry, Material, Release, Stop, Stretch
from data_layer.state.orders import PlacedOrder
from data_layer.state.plant import Alarm
from data_layer.state.revisions import Change, OrderChange, Revision, RevisionStatus
from plant_model.schedule import Objectives

TimedT = TypeVar("TimedT", Span, Stretch, Stop)


@dataclass(frozen=True)
class RevisionHead:
    """A revision without its tasks and its problem."""

    number: int
    issued_ms: int
    status: RevisionStatus
    reason: str
    made_by: str
    objectives: Objectives
    changes: list[Change]
    order_changes: list[OrderChange] | None

    @property
    def moved_tasks(self) -> int:
        """How many changed their line or their turn."""
        return sum(change.kind in ("moved", "resequenced") for change in self.changes)


@dataclass(frozen=True)
class KeptReject:
    id: int
    received_ms: int
    topic: str
    payload: bytes
    reason: str


@dataclass(frozen=True)
class History:
    engine: Engine

    def order(self, id_: str) -> PlacedOrder | None:
        return self._first(PlacedOrder, select(tables.orders).where(tables.orders.c.id == id_))

    def revision(self, number: int) -> Revision | None:
        query = select(tables.revisions).where(tables.revisions.c.number == number)
        return self._first(Revision, query)

    def revisions(self, before: int | None, limit: int) -> list[RevisionHead]:
        columns = tables.revisions.c
        query = select(*(columns[name] for name in RevisionHead.__annotations__))
        return self._fetch(RevisionHead, _page(query, columns.number, before, limit))

    def alarms(self, before: int | None, limit: int) -> list[Alarm]:
        return self._fetch(Alarm, _page(select(tables.alarms), tables.alarms.c.id, before, limit))

    def correction(self, id_: int) -> Correction | None:
        query = select(tables.corrections).where(tables.corrections.c.id == id_)
        return self._first(Correction, query)

    def corrections(self, before: int | None, limit: int) -> list[Correction]:
        table = tables.corrections
        return self._fetch(Correction, _page(select(table), table.c.id, before, limit))

    def faults_since(self, since_ms: int) -> list[Alarm]:
        """Those that are over. A standing one is in the live state."""
        alarms = tables.alarms
        return self._fetch(
            Alarm, select(alarms).where(alarms.c.cleared_ms >= since_ms, alarms.c.kind == "fault")
        )

    def rejects(self, before: int | None, limit: int) -> list[KeptReject]:
        return self._fetch(KeptReject, _page(select(tables.rejects), tables.rejects.c.id, before, limit))

    def spans(self, line: str, from_ms: int, to_ms: int) -> list[Span]:
        """A line's closed spans that touch the range, oldest first."""
        return self._touching(Span, tables.spans, line, from_ms, to_ms)

    def stretches(self, line: str, from_ms: int, to_ms: int) -> list[Stretch]:
        return self._touching(Stretch, tables.stretches, line, from_ms, to_ms)

    def stops(self, line: str, from_ms: int, to_ms: int) -> list[Stop]:
        return self._touching(Stop, tables.stops, line, from_ms, to_ms)

    def coils_on(self, line: str, from_ms: int, to_ms: int) -> list[Coil]:
        """Those that were on the line in the range, or left it as the range began or ended. Oldest first."""
        coil = tables.coils.c
        ends_late_enough = coil.ended_ms.is_(None) | (coil.ended_ms >= from_ms)
        return self._coils(coil.line == line, coil.started_ms <= to_ms, ends_late_enough)

    def last_coil_on(self, line: str, before_ms: int) -> Coil | None:
        coil = tables.coils.c
        query = select(tables.coils).where(~coil.removed, coil.line == line, coil.started_ms < before_ms)
        return self._first(Coil, query.order_by(coil.started_ms.desc()))

    def coil(self, id_: int) -> Coil | None:
        return next(iter(self._coils(tables.coils.c.id == id_)), None)

    def coils_of(self, order: str, number: int) -> list[Coil]:
        """All that were begun for one set."""
        return self._coils(tables.coils.c.order == order, tables.coils.c.set == number)

    def orders_due_or_worked_on(self, from_ms: int, to_ms: int) -> tuple[list[PlacedOrder], list[Coil]]:
        """With all their coils, of any time."""
        order, ended = tables.orders.c, tables.coils.alias().c
        worked_on = select(ended.order).where(ended.ended_ms.between(from_ms, to_ms))
        query = select(tables.orders).where(order.c_ms.between(from_ms, to_ms) | order.id.in_(worked_on))
        orders = self._fetch(PlacedOrder, query)
        return orders, self._coils(tables.coils.c.order.in_(query.with_only_columns(order.id)))

    def corrections_of(self, coil: int) -> list[Correction]:
        """Those that stand, oldest first."""
        table = tables.corrections
        return self._fetch(
            Correction, select(table).where(table.c.coil == coil, ~table.c.undone).order_by(table.c.id)
        )

    def last_release(self, coil: int) -> Release | None:
        table = tables.releases
        return self._first(Release, select(table).where(table.c.coil == coil).order_by(table.c.id.desc()))

    def lot_entry(self, id_: int) -> LotEntry | None:
        return self._first(LotEntry, _lot_entries(tables.lot_entries.c.id == id_))

    def lot_entries(self, line: str) -> list[LotEntry]:
        """Oldest first."""
        entry = tables.lot_entries.c
        return self._fetch(LotEntry, _lot_entries(entry.line == line).order_by(entry.since_ms, entry.id))

    def latest_lot_entries(self, line: str) -> list[LotEntry]:
        """One for each material that has any."""
        entry = tables.lot_entries.c
        newest = _lot_entries(entry.line == line).order_by(entry.since_ms.desc(), entry.id.desc())
        found = (self._first(LotEntry, newest.where(entry.material == each)) for each in get_args(Material))
        return list(filter(None, found))

    def alarms_between(self, from_ms: int, to_ms: int) -> list[Alarm]:
        alarm = tables.alarms.c
        stood = alarm.raised_ms <= to_ms, alarm.cleared_ms.is_(None) | (alarm.cleared_ms > from_ms)
        return self._fetch(Alarm, select(tables.alarms).where(*stood).order_by(alarm.id))

    def revision_at(self, ms: int, epoch_ms: int) -> Revision | None:
        """The one that was in force then, if it is still kept."""
        revision = tables.revisions.c
        query = _once_in_force().where(revision.issued_ms.between(epoch_ms, ms))
        return self._first(Revision, query.order_by(revision.number.desc()))

    def first_revision_since(self, ms: int) -> Revision | None:
        revision = tables.revisions.c
        return self._first(
            Revision, _once_in_force().where(revision.issued_ms >= ms).order_by(revision.number)
        )

    def downtime(self, line: str, from_ms: int, to_ms: int) -> list[Downtime]:
        query = _planned_in(tables.downtime, from_ms, to_ms).where(tables.downtime.c.line == line)
        return self._fetch(Downtime, query)

    def absences(self, from_ms: int, to_ms: int) -> list[Absence]:
        return self._fetch(Absence, _planned_in(tables.absences, from_ms, to_ms))

    def _coils(self, *conditions: ColumnElement[bool]) -> list[Coil]:
        coil = tables.coils.c
        query = select(tables.coils).where(~coil.removed, *conditions).order_by(coil.started_ms, coil.id)
        return self._fetch(Coil, query)

    def _touching(
        self, kind: type[TimedT], table: Table, line: str, from_ms: int, to_ms: int
    ) -> list[TimedT]:
        of_line = select(table).where(table.c.line == line).order_by(table.c.end_ms)
        inside = self._fetch(kind, of_line.where(table.c.end_ms > from_ms, table.c.end_ms < to_ms))
        last = self._fetch(kind, of_line.where(table.c.end_ms >= to_ms).limit(1))
        return inside + [each for each in last if each.start_ms < to_ms]

    def _first(self, kind: type[RecordT], query: Select[Any]) -> RecordT | None:
        return next(iter(self._fetch(kind, query.limit(1))), None)

    def _fetch(self, kind: type[RecordT], query: Select[Any]) -> list[RecordT]:
        with transaction(self.engine) as connection:
            return fetch(connection, kind, query)


def _lot_entries(condition: ColumnElement[bool]) -> Select[Any]:
    return select(tables.lot_entries).where(~tables.lot_entries.c.withdrawn, condition)


def _once_in_force() -> Select[Any]:
    return select(tables.revisions).where(tables.WAS_IN_FORCE)


def _planned_in(table: Table, from_ms: int, to_ms: int) -> Select[Any]:
    return select(table).where(~table.c.cancelled, table.c.end_ms > from_ms, table.c.start_ms < to_ms)


def _page(query: Select[Any], key: Column[Any], before: int | None, limit: int) -> Select[Any]:
    return (query if before is None else query.where(key < before)).order_by(key.desc()).limit(limit)
