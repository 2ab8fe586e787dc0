"""Opens the SQL database and brings its schema up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Engine, StaticPool, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, DatabaseError, DataError, IntegrityError, InterfaceError

from plant_model.errors import InputError
from plant_model.extras import needing_extra
from plant_model.sink import SinkUnavailableError

IN_MEMORY = "sqlite://"

_MIGRATION_LOCK = int.from_bytes(b"pultra")
# Without these, a call to a host that has vanished would wait a quarter of an hour, or for ever.
_TIMEOUTS = {"connect_timeout": 5, "tcp_user_timeout": 10_000, "keepalives_idle": 5, "keepalives_interval": 2}


def open_database(url: str | Path) -> Engine:
    """An engine for a SQLite file, or a `sqlite://` or `postgresql://` URL. It connects when first used."""
    try:
        parsed = URL.create("sqlite", database=str(url)) if isinstance(url, Path) else make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed and parsed.get_backend_name() in ("postgresql", "postgres"):
        with needing_extra("postgres", "PostgreSQL", "database"):
            parsed = parsed.set(drivername="postgresql+psycopg")
            return create_engine(parsed, pool_pre_ping=True, connect_args=_TIMEOUTS)
    if not parsed or parsed.get_backend_name() != "sqlite":
        raise InputError("should be sqlite:///FILE or postgresql://USER@HOST/NAME", "database")
    options: dict[str, Any] = {} if parsed.database else {"poolclass": StaticPool}
    engine = create_engine(parsed, connect_args={"check_same_thread": False, "timeout": 30}, **options)
    event.listen(engine, "connect", _prepare_sqlite)
    # The driver would begin a transaction only at the first write, and never for a change of schema.
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    return engine


def _prepare_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")


@contextmanager
def transaction(engine: Engine) -> Iterator[Connection]:
    """All or nothing. Raises SinkUnavailableError if the database is down, full or unreadable."""
    try:
        with engine.begin() as connection:
            yield connection
    except (DataError, IntegrityError):
        raise
    except (DatabaseError, InterfaceError) as error:
        cause = str(error.orig).strip().partition("\n")[0]
        raise SinkUnavailableError(f"the database is not available: {cause}") from error


def migrate(engine: Engine) -> None:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    with transaction(engine) as connection:
        if connection.dialect.name == "postgresql":  # Two platforms may start at once.
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError:
            raise InputError(
                "was written by a later release of Pultra; upgrade to open it", "database"
            ) from None
