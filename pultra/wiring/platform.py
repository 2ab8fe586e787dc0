"""Starts the parts of the platform, each joined to the next, and stops them in reverse."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass

from application_layer.api.backend import Backend
from application_layer.planning.loop import PlanningLoop
from application_layer.planning.replanner import Replanner
from application_layer.planning.settings import Planning
from application_layer.planning.what_if import LONGEST_SEARCH_SECONDS
from application_layer.planning.worker import SearchWorker
from data_layer.live import LivePlant
from data_layer.state.plant import Tracking
from physical_gateway.mqtt.broker import embedded_broker
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.sink import SinkUnavailableError
from pultra.logs import log_alarms
from pultra.settings import Settings
from pultra.stores.locking import SiteLock, WhileWaiting, locked
from pultra.wiring.dashboards import check_grafana, feeding_dashboards
from pultra.wiring.intake import opened_intake
from pultra.wiring.metrics import registry_of
from pultra.wiring.periodic import pruning, watching
from simulators.physics import DEFAULT_LIMITS

log = logging.getLogger(__name__)

RISK_DELAY_SECONDS = 10.0
"""Loading takes the processor for a moment, which the first plan needs more."""


@dataclass(frozen=True)
class Platform:
    backend: Backend
    mqtt_url: str
    lock: SiteLock
    disconnect_broker: Callable[[], None]
    """For whoever finds the lock lost: a reconnect would send the lines old schedules again."""


@contextmanager
def running_platform(
    settings: Settings,
    seed: Problem | None,
    stop: threading.Event | None = None,
    while_waiting: WhileWaiting = nullcontext,
) -> Iterator[Platform]:
    """Everything but the HTTP server. `seed` fills an empty data folder. The rest is as for `locked`."""
    check_grafana(settings)
    with ExitStack() as stack:
        lock = stack.enter_context(locked(settings, stop or threading.Event(), while_waiting))
        plant = _open_plant(lock, settings, seed)
        plant.listeners.append(log_alarms)
        mqtt_url = settings.mqtt or stack.enter_context(embedded_broker())
        gateway, series = stack.enter_context(opened_intake(settings, mqtt_url, plant))
        plant.publish = gateway.publish_schedule
        stack.enter_context(feeding_dashboards(settings, plant, series))
        worker = SearchWorker(settings.planning, plant.plant.has_limits)
        replanner = Replanner(plant, settings.planning, worker)
        loop = PlanningLoop(replanner, gateway.set_planning)
        _log_built_in_services(settings, mqtt_url)

        worker.start()
        gateway.start()
        loop.start()
        for step in (loop.join, worker.stop, loop.ask_to_stop):  # The stack runs them last to first.
            stack.callback(step)
        stack.enter_context(_loading_risk(replanner))
        stack.enter_context(watching(plant, gateway, loop))
        stack.enter_context(pruning(settings.retention, plant, series))
        spare = _spare_worker(settings.planning)
        stack.callback(spare.stop)
        metrics = registry_of(plant, gateway, loop)
        backend = Backend(
            plant,
            series,
            replanner,
            loop,
            lambda: gateway.subscribed,
            metrics,
            sheets=settings.sheets,
            spare_search=spare,
        )
        yield Platform(backend, mqtt_url, lock, gateway.stop)


def for_simulation(tracking: Tracking) -> Tracking:
    """A simulated plant has the simulator's temperature limits, unless others are set."""
    return (
        tracking
        if "limits" in tracking.model_fields_set
        else tracking.model_copy(update={"limits": DEFAULT_LIMITS})
    )


@contextmanager
def _loading_risk(replanner: Replanner) -> Iterator[None]:
    """The risk's kernel is loaded, or compiled, a little after the start. Until then, plans go without it."""

    def load() -> None:
        try:
            from application_layer.risk.choice import load_kernel

            load_kernel()
        except Exception:
            log.exception("The risk simulation could not be loaded")
        else:
            replanner.weighs_risk = True

    timer = threading.Timer(RISK_DELAY_SECONDS, load)
    timer.name = "risk"
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _spare_worker(planning: Planning) -> SearchWorker:
    """Its process starts with the first what-if, and has one thread."""
    seconds = min(planning.search_seconds, LONGEST_SEARCH_SECONDS)
    return SearchWorker(planning.changed(search_seconds=seconds, workers=1), is_spare=True)


def _open_plant(lock: SiteLock, settings: Settings, seed: Problem | None) -> LivePlant:
    simulated = settings.clock == "simulated"
    tracking = for_simulation(settings.tracking) if simulated else settings.tracking
    try:
        plant = LivePlant(lock.engine, wall_clock, tracking, seed, simulated=simulated, lease=lock.lease)
    except SinkUnavailableError as error:
        if lock.lease:
            raise
        raise InputError(str(error), str(lock.engine.url.database)) from None  # No use waiting for a file.
    if seed and seed != plant.plant:
        log.warning(
            "The data folder already holds the plant %s, so the problem file is not used. "
            "`pultra plant update` takes its lines and models, and `pultra orders import` its orders. "
            "To start again from the file, use an empty data folder.",
            plant.plant.name,
        )
    return plant


def _log_built_in_services(settings: Settings, mqtt_url: str) -> None:
    if not settings.mqtt:
        log.info("No broker is set, so amqtt stands in, at %s. Lines that use MQTT need --mqtt.", mqtt_url)
    if not settings.influx:
        log.info("No InfluxDB is set, so SQLite stands in. Grafana needs --influx.")
