"""Wires the plant's own sensors to a gateway: feeds, Sparkplug, Modbus and OPC UA."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from physical_gateway.gateway import Gateway
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.modbus import connections_to, polling
from physical_gateway.protocols.opcua.collecting import collecting, servers_of
from physical_gateway.protocols.sparkplug.host import SparkplugHost
from physical_gateway.protocols.zones import Setpoints
from plant_model.clock import wall_clock
from plant_model.problem import Problem
from plant_model.topics import Topics
from pultra.settings import Settings


class PlantSensors:
    """Those of the `taken` lines, or of all. It checks their settings at once, and raises InputError."""

    def __init__(
        self, settings: Settings, plant: Problem, taken: Collection[str] | None, setpoints: Setpoints
    ) -> None:
        lines, feeds, devices = plant.line_by_id, settings.feeds, settings.sparkplug
        self.mapper = Mapper(feeds, lines, setpoints, taken, plant.timezone) if feeds else None
        self.sparkplug = SparkplugHost(devices, lines, setpoints, taken) if devices else None
        self.plcs = connections_to(settings.modbus, lines, taken)
        self.servers = servers_of(settings.opcua, settings.opcua_access, lines, taken)
        self._topics, self._setpoints = Topics(plant.name), setpoints

    @contextmanager
    def read_into(self, gateway: Gateway) -> Iterator[None]:
        """Reads those that do not speak through the broker."""
        with (
            polling(self.plcs, self._topics, gateway.publish, wall_clock, self._setpoints, gateway),
            collecting(self.servers, gateway, gateway.set_trouble, wall_clock, self._setpoints),
        ):
            yield
