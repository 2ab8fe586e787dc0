"""Stands before the router, so that a route is guarded without its author having to think of it."""

from contextlib import suppress
from dataclasses import dataclass

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from application_layer.api.errors import REFUSABLE, refusal_of
from application_layer.api.security import body_checks, permissions
from application_layer.api.security.audit_log import AuditLog, describe
from application_layer.api.security.authentication import ANONYMOUS, Authenticator, Caller
from data_layer.sheets.order_import import MAX_UPLOAD_BYTES


@dataclass(frozen=True)
class SecurityMiddleware:
    app: ASGIApp
    authenticator: Authenticator
    audit_log: AuditLog

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        elif scope["type"] == "lifespan" or permissions.is_public(Request(scope)):
            await self.app(scope, receive, send)
        else:
            with suppress(ClientDisconnect):
                await self._guard(Request(scope, receive), send)

    async def _guard(self, request: Request, send: Send) -> None:
        """A stranger is turned away before the audit log, which it could otherwise fill."""
        try:
            request.state.caller = caller = await self._identify(request)
            is_change = permissions.is_change(request)
            entry = await run_in_threadpool(self.audit_log.begin, request, caller.name) if is_change else None
        except REFUSABLE as error:
            await refusal_of(error)(request.scope, request.receive, send)
        else:
            if entry is None:
                await self._authorize_and_run(request, caller, send)
            else:
                await self._run_audited(request, caller, entry, send)

    async def _identify(self, request: Request) -> Caller:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        caller = await run_in_threadpool(self.authenticator.caller, secret)
        if not caller:
            cause = "the token is unknown or was revoked" if secret else "send Authorization: Bearer TOKEN"
            raise HTTPException(401, f"a token is needed: {cause}", {"WWW-Authenticate": "Bearer"})
        if caller is ANONYMOUS and (why := permissions.cross_site_reason(request)):
            raise HTTPException(403, why)
        return caller

    async def _run_audited(self, request: Request, caller: Caller, entry: int, send: Send) -> None:
        """The answer is held back until its outcome is in the log."""
        held: list[Message] = []

        async def hold(message: Message) -> None:
            held.append(message)

        try:
            await self._authorize_and_run(request, caller, hold)
        finally:
            status, answer = held[0]["status"] if held else 500, b"".join(m["body"] for m in held[1:])
            await run_in_threadpool(self.audit_log.conclude, entry, request, status, answer)
        for message in held:
            await send(message)

    async def _authorize_and_run(self, request: Request, caller: Caller, send: Send) -> None:
        try:
            if why := permissions.role_reason(request, caller):
                raise HTTPException(403, why)
            unread = [{"type": "http.request", "body": await _checked_body(request)}]
        except REFUSABLE as error:
            await refusal_of(error)(request.scope, request.receive, send)
            return

        async def receive() -> Message:
            return unread.pop() if unread else await request.receive()

        await self.app(request.scope, receive, send)


async def _checked_body(request: Request) -> bytes:
    if request.scope["path"] == permissions.UPLOAD_PATH:
        body_checks.require_file(request)
        return await body_checks.read_body(request, MAX_UPLOAD_BYTES, "the file")
    body = await body_checks.read_body(request, body_checks.MAX_JSON_BYTES, "the body")
    if body or request.method not in ("GET", "HEAD"):
        describe(request, await run_in_threadpool(body_checks.checked_json, request, body))
    return body
