"""The values that files, messages and requests are made of: ids, hours, counts, dates and windows."""

import re
from datetime import date
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

MAX_HOURS = 1_000_000
MAX_QUANTITY = 1_000

Id = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
Hour = Annotated[float, Field(strict=True, ge=-MAX_HOURS, le=MAX_HOURS)]
Amount = Annotated[float, Field(strict=True, ge=0, le=1_000_000)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1_000_000)]
_WHOLE = BeforeValidator(lambda n: int(n) if isinstance(n, float) and n.is_integer() else n)
Ordinal = Annotated[int, Field(strict=True, ge=1), _WHOLE]
Quantity = Annotated[int, Field(strict=True, ge=1, le=MAX_QUANTITY), _WHOLE]
PerLine = Annotated[
    Annotated[Positive, Tag("<all lines>")] | Annotated[dict[Id, Positive], Tag("<by line>")],
    Discriminator(lambda value: "<by line>" if isinstance(value, dict) else "<all lines>"),
]
SetupHours = dict[Id, dict[Id, Amount]]
Count = Annotated[int, Field(strict=True, ge=1, le=1_000_000), _WHOLE]
Turn = Annotated[int, Field(strict=True, ge=0, le=1_000_000), _WHOLE]


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"the first number must be below the second, but they are {pair[0]:g}, {pair[1]:g}")
    return pair


def _in_order(window: Any) -> Any:
    if (window[0] is None) != (window[1] is None):
        raise ValueError("a and b must both be null (early is fine) or both be given")
    edges = [edge for edge in window if edge is not None]
    if edges != sorted(edges):
        raise ValueError(f"needs a <= b <= c <= d, but is [{', '.join(f'{edge:g}' for edge in edges)}]")
    return window


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not an IANA time zone, such as 'Europe/Berlin'") from None
    return name


def _time_of_day(text: str) -> str:
    if not re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9]|24:00", text):
        raise ValueError(f"{text[:60]!r} is not a time of day, such as '06:00' or '22:30'")
    return text


def _a_date(value: Any) -> Any:
    """Pydantic would also take a number, as seconds since 1970."""
    if not isinstance(value, date) and not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", str(value)):
        raise ValueError("should be a date such as '2027-03-31'")
    return value


TimeOfDay = Annotated[str, Field(strict=True), AfterValidator(_time_of_day)]
Date = Annotated[date, BeforeValidator(_a_date), Field(ge=date(1970, 1, 1), le=date(2255, 1, 1))]
Range = Annotated[tuple[Hour, Hour], AfterValidator(_ascending)]
Window = Annotated[tuple[Hour | None, Hour | None, Hour, Hour], AfterValidator(_in_order)]
TimeZone = Annotated[Id, AfterValidator(_known_zone)]
