"""Looks at the stored plant from outside the platform, without creating, upgrading or changing anything."""

from pathlib import Path

from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from data_layer.records import database, storing
from data_layer.state.lifecycle import seeded
from data_layer.state.plant import PlantMetadata, PlantState
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from pultra.problems import load_problem
from pultra.settings import Settings

NO_PLANT = "holds no plant yet; give one with --problem"


def stored_plant(settings: Settings) -> PlantState | None:
    """None if nothing is stored yet. Raises SinkUnavailableError if the database is down."""
    engine = database.open_database(settings.records)
    if engine.dialect.name == "sqlite" and not Path(engine.url.database or "").is_file():
        return None
    try:
        with database.transaction(engine) as connection:
            version = MigrationContext.configure(connection).get_current_revision()
            if version is None:
                return None
            if version != ScriptDirectory(Path(database.__file__).with_name("migrations")).get_current_head():
                cause = "was written by another release of Pultra; `pultra serve` upgrades an older one"
                raise InputError(cause, "database")
            return storing.load(connection, settings.tracking, wall_clock())
    finally:
        engine.dispose()


def seed_plant(settings: Settings, config: Path | None) -> PlantState | None:
    """The plant that the settings' problem would seed. `config` is the file that they came from."""
    if not settings.problem:
        return None
    now_ms = wall_clock()
    metadata = PlantMetadata(
        load_problem(settings.problem, config=config), now_ms, settings.clock == "simulated"
    )
    return seeded(metadata, settings.tracking, now_ms)
