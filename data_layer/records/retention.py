"""How long history is kept, and the removal of what is older."""

import time
from typing import Annotated

from pydantic import Field
from sqlalchemy import ColumnElement, Engine, Table, delete, func, select, tuple_

from data_layer.records import tables
from data_layer.records.database import transaction
from plant_model.parsing import Document

Days = Annotated[float, Field(ge=1, le=36_500)]

_ROWS_AT_ONCE = 200
_REST_SECONDS = 0.02


class Retention(Document):
    """Unset, everything is kept for ever. Orders, coils and the coils' records always are."""

    telemetry_days: Days | None = None
    """Raw readings."""
    revision_days: Days | None = None
    """Counted from when a revision was replaced."""
    history_days: Days | None = None
    """The lines' spans, cleared alarms and rejects."""


def drop_revisions_before(engine: Engine, ms: int) -> None:
    """Those that were issued before the one that was in force at that time."""
    revision = tables.revisions.c
    in_force_then = select(func.max(revision.number)).where(tables.WAS_IN_FORCE, revision.issued_ms < ms)
    with transaction(engine) as connection:
        number = connection.scalar(in_force_then) or 0
    _drop(
        engine,
        tables.revisions,
        (revision.number < number) & revision.status.not_in(("in_force", "proposed")),
    )


def drop_history_before(engine: Engine, ms: int) -> None:
    _drop(engine, tables.spans, tables.spans.c.end_ms < ms)
    _drop(engine, tables.alarms, tables.alarms.c.cleared_ms < ms)
    _drop(engine, tables.rejects, tables.rejects.c.received_ms < ms)


def _drop(engine: Engine, table: Table, is_old: ColumnElement[bool]) -> None:
    """A few rows at a time, with a rest between, so that no change to the plant waits long."""
    key = tuple_(*table.primary_key)
    first = page = select(*table.primary_key).where(is_old).order_by(*table.primary_key).limit(_ROWS_AT_ONCE)
    while True:
        with transaction(engine) as connection:
            keys = [tuple(row) for row in connection.execute(page)]
        if not keys:
            return
        with transaction(engine) as connection:
            connection.execute(delete(table).where(key >= keys[0], key <= keys[-1], is_old))
        page = first.where(key > keys[-1])
        time.sleep(_REST_SECONDS)
