"""What a row of a file says about an order that the plant already has."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from data_layer.sheets.layout import WINDOW
from data_layer.sheets.orders import OrderRow
from data_layer.state.orders import PlacedOrder
from plant_model.clock import ms_at, to_datetime, to_ms

SAME_WITHIN_MS = 1_000
"""Files round their hours, and spreadsheets their dates."""

TIME_FIELDS = dict(zip(WINDOW, ("a_ms", "b_ms", "c_ms", "d_ms"), strict=True)) | {
    "release": "release_ms",
    "deadline": "deadline_ms",
}
FIELDS = {name: name for name in ("model", "quantity", "weight", "workshops", "customer")} | TIME_FIELDS
"""The field of a PlacedOrder, by its column."""


def revised(typed: OrderRow, known: PlacedOrder, now_ms: int, epoch_ms: int | None) -> PlacedOrder | None:
    """The order as the row would make it. None if the row has a fault.

    What the file has no column for stays as it is, except that the window moves with its due date.
    `epoch_ms` is hour 0 of the plant's own file, if the order came from there.
    """
    origin_ms = _origin_ms(typed, known, now_ms, epoch_ms)
    if not (order := typed.order(to_datetime(origin_ms))):
        return None
    read, columns = PlacedOrder.of(order, known.number, origin_ms), typed.row.heading.positions
    changes = {
        field: getattr(read, field)
        for column, field in FIELDS.items()
        if column in columns and not _is_same(column, getattr(read, field), getattr(known, field))
    }
    if typed.customer is None and "customer" in typed.row.cells:  # The cell could not be read.
        changes.pop("customer", None)
    if "release" not in typed.times and known.release_ms <= now_ms:
        changes.pop("release_ms", None)
    if "c_ms" in changes:
        for column in (name for name in WINDOW if name not in columns):
            if (edge_ms := getattr(known, FIELDS[column])) is not None:
                changes[FIELDS[column]] = edge_ms + read.c_ms - known.c_ms
    return replace(known, **changes)


def differences(one: PlacedOrder, other: PlacedOrder) -> list[str]:
    """The columns in which they differ."""
    return [column for column, field in FIELDS.items() if getattr(one, field) != getattr(other, field)]


def _origin_ms(typed: OrderRow, known: PlacedOrder, now_ms: int, epoch_ms: int | None) -> int:
    """What the row's hours count from: when the order was added, or the start of the plant's own file."""
    instants = {column: getattr(known, field) for column, field in TIME_FIELDS.items()}
    columns = typed.row.heading.positions
    times = {c: when for c, when in ({"release": 0.0} | typed.times).items() if c in columns}
    if not isinstance(release := typed.times.get("release", 0.0), datetime):
        added_ms = ms_at(known.release_ms, -release)
    else:
        hours = ((instants[c], h) for c, h in times.items() if instants[c] and not isinstance(h, datetime))
        added_ms = next((ms_at(ms, -h) for ms, h in hours), now_ms)
    added_ms = min(added_ms, now_ms)
    return min((added_ms, epoch_ms or added_ms), key=lambda ms: _count_moved(times, instants, ms))


def _count_moved(times: Mapping[str, float | datetime], instants: Mapping[str, Any], origin_ms: int) -> int:
    return sum(
        not _is_same(c, to_ms(when) if isinstance(when, datetime) else ms_at(origin_ms, when), instants[c])
        for c, when in times.items()
    )


def _is_same(column: str, one: Any, other: Any) -> bool:
    if column in TIME_FIELDS and one is not None and other is not None:
        return bool(abs(one - other) <= SAME_WITHIN_MS)
    return set(one or ()) == set(other or ()) if column == "workshops" else bool(one == other)
