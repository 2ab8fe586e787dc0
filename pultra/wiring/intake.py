"""Wires the way in: the gateway, the plant's own feeds and PLCs, and the time series that they fill."""

import gc
from collections.abc import Iterator
from contextlib import closing, contextmanager

from data_layer.live import LivePlant
from data_layer.state.lines import LineTrack
from data_layer.state.setpoints import setpoints_of
from data_layer.timeseries import InfluxSeries, OnRejects, SqliteSeries, TimeSeries
from physical_gateway.gateway import Gateway
from physical_gateway.protocols.zones import Setpoints
from physical_gateway.remote.assignment import LineAssignment, assign_lines
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.sink import Reject
from plant_model.topics import Topics
from pultra.settings import Settings
from pultra.wiring.sensors import PlantSensors

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def opened_intake(
    settings: Settings, mqtt_url: str, plant: LivePlant
) -> Iterator[tuple[Gateway, TimeSeries]]:
    """The caller starts the gateway. It is stopped on the way out."""

    def reject(rejects: list[Reject]) -> None:
        gateway.reject(rejects)

    topics, lines = Topics(plant.plant.name), plant.plant.line_by_id
    setpoints = _followed_setpoints(plant) if settings.maps_sensors else {}
    assignment = assignment_of(settings, plant.plant)
    sensors = PlantSensors(settings, plant.plant, assignment.taken(lines), setpoints)
    with closing(open_series(settings, plant.plant.name, reject)) as series:
        gateway = Gateway(
            mqtt_url,
            topics,
            lines,
            settings.data / "spool.db",
            {"series": series, "plant": plant},
            wall_clock,
            simulated=settings.clock == "simulated",
            credentials=settings.mqtt_access,
            mapper=sensors.mapper,
            sparkplug=sensors.sparkplug,
            assignment=assignment,
            local_only=["series"],
            spool_limit_bytes=settings.spool_limit_mb * 1_000_000,
        )
        try:
            with sensors.read_into(gateway):
                yield gateway, series
        finally:
            gateway.stop()


def assignment_of(settings: Settings, plant: Problem, gateway: str | None = None) -> LineAssignment:
    """As the platform sees it, or as the gateway of this id does."""
    if settings.gateways:
        if settings.clock == "simulated":
            raise InputError(
                "cannot follow a simulated clock; leave them out, or use the wall clock", "gateways"
            )
        if not settings.mqtt or not settings.influx:
            raise InputError("need a broker and an InfluxDB in common; give --mqtt and --influx", "gateways")
    return assign_lines(plant, settings.gateways, gateway)


def _followed_setpoints(plant: LivePlant) -> Setpoints:
    """Kept up to date by the plant, so that intake never waits for the plant's lock."""
    with plant.reading() as now:
        setpoints = setpoints_of(now, now.lines.values())
    plant.listeners.append(
        lambda state, records: setpoints.update(
            setpoints_of(state, (r for r in records if isinstance(r, LineTrack)))
        )
    )
    return setpoints


def open_series(settings: Settings, plant: str, on_rejects: OnRejects) -> TimeSeries:
    if not settings.influx:
        return SqliteSeries(settings.data / "series.db", plant, on_rejects=on_rejects)
    access = settings.influx_access.revealed()
    return InfluxSeries(
        settings.influx,
        plant,
        token=access["token"],
        username=access["username"],
        password=access["password"],
        on_rejects=on_rejects,
    )


def tune_for_intake() -> None:
    """Call it once the imports are done. By default the collector walks them again every few seconds."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
