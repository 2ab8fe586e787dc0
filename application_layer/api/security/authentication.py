"""Tells whose token a request carries."""

import re
import time

from pydantic import BaseModel
from sqlalchemy import Engine

from data_layer.records.tokens import FROM_SETTINGS, SHAPE, Role, Token, digest_of, stored_tokens
from plant_model.sink import SinkUnavailableError

RETRY_SECONDS = 5.0


class Caller(BaseModel):
    name: str | None
    """Of the token. Null where the API is open."""
    role: Role
    lines: list[str] | None = None
    """Only of an operator: those that it may report on."""


ANONYMOUS = Caller(name=None, role="planner")


class Authenticator:
    """Tokens are read for every request, so one that is added or revoked counts at once."""

    def __init__(self, engine: Engine, *, on_loopback: bool, planner_token: str | None) -> None:
        self._engine, self._on_loopback = engine, on_loopback
        self._token_patterns = (
            [SHAPE, re.compile(rf"{re.escape(planner_token[:16])}\S*")] if planner_token else [SHAPE]
        )
        self._given = [Token(FROM_SETTINGS, "planner", digest_of(planner_token), 0)] if planner_token else []
        self._last_read: list[Token] | None = None
        self._retry_at = 0.0

    def caller(self, secret: str) -> Caller | None:
        """None if the secret admits nobody."""
        tokens = self._given + self._stored()
        if not tokens and self._on_loopback:
            return ANONYMOUS
        digest = digest_of(secret)  # How long digests take to compare says nothing about a secret.
        return next(
            (Caller(name=t.name, role=t.role, lines=t.lines) for t in tokens if t.digest == digest), None
        )

    def without_secrets(self, text: str) -> str:
        """For a token that was pasted into the wrong place."""
        for pattern in self._token_patterns:
            text = pattern.sub("***", text)
        return text

    def _stored(self) -> list[Token]:
        """While the database is away those last read still count, so that the page can say what is wrong."""
        if self._last_read is not None and time.monotonic() < self._retry_at:
            return self._last_read
        try:
            self._last_read = tokens = stored_tokens(self._engine)
        except SinkUnavailableError:
            if self._last_read is None:  # The cause names the database, and this caller may be a stranger.
                raise SinkUnavailableError(
                    "tokens cannot be checked: the database is not available"
                ) from None
            self._retry_at = time.monotonic() + RETRY_SECONDS
            return self._last_read
        return tokens
