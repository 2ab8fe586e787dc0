"""Days and times of day as people type them. Each reader raises InputError for what it cannot be sure of."""

import re
import unicodedata
from collections.abc import Sequence

from data_layer.sheets.values import quoted
from plant_model.errors import InputError
from plant_model.problem import DAYS, Day

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAILY = ("daily", "every day", "everyday")
_THROUGH = re.compile(r" ?[-‐–—−~] ?| to | through ")
_AND = re.compile(r"(?:[ ,;/&+、]|\band\b)+")
_TIME = re.compile(r"(?P<hour>\d\d?)(:(?P<minute>[0-5]\d)(:00)?)? ?((?P<half>[ap])\.?m\.?)?", re.ASCII)
_MAY_BE_AFTERNOON = re.compile(r"[1-9]:\d\d(:00)?")


def parse_days(text: str) -> list[Day]:
    """Takes `Mon-Fri`, `Fri-Mon`, `Sat, Sun` or `daily`."""
    plain = _plain(text)
    if plain in _DAILY:
        return list(DAYS)
    days: list[Day] = []
    for part in filter(None, _AND.split(_THROUGH.sub("-", plain))):
        first, *rest = (_day_number(name, text) for name in part.split("-"))
        if rest[1:] or rest == [first]:
            raise InputError(f"{quoted(text)} may be a list or a range; write it as Mon, Wed or as Mon-Wed")
        days += _days_from(first, (rest[0] - first) % 7 + 1 if rest else 1)
    if not days:
        raise _not_days(text)
    return days


def spell_days(days: Sequence[Day]) -> str:
    if tuple(days) == DAYS:
        return _DAILY[0]
    if 2 < len(days) <= 7 and list(days) == _days_from(DAYS.index(days[0]), len(days)):
        return f"{days[0]}-{days[-1]}".title()
    return ", ".join(days).title()


def parse_time_of_day(text: str) -> str:
    """As a problem file has it. Takes `06:00`, `6:00`, `24:00`, `6 am` or `6:30 pm`."""
    if (parts := _TIME.fullmatch(_plain(text))) and (parts["minute"] or parts["half"]):
        hour, minute = int(parts["hour"]), parts["minute"] or "00"
        if parts["half"] and 1 <= hour <= 12:
            return f"{hour % 12 + (12 if parts['half'] == 'p' else 0):02}:{minute}"
        if not parts["half"] and (hour < 24 or (hour, minute) == (24, "00")):
            return f"{hour:02}:{minute}"
    raise InputError(f"{quoted(text)} is not a time of day such as 06:00, 22:30 or 6 am")


def require_clear_half_of_day(text: str, other_text: str, is_end: bool) -> None:
    """Refuse the `5:00` of a shift from `9:00` to `5:00`, and the `2:00` of one from `2:00` to `10 pm`."""
    if not _MAY_BE_AFTERNOON.fullmatch(_plain(text)):
        return
    morning, other = parse_time_of_day(text), parse_time_of_day(other_text)
    afternoon = f"{int(morning[:2]) + 12}{morning[2:]}"
    if (is_end and morning <= other < "13:00") or "m" in _plain(other_text):
        raise InputError(f"{quoted(text)} may be {morning} or {afternoon}; write it so, or add am or pm")


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _days_from(first: int, count: int) -> list[Day]:
    return [DAYS[(first + offset) % 7] for offset in range(count)]


def _day_number(name: str, text: str) -> int:
    stem = name.removesuffix(".").replace("days", "day")
    numbers = [number for number, day in enumerate(_NAMES) if day.startswith(stem)]
    if len(numbers) != 1:
        raise _not_days(text)
    return numbers[0]


def _not_days(text: str) -> InputError:
    return InputError(f"{quoted(text)} does not name days such as 'Mon-Fri', 'Sat, Sun' or 'daily'")
