"""The times of an export's rows."""

import re
from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from data_layer.sheets.settings import Sheets
from data_layer.sheets.values import (
    DateOrder,
    date_orders_in,
    in_utc,
    is_number,
    parse_date,
    parse_number,
    quoted,
)
from physical_gateway.protocols.payloads import read_instant
from plant_model.clock import to_datetime, to_ms
from plant_model.errors import InputError

_SHORT_DATE = re.compile(r"\d\d[-/.]\d\d?[-/.]\d\d(?![\d.,])", re.ASCII)
_DAY_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001
_DAY_NUMBERS = (36_526, 73_051)
"""What a spreadsheet calls the years 2000 to 2099."""


class ClockStep(NamedTuple):
    row: int
    from_ms: int
    to_ms: int


class TimeReader:
    """Learns from the whole column how its times are written."""

    def __init__(self, texts: Collection[str], sheets: Sheets, now_ms: int) -> None:
        if not sheets.date_order:
            _require_year_last(texts, to_datetime(now_ms).date() + timedelta(days=1))
        orders = {sheets.date_order} if sheets.date_order else date_orders_in(texts)
        self._order = orders.pop() if len(orders) == 1 else None
        numbers = (_number(text) for text in texts if is_number(text))
        self._counts_days = all(_DAY_NUMBERS[0] <= number < _DAY_NUMBERS[1] for number in numbers)
        self.used_zones: dict[tzinfo, None] = {}

    def read(self, text: str, zone: tzinfo, before_ms: int | None) -> int:
        """`before_ms` is the time of the row before, which settles a repeated hour. Raises ValueError."""
        if not is_number(text):
            day = parse_date(text, self._order)
            moment = day if isinstance(day, datetime) else datetime.combine(day, time())
        elif self._counts_days:
            moment = _DAY_ZERO + timedelta(seconds=round(_number(text) * 86_400))
        elif "e" in text.lower():
            raise InputError(f"the time {quoted(text)} has lost digits; format its column as a number")
        else:
            return read_instant(_number(text))
        if moment.tzinfo:
            return to_ms(moment)
        self.used_zones[zone] = None
        first_ms, second_ms = (to_ms(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
        if first_ms < second_ms and before_ms is not None:
            return min(second_ms, first_ms, key=lambda ms: abs(ms - before_ms))
        return to_ms(in_utc(moment, zone))


def _require_year_last(texts: Collection[str], latest: date) -> None:
    """Refuse dates such as 24/07/20 if they make as much sense with the year first.

    An export's days lie close together, so the reading that spreads them over years is the wrong one.
    """
    days = sorted({match[0] for text in texts if (match := _SHORT_DATE.match(text))})

    def read_as(order: DateOrder) -> list[date]:
        try:
            return [parse_date(day, order) for day in days]
        except InputError:
            return []

    year_first, others = read_as("year-first"), [read_as("day-first"), read_as("month-first")]
    if not year_first or max(year_first) > latest or year_first == others[0] == others[1]:
        return
    if all(max(year_first) - min(year_first) <= max(other) - min(other) for other in others if other):
        raise InputError(
            f"{quoted(days[0])} may begin with its year; "
            'set sheets.date_order to "year-first", "day-first" or "month-first"'
        )


def clock_steps(times: Sequence[tuple[int, int]]) -> list[ClockStep]:
    """Where the rows of one source, as numbers and times, go back. An export may run newest first."""
    pairs = list(pairwise(times))
    back = [ClockStep(row, before_ms, ms) for (_, before_ms), (row, ms) in pairs if ms < before_ms]
    forth = [ClockStep(row, ms, after_ms) for (row, after_ms), (_, ms) in pairs if ms > after_ms]
    return min(back, forth, key=len)


def _number(text: str) -> float:
    """A lone comma is a decimal one; several are between thousands."""
    try:
        return parse_number(text, "," if "," in text else ".")
    except InputError:
        return parse_number(text, None)
