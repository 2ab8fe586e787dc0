"""Who may ask for what. Whatever is not named here needs a token to read and a planner's to change."""

import ipaddress
from urllib.parse import urlsplit

from starlette.requests import Request

from application_layer.api.security.authentication import Caller

UPLOAD_PATH = "/api/v1/order-imports"

_PUBLIC_PATHS = ("/", "/operator", "/docs", "/openapi.json", "/healthz")
_QUESTION_PATHS = ("/api/v1/quotes", "/api/v1/move-previews")
_OF_AN_OPERATOR = (("GET", "work"), ("POST", "reports"), ("POST", "lots"))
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


def role_reason(request: Request, caller: Caller) -> str | None:
    """Why this caller may not ask for this."""
    if caller.role == "operator":
        lines, allowed = caller.lines or [], {("GET", "/api/v1/caller")}
        for line in lines:
            allowed |= {(method, f"/api/v1/lines/{line}/{end}") for method, end in _OF_AN_OPERATOR}
        if (request.method, request.scope["path"]) not in allowed:
            return f"this operator's token may only see the work of {', '.join(lines)}, and report on it"
    elif caller.role != "planner" and is_change(request):
        return "a viewer cannot change anything; this needs a planner's token"
    return None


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
