"""Keeps the state's clock running when no line speaks, and raises alarms about the platform itself."""

import logging
from contextlib import AbstractContextManager
from itertools import count

from application_layer.planning.loop import PlanningLoop
from data_layer.live import LivePlant
from data_layer.state.lifecycle import archive
from data_layer.state.observing import pass_time
from physical_gateway.gateway import Gateway, GatewayHealth
from plant_model.sink import SinkUnavailableError
from pultra.wiring.repeating import repeating

log = logging.getLogger(__name__)

PERIOD_SECONDS = 1.0
ARCHIVE_EVERY = 600
ANNOUNCE_EVERY = 60


def watching(plant: LivePlant, gateway: Gateway, loop: PlanningLoop) -> AbstractContextManager[None]:
    rounds = count(1)

    def work() -> float:
        number = next(rounds)
        if number % ANNOUNCE_EVERY == 0:
            gateway.repeat_status()
        try:
            _look(plant, _troubles(gateway.health(), loop), tidy=number % ARCHIVE_EVERY == 0)
        except SinkUnavailableError:
            pass  # The gateway reports the database, once it has something to store.
        except Exception:  # Nothing else would notice a silence, so the watch goes on.
            log.exception("Watching the plant failed")
        return PERIOD_SECONDS

    return repeating("watch", work)


def _troubles(health: GatewayHealth, loop: PlanningLoop) -> dict[str, str | None]:
    series_error = health.sinks["series"].last_error
    return {
        "broker": None if health.subscribed else health.broker_error and f"No broker: {health.broker_error}",
        "spool": health.spool_error and f"No reading is being acknowledged: {health.spool_error}",
        "series": series_error and f"Readings wait in the spool: {series_error}",
        "planning": loop.last_error and f"Planning is failing: {loop.last_error}",
        **health.gateways,
    }


def _look(plant: LivePlant, troubles: dict[str, str | None], *, tidy: bool) -> None:
    with plant.changing() as state:
        pass_time(state)
        if tidy:
            archive(state)
        for subject, text in troubles.items():
            if text:
                state.raise_alarm("platform", None, text, subject)
            else:
                state.clear_alarm("platform", None, subject)
