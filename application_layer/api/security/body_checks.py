"""What a request's body may be, checked before any route parses it."""

import math
import re

from starlette.exceptions import HTTPException
from starlette.requests import Request

from plant_model.errors import InputError
from plant_model.parsing import parse_json

MAX_JSON_BYTES = 1_000_000
MAX_DEPTH = 20

_CURL_DEFAULT = "application/x-www-form-urlencoded"
_OF_FORMS = (_CURL_DEFAULT, "multipart/form-data", "text/plain")
"""Any site can make a browser send these without asking us first."""
_SURROGATE = re.compile("[\ud800-\udfff]")


async def read_body(request: Request, most_bytes: int, noun: str) -> bytes:
    """Refused as soon as it is known to be too large, not after it has all arrived."""
    too_large = HTTPException(413, f"{noun} is larger than the limit of {most_bytes / 1e6:.0f} MB")
    declared = request.headers.get("Content-Length", "")
    if declared.isdecimal() and int(declared[:20]) > most_bytes:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise too_large
    return bytes(body)


def require_file(request: Request) -> None:
    """Curl's default passes, since a browser would percent-encode such a body into no spreadsheet."""
    if (media_type := _media_type(request)) in _OF_FORMS and media_type != _CURL_DEFAULT:
        raise HTTPException(415, "send the file itself, with Content-Type: application/octet-stream")


def checked_json(request: Request, body: bytes) -> object:
    """None for an empty body, which passes unless a form sent it."""
    media_type = _media_type(request)
    if media_type in _OF_FORMS or (body and media_type != "application/json"):
        raise HTTPException(415, "the body should be JSON, sent with Content-Type: application/json")
    try:
        data = parse_json(body) if body else None
    except InputError as error:
        raise InputError(f"the body is refused: {error}") from None
    _require_plain(data, "", 1)
    return data


def _media_type(request: Request) -> str:
    return request.headers.get("Content-Type", "").partition(";")[0].strip().lower()


def _require_plain(value: object, key: str, depth: int) -> None:
    """Python reads more than JSON allows, and could then neither store it nor answer with it."""
    place = key[:60] or "the body"
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError("should be a finite number", place)
    if isinstance(value, str) and _SURROGATE.search(value):
        raise InputError("holds half of a surrogate pair, which is not Unicode text", place)
    if isinstance(value, dict | list) and depth > MAX_DEPTH:
        raise InputError(f"is nested more than {MAX_DEPTH} levels deep", place)
    if isinstance(value, dict):
        for name, item in value.items():
            _require_plain(name, key, depth)
            _require_plain(item, key or name, depth + 1)
    elif isinstance(value, list):
        for item in value:
            _require_plain(item, key, depth + 1)
