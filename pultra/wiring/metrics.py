"""What the platform tells Prometheus."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from application_layer.planning.loop import PlanningLoop
from data_layer.live import LivePlant
from data_layer.state.logbook import LineState
from data_layer.state.observing import state_now
from physical_gateway.gateway import Gateway
from plant_model.sink import SinkUnavailableError


def registry_of(plant: LivePlant, gateway: Gateway, loop: PlanningLoop) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_GatewayMetrics(gateway))
    registry.register(_PlantMetrics(plant, loop))
    return registry


def _gauges(name: str, meaning: str, label: str, values: dict[str, int]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


@dataclass(eq=False)
class _GatewayMetrics(Collector):
    gateway: Gateway

    def collect(self) -> Iterator[Metric]:
        health = self.gateway.health()
        yield GaugeMetricFamily(
            "pultra_subscribed", "1 while the broker subscription is live.", health.subscribed
        )
        yield CounterMetricFamily("pultra_messages", "MQTT messages taken in.", health.messages)
        yield CounterMetricFamily("pultra_readings", "Readings in those messages.", health.readings)
        yield CounterMetricFamily("pultra_rejects", "Messages, or parts of them, rejected.", health.rejects)
        yield GaugeMetricFamily("pultra_spool_bytes", "What the spool holds.", health.spool_bytes)
        yield GaugeMetricFamily("pultra_spool_blocked", "1 while nothing is acknowledged.", health.spool_full)
        taking = {name: int(sink.last_error is None) for name, sink in health.sinks.items()}
        yield _gauges("pultra_sink_up", "1 unless the sink's last write failed.", "sink", taking)
        backlogs = {name: sink.backlog for name, sink in health.sinks.items()}
        yield _gauges("pultra_backlog", "Spooled entries that a sink has yet to take.", "sink", backlogs)


@dataclass(eq=False)
class _PlantMetrics(Collector):
    plant: LivePlant
    loop: PlanningLoop

    def collect(self) -> Iterator[Metric]:
        failing = self.loop.last_error is not None
        yield GaugeMetricFamily(
            "pultra_planning_up", "1 unless the last try at planning failed.", not failing
        )
        with suppress(SinkUnavailableError):  # The other metrics matter most when the database is down.
            yield from self._of_state()

    def _of_state(self) -> Iterator[Metric]:
        with self.plant.reading() as state:
            states = Counter(state_now(state, track) for track in state.lines.values())
            revision, alarms = state.in_force.number if state.in_force else 0, len(state.alarms)
            orders = len(state.open_orders())
        yield _gauges(
            "pultra_lines", "Lines in each state.", "state", {s: states[s] for s in get_args(LineState)}
        )
        yield GaugeMetricFamily("pultra_revision", "The revision in force.", revision)
        yield GaugeMetricFamily("pultra_alarms", "Alarms that stand.", alarms)
        yield GaugeMetricFamily(
            "pultra_open_orders", "Orders that are neither finished nor cancelled.", orders
        )
