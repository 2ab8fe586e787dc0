"""Work that the platform does every so often, each kind on a thread of its own."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import count

from application_layer.planning.loop import PlanningLoop
from data_layer.live import LivePlant
from data_layer.records.retention import Retention, drop_history_before, drop_revisions_before
from data_layer.state.lifecycle import archive
from data_layer.state.observing import pass_time
from data_layer.timeseries import TimeSeries
from physical_gateway.gateway import Gateway, GatewayHealth
from plant_model.clock import ms_at
from plant_model.sink import SinkUnavailableError

log = logging.getLogger(__name__)

WATCH_PERIOD_SECONDS = 1.0
ARCHIVE_EVERY = 600
ANNOUNCE_EVERY = 60
PRUNE_PERIOD_SECONDS = 3600.0


@contextmanager
def repeating(
    name: str, work: Callable[[], float], *, last_round: bool = False, timeout_seconds: float | None = None
) -> Iterator[None]:
    """Call `work` at once, and again after as many seconds as it returns.

    On the way out it is called once more if `last_round`, and is waited for up to `timeout_seconds`.
    """
    stopping = threading.Event()

    def repeat() -> None:
        while not stopping.wait(work()):
            pass
        if last_round:
            work()

    thread = threading.Thread(target=repeat, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(timeout_seconds)


def watching(plant: LivePlant, gateway: Gateway, loop: PlanningLoop) -> AbstractContextManager[None]:
    """Keeps the state's clock running when no line reports, and raises alarms about the platform itself."""
    rounds = count(1)

    def work() -> float:
        number = next(rounds)
        if number % ANNOUNCE_EVERY == 0:
            gateway.repeat_status()
        try:
            _update_state(
                plant, _platform_alarms(gateway.health(), loop), archiving=number % ARCHIVE_EVERY == 0
            )
        except SinkUnavailableError:
            pass  # The gateway reports the database, once it has something to store.
        except Exception:  # Nothing else would notice a silence, so the watch goes on.
            log.exception("Watching the plant failed")
        return WATCH_PERIOD_SECONDS

    return repeating("watch", work)


def _platform_alarms(health: GatewayHealth, loop: PlanningLoop) -> dict[str, str | None]:
    series_error = health.sinks["series"].last_error
    return {
        "broker": None if health.subscribed else health.broker_error and f"No broker: {health.broker_error}",
        "spool": health.spool_error and f"No reading is being acknowledged: {health.spool_error}",
        "series": series_error and f"Readings wait in the spool: {series_error}",
        "planning": loop.last_error and f"Planning is failing: {loop.last_error}",
        **health.gateways,
        **health.troubles,
    }


def _update_state(plant: LivePlant, alarms: dict[str, str | None], *, archiving: bool) -> None:
    with plant.changing() as state:
        pass_time(state)
        if archiving:
            archive(state)
        for subject, text in alarms.items():
            if text:
                state.raise_alarm("platform", None, text, subject)
            else:
                state.clear_alarm("platform", None, subject)


def prune(retention: Retention, plant: LivePlant, series: TimeSeries) -> None:
    """By the plant's clock. A store that cannot be reached is left for the next round."""
    engine = plant.history.engine
    drops: list[tuple[str, float | None, Callable[[int], None]]] = [
        ("revisions", retention.revision_days, partial(drop_revisions_before, engine)),
        ("history", retention.history_days, partial(drop_history_before, engine)),
        ("telemetry", retention.telemetry_days, series.drop_before),
    ]
    for what, days, drop_before in drops:
        if days is not None:
            try:
                with plant.reading() as state:
                    before_ms = ms_at(state.now_ms, -24 * days)
                drop_before(before_ms)
            except SinkUnavailableError as error:
                log.warning("Old %s will be removed later: %s", what, error)


def pruning(retention: Retention, plant: LivePlant, series: TimeSeries) -> AbstractContextManager[None]:
    """Applies the retention settings, at the start and then every hour."""

    def work() -> float:
        prune(retention, plant, series)
        return PRUNE_PERIOD_SECONDS

    return repeating("pruning", work, timeout_seconds=1)  # A long removal can be broken off anywhere.
