"""Reaches the tokens from outside the platform, whether it is serving or has never run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Engine

from data_layer.records.database import migrate, open_database
from data_layer.records.tokens import stored_tokens
from plant_model.errors import InputError
from plant_model.sink import SinkUnavailableError
from pultra.files import make_folder
from pultra.settings import Settings


@contextmanager
def token_store(settings: Settings, *, create: bool = False) -> Iterator[Engine]:
    """Without `create`, records that do not exist are refused, since their name may be mistyped."""
    if not create and _is_new(settings):
        raise InputError("holds no records; name the folder that is served with --data", str(settings.data))
    with _opened(settings) as engine:
        try:
            migrate(engine)
            yield engine
        except SinkUnavailableError as error:
            raise InputError(str(error)) from None


def may_have_tokens(settings: Settings) -> bool:
    """True too while the database is down: the platform waits for it, and the API stays shut."""
    if settings.planner_token or _is_new(settings):
        return settings.planner_token is not None
    with _opened(settings) as engine:
        try:
            migrate(engine)
            return bool(stored_tokens(engine))
        except SinkUnavailableError:
            return True


def _is_new(settings: Settings) -> bool:
    return isinstance(settings.records, Path) and not settings.records.exists()


@contextmanager
def _opened(settings: Settings) -> Iterator[Engine]:
    if _is_new(settings):
        make_folder(settings.data)
    engine = open_database(settings.records)
    try:
        yield engine
    finally:
        engine.dispose()
