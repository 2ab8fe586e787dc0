"""Orders from a file, set against those that the plant already has."""

import hashlib
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from typing import Literal

from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.grids import open_book
from data_layer.sheets.layout import ORDERS, PLANT
from data_layer.sheets.order_changes import differences, revised
from data_layer.sheets.orders import OrderRow, read_order_rows
from data_layer.sheets.plant_sheet import read_plant_sheet
from data_layer.sheets.refusals import check_solvable
from data_layer.sheets.rows import Row
from data_layer.sheets.settings import Sheets
from data_layer.sheets.spelling import spell_id
from data_layer.sheets.tables import read_rows, sheet_named
from data_layer.state.orders import PlacedOrder
from data_layer.state.plant import PlantState
from plant_model.cautions import long_coils
from plant_model.clock import LATEST_MS, to_datetime, to_ms
from plant_model.errors import InputError
from plant_model.problem import Order, Problem

MAX_UPLOAD_BYTES = 5_000_000
MAX_ORDERS = 5_000

Status = Literal["new", "changed", "known"]
Archive = Callable[[str], PlacedOrder | None]
"""Finds an order that has left the live state."""


@dataclass(frozen=True)
class OrderFile:
    rows: list[OrderRow]
    zone: tzinfo
    findings: Findings
    digest: str
    """Of its content, and of the settings by which it was read."""


@dataclass(frozen=True)
class ImportEntry:
    row: Row
    placed: PlacedOrder
    """As the plant would have it."""
    before: PlacedOrder | None
    """As the plant has it."""
    new: Order | None = None
    """What to add, in hours from now."""

    @property
    def changes(self) -> list[str]:
        return differences(self.placed, self.before) if self.before else []

    @property
    def status(self) -> Status:
        return "new" if self.new else "changed" if self.changes else "known"


@dataclass(frozen=True)
class ImportPreview:
    entries: list[ImportEntry]
    missing: list[PlacedOrder]
    """Open orders that an earlier file listed, and this one does not."""
    unlisted: list[str]
    """The other open orders that it does not list. A file has no say over them."""
    fingerprint: str
    """Differs if the file, or any order that it bears on, does. The passing of time leaves it alone."""


def require_uploadable(size_bytes: int) -> None:
    if size_bytes > MAX_UPLOAD_BYTES:
        raise InputError(f"is larger than the limit of {MAX_UPLOAD_BYTES / 1e6:.0f} MB")


def read_order_file(
    data: bytes, plant: Problem, zone: tzinfo, sheets: Sheets, findings: Findings
) -> OrderFile:
    """The slow half, which needs no lock. Faults in rows wait for those of `preview_import`."""
    book = open_book(data, sheets.encoding, ORDERS.name)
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
    digest = hashlib.sha256(ascii(sheets).encode() + data).hexdigest()
    return OrderFile(orders, own.zone, findings, digest)


def preview_import(
    file: OrderFile, state: PlantState, now: Problem, archive: Archive, update: bool
) -> ImportPreview:
    """`now` is the state as a problem. Nothing is changed. Raises SheetError."""
    entries, typed_ids = [], {typed.id for typed in file.rows}
    begun = {coil.order for coil in state.coils}
    for typed in file.rows:
        spellings = [typed.id, *(_other_spellings(typed.id) - typed_ids)] if typed.id else []
        known = next(filter(None, (state.orders.get(id_) or archive(id_) for id_ in spellings)), None)
        epoch_ms = state.metadata.epoch_ms if known and known.id in state.plant.order_by_id else None
        if known and (wanted := revised(typed, known, state.now_ms, epoch_ms)):
            if not update:
                _require_unchanged(typed.row, wanted, known)
            is_changed = update and _may_change(typed.row, wanted, known, now, known.id in begun)
            entries.append(ImportEntry(typed.row, wanted if is_changed else replace(known), replace(known)))
        elif not known and (order := typed.order(to_datetime(state.now_ms))):
            entries.append(ImportEntry(typed.row, PlacedOrder.of(order, 0, state.now_ms), None, order))
    _check_together([entry for entry in entries if entry.status != "known"], now, state.now_ms, file.findings)
    file.findings.require_none()
    missing, unlisted = _not_listed(entries, state) if update else ([], [])
    shown = [(e.status, e.changes, e.before) for e in entries if e.status != "known"]
    facts = ascii((file.digest, update, shown, missing))
    return ImportPreview(entries, missing, unlisted, hashlib.sha256(facts.encode()).hexdigest()[:12])


