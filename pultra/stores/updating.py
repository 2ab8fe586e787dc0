"""Changes the stored plant's lines and models, while no platform is serving it."""

import threading
from pathlib import Path

from application_layer.planning import commands
from data_layer.live import LivePlant
from data_layer.records import audit
from data_layer.records.database import transaction
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.sink import SinkUnavailableError
from pultra.settings import Settings
from pultra.stores.locking import locked
from pultra.stores.read_only import stored_plant


def update_plant(settings: Settings, problem: Problem, source: Path) -> list[str]:
    """All or nothing. Gives what changed."""
    try:
        if not (stored := stored_plant(settings)):
            place = "database" if settings.database else str(settings.data)
            raise InputError("holds no plant yet; `pultra serve --problem` seeds it", place)
        with locked(settings, threading.Event()) as lock:
            simulated = stored.metadata.simulated
            plant = LivePlant(
                lock.engine, wall_clock, settings.tracking, None, simulated=simulated, lease=lock.lease
            )
            with InputError.within(source), plant.changing() as state:
                changes = commands.update_plant(state, problem)
            if changes:
                with transaction(lock.engine) as connection:
                    entry = audit.append(connection, wall_clock(), audit.COMMAND_LINE, "update the plant")
                    audit.conclude(connection, entry, "done", "; ".join(changes)[:2000])
            return changes
    except SinkUnavailableError as error:
        raise InputError(str(error)) from None
