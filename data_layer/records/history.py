"""Looks up what is no longer in the live state. A list that is paged by key is newest first."""

from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Column, ColumnElement, Engine, Select, Table, select

from data_layer.records import tables
from data_layer.records.database import transaction
from data_layer.records.storing import RecordT, fetch
from data_layer.state.absences import Absence
from data_layer.state.coils import Coil, Correction
from data_layer.state.lines import Downtime, Span
from data_layer.state.logbook import Stop, Stretch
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
        return next(
            iter(self._fetch(PlacedOrder, select(tables.orders).where(tables.orders.c.id == id_))), None
        )

    def revision(self, number: int) -> Revision | None:
        query = select(tables.revisions).where(tables.revisions.c.number == number)
        return next(iter(self._fetch(Revision, query)), None)

    def revisions(self, before: int | None, limit: int) -> list[RevisionHead]:
        columns = tables.revisions.c
        query = select(*(columns[name] for name in RevisionHead.__annotations__))
        return self._fetch(RevisionHead, _page(query, columns.number, before, limit))

    def alarms(self, before: int | None, limit: int) -> list[Alarm]:
        return self._fetch(Alarm, _page(select(tables.alarms), tables.alarms.c.id, before, limit))

    def correction(self, id_: int) -> Correction | None:
        query = select(tables.corrections).where(tables.corrections.c.id == id_)
        return next(iter(self._fetch(Correction, query)), None)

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

    def _fetch(self, kind: type[RecordT], query: Select[Any]) -> list[RecordT]:
        with transaction(self.engine) as connection:
            return fetch(connection, kind, query)


def _planned_in(table: Table, from_ms: int, to_ms: int) -> Select[Any]:
    return select(table).where(~table.c.cancelled, table.c.end_ms > from_ms, table.c.start_ms < to_ms)


def _page(query: Select[Any], key: Column[Any], before: int | None, limit: int) -> Select[Any]:
    return (query if before is None else query.where(key < before)).order_by(key.desc()).limit(limit)
