"""A row whose cells are read by column name. A bad cell is noted as a fault and reads as None."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache
from typing import Any, TypeVar

from openpyxl.utils import get_column_letter
from pydantic import TypeAdapter, ValidationError

from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.grids import Cell, Padded, Unreadable
from data_layer.sheets.spelling import as_known, read_id
from data_layer.sheets.values import (
    DateOrder,
    DecimalMark,
    in_utc,
    is_number,
    parse_date,
    parse_number,
    quoted,
    require_one_reading,
)
from plant_model.errors import InputError, unknown
from plant_model.fields import MAX_HOURS, Hour, Id
from plant_model.parsing import cause_of

ValueT = TypeVar("ValueT")

Json = dict[str, Any]
Known = Collection[str] | None
"""The ids that a sheet gives, or None if it could not be read, so that one fault does not cause hundreds."""
When = float | datetime
"""Hours, or an instant in UTC."""

_EXCEL_DAYS = (36_526, 73_051)
"""How Excel counts the days of the years 2000 to 2099."""
HOURS_UNIT = re.compile(r"(?<=\d) ?(h|hours?)\Z", re.IGNORECASE)
_NO_START = "is a date, so the plant sheet needs starts_at: the date and time of hour 0"
_adapter = cache(TypeAdapter)


@dataclass(frozen=True)
class Heading:
    """What the rows of one sheet share."""

    sheet: str
    positions: dict[str, int]
    findings: Findings
    zone: tzinfo
    date_order: DateOrder | None
    decimal_mark: DecimalMark | None
    points_are_decimal: bool
    """Whether 1.234 has decimals even when no decimal mark is known."""

    def warn(self, cause: str) -> None:
        self.findings.warnings.append(str(CellError(cause, self.sheet)))


@dataclass
class Row:
    heading: Heading
    number: int
    cells: dict[str, Cell]
    faulty: set[str] = field(default_factory=set)

    def fault(self, column: str, cause: str) -> None:
        """Only a cell's first fault is told, since any others follow from it."""
        if column not in self.faulty:
            self.faulty.add(column)
            self.heading.findings.add(self._about(column, cause))

    def warn(self, column: str, cause: str) -> None:
        self.heading.findings.warnings.append(str(self._about(column, cause)))

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.cells:
                self.fault(column, "is empty")

    def read(self, column: str, convert: Callable[[Cell], ValueT]) -> ValueT | None:
        cell = self.cells.get(column)
        try:
            if isinstance(cell, Unreadable):
                raise InputError(cell.cause)
            return None if cell is None else convert(cell)
        except InputError as error:
            self.fault(column, str(error))
        except ValidationError as error:
            self.fault(column, cause_of(error.errors()[0]))
        return None

    def id(self, column: str) -> str | None:
        return self.read(column, lambda cell: checked(Id, read_id(text_of(cell))))

    def known(self, column: str, noun: str, known: Collection[str] | None) -> str | None:
        """An id from another sheet. `known` is None if that sheet could not be read."""
        id_ = self.id(column)
        if id_ is None or known is None or (id_ := as_known(id_, known)) in known:
            return id_
        self.fault(column, unknown(noun, id_, known))
        return None

    def amount(self, column: str, kind: Any) -> Any:
        """A number of one of the problem's types, such as Quantity."""
        return self.read(column, lambda cell: checked(kind, self._number(cell)))

    def when(self, column: str, day_ends: bool = False) -> When | None:
        """A date without a time is the start of that day, or its end if `day_ends`."""
        return self.read(column, lambda cell: self._when(cell, day_ends))

    def hours(self, column: str, origin: datetime | None, day_ends: bool = False) -> float | None:
        return self.in_hours(column, self.when(column, day_ends), origin)

    def in_hours(self, column: str, when: When | None, origin: datetime | None) -> float | None:
        if not isinstance(when, datetime):
            return when
        if origin is None:
            if not self.heading.findings.has_cause(_NO_START):  # One cell mends them all.
                self.fault(column, _NO_START)
            self.faulty.add(column)
            return None
        if abs(hours := (when - origin) / timedelta(hours=1)) <= MAX_HOURS:
            return hours
        self.fault(column, f"is in {when.year}, too far from the start of the plan in {origin.year}")
        return None

    def _about(self, column: str, cause: str) -> CellError:
        at = self.heading.positions.get(column)
        label = f"{get_column_letter(at)} ({column})" if at else column
        return CellError(cause, self.heading.sheet, self.number, label)

    def _number(self, cell: Cell) -> float:
        if isinstance(cell, str):
            if not (self.heading.decimal_mark or self.heading.points_are_decimal):
                require_one_reading(cell)
            cell = parse_number(read_id(cell), self.heading.decimal_mark)
        elif isinstance(cell, Padded):
            cell = cell.number
        elif not isinstance(cell, int | float):
            raise InputError("should be a number, but the spreadsheet holds a date")
        return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell

    def _when(self, cell: Cell, day_ends: bool) -> When:
        if isinstance(cell, str) and HOURS_UNIT.search(cell):
            return float(checked(Hour, self._number(HOURS_UNIT.sub("", cell))))
        if re.fullmatch(r"20\d{6}", str(cell)) or (isinstance(cell, str) and not is_number(cell)):
            cell = parse_date(str(cell), self.heading.date_order)
        if isinstance(cell, date):
            return moment_of(cell, self.heading.zone, day_ends)
        hours = float(checked(Hour, self._number(cell)))
        if looks_like_a_date(hours):
            raise InputError(
                f"may be a date that lost its format; format it as a date, or write {quoted(f'{hours:g} h')}"
            )
        return hours


def given(**keys: object) -> Json:
    return {name: value for name, value in keys.items() if value is not None}


def is_first(row: Row, column: str, key: object, seen: dict[object, int]) -> bool:
    """False also for a row at fault, whose key may be incomplete."""
    if not row.faulty and seen.setdefault(key, row.number) != row.number:
        row.fault(column, f"is also in row {seen[key]}")
    return not row.faulty


def moment_of(day: date, zone: tzinfo, day_ends: bool = False) -> datetime:
    if not 1970 <= day.year <= 2200:
        raise InputError(f"is a date in {day.year}; the range is 1970 to 2200")
    if isinstance(day, datetime):
        return in_utc(day, zone)
    # Given its zone, a midnight that a change of the clocks skips is the first instant of the day.
    return in_utc(datetime.combine(day + timedelta(days=day_ends), time(), zone), zone)


def looks_like_a_date(hours: float) -> bool:
    return _EXCEL_DAYS[0] <= hours < _EXCEL_DAYS[1]


def checked(kind: Any, value: ValueT) -> ValueT:
    valid: ValueT = _adapter(kind).validate_python(value)
    return valid


def text_of(cell: Cell) -> str:
    if isinstance(cell, date):
        raise InputError("should be text, but the spreadsheet holds a date; format the cell as text")
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell.shown if isinstance(cell, Padded) else str(cell)
