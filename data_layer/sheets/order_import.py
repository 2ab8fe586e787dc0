"""Orders from a file, set against those that the plant already has."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.grids import open_book
from data_layer.sheets.layout import ORDERS, PLANT, WINDOW
from data_layer.sheets.orders import OrderRow, read_order_rows
from data_layer.sheets.plant_sheet import read_plant_sheet
from data_layer.sheets.refusals import check_solvable
from data_layer.sheets.settings import Sheets
from data_layer.sheets.tables import read_rows, sheet_named
from data_layer.state.orders import PlacedOrder
from plant_model.clock import LATEST_MS, ms_at, to_datetime, to_ms
from plant_model.errors import InputError
from plant_model.problem import Order, Problem

MAX_UPLOAD_BYTES = 5_000_000
MAX_ORDERS = 5_000
SAME_WITHIN_MS = 1_000
"""Files round their hours, and spreadsheets their dates."""


@dataclass(frozen=True)
class OrderFile:
    rows: list[OrderRow]
    zone: tzinfo
    findings: Findings


@dataclass(frozen=True)
class ImportEntry:
    row: int
    placed: PlacedOrder
    """As the plant has it, or would have it."""
    new: Order | None
    """What to add, in hours from now. None if the plant has it already."""


def require_uploadable(size_bytes: int) -> None:
    if size_bytes > MAX_UPLOAD_BYTES:
        raise InputError(f"is larger than the limit of {MAX_UPLOAD_BYTES / 1e6:.0f} MB")


def read_order_file(data: bytes, plant: Problem, zone: tzinfo, sheets: Sheets) -> OrderFile:
    """The slow half, which needs no lock. Faults in rows are kept until `entries_of` has added its own."""
    book, findings = open_book(data, sheets.encoding, ORDERS.name), Findings()
    own = read_plant_sheet(book, sheets, zone, findings)
    others = [name for name in book if not PLANT.is_named(name)]
    sheet = sheet_named(book, ORDERS, findings) or next(iter(others), None)
    if sheet is None:
        raise InputError("has no sheet of orders")
    if not ORDERS.is_named(sheet):
        findings.ignored += [f"sheet {name}" for name in others[1:]]
    rows = read_rows(book, sheet, ORDERS, own.sheets, own.zone, findings) or []
    if len(rows) > MAX_ORDERS:
        raise InputError(f"has {len(rows):,} orders; the limit for one import is {MAX_ORDERS:,}")
    orders = read_order_rows(rows, own.sheets, plant.model_by_id, [shop.id for shop in plant.workshops])
    if own.origin and not 0 <= to_ms(own.origin) <= LATEST_MS:
        findings.add(CellError("starts_at should be between 1970 and 2255", PLANT.name))
    elif own.origin:
        for order in orders:
            hours = {column: when for column, when in order.times.items() if not isinstance(when, datetime)}
            order.times.update({column: own.origin + timedelta(hours=h) for column, h in hours.items()})
    return OrderFile(orders, own.zone, findings)


def entries_of(
    file: OrderFile, now: Problem, now_ms: int, placed: Callable[[str], PlacedOrder | None]
) -> list[ImportEntry]:
    """`now` is the plant at `now_ms`, and `placed` finds any order that it ever had. Raises SheetError."""
    entries, new_rows = [], []
    for typed in file.rows:
        known = placed(typed.id) if typed.id else None
        origin_ms = min(_origin_ms(typed, known), now_ms) if known else now_ms
        if not (order := typed.order(to_datetime(origin_ms))):
            continue
        as_placed = PlacedOrder.of(order, 0, origin_ms)
        if known:
            for column in _differences(typed, as_placed, known)[:1]:
                cause = (
                    f"differs from order {known.id}, which the plant already has; an import changes no order"
                )
                typed.row.fault(column, cause)
        else:
            new_rows.append(typed.row)
        entries.append(ImportEntry(typed.row.number, known or as_placed, None if known else order))
    if new := [entry.new for entry in entries if entry.new]:
        check_solvable(now.changed(orders=[*now.orders, *new]), {ORDERS.name: new_rows}, file.findings)
    file.findings.require_none()
    return entries


def _instants_ms(order: PlacedOrder) -> dict[str, int | None]:
    window = dict(zip(WINDOW, (order.a_ms, order.b_ms, order.c_ms, order.d_ms), strict=True))
    return {"release": order.release_ms} | window | {"deadline": order.deadline_ms}


def _origin_ms(typed: OrderRow, known: PlacedOrder) -> int:
    """When "now" must have been, if the known order came from this row. An empty release is hour 0."""
    for column, instant_ms in _instants_ms(known).items():
        hours = typed.times.get(column, 0.0 if column == "release" else None)
        if instant_ms is not None and isinstance(hours, float):
            return ms_at(instant_ms, -hours)
    return known.release_ms


def _differences(typed: OrderRow, ours: PlacedOrder, known: PlacedOrder) -> list[str]:
    columns = [
        name for name in ("model", "quantity", "weight") if getattr(ours, name) != getattr(known, name)
    ]
    if set(ours.workshops or ()) != set(known.workshops or ()):
        columns.append("workshops")
    for (column, ms), known_ms in zip(_instants_ms(ours).items(), _instants_ms(known).values(), strict=True):
        if (ms is None) != (known_ms is None) or abs((ms or 0) - (known_ms or 0)) > SAME_WITHIN_MS:
            columns.append(column)
    return sorted(columns, key=lambda column: column not in typed.row.cells)
