"""The checks, in the order in which one depends on another. One that fails does not stop the rest."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path

from application_layer.diagnosis import Finding, line_findings, reject_findings
from data_layer.grafana.client import Grafana
from data_layer.grafana.snapshot import uid_of
from data_layer.state.plant import PlantState
from data_layer.state.setpoints import setpoints_of
from physical_gateway.protocols.native import Decoder
from physical_gateway.protocols.sparkplug.host import SparkplugHost
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.messages import MEASURES, Reading
from plant_model.sink import Batch, Reject, SinkUnavailableError
from plant_model.topics import Topics
from pultra.checkup.listening import Listener
from pultra.checkup.protocols import (
    arriving,
    opcua_findings,
    plc_findings,
    sparkplug_findings,
    surveying_host,
)
from pultra.settings import Settings
from pultra.stores.read_only import NO_PLANT, seed_plant, stored_plant
from pultra.wiring.dashboards import check_grafana
from pultra.wiring.intake import open_series
from pultra.wiring.sensors import PlantSensors

_FAILURES = (InputError, SinkUnavailableError)
_PROBE_PLANT = "pultra/doctor"


def examine(settings: Settings, seconds: float, config: Path | None = None) -> Iterator[Finding]:
    yield _settings(settings)
    state = yield from _plant(settings, config)
    yield _influx(settings)
    name = state.plant.name if state else ""
    yield grafana_finding(settings, name)
    lines = state.lines if state else {}
    setpoints = setpoints_of(state, lines.values()) if state else {}
    sensors = None
    try:
        sensors = PlantSensors(settings, state.plant, None, setpoints) if state else None
    except InputError as error:
        yield Finding("WRONG", "settings", str(error))
    devices = settings.sparkplug if sensors else ()
    sparkplug = surveying_host(devices, lines, setpoints)
    topics, mapper = Topics(name), sensors.mapper if sensors else None
    decoder = Decoder(topics, lines, wall_clock, settings.clock == "simulated", None, mapper, None, sparkplug)
    heard = yield from _broker(settings, state, topics, decoder, sparkplug, seconds)
    if sparkplug and settings.mqtt:
        yield from sparkplug_findings(devices, sparkplug)
    if state:
        yield from plc_findings(sensors.plcs if sensors else (), state, heard, setpoints)
        yield from opcua_findings(sensors.servers if sensors else (), state, heard, setpoints)
        yield from line_findings(state, heard, decoder.now_ms())
        yield from reject_findings(heard.rejects)


def _settings(settings: Settings) -> Finding:
    data = settings.data.absolute()
    nearest = next(folder for folder in (data, *data.parents) if os.path.lexists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        return Finding("WRONG", "settings", f"{settings.data} cannot be written as the data folder")
    sensors = f"feeds: {len(settings.feeds)}; PLCs: {len(settings.modbus) + len(settings.opcua)}"
    sensors += f"; Sparkplug devices: {len(settings.sparkplug)}"
    return Finding("ok", "settings", f"data folder: {settings.data}; {sensors}")


def _plant(settings: Settings, config: Path | None) -> Generator[Finding, None, PlantState | None]:
    stored = seed = None
    try:
        seed = seed_plant(settings, config)
    except InputError as error:
        yield Finding("WRONG", "problem", str(error))
    try:
        stored = stored_plant(settings)
    except _FAILURES as error:
        yield Finding("WRONG", "database", str(error))
        return seed
    if stored and stored.metadata.simulated != (settings.clock == "simulated"):
        held = "simulated" if stored.metadata.simulated else "real"
        yield Finding("WRONG", "database", f"holds a {held} plant, but the clock is set to {settings.clock}")
    elif stored:
        yield Finding("ok", "database", f"holds the plant {stored.plant.name}")
    elif seed:
        yield Finding("ok", "database", f"is empty; `pultra serve` will load the plant {seed.plant.name}")
    else:
        yield Finding("WRONG", "database", NO_PLANT)
    return stored or seed


def _influx(settings: Settings) -> Finding:
    if not settings.influx:
        return Finding("note", "InfluxDB", "is not set; SQLite stands in")
    probe = Reading("probe", wall_clock(), length_m=1.0)
    rejects: list[Reject] = []
    try:
        with closing(open_series(settings, _PROBE_PLANT, rejects.extend)) as series:
            series.accept(Batch([probe]))
            found = list(series.readings(probe.line, probe.ts_ms, probe.ts_ms + 1))
            with suppress(SinkUnavailableError):  # Only `[retention]` needs the permission to delete.
                series.drop_before(probe.ts_ms + 1)
    except _FAILURES as error:
        return Finding("WRONG", "InfluxDB", str(error))
    if rejects:
        return Finding("WRONG", "InfluxDB", f"did not store a test reading. {rejects[0].reason}")
    if found != [probe]:
        return Finding("WRONG", "InfluxDB", "accepted a test reading, but does not give it back")
    return Finding("ok", "InfluxDB", "stores a test reading, and gives it back")


def _broker(
    settings: Settings,
    state: PlantState | None,
    topics: Topics,
    decoder: Decoder,
    sparkplug: SparkplugHost | None,
    seconds: float,
) -> Generator[Finding, None, Batch]:
    def is_enough(heard: Batch) -> bool:
        """How a feed sends shows only over time, so feeds are listened to for as long as is allowed."""
        if not state:
            return True
        devices = {str(device) for device in settings.sparkplug}
        if settings.feeds or (sparkplug and not devices <= sparkplug.survey.keys()):
            return False
        return all(len(arriving(state, line, heard)) == len(MEASURES) for line in state.lines)

    if not settings.mqtt:
        yield Finding("note", "broker", "is not set, so no line that uses MQTT can be checked")
        return Batch()
    try:
        listener = Listener(settings.mqtt, settings.mqtt_access, topics, decoder, sparkplug)
    except InputError as error:
        yield Finding("WRONG", "broker", str(error))
        return Batch()
    if failure := listener.listen(seconds, is_enough):
        yield Finding("WRONG", "broker", failure)
    else:
        serving = "is serving" if listener.platform_online else "is not serving"
        yield Finding("ok", "broker", f"grants every subscription; the platform {serving}")
    return listener.heard


def grafana_finding(settings: Settings, plant: str) -> Finding:
    if not settings.grafana:
        return Finding("note", "Grafana", "is not set; the built-in page stands in")
    token = settings.grafana_access.token
    try:
        check_grafana(settings)
        with closing(Grafana(settings.grafana, token.get_secret_value() if token else "")) as grafana:
            if grafana.has_folder(uid_of(plant)):
                return Finding("ok", "Grafana", "answers, and has the plant's folder")
    except (InputError, SinkUnavailableError) as error:
        return Finding("WRONG", "Grafana", str(error))
    return Finding("ok", "Grafana", "answers; `pultra serve` will add the plant's dashboards")
