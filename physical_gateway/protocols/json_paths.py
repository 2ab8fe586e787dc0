"""Finds one value in a JSON payload by its path.

A path with a filter, such as `values[?(@.id=="Die")].v`, is RFC 9535 JSONPath, which python-jsonpath reads.
A path of plain keys and indexes is read here, because it may hold keys that the RFC refuses or reads in
another way, such as `zone 1.2` and `die.*`.
"""

import re
from functools import cache
from typing import Any

from jsonpath import CompoundJSONPath, JSONPath, JSONPathEnvironment, JSONPathError

ABSENT = object()
"""What a path gives when the payload has nothing there. A JSON null gives None."""

_STEP = re.compile(r"""\.([^.\[\]]+)|\[(\d+)\]|\["([^"]*)"\]|\['([^']*)'\]""")
_RFC_9535 = JSONPathEnvironment(strict=True)


def find_value(data: Any, path: str) -> Any:
    """A key that is spelled like the whole path comes first. Raises ValueError if a filter finds several."""
    if isinstance(data, dict) and path in data:
        return data[path]
    if not (steps := _steps(path)):
        return _filtered(data, path)
    for step in steps:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list) and step < len(data) else ABSENT
        else:
            data = data.get(step, ABSENT) if isinstance(data, dict) else ABSENT
    return data


def find_holder(data: Any, path: str) -> Any:
    """The object that has the path's value as one of its keys."""
    parent = None if isinstance(data, dict) and path in data else _parent_of(path)
    return find_value(data, parent) if parent else data


@cache
def _parent_of(path: str) -> str:
    return re.sub(r"""(^|\.)[^.\[\]]+$|\["[^"]*"\]$|\['[^']*'\]$""", "", path).removesuffix("$")


def starts_in_a_list(path: str) -> bool:
    if steps := _steps(path):
        return isinstance(steps[0], int)
    return _query(path) is not None and re.match(r"\[[?\d]", _below_root(path)) is not None


def _below_root(path: str) -> str:
    """The leading `$` or `$.` may be left out."""
    return path[1:] if path.startswith(("$.", "$[")) else path if path.startswith("[") else f".{path}"


@cache
def _steps(path: str) -> tuple[str | int, ...]:
    """Empty unless the path is plain keys and indexes."""
    spelled = _below_root(path)
    if _STEP.sub("", spelled):
        return ()
    return tuple(int(index) if index else a + b + c for a, index, b, c in _STEP.findall(spelled))


@cache
def _query(path: str) -> JSONPath | CompoundJSONPath | None:
    """None if the path can only be a key as it stands, such as `Die [°F]` or `Speed [?]`."""
    try:
        return _RFC_9535.compile(f"${_below_root(path)}") if "[?" in path else None
    except (JSONPathError, ValueError, OverflowError, RecursionError):
        return None


def _filtered(data: Any, path: str) -> Any:
    query = _query(path)
    if query is None or not isinstance(data, dict | list):  # The library would parse a string as JSON.
        return ABSENT
    try:
        values = query.findall(data)
    except (JSONPathError, RecursionError):
        raise ValueError("cannot be applied to this message") from None
    if len(values) > 1:
        raise ValueError(f"should find one value, but finds {len(values)}")
    return values[0] if values else ABSENT
