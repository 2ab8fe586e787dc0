"""The checks of Modbus, OPC UA and Sparkplug."""

import asyncio
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing

from application_layer.diagnosis import Finding, values_of
from data_layer.state.plant import PlantState
from physical_gateway.protocols.modbus import Connection
from physical_gateway.protocols.opcua.collecting import ServedLines
from physical_gateway.protocols.sampling import Sampler, scans_of
from physical_gateway.protocols.sensors import BadSample, Sample
from physical_gateway.protocols.sparkplug.host import SparkplugHost
from physical_gateway.protocols.sparkplug.settings import SparkplugDevice
from physical_gateway.protocols.zones import Setpoints
from plant_model.clock import wall_clock
from plant_model.errors import InputError, unknown
from plant_model.sink import Batch

_MOST_METRICS_LISTED = 200


def arriving(state: PlantState, line: str, heard: Batch) -> set[str]:
    readings = [reading for reading in heard.readings if reading.line == line]
    return set(values_of(state.lines[line], readings, wall_clock()))


def plc_findings(
    connections: Sequence[Connection], state: PlantState, heard: Batch, setpoints: Setpoints
) -> Iterator[Finding]:
    """Adds what the PLCs hold to `heard`. One is asked only if need be: many take few clients at once."""
    for connection in connections:
        plc = connection.plc
        if {measure for measure, _ in plc.sensors()} <= arriving(state, plc.line, heard):
            heard.notices += connection.style_notices
            yield Finding("ok", "Modbus", f"{plc} is not asked, since its measures are arriving")
            continue
        with closing(connection):
            scan, faults = connection.read()
        Sampler(setpoints).take(scan, wall_clock(), heard)
        yield Finding("WRONG" if faults else "ok", "Modbus", f"{plc} {'; '.join(faults) or 'answers'}")


def opcua_findings(
    servers: Sequence[ServedLines], state: PlantState, heard: Batch, setpoints: Setpoints
) -> Iterator[Finding]:
    """As for Modbus."""
    for served in servers:
        server, tables = served.connector.server, served.tables
        if all({m for m, _ in table.sensors()} <= arriving(state, table.line, heard) for table in tables):
            yield Finding("ok", "OPC UA", f"{server.url} is not asked, since its measures are arriving")
            continue
        from physical_gateway.protocols.opcua.session import SessionError

        try:
            values = asyncio.run(_read_server(served))
        except SessionError as error:
            yield Finding("WRONG", "OPC UA", f"{server.url} {error}")
            continue
        for table, samples in zip(tables, values, strict=True):
            styles = {measure: sensor.style(measure, True) for measure, sensor in table.sensors()}
            for scan in scans_of(table.line, table.url, styles, ((None, sample) for sample in samples)):
                Sampler(setpoints).take(scan, wall_clock(), heard)
        notes = []
        if not server.cert_file or server.trust_any_server:
            notes.append("its identity is not checked, so set cert_file, key_file and server_sha256")
        if any(sensor.node.startswith("ns=") for table in tables for _, sensor in table.sensors()):
            notes.append("a namespace's index can change when it restarts; write nsu= and its URI, not ns=")
        yield Finding("note" if notes else "ok", "OPC UA", "; ".join([f"{server.url} answers", *notes]))


async def _read_server(served: ServedLines) -> list[list[Sample | BadSample]]:
    from physical_gateway.protocols.opcua.values import nodes_of, read_once

    async with served.connector.session() as client:
        return [await read_once(client, nodes_of([table])) for table in served.tables]


def surveying_host(
    devices: Sequence[SparkplugDevice], lines: Collection[str], setpoints: Setpoints
) -> SparkplugHost | None:
    """With no devices too, so that their names can be found. None if the extra is not installed."""
    try:
        return SparkplugHost(devices, lines, setpoints, surveying=True)
    except InputError:
        return None


def sparkplug_findings(devices: Sequence[SparkplugDevice], host: SparkplugHost) -> Iterator[Finding]:
    for name, metrics in sorted(host.survey.items()):
        listed = [f"{metric} = {value}" for metric, value in list(metrics.items())[:_MOST_METRICS_LISTED]]
        listed += [f"and {len(metrics) - len(listed):,} more"] if len(metrics) > len(listed) else []
        yield Finding(
            "ok", "Sparkplug", f"{name} has: {', '.join(listed) or 'aliases, but no birth was heard'}"
        )
    for device in devices:
        if not (metrics := host.survey.get(str(device), {})):
            yield Finding("WRONG", "Sparkplug", f"{device} sent no birth, although it was asked for one")
        for _, sensor in device.sensors() if metrics else ():
            if sensor.metric not in metrics:
                yield Finding("WRONG", "Sparkplug", f"{device}: {unknown('metric', sensor.metric, metrics)}")
