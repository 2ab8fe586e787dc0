"""Turns the messages of edge nodes into readings and notices. No I/O."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from physical_gateway.protocols.payloads import read_measure
from physical_gateway.protocols.sampling import Sampler, scans_of, time_of_change
from physical_gateway.protocols.sensors import BadSample, Sample, Scan
from physical_gateway.protocols.sparkplug.edge_node import EdgeMessage, EdgeNode
from physical_gateway.protocols.sparkplug.payloads import (
    INTEGER_BITS,
    EdgeMetric,
    payload_class,
    read_payload,
    rebirth_request,
)
from physical_gateway.protocols.sparkplug.settings import NAMESPACE, MetricSensor, SparkplugDevice
from physical_gateway.protocols.zones import Setpoints, Zones
from plant_model.clock import LATEST_MS
from plant_model.errors import InputError, unknown
from plant_model.messages import SensorStyle, Status
from plant_model.sink import Batch, Notice, Reject

_NODE_KINDS = ("NBIRTH", "NDATA", "NDEATH")
_DEVICE_KINDS = ("DBIRTH", "DDATA", "DDEATH")
_BIRTH_PATIENCE_MS = 30_000
_NO_BIRTH = "cannot be followed: its edge node sends no birth; let Pultra write the node's NCMD topic"

_NodeKey = tuple[str, str]


class SparkplugHost:
    """Follows the devices of the `taken` lines, or of all. Belongs to one thread.

    With `surveying`, it notes in `survey` every metric of every node that it is given a message of.
    Raises InputError for an unknown line, or if protobuf is missing.
    """

    def __init__(
        self,
        devices: Sequence[SparkplugDevice],
        lines: Collection[str],
        setpoints: Setpoints,
        taken: Collection[str] | None = None,
        *,
        surveying: bool = False,
    ) -> None:
        payload_class()
        self._devices: dict[_NodeKey, list[SparkplugDevice]] = {}
        for index, device in enumerate(devices):
            if device.line not in lines:
                raise InputError(unknown("line", device.line, lines), f"sparkplug[{index}]")
            if taken is None or device.line in taken:
                self._devices.setdefault((device.group, device.node), []).append(device)
        self._nodes = defaultdict(EdgeNode, {key: EdgeNode() for key in self._devices})
        self._setpoints, self._surveying = setpoints, surveying
        self._sampler = Sampler(setpoints, vouched=True)
        self.survey: defaultdict[str, dict[str, object]] = defaultdict(dict)
        """The last value of each metric, by `group/node/device` and name."""

    @property
    def subscriptions(self) -> list[str]:
        """All of a node's devices, since they share its sequence numbers."""
        return [
            f"{NAMESPACE}/{group}/+/{node}{below}" for group, node in self._devices for below in ("", "/+")
        ]

    @property
    def primary_hosts(self) -> set[str]:
        return {one.primary_host for devices in self._devices.values() for one in devices if one.primary_host}

    def start_again(self) -> None:
        """For each new connection. Sparkplug data is not queued, so anything may have been missed."""
        for key in self._devices:
            self._forget(key)

    def commands(self, now_ms: int) -> Iterator[tuple[str, bytes]]:
        """The requests for a rebirth that are due, as topics and payloads."""
        for group, node in self._devices:
            if self._nodes[group, node].take_turn_to_ask(now_ms):
                yield f"{NAMESPACE}/{group}/NCMD/{node}", rebirth_request(now_ms)

    def hear(self, topic: str, data: bytes, retained: bool, arrival_ms: int, batch: Batch) -> None:
        """Raises ValueError for a payload that cannot be read."""
        _, *levels = topic.split("/")
        if len(levels) not in (3, 4) or levels[1] not in (_NODE_KINDS if len(levels) == 3 else _DEVICE_KINDS):
            return
        group, kind, node_id, *device = levels
        key = group, node_id
        # Sparkplug retains none of these. One that was retained may be from a node that is long dead.
        if retained or not (key in self._devices or self._surveying):
            return
        node = self._nodes[key]
        message = EdgeMessage(kind, device[0] if device else None, read_payload(data), topic, data)
        if kind == "NDEATH":
            if node.is_killed_by(message):
                self._forget(key)  # It asks for a birth too, since some nodes never change their bdSeq.
                self._say_offline(self._devices.get(key, ()), batch)
        elif kind == "NBIRTH":
            self._release([device for device in self._devices.get(key, ()) if device.device])
            self._apply(key, message, arrival_ms, batch)
        else:
            for due in node.in_turn(message, arrival_ms):
                self._apply(key, due, arrival_ms, batch)
            self._notice_a_loss(key, arrival_ms, batch)

    def pass_time(self, now_ms: int, batch: Batch) -> None:
        for key in self._devices:
            self._notice_a_loss(key, now_ms, batch)
        self._sampler.pass_time(now_ms, batch)

    def _notice_a_loss(self, key: _NodeKey, now_ms: int, batch: Batch) -> None:
        if self._nodes[key].has_lost_a_message(now_ms):
            for message in self._forget(key):
                self._apply(key, message, now_ms, batch)

    def _forget(self, key: _NodeKey) -> list[EdgeMessage]:
        self._release(self._devices.get(key, ()))
        self._nodes[key].wants_birth = True
        return self._nodes[key].forget()

    def _release(self, devices: Sequence[SparkplugDevice]) -> None:
        for device in devices:
            self._sampler.release(device.line, [device.zone_of(sensor) for _, sensor in device.sensors()])

    def _say_offline(self, devices: Sequence[SparkplugDevice], batch: Batch) -> None:
        lines = dict.fromkeys(device.line for device in devices if not self._sampler.holds(device.line))
        batch.notices += [Notice(line, Status(online=False)) for line in lines]

    def _apply(self, key: _NodeKey, message: EdgeMessage, arrival_ms: int, batch: Batch) -> None:
        node = self._nodes[key]
        devices = [device for device in self._devices.get(key, ()) if device.device == message.device]
        if message.kind == "DDEATH":
            node.born_devices.discard(message.device)
            self._release(devices)
            self._say_offline(devices, batch)
            return
        if is_birth := message.kind.endswith("BIRTH"):
            node.note_birth(message, arrival_ms)
            batch.notices += [Notice(device.line, Status(online=True)) for device in devices]
        named = [(node.name_of(message.device, metric), metric) for metric in message.payload.metrics]
        if self._surveying:
            self._note_in_survey(key, message.device, named)
        is_unborn = node.born_ms is None or message.device not in node.born_devices
        if devices and (is_unborn or any(name is None for name, _ in named)):
            node.wants_birth, node.unborn_since_ms = True, node.unborn_since_ms or arrival_ms
            if arrival_ms - node.unborn_since_ms > _BIRTH_PATIENCE_MS:
                for device in devices:
                    self._blame(
                        node, device, [sensor for _, sensor in device.sensors()], _NO_BIRTH, arrival_ms, batch
                    )
                return
        if node.born_ms is not None and message.device not in node.born_devices:
            return  # The device is dead, as far as its node has said.
        for device in devices:
            self._read(node, device, message, named, arrival_ms, batch)
            if is_birth:
                names = {name for name, _ in named}
                missing = [sensor for _, sensor in device.sensors() if sensor.metric not in names]
                self._blame(node, device, missing, "is not a metric of its birth", arrival_ms, batch)

    def _read(
        self,
        node: EdgeNode,
        device: SparkplugDevice,
        message: EdgeMessage,
        named: list[tuple[str | None, EdgeMetric]],
        arrival_ms: int,
        batch: Batch,
    ) -> None:
        changes, past = [], []
        sent_ms = message.payload.ts_ms
        for name, metric in named:
            for measure, sensor in device.sensors():
                if name is None or sensor.metric != name:
                    continue
                datatype = metric.datatype or node.datatypes.get((device.device, name))
                if datatype is None and type(metric.raw) is int:
                    continue  # Only a birth can say whether it is signed.
                sample = _sample(device, measure, sensor, metric, datatype)
                if metric.is_historical:
                    past.append((metric.ts_ms, sample))
                else:
                    is_data = message.kind.endswith("DATA")
                    changes.append((time_of_change(metric.ts_ms if is_data else None, sent_ms), sample))
        for scan in scans_of(device.line, str(device), _styles(node, device), changes):
            self._sampler.take(scan, arrival_ms, batch)
        self._store_past(node, device, message, past, arrival_ms, batch)

    def _store_past(
        self,
        node: EdgeNode,
        device: SparkplugDevice,
        message: EdgeMessage,
        past: list[tuple[int | None, Sample | BadSample]],
        arrival_ms: int,
        batch: Batch,
    ) -> None:
        """Values from before the birth fill the time in which the node was away. They are never held."""
        zones, misfits = Zones(self._setpoints), 0
        for scan in scans_of(device.line, str(device), {}, past):
            if scan.own_ms is None or scan.own_ms >= min(node.born_ms or 0, arrival_ms, LATEST_MS):
                misfits += len(scan.samples)
            elif scan.samples:
                batch.readings.append(zones.reading(device.line, scan.own_ms, scan.samples))
        if misfits:
            reason = f"{misfits} of its historical values are not dated before the node's birth"
            batch.rejects.append(Reject(arrival_ms, message.topic, message.data, reason))

    def _blame(
        self,
        node: EdgeNode,
        device: SparkplugDevice,
        sensors: list[MetricSensor],
        cause: str,
        arrival_ms: int,
        batch: Batch,
    ) -> None:
        bad = [
            BadSample(m, device.zone_of(sensor), cause) for m, sensor in device.sensors() if sensor in sensors
        ]
        if bad:
            self._sampler.take(
                Scan(device.line, str(device), None, _styles(node, device), bad=bad), arrival_ms, batch
            )

    def _note_in_survey(
        self, key: _NodeKey, device: str | None, named: list[tuple[str | None, EdgeMetric]]
    ) -> None:
        values = self.survey["/".join(filter(None, (*key, device)))]
        for name, metric in named:
            if name and not metric.is_historical:
                values[name] = metric.value(metric.datatype or self._nodes[key].datatypes.get((device, name)))


def _styles(node: EdgeNode, device: SparkplugDevice) -> dict[str, SensorStyle]:
    return {
        measure: sensor.style(
            measure, True, INTEGER_BITS.get(node.datatypes.get((device.device, sensor.metric), 0))
        )
        for measure, sensor in device.sensors()
    }


def _sample(
    device: SparkplugDevice, measure: str, sensor: MetricSensor, metric: EdgeMetric, datatype: int | None
) -> Sample | BadSample:
    zone = device.zone_of(sensor)
    if metric.bad_quality is not None:
        return BadSample(measure, zone, f"has the quality {metric.bad_quality}")
    try:
        return sensor.sample(measure, zone, read_measure(metric.value(datatype)))
    except ValueError as error:
        return BadSample(measure, zone, str(error))
