"""A workbook or a CSV file as named grids of cells, within stated limits."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from openpyxl import load_workbook
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils import range_boundaries

from data_layer.sheets.spelling import trimmed
from data_layer.sheets.text import csv_rows, decode_text, delimiter_of
from plant_model.errors import InputError

MAX_UNZIPPED_BYTES = 50_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 256
"""Columns further right are not read."""

_LAST_EXCEL_ROW = 1_048_576
_A_DAY_AS_A_TIME = datetime.fromisoformat("1900-01-01")
"""What openpyxl makes of 24:00."""
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')


@dataclass(frozen=True)
class Unreadable:
    """A cell that is an error only if it is needed."""

    cause: str


@dataclass(frozen=True)
class ClockTime(Unreadable):
    """A time without a date. Only a shift can use it."""

    shown: str


@dataclass(frozen=True)
class Padded:
    """A whole number that is shown with leading zeros, such as 007."""

    number: int
    shown: str


Cell = str | float | date | Padded | Unreadable


@dataclass(frozen=True)
class Grid:
    rows: dict[int, dict[int, Cell]]
    """By row and column, from 1. Text is trimmed, and what is empty is left out."""
    delimiter: str | None = None
    """Of a CSV file."""


Book = Mapping[str, Callable[[], Grid]]
"""By sheet name. A sheet is parsed only when it is called for, which may raise InputError."""


def open_book(data: bytes, encoding: str | None, name: str) -> Book:
    """A workbook, or a CSV file as one sheet with this name. The content tells which."""
    if data.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        return open_workbook(data)
    return {name: partial(csv_grid, data, encoding)}


def csv_grid(data: bytes, encoding: str | None) -> Grid:
    text = decode_text(data, encoding)
    rows = (
        (number, {at: value for at, cell in enumerate(cells[:MAX_COLUMNS], 1) if (value := trimmed(cell))})
        for number, cells in csv_rows(text)
    )
    return Grid(_filled(rows), delimiter_of(text))


def open_workbook(data: bytes) -> Book:
    if data.startswith(_OLD_EXCEL):
        raise InputError("is an .xls workbook, or has a password; save it as .xlsx without one")
    with _parsing():
        require_within_size_limit(data)
        sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets
    return {sheet.title: partial(_sheet_grid, data, sheet) for sheet in sheets}


def require_within_size_limit(workbook: bytes) -> None:
    """Nothing is unzipped for this. zipfile never gives more than the size that an entry declares."""
    size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(workbook)).infolist())
    if size > MAX_UNZIPPED_BYTES:
        raise InputError(f"unzips to {size / 1e6:,.1f} MB; the limit is {MAX_UNZIPPED_BYTES / 1e6:.0f} MB")


@contextmanager
def _parsing() -> Iterator[None]:
    """openpyxl warns of features that it drops, and meets a damaged file with almost any exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception:
        raise InputError("is damaged, or is not an .xlsx workbook; save it again as .xlsx") from None


def _filled(rows: Iterable[tuple[int, Mapping[int, Cell]]]) -> dict[int, dict[int, Cell]]:
    filled: dict[int, dict[int, Cell]] = {}
    for number, cells in rows:
        if cells:
            filled[number] = dict(cells)
        if len(filled) > MAX_ROWS or number > _LAST_EXCEL_ROW:
            raise InputError(f"has too many rows; the limit is {MAX_ROWS:,}")
    return filled


def _sheet_grid(data: bytes, sheet: Any) -> Grid:
    with _parsing():
        xml = zipfile.ZipFile(io.BytesIO(data)).read(sheet._worksheet_path)
        formulas = _formulas_in(data, sheet.title) if _FORMULA.search(xml) else set()
        rows = _filled(
            (number, {c.column: value for c in cells if (value := _value(c, formulas)) != ""})
            for number, cells in _stored_rows(sheet)
        )
        for merged in _MERGED.findall(xml):
            _fill_down(rows, merged.decode())
    return Grid(rows)


def _stored_rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Many programs state a wrong size.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_EXCEL_ROW:
            return
        yield number, [cell for cell in cells[:MAX_COLUMNS] if hasattr(cell, "column")]


def _formulas_in(data: bytes, title: str) -> set[tuple[int, int]]:
    sheet = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)[title]
    return {(c.row, c.column) for _, cells in _stored_rows(sheet) for c in cells if c.data_type == "f"}


def _value(cell: Any, formulas: set[tuple[int, int]]) -> Cell:
    value = cell.value
    if value is None:
        if cell.data_type != "str" and (cell.row, cell.column) in formulas:
            return Unreadable("is a formula with no result; open the workbook and save it again")
        return ""
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if isinstance(value, str | bool):
        return trimmed(value) if isinstance(value, str) else str(value).upper()
    if value == _A_DAY_AS_A_TIME and is_datetime(cell.number_format.lower()) == "time":
        value = timedelta(days=1)
    if isinstance(value, time | timedelta):
        return _clock_time(value, cell.number_format.lower())
    if isinstance(value, datetime):
        shows_no_time = is_datetime(cell.number_format.lower()) == "date"
        return value.date() if shows_no_time and value.time() == time() else value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return Padded(value, str(value).zfill(len(cell.number_format)))
    plain: float | date = value
    return plain


def _clock_time(value: time | timedelta, number_format: str) -> ClockTime:
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    digits = 2 if "hh" in number_format or "am/pm" in number_format else 1
    shown = f"{minutes // 60:0{digits}}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    return ClockTime("is a time without a date; give hours as a number, or a date", shown)


def _fill_down(rows: dict[int, dict[int, Cell]], merged: str) -> None:
    """A cell that is merged over several rows holds for each of them."""
    column, top, _, bottom = (edge or 0 for edge in range_boundaries(merged))
    if column in rows.get(top, {}):
        for number in range(top + 1, bottom + 1):
            if number not in rows or column in rows[number]:
                break
            rows[number][column] = rows[top][column]
