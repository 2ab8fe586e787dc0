"""Who may ask for what. Whatever is not named here needs a token to read and a planner's to change."""

import ipaddress
from urllib.parse import urlsplit

from starlette.requests import Request

UPLOAD_PATH = "/api/v1/order-imports"

_PUBLIC_PATHS = ("/", "/docs", "/openapi.json", "/healthz")
_QUESTION_PATHS = ("/api/v1/quotes", "/api/v1/move-previews")
_READING = ("GET", "HEAD")


def is_public(request: Request) -> bool:
    """These say nothing about the plant."""
    path: str = request.scope["path"]
    return request.method in _READING and (path in _PUBLIC_PATHS or path.startswith("/static/"))


def is_change(request: Request) -> bool:
    if request.method == "POST" and request.scope["path"] == UPLOAD_PATH:
        return any(value.lower() != "false" for value in request.query_params.getlist("apply"))
    is_question = request.method == "POST" and request.scope["path"] in _QUESTION_PATHS
    return not (is_question or request.method in _READING)


def cross_site_reason(request: Request) -> str | None:
    """Why a request to an open API looks like another site's doing. A script sends none of these signs."""
    host = request.headers.get("Host", "localhost")
    if not _is_this_machine(host):  # A site can point its own name at 127.0.0.1, and so be the same origin.
        return "with no tokens, the API answers only to localhost or a loopback address; add a token"
    if request.method in _READING:  # The browser hides the answer from another site.
        return None
    own = f"{request.scope['scheme']}://{host}"
    site = request.headers.get("Sec-Fetch-Site", "none")
    if request.headers.get("Origin", own) != own or site not in ("same-origin", "none"):
        return "the request comes from another site"
    return None


def _is_this_machine(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