def _other_spellings(id_: str) -> set[str]:
    return {unicodedata.normalize("NFC", id_), unicodedata.normalize("NFD", id_)}


def _require_unchanged(row: Row, wanted: PlacedOrder, known: PlacedOrder) -> None:
    columns = [column for column in differences(wanted, known) if column != "customer"]
    if columns:
        cause = f"differs from order {known.id}, which the plant already has"
        column = min(columns, key=lambda column: column not in row.cells)
        row.fault(column, f"{cause}; to change it, import with --update, or tick Update on the page")


def _may_change(row: Row, wanted: PlacedOrder, known: PlacedOrder, now: Problem, is_begun: bool) -> bool:
    """An ERP may go on listing an order that is closed here, which must not keep the others out."""
    if known.cancelled_ms:
        row.warn("order", f"order {known.id} was cancelled, and is not made; to make it, give it a new id")
        return False
    if known.id not in now.order_by_id:
        if columns := [column for column in differences(wanted, known) if column != "customer"]:
            row.warn(columns[0], f"differs, but order {known.id} is finished, and stays as it is")
        return False
    if is_begun and wanted.model != known.model:
        row.fault("model", f"cannot change, since coils of order {known.id} were begun")
    elif is_begun and wanted.quantity < known.quantity:
        cause = (
            f"order {known.id} is begun, and loses its last sets; a quantity includes the sets already made"
        )
        row.warn("quantity", cause)
    edges = [ms for ms in (wanted.a_ms, wanted.b_ms, wanted.c_ms, wanted.d_ms) if ms is not None]
    if edges != sorted(edges) or (wanted.a_ms is None) != (wanted.b_ms is None):
        row.fault("due", f"does not fit the rest of the window of order {known.id}; give all four edges")
    return not row.faulty


def _check_together(entries: list[ImportEntry], now: Problem, now_ms: int, findings: Findings) -> None:
    """Whether the plant could be scheduled with all of the new and changed orders."""
    if not entries:
        return
    orders = {entry.placed.id: entry.new or entry.placed.in_hours(now_ms) for entry in entries}
    after = now.changed(
        orders=list((now.order_by_id | orders).values()),
        committed=[t for t in now.committed if t.order not in orders or t.set <= orders[t.order].quantity],
        pins=[pin for pin in now.pins if pin.order not in orders],  # A pin gives way to its order's change.
    )
    for entry in entries:
        entry.row.cells["order"] = spell_id(entry.placed.id)
    check_solvable(after, {ORDERS.name: [entry.row for entry in entries]}, findings)
    if not findings.faults:
        findings.warnings += long_coils(after, orders.values())
    if late := [e for e in entries if (e.new or "due" in e.changes) and e.placed.c_ms < now_ms]:
        more = f" (and {len(late) - 1:,} more in this column)" if late[1:] else ""
        late[0].row.warn("due", f"is in the past{more}")


def _not_listed(entries: list[ImportEntry], state: PlantState) -> tuple[list[PlacedOrder], list[str]]:
    """A file that lists any of the orders with which the plant began speaks for all of those."""
    listed, seeded = {entry.placed.id for entry in entries}, state.plant.order_by_id
    lists_seeded = not listed.isdisjoint(seeded)
    missing, unlisted = [], []
    for order in state.open_orders():
        if order.id in listed:
            continue
        if order.imported or (lists_seeded and order.id in seeded):
            missing.append(replace(order))
        else:
            unlisted.append(order.id)
    return missing, unlisted
