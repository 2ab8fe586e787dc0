"""Numbers and dates as people type them. Each reader raises InputError for what it cannot be sure of."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Literal

from plant_model.errors import InputError

DecimalMark = Literal[".", ","]
DateOrder = Literal["day-first", "month-first", "year-first"]

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group} '’])\d{{3}}(\2\d{{3}})*)"
        rf"([{mark}]\d*)?(e[+-]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}
_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DATES = [
    re.compile(
        rf"{day}(?:(?:t|,? ?)(?<!\d)(?P<clock>\d{{1,2}}(?::\d\d| ?[ap]\.?m).*))?", re.ASCII | re.DOTALL
    )
    for day in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        r"(?P<first>\d\d?)\.(?P<second>\d\d?)\.(?P<year>\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ](?P<month>[a-z]{3,9})[.,]?[- ](?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(:(?P<minute>\d\d)(:(?P<second>\d\d)([.,](?P<fraction>\d+))?)?)?"
    r" ?((?P<half>[ap])\.?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?((?P<sign>[+-])(?P<hours>\d\d)(:?(?P<minutes>[0-5]\d))?)?",
    re.ASCII,
)


def parse_number(text: str, decimal_mark: DecimalMark | None) -> float:
    """Takes 1234.5, 1234,5, 1,234.5 or 1 234,5. With no mark, 1,234 is refused and 1.234 has decimals."""
    readings = number_readings(text)
    if not readings:
        raise InputError(f"should be a number, not {quoted(text)}")
    if decimal_mark and decimal_mark not in readings:
        raise InputError(f"{quoted(text)} is not a number with the decimal mark {decimal_mark!r}")
    if not decimal_mark and "," in _plain(text):
        require_one_reading(text)
    return readings[decimal_mark or next(iter(readings))]


def require_one_reading(text: str) -> None:
    """Refuse a number such as 1.234, whose value depends on the decimal mark."""
    readings = number_readings(text)
    if len(set(readings.values())) > 1:
        either = f"{readings[',']:.15g} or {readings['.']:.15g}"
        raise InputError(f'{quoted(text)} may be {either}; set sheets.decimal_mark to "," or "."')


def is_number(text: str) -> bool:
    return bool(number_readings(text))


def is_date(text: str) -> bool:
    return _date_parts(text) is not None


def looks_like_a_short_date(number: str) -> bool:
    """Such as 15.03, 03.15, 270115 or 150127."""
    day, month = r"(0[1-9]|[12]\d|3[01])", "(0[1-9]|1[0-2])"
    forms = (rf"({day}|[1-9])\.{month}", rf"0[1-9]\.{day}", rf"\d\d{month}{day}")
    return any(re.fullmatch(form, number) for form in (*forms, rf"({day}{month}|{month}{day})[2-4]\d"))


def decimal_marks_in(texts: Iterable[str]) -> set[DecimalMark]:
    """The marks that some of these numbers can only have been written with."""
    return {mark for text in texts if len(readings := number_readings(text)) == 1 for mark in readings}


def parse_date(text: str, date_order: DateOrder | None) -> date | datetime:
    """A `date` if no time of day is given, else a `datetime`: naive unless the text has an offset."""
    parts = _date_parts(text)
    readings = (_year_first if date_order == "year-first" else _date_readings)(parts) if parts else {}
    if not parts or not readings:
        raise InputError(f"{quoted(text)} is not a date such as 2027-03-04 or 2027-03-04 14:00")
    if date_order and date_order not in readings:
        raise InputError(f"{quoted(text)} is not a {date_order} date")
    if not date_order and len(set(readings.values())) > 1:
        either = " or ".join(f"{day.day} {_MONTHS[day.month - 1].title()}" for day in readings.values())
        raise InputError(
            f'{quoted(text)} may be {either}; set sheets.date_order to "day-first" or "month-first"'
        )
    day = readings[date_order or next(iter(readings))]
    try:
        return _at(day, parts["clock"]) if parts["clock"] else day
    except (ValueError, OverflowError):
        raise InputError(f"{quoted(text)} has no time of day such as 14:00 or 14:00:00+01:00") from None


def date_orders_in(texts: Iterable[str]) -> set[DateOrder]:
    """The orders that some of these dates can only have been written in, as 25/03/2027 is day-first."""
    every = (_date_readings(parts) for text in texts if (parts := _date_parts(text)))
    return {order for readings in every if len(readings) == 1 for order in readings}


def in_utc(moment: datetime, zone: tzinfo) -> datetime:
    """A naive time is in `zone`. One that a change of the clocks skips or repeats is refused."""
    if moment.tzinfo:
        return moment.astimezone(UTC)
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise InputError(f"{moment:%Y-%m-%d %H:%M} does not exist in {zone}, as the clocks go forward")
    if first.utcoffset() != second.utcoffset():
        either = " or ".join(twin.isoformat(" ", "minutes") for twin in (first, second))
        raise InputError(f"comes twice in {zone}, as the clocks go back; write {either}")
    return first.astimezone(UTC)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def _plain(text: str) -> str:
    """Full-width digits, no-break spaces and the typographic minus become their ASCII twins."""
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        text = text.replace("−", "-")
    return " ".join(text.split())


def number_readings(text: str) -> dict[DecimalMark, float]:
    """Its value with each decimal mark that it can have been written with."""
    text = _plain(text)
    readings: dict[DecimalMark, float] = {}
    marks: tuple[DecimalMark, ...] = (".", ",")
    for mark in marks:
        if _NUMBER[mark].fullmatch(text):
            number = float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
            if math.isfinite(number):
                readings[mark] = number
    return readings


def _date_parts(text: str) -> dict[str, str] | None:
    text = _WEEKDAY.sub("", _plain(text).lower())
    return next((found.groupdict() for pattern in _DATES if (found := pattern.fullmatch(text))), None)


def _date_readings(parts: dict[str, str]) -> dict[DateOrder, date]:
    if "first" in parts:
        day_first, month_first = (parts["second"], parts["first"]), (parts["first"], parts["second"])
    else:
        day_first = month_first = (parts["month"], parts["day"])
    readings: dict[DateOrder, date | None] = {
        "day-first": _day(parts["year"], *day_first),
        "month-first": _day(parts["year"], *month_first),
    }
    return {order: day for order, day in readings.items() if day}


def _year_first(parts: dict[str, str]) -> dict[DateOrder, date]:
    """Only where it is asked for, or else nearly every date with a short year would be ambiguous."""
    if "first" not in parts:
        day = _day(parts["year"], parts["month"], parts["day"])
    else:
        day = _day(parts["first"], parts["second"], parts["year"]) if len(parts["first"]) == 2 else None
    return {"year-first": day} if day else {}


def _day(year: str, month: str, day: str) -> date | None:
    named = next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(month)), None)
    try:
        found = date(int(year) + (2000 if len(year) == 2 else 0), named or int(month), int(day))
    except ValueError:
        return None
    return found if 1 < found.year < 9999 else None  # The ends of the calendar overflow in another zone.


def _at(day: date, clock: str) -> datetime:
    if not (parts := _CLOCK.fullmatch(clock)):
        raise ValueError(clock)
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    microsecond = int((parts["fraction"] or "").ljust(6, "0")[:6])
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(clock)
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    if (hour, minute, second, microsecond) == (24, 0, 0, 0):
        day, hour = day + timedelta(days=1), 0
    zone = UTC if parts["utc"] else None
    if parts["sign"]:
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
        zone = timezone(-offset if parts["sign"] == "-" else offset)
    return datetime.combine(day, time(hour, minute, second, microsecond), zone)
