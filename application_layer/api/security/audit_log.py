"""Writes each change to the audit log: before it is tried, so that none goes unrecorded, and after."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Engine
from starlette.requests import Request

from data_layer.records import audit
from data_layer.records.database import transaction
from plant_model.clock import Clock
from plant_model.sink import SinkUnavailableError

log = logging.getLogger(__name__)

KEPT_CHARACTERS = 2000


def describe(request: Request, detail: object) -> None:
    """Say what the change is, in words or as JSON data. By default it is the request's body."""
    request.state.change = detail


@dataclass(frozen=True)
class AuditLog:
    engine: Engine
    clock: Clock
    without_secrets: Callable[[str], str]

    def begin(self, request: Request, who: str | None) -> int:
        """Neither the query nor a header is kept."""
        action = self._sanitized(f"{request.method} {request.scope['path']}")
        address = request.client and self._sanitized(request.client.host)
        with transaction(self.engine) as connection:
            return audit.append(connection, self.clock(), who, action, address=address)

    def conclude(self, id_: int, request: Request, status: int, answer: bytes) -> None:
        """Never raises for a database that is away, since the change itself may have been stored."""
        outcome: audit.Outcome = "done" if status < 300 else "refused" if status < 500 else "failed"
        if outcome == "done":
            change = getattr(request.state, "change", None)
            detail = change if isinstance(change, str | None) else json.dumps(change, ensure_ascii=False)
        else:
            detail = json.loads(answer)["detail"] if answer else None
        try:
            with transaction(self.engine) as connection:
                audit.conclude(connection, id_, outcome, detail and self._sanitized(detail))
        except SinkUnavailableError as error:
            log.warning("Audit entry %d was %s, which could not be recorded: %s", id_, outcome, error)

    def _sanitized(self, text: str) -> str:
        text = self.without_secrets(text)
        return text if len(text) <= KEPT_CHARACTERS else f"{text[: KEPT_CHARACTERS - 1]}…"
