"""Wires a gateway that runs as a process of its own."""

import threading
from contextlib import ExitStack, closing

from data_layer.state.lifecycle import seeded
from data_layer.state.plant import PlantMetadata
from data_layer.state.setpoints import setpoints_of
from physical_gateway.gateway import Gateway, GatewayHealth
from physical_gateway.remote.relay import Relay
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.messages import LineSchedule
from plant_model.problem import Problem
from plant_model.sink import Reject
from plant_model.topics import Topics, encode_id
from pultra.settings import Settings
from pultra.wiring.intake import assignment_of, open_series
from pultra.wiring.sensors import PlantSensors

_REPORT_EVERY_S = 1.0


def run_gateway(settings: Settings, plant: Problem, id_: str, stop: threading.Event) -> None:
    """Until `stop` is set. It starts whether or not the broker, InfluxDB and the platform are up."""
    if not settings.gateways:
        raise InputError("none is set; list each gateway's lines in the platform's settings file", "gateways")
    assignment, topics = assignment_of(settings, plant, id_), Topics(plant.name)
    assert settings.mqtt
    taken = assignment.lines_of[id_]
    # Zones are judged against the limits of the current model, known here only from the schedule.
    state = seeded(PlantMetadata(plant, 0, simulated=False), settings.tracking, 0)
    setpoints = setpoints_of(state, state.lines.values())

    def follow(schedule: LineSchedule) -> None:
        track = state.lines.get(schedule.line)
        if track and schedule.tasks and schedule.tasks[0].model in plant.model_by_id:
            track.mounted = schedule.tasks[0].model
            setpoints.update(setpoints_of(state, [track]))

    def reject(rejects: list[Reject]) -> None:
        gateway.reject(rejects)

    sensors = PlantSensors(settings, plant, taken, setpoints)
    with ExitStack() as stack:
        series = stack.enter_context(closing(open_series(settings, plant.name, reject)))
        relay = Relay(
            settings.mqtt, topics, id_, settings.mqtt_access, taken if settings.maps_sensors else (), follow
        )
        stack.callback(relay.stop)
        gateway = Gateway(
            settings.mqtt,
            topics,
            plant.line_by_id,
            settings.data / f"spool-{encode_id(id_)}.db",
            {"series": series, "planner": relay},  # Spools store these names, so they must stay.
            wall_clock,
            credentials=settings.mqtt_access,
            mapper=sensors.mapper,
            sparkplug=sensors.sparkplug,
            assignment=assignment,
            spool_limit_bytes=settings.spool_limit_mb * 1_000_000,
        )
        stack.callback(gateway.stop)
        relay.start()
        gateway.start()
        stack.enter_context(sensors.read_into(gateway))
        print(f"Gateway {id_} takes {len(taken)} of the lines of {plant.name}", flush=True)
        while not stop.wait(_REPORT_EVERY_S):
            gateway.report_error(_error_of(gateway.health()))


def _error_of(health: GatewayHealth) -> str | None:
    if health.spool_error:
        return f"no reading is being acknowledged: {health.spool_error}"
    error = health.sinks["series"].last_error or health.sinks["planner"].last_error
    if error:
        return f"readings wait in its spool: {error}"
    return "; ".join(filter(None, health.troubles.values())) or None
