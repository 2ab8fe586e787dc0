"""Reads one payload, as leniently as is safe. Every function raises ValueError with a plain reason."""

import json
import math
import re
from collections.abc import Callable
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from pydantic_core import from_json, to_json

from plant_model.clock import LATEST_MS, parse_instant, to_ms
from plant_model.messages import MEASURES, LineEvent, Reading
from plant_model.parsing import parse

MAX_PAYLOAD_BYTES = 4_000_000

Dater = Callable[[list[float | None]], int]
"""Gives the time of an entry that has none, from its values."""

_LATEST_S = LATEST_MS // 1000
_NUMBER = re.compile(r"\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*", re.ASCII | re.IGNORECASE)
_NO_VALUE = {"", "null", "nan", "inf", "infinity"}


def read_json(payload: bytes) -> Any:
    """Takes NaN and Infinity, UTF-16, a byte-order mark, and the zero that ends a C string."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"{len(payload):,} bytes is over the limit of {MAX_PAYLOAD_BYTES:,}")
    try:
        return from_json(payload)
    except ValueError:
        pass
    try:
        text = payload.decode(json.detect_encoding(payload)).rstrip("\0")
    except UnicodeDecodeError:
        raise ValueError("not UTF-8 text") from None
    if not text.strip():
        raise ValueError("the message is empty")
    try:
        return from_json(text)
    except ValueError as error:
        if "recursion limit" in str(error):
            raise ValueError("nested more than 200 levels deep") from None
        raise ValueError(f"not valid JSON: {error}") from None


def read_instant(value: object, timezone: str | None = None, near_ms: int = 0) -> int:
    """Unix milliseconds, from RFC 3339 or from a count of seconds, milli-, micro- or nanoseconds.

    The unit is the coarsest that gives a time before 2255, which is right for any time after April 1970.
    A time with no offset is in `timezone`. In the hour that comes twice, it is the one nearer to `near_ms`.
    """
    if isinstance(value, str):
        if not _NUMBER.fullmatch(value):
            return parse_instant(
                _with_offset(value.strip(), timezone, near_ms) if timezone else value.strip()
            )
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"should be Unix time or an RFC 3339 instant, not {_quote(value)}")
    if 0 <= value <= _LATEST_S:
        return round(value * 1000)
    for per_ms in (1, 1000, 1_000_000):
        if 0 <= value <= LATEST_MS * per_ms:
            return round(value / per_ms)
    raise ValueError(f"should be an instant between 1970 and 2255, not {_quote(value)}")


def _with_offset(text: str, timezone: str, near_ms: int) -> str:
    try:
        moment = datetime.fromisoformat(text.upper())
        if moment.tzinfo or ":" not in text:
            return text
        twins = [moment.replace(tzinfo=ZoneInfo(timezone), fold=fold) for fold in (0, 1)]
        return min(twins, key=lambda twin: abs(to_ms(twin) - near_ms)).isoformat()
    except (ValueError, OverflowError):
        return text


def says_no_value(text: str) -> bool:
    return text.strip().lstrip("+-").lower() in _NO_VALUE


def read_measure(value: object) -> float | None:
    """A finite float, or None where the sensor says that it has no value."""
    if value is None or (isinstance(value, str) and says_no_value(value)):
        return None
    is_numeral = isinstance(value, str) and _NUMBER.fullmatch(value)
    if isinstance(value, bool) or not isinstance(value, int | float | str) or is_numeral is None:
        raise ValueError(f"should be a number, not {_quote(value)}")
    try:
        number = float(value)
    except OverflowError:
        return None
    return number if math.isfinite(number) else None


def read_telemetry(line: str, data: Any, date: Dater) -> tuple[list[Reading], list[str]]:
    """The readings in an entry or a list of them, and what was wrong with the rest. Never raises."""
    readings: list[Reading] = []
    faults: list[str] = []
    is_list = type(data) is list
    for index, entry in enumerate(data if is_list else (data,)):
        try:
            # Nearly every entry is whole and in milliseconds, and this way is five times as fast.
            ts, mold, oven = entry["ts"], entry["mold_temp_c"], entry["oven_temp_c"]
            speed, length = entry["speed_m_per_min"], entry["length_m"]
            if (
                type(mold) is type(oven) is type(speed) is type(length) is float
                and type(ts) is int
                and _LATEST_S < ts <= LATEST_MS
                and math.isfinite(mold + oven + speed + length)
            ):
                readings.append(tuple.__new__(Reading, (line, ts, mold, oven, speed, length)))
                continue
        except (KeyError, TypeError):
            pass
        reading, causes = _read_entry(line, entry, date)
        if reading:
            readings.append(reading)
        faults += [f"entry {index + 1}: {cause}" if is_list else cause for cause in causes]
    return readings, faults


def read_event(data: Any, arrival_ms: int) -> LineEvent:
    if isinstance(data, dict):
        instants = {"ts": arrival_ms}
        for key in ("ts", "back_at"):
            try:
                if data.get(key) is not None:
                    instants[key] = read_instant(data[key])
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        data = data | instants
    return parse(LineEvent, data)


def _read_entry(line: str, entry: Any, date: Dater) -> tuple[Reading | None, list[str]]:
    if not isinstance(entry, dict):
        return None, [f"should be an object, not {_quote(entry)}"]
    if entry.keys().isdisjoint(MEASURES) and entry.keys() != {"ts"}:
        return None, [f"has none of the measures {', '.join(MEASURES)}"]
    try:
        ts_ms = None if entry.get("ts") is None else read_instant(entry["ts"])
    except ValueError as error:
        return None, [f"ts: {error}"]
    values: list[float | None] = []
    causes = []
    for measure in MEASURES:
        try:
            values.append(read_measure(entry.get(measure)))
        except ValueError as error:
            values.append(None)
            causes.append(f"{measure}: {error}")
    return Reading(line, date(values) if ts_ms is None else ts_ms, *values), causes


def _quote(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return to_json(value).decode()[:60]
