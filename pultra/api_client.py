"""How a command calls a running platform."""

import os
from contextlib import suppress
from typing import Any

import httpx

from plant_model.errors import InputError
from pultra.settings import Settings

TIMEOUT_SECONDS = 120


def api_url(given: str | None, settings: Settings) -> str:
    """With none given, where `pultra serve` listens under the same settings."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    return checked_url(given or f"http://{f'[{host}]' if ':' in host else host}:{settings.port}")


def checked_url(url: str) -> str:
    with suppress(httpx.InvalidURL):
        parts = httpx.URL(url)
        if parts.scheme in ("http", "https") and parts.host and not (parts.userinfo or parts.query):
            return url.rstrip("/")
    raise InputError("should look like http://host:8000", "the API URL")


def call(method: str, url: str, route: str, about: object, **request: Any) -> httpx.Response:
    """Sends PULTRA_TOKEN if it is set. Raises InputError, which names `about` if the content was refused."""
    token = os.environ.get("PULTRA_TOKEN", "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError("should be printable ASCII text", "PULTRA_TOKEN")
    headers = {"Content-Type": "application/octet-stream"} if "content" in request else {}
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    try:
        response = httpx.request(
            method, f"{url}/api/v1{route}", headers=headers, timeout=TIMEOUT_SECONDS, **request
        )
    except httpx.HTTPError as error:
        raise InputError(f"no answer ({error}); is `pultra serve` running there?", url) from None
    if response.is_success:
        return response
    detail = f"answered with status {response.status_code}"
    with suppress(ValueError, KeyError, TypeError):
        detail = str(response.json()["detail"])
    hint = " (check PULTRA_TOKEN)" if response.status_code in (401, 403) else ""
    raise InputError(detail + hint, str(about) if response.status_code == 422 else url)
