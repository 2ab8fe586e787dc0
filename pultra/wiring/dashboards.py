"""Wires the operators' dashboards. InfluxDB and Grafana each get a thread, so neither delays anything."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager

from application_layer.planning.forecast import forecasting
from application_layer.planning.settings import Planning
from data_layer.grafana.client import Grafana
from data_layer.grafana.dashboards import InfluxSource
from data_layer.grafana.export import STALE_MINUTES, DashboardExporter
from data_layer.grafana.status_tables import Risk
from data_layer.grafana.sync import GrafanaSync
from data_layer.live import LivePlant
from data_layer.timeseries import InfluxSeries, TimeSeries
from data_layer.timeseries.influx_api import authorization, split_url
from plant_model.errors import InputError
from plant_model.sink import SinkUnavailableError
from pultra.settings import Settings
from pultra.wiring.periodic import repeating

log = logging.getLogger(__name__)

PERIOD_SECONDS = 5.0
SECONDS_PER_LINE = 0.06
"""Each round writes a row a line, so a plant of 1,000 lines has one round a minute."""
REST_FACTOR = 30
"""A round is followed by a rest this many times its CPU time, up to the longest."""
LONGEST_REST_SECONDS = STALE_MINUTES * 60 / 2
LAST_ROUND_SECONDS = 2.0


def check_grafana(settings: Settings) -> None:
    """Refuse settings that cannot work, before anything is started."""
    if settings.grafana:
        _influx_source(settings)
        _client(settings).close()


@contextmanager
def feeding_dashboards(settings: Settings, plant: LivePlant, series: TimeSeries) -> Iterator[None]:
    with ExitStack() as stack:
        if settings.influx and isinstance(series, InfluxSeries):
            file = settings.data / "sent-to-influx.json"
            export = DashboardExporter(
                plant, series, settings.influx, file, lambda: risks_of(plant, settings.planning)
            )
            period = max(PERIOD_SECONDS, SECONDS_PER_LINE * len(plant.plant.line_by_id))
            stack.enter_context(_catching_up("The dashboards' series", export.catch_up, period))
        if settings.grafana:
            grafana = stack.enter_context(closing(_client(settings)))
            sync = GrafanaSync(
                plant, grafana, _influx_source(settings), settings.data / "sent-to-grafana.json"
            )
            stack.enter_context(_catching_up("Dashboards and annotations", sync.catch_up, PERIOD_SECONDS))
        yield


def risks_of(plant: LivePlant, planning: Planning) -> list[Risk]:
    with forecasting(plant, planning) as (state, expected):
        return [
            Risk(
                order=order,
                due_ms=state.orders[order].c_ms,
                completion_ms=forecast.completion_ms,
                late_hours=forecast.late_hours,
                why=" ".join(forecast.why),
                on_time_probability=forecast.on_time_probability,
                p90_completion_ms=forecast.p90_completion_ms,
            )
            for order, forecast in expected.items()
        ]


def _catching_up(
    what: str, catch_up: Callable[[], None], period_seconds: float
) -> AbstractContextManager[None]:
    failure = None

    def work() -> float:
        nonlocal failure
        began = time.thread_time()
        failure = _attempt(what, catch_up, failure)
        return min(max(period_seconds, REST_FACTOR * (time.thread_time() - began)), LONGEST_REST_SECONDS)

    # What a hung server misses, it gets after the next start.
    return repeating("dashboards", work, last_round=True, timeout_seconds=LAST_ROUND_SECONDS)


def _attempt(what: str, catch_up: Callable[[], None], known_failure: str | None) -> str | None:
    """Gives what went wrong. Each failure is logged once."""
    try:
        catch_up()
    except Exception as error:
        failure = str(error)
        if failure != known_failure:
            expected = isinstance(error, SinkUnavailableError | OSError)
            log.warning("%s will be sent later: %s", what, failure, exc_info=not expected)
        return failure
    if known_failure is not None:
        log.info("%s have caught up.", what)
    return None


def _client(settings: Settings) -> Grafana:
    if not (token := settings.grafana_access.token):
        raise InputError("needs a service account's token in PULTRA_GRAFANA_ACCESS__TOKEN", "--grafana")
    return Grafana(settings.grafana or "", token.get_secret_value())


def _influx_source(settings: Settings) -> InfluxSource:
    if not settings.influx:
        raise InputError("needs --influx, since the dashboards read InfluxDB", "--grafana")
    origin, bucket = split_url(settings.influx)
    if url := settings.grafana_access.influx_url:
        origin, bucket = split_url(url, "grafana_access.influx_url", bucket)
    return InfluxSource(origin, bucket, authorization(**settings.influx_access.revealed()))
