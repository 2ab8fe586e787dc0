"""A backup is a folder of SQLite files, whichever database the records came from."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from data_layer.records.copying import copy_records
from data_layer.records.database import migrate, open_database
from plant_model.errors import InputError
from plant_model.sink import SinkUnavailableError
from pultra.settings import Settings
from pultra.stores.locking import locked_folder
from pultra.stores.read_only import stored_plant

RECORDS, SERIES = "records.db", "series.db"


def back_up(settings: Settings, folder: Path) -> None:
    """The folder appears only once it is whole. Only its owner can read it."""
    with _failing_as("was not written", folder), ExitStack() as stack:
        if folder.exists():
            raise InputError("is there already; name a new folder", str(folder))
        if not stored_plant(settings):
            raise InputError(
                "holds no plant to back up", "database" if settings.database else str(settings.data)
            )
        draft = Path(stack.enter_context(TemporaryDirectory(prefix=f".{folder.name}-", dir=folder.parent)))
        with ExitStack() as engines:
            source, copy = open_database(settings.records), open_database(draft / RECORDS)
            engines.callback(source.dispose)
            engines.callback(copy.dispose)
            copy_records(source, copy)
        if (settings.data / SERIES).exists():
            _copy_sqlite(settings.data / SERIES, draft / SERIES)
        draft.rename(folder)


def restore(settings: Settings, folder: Path) -> None:
    """Into a data folder and a database that hold nothing yet. The backup is only read."""
    with _failing_as("was not restored", folder), ExitStack() as stack:
        if not (folder / RECORDS).is_file():
            raise InputError(f"is not a backup: it has no {RECORDS}", str(folder))
        stack.enter_context(locked_folder(settings.data))
        has_series = (folder / SERIES).exists()
        if has_series and (settings.data / SERIES).exists():
            raise InputError("already holds telemetry; restore into an empty folder", str(settings.data))
        draft = Path(stack.enter_context(TemporaryDirectory(prefix=".restore-", dir=settings.data)))
        for name in (RECORDS, SERIES) if has_series else (RECORDS,):
            shutil.copyfile(folder / name, draft / name)
            _check(draft / name, folder / name)
        source, target = open_database(draft / RECORDS), open_database(settings.records)
        stack.callback(source.dispose)
        stack.callback(target.dispose)
        migrate(source)  # It may be from an earlier release.
        copy_records(source, target)
        if has_series:
            (draft / SERIES).rename(settings.data / SERIES)


def _copy_sqlite(file: Path, copy: Path) -> None:
    with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)


def _check(copy: Path, original: Path) -> None:
    with closing(sqlite3.connect(copy)) as db:
        has_tables = db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        if not has_tables or db.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise InputError("is damaged", str(original))


@contextmanager
def _failing_as(outcome: str, folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error, SinkUnavailableError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{outcome}: {cause}", str(folder)) from None
