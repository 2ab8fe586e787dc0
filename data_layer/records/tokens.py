"""Who may use the API. Only a digest of each token is kept."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Engine, delete, insert, select
from sqlalchemy.exc import IntegrityError

from data_layer.records import audit, tables
from data_layer.records.database import transaction
from data_layer.records.storing import fetch
from plant_model.errors import ConflictError, InputError, NotFoundError, unknown

Role = Literal["viewer", "planner", "operator"]

SHAPE = re.compile(r"pultra_[0-9a-f]{16,}")
"""Fits the start of a token too, as an error may quote it."""
FROM_SETTINGS = "(settings)"
"""The name of the planner token that is given as a setting."""
MAX_NAME_LENGTH = 60


@dataclass(frozen=True)
class Token:
    name: str
    role: Role
    digest: str
    added_ms: int
    lines: list[str] | None = None
    """Those that an operator may report on."""


def digest_of(secret: str) -> str:
    """A token is 256 random bits, so a salt or a slow hash would add nothing."""
    return hashlib.sha256(secret.encode()).hexdigest()


def stored_tokens(engine: Engine) -> list[Token]:
    with transaction(engine) as connection:
        return fetch(connection, Token, select(tables.tokens).order_by(tables.tokens.c.added_ms))


def add_token(engine: Engine, name: str, role: Role, now_ms: int, lines: Sequence[str] = ()) -> str:
    """Gives the secret, which cannot be had again."""
    if not (name.strip() and name.isprintable() and len(name) <= MAX_NAME_LENGTH) or name.startswith("("):
        cause = f"should be 1 to {MAX_NAME_LENGTH} printable characters, and not begin with a parenthesis"
        raise InputError(cause, "the name")
    if (role == "operator") != bool(lines):
        raise InputError("an operator's token needs at least one, and no other token takes any", "--line")
    secret = f"pultra_{secrets.token_hex(32)}"
    row = {"name": name, "role": role, "digest": digest_of(secret), "added_ms": now_ms}
    action = f"add the {role} token {name}" + (f" for {', '.join(lines)}" if lines else "")
    try:
        with transaction(engine) as connection:
            known = list(connection.scalars(select(tables.lines.c.id)))  # Empty before the first start.
            for line in lines:
                if known and line not in known:
                    raise InputError(unknown("line", line, known), "--line")
            connection.execute(insert(tables.tokens), row | {"lines": list(lines) or None})
            audit.append(connection, now_ms, audit.COMMAND_LINE, action, outcome="done")
    except IntegrityError:
        raise ConflictError(
            "exists already; revoke it first, or take another name", f"token {name}"
        ) from None
    return secret


def revoke_token(engine: Engine, name: str, now_ms: int) -> None:
    with transaction(engine) as connection:
        named = delete(tables.tokens).where(tables.tokens.c.name == name)
        if not (name.isprintable() and connection.execute(named).rowcount):
            # Not quoted, since it may be the token itself.
            raise NotFoundError("no token has that name; `pultra token list` shows the names")
        audit.append(connection, now_ms, audit.COMMAND_LINE, f"revoke the token {name}", outcome="done")
