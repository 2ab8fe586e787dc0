"""The nodes that a line's settings name, and their values as samples."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds

from physical_gateway.protocols.opcua.session import node_id
from physical_gateway.protocols.opcua.settings import NodeAddress, NodeSensor, OpcUaLine
from physical_gateway.protocols.payloads import read_measure
from physical_gateway.protocols.sampling import time_of_change
from physical_gateway.protocols.sensors import BadSample, Sample
from plant_model.clock import to_ms

NO_NAMESPACE = "is in a namespace that the server does not have"

_INTEGER_BITS = {"SByte": 8, "Byte": 8, "Int16": 16, "UInt16": 16, "Int32": 32, "UInt32": 32}


class WatchedNode(NamedTuple):
    table: OpcUaLine
    measure: str
    sensor: NodeSensor

    def to_read(self, namespaces: Sequence[str]) -> ua.ReadValueId | None:
        node = node_id(NodeAddress.read(self.sensor.node), namespaces)
        return None if node is None else ua.ReadValueId(NodeId=node, AttributeId=AttributeIds.Value)

    def bad(self, cause: str) -> BadSample:
        return BadSample(self.measure, self.table.zone_of(self.sensor), cause)

    def sample(self, data: ua.DataValue) -> Sample | BadSample:
        """A value that is Bad or Uncertain still carries a plausible number. It is no value."""
        if data.StatusCode is not None and not data.StatusCode.is_good():
            return self.bad(f"has the status {data.StatusCode.name}")
        raw = data.Value.Value if data.Value else None
        if not isinstance(raw, int | float | str | None):
            return self.bad(f"should be a number, not a {type(raw).__name__}")
        if isinstance(raw, float) and data.Value and data.Value.VariantType == ua.VariantType.Float:
            raw = float(f"{raw:.7g}")
        try:
            return self.sensor.sample(self.measure, self.table.zone_of(self.sensor), read_measure(raw))
        except ValueError as error:
            return self.bad(str(error))


def nodes_of(tables: Sequence[OpcUaLine]) -> list[WatchedNode]:
    return [WatchedNode(table, *sensor) for table in tables for sensor in table.sensors()]


def bits_of(data: ua.DataValue) -> int | None:
    return _INTEGER_BITS.get(data.Value.VariantType.name) if data.Value else None


def time_of(data: ua.DataValue) -> int | None:
    def ms(moment: datetime | None) -> int | None:
        return to_ms(moment) if moment and moment.year >= 1970 else None

    return time_of_change(ms(data.SourceTimestamp), ms(data.ServerTimestamp))


async def read_once(client: Client, nodes: Sequence[WatchedNode]) -> list[Sample | BadSample]:
    namespaces = await client.get_namespace_array()
    samples = []
    for node in nodes:
        if wanted := node.to_read(namespaces):
            (data,) = await client.uaclient.read(ua.ReadParameters(NodesToRead=[wanted]))
            samples.append(node.sample(data))
        else:
            samples.append(node.bad(NO_NAMESPACE))
    return samples
