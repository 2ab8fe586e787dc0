"""The `orders` sheet."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from pydantic import ValidationError

from data_layer.sheets.grids import Unreadable
from data_layer.sheets.layout import ORDERS, WINDOW
from data_layer.sheets.rows import Row, When, checked, given, text_of
from data_layer.sheets.settings import Sheets
from data_layer.sheets.spelling import as_known, read_id, read_ids
from plant_model.errors import InputError, unknown
from plant_model.fields import Amount, Id, Quantity
from plant_model.parsing import parse
from plant_model.problem import Order


@dataclass(frozen=True)
class OrderRow:
    """An order whose times are still as they were typed. What is None was empty or at fault."""

    row: Row
    id: str | None
    model: str | None
    quantity: int | None
    times: dict[str, When]
    """By column: the window, the release and the deadline."""
    weight: float | None
    workshops: list[str] | None
    customer: str | None

    def order(self, origin: datetime | None) -> Order | None:
        """With hour 0 at `origin`. None if the row has a fault."""
        row = self.row
        hours = {
            column: row.in_hours(column if column in row.cells else "due", when, origin)
            for column, when in self.times.items()
        }
        edges = [(column, edge) for column in WINDOW if (edge := hours.get(column)) is not None]
        for (before, low), (column, high) in pairwise(edges):
            if high < low:
                row.fault(column, f"is before {before}")
        if row.faulty:
            return None
        window = [hours.get(column) for column in WINDOW]
        keys = {"id": self.id, "model": self.model, "quantity": self.quantity, "window": window}
        optional = given(
            weight=self.weight,
            workshops=self.workshops,
            release=hours.get("release"),
            deadline=hours.get("deadline"),
            customer=self.customer,
        )
        try:
            return parse(Order, keys | optional)
        except InputError as error:  # A tolerance can carry an edge out of range.
            row.fault("due", error.cause)
            return None


def read_order_rows(
    rows: list[Row], sheets: Sheets, models: Collection[str] | None, workshops: Collection[str] | None
) -> list[OrderRow]:
    first_rows: dict[str, int] = {}
    orders = []
    for row in rows:
        row.require(*ORDERS.required)
        id_ = row.id("order")
        if id_ and first_rows.setdefault(id_, row.number) != row.number:
            row.fault("order", f"is also in row {first_rows[id_]}")
        orders.append(
            OrderRow(
                row=row,
                id=id_,
                model=row.known("model", "model", models),
                quantity=row.amount("quantity", Quantity),
                times=_times(row, sheets),
                weight=row.amount("weight", Amount),
                workshops=read_workshops(row, workshops),
                customer=_customer(row),
            )
        )
    return orders


def _customer(row: Row) -> str | None:
    """It is only for show, so a bad cell does not keep the order out."""
    if (cell := row.cells.get("customer")) is None:
        return None
    if not isinstance(cell, Unreadable):
        with suppress(InputError, ValidationError):
            return checked(Id, read_id(text_of(cell)))
    row.warn("customer", "is not read; it should be text of at most 200 characters")
    return None


def _times(row: Row, sheets: Sheets) -> dict[str, When]:
    times = {
        column: row.when(column, day_ends=column in ("due", "latest", "deadline"))
        for column in (*WINDOW, "release", "deadline")
    }
    typed = set(WINDOW) & set(row.cells)
    if typed & {"earliest", "ideal_from"}:
        for column in {"earliest", "ideal_from"} - typed:
            row.fault(column, "is empty; give both earliest and ideal_from, or neither if early is fine")
    if (due := times["due"]) is not None and "latest" not in typed:
        times["latest"] = _later(due, sheets.late_hours)
        if typed == {"due"} and sheets.early_hours is not None and (start := row.when("due")) is not None:
            times |= {"earliest": _later(start, -sheets.early_hours), "ideal_from": start}
    return {column: when for column, when in times.items() if when is not None}


def _later(when: When, hours: float) -> When:
    return when + timedelta(hours=hours) if isinstance(when, datetime) else when + hours


def read_workshops(row: Row, known: Collection[str] | None) -> list[str] | None:
    if (text := row.read("workshops", text_of)) is None:
        return None
    ids = [as_known(id_, known or ()) for id_ in read_ids(text)]
    if known is not None and (strange := [id_ for id_ in ids if id_ not in known]):
        if text in known:  # One workshop, with a comma in its name.
            return [text]
        row.fault("workshops", unknown("workshop", strange[0], known))
    return ids or None
