"""The `plant` sheet: the problem's own keys, and how to read the other sheets."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, tzinfo
from typing import Any, Literal
from zoneinfo import ZoneInfo

from data_layer.sheets.faults import Findings
from data_layer.sheets.grids import Book, Cell
from data_layer.sheets.layout import PLANT, folded
from data_layer.sheets.rows import Row, checked, moment_of, text_of
from data_layer.sheets.settings import Sheets, Tolerance
from data_layer.sheets.tables import read_rows, sheet_named
from data_layer.sheets.values import DateOrder, DecimalMark, parse_date
from plant_model.errors import unknown
from plant_model.fields import TimeZone

_CHOICES: dict[str, Any] = {
    "format": Literal["1"],
    "load_basis": Literal["per_line", "total"],
    "date_order": DateOrder,
    "decimal_mark": DecimalMark,
}
_TOLERANCES = ("early_hours", "late_hours")
_SETTINGS = ("name", "timezone", "starts_at", *_CHOICES, *_TOLERANCES)


@dataclass(frozen=True)
class PlantSheet:
    keys: dict[str, Any]
    """Those of the problem's keys that it gives."""
    sheets: Sheets
    zone: tzinfo
    origin: datetime | None
    """Hour 0, in UTC."""


def read_plant_sheet(book: Book, sheets: Sheets, zone: tzinfo, findings: Findings) -> PlantSheet:
    """What the sheet says beats `sheets` and `zone`. A book need not have one."""
    sheet = sheet_named(book, PLANT, findings)
    rows = _by_setting((sheet and read_rows(book, sheet, PLANT, sheets, zone, findings)) or [])
    given = {name: value for name, row in rows.items() if (value := _value(name, row)) is not None}
    sheets = sheets.model_copy(update={name: given[name] for name in Sheets.model_fields if name in given})
    zone = ZoneInfo(given["timezone"]) if "timezone" in given else zone
    for name in _TOLERANCES:
        if row := rows.get(name):
            row.heading = replace(row.heading, decimal_mark=sheets.decimal_mark)
            if (hours := row.amount("value", Tolerance)) is not None:
                sheets = sheets.model_copy(update={name: hours})
    keys: dict[str, Any] = {name: given[name] for name in ("name", "timezone", "load_basis") if name in given}
    if row := rows.get("starts_at"):
        keys["starts_at"] = row.read("value", lambda cell: _start(cell, sheets.date_order, zone))
    return PlantSheet(keys, sheets, zone, keys.get("starts_at") and keys["starts_at"].astimezone(UTC))


def _by_setting(rows: list[Row]) -> dict[str, Row]:
    names = {folded(name): name for name in _SETTINGS}
    found: dict[str, Row] = {}
    for row in rows:
        row.require("setting")
        if (typed := row.id("setting")) is None:
            continue
        if not (name := names.get(folded(typed.removeprefix("sheets.")))):
            row.fault("setting", unknown("setting", typed, _SETTINGS))
        elif name in found:
            row.fault("setting", f"is also in row {found[name].number}")
        else:
            found[name] = row
    return found


def _value(name: str, row: Row) -> str | None:
    if name in _CHOICES:
        return row.read("value", lambda cell: checked(_CHOICES[name], text_of(cell).lower()))
    if name == "timezone":
        return row.read("value", lambda cell: checked(TimeZone, text_of(cell)))
    return row.id("value") if name == "name" else None


def _start(cell: Cell, date_order: DateOrder | None, zone: tzinfo) -> datetime:
    day = cell if isinstance(cell, date) else parse_date(text_of(cell), date_order)
    return day if isinstance(day, datetime) and day.tzinfo else moment_of(day, zone)
