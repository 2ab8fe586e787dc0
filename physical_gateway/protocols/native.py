"""Turns MQTT messages into batches. No I/O: a replay runs it with no broker and no spool."""

from collections.abc import Iterable
from operator import attrgetter
from typing import get_args

from pydantic import BaseModel

from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.payloads import MAX_PAYLOAD_BYTES, read_event, read_json, read_telemetry
from physical_gateway.remote.assignment import GatewayStatus, LineAssignment
from physical_gateway.remote.relay_format import read_batch
from plant_model.clock import Clock
from plant_model.errors import unknown
from plant_model.messages import Ack, ClockTick, Status
from plant_model.parsing import parse
from plant_model.sink import Batch, Notice, Reject
from plant_model.topics import GatewayChannel, LineChannel, Topics, decode_id

Received = tuple[str, bytes] | tuple[str, bytes, bool]
"""A topic, a payload and, if known, whether the broker sent it as a retained message."""

_CHANNELS: tuple[LineChannel, ...] = tuple(name for name in get_args(LineChannel) if name != "schedule")
_KEPT_OF_OVERSIZED_BYTES = 4096
_MOST_LINES_TO_SUGGEST_FROM = 50
_MOST_FAULTS_NAMED = 3
_TIME_OF = attrgetter("ts_ms")


class Memory(BaseModel):
    """What a decoder must still know after a restart."""

    tick: ClockTick | None = None
    latest_ms: dict[str, int] = {}
    """The latest time heard on each line's telemetry and events topics, and on each topic of a feed."""
    gateways: dict[str, GatewayStatus] = {}


class Decoder:
    """Arrival time comes from `clock` or, when `simulated`, from the latest tick once there is one."""

    def __init__(
        self,
        topics: Topics,
        lines: Iterable[str],
        clock: Clock,
        simulated: bool = False,
        memory: Memory | None = None,
        mapper: Mapper | None = None,
        assignment: LineAssignment | None = None,
    ) -> None:
        self._assignment = assignment or LineAssignment()
        self._hears_gateways = self._assignment.gateway is None and not simulated
        self._gateways_prefix = f"{topics.root}/gateways/"
        self.gateways = dict(memory.gateways) if memory else {}
        """The last status of each. It is replaced and never changed, so any thread may read it."""
        self._mapper = mapper
        self._topics = topics
        self._clock_topic = topics.clock
        self._own_prefix = f"{topics.root}/"
        self._lines = frozenset(lines)
        self._routes = {
            topics.line(line, channel): (line, channel) for line in self._lines for channel in _CHANNELS
        }
        self._clock = clock
        self._simulated = simulated
        self._tick = memory.tick if memory and simulated else None
        self._latest_ms = dict(memory.latest_ms) if memory else {}

    @property
    def subscriptions(self) -> list[str]:
        """The clock comes first, so that its retained tick arrives before what it dates."""
        clock = [self._clock_topic] if self._simulated else []
        feeds = self._mapper.subscriptions if self._mapper else []
        if (taken := self._assignment.taken(sorted(self._lines))) is None:
            lines = [self._topics.every_line(channel) for channel in _CHANNELS]
        else:
            lines = [self._topics.line(line, channel) for line in taken for channel in _CHANNELS]
        gateways = [f"{self._gateways_prefix}+/{channel}" for channel in get_args(GatewayChannel)]
        return clock + lines + (gateways if self._hears_gateways else []) + feeds

    @property
    def memory(self) -> Memory:
        return Memory(tick=self._tick, latest_ms=self._latest_ms, gateways=self.gateways)

    def now_ms(self) -> int:
        return self._tick.ts if self._tick else self._clock()

    def decode(self, messages: Iterable[Received]) -> list[Batch]:
        """A batch for each simulated run and each relayed batch, or none if nothing is said. Never raises."""
        tick_before = self._tick
        batches = [Batch(tick=self._tick)]
        for message in messages:
            topic, payload = message[0], message[1]
            try:
                if topic.startswith(self._gateways_prefix):
                    self._decode_gateway(topic, payload, batches)
                elif topic != self._clock_topic:
                    self._decode_line(topic, payload, len(message) == 3 and message[2], batches[-1])
                elif self._simulated and payload:
                    self._decode_tick(parse(ClockTick, read_json(payload)), batches)
            except ValueError as error:
                kept = payload[:_KEPT_OF_OVERSIZED_BYTES] if len(payload) > MAX_PAYLOAD_BYTES else payload
                batches[-1].rejects.append(Reject(self.now_ms(), topic, kept, str(error)))
        return [batch for batch in batches if batch != Batch(tick=tick_before)]

    def _decode_gateway(self, topic: str, payload: bytes, batches: list[Batch]) -> None:
        if not self._hears_gateways:
            return  # A feed's wildcard fits it.
        encoded, _, channel = topic.removeprefix(self._gateways_prefix).partition("/")
        if channel == "readings":
            relayed, faults = read_batch(payload, self._lines)
            batches += [relayed, Batch()]
            if faults:
                raise _error_of(faults)
        elif channel == "status":
            gateway = decode_id(encoded)
            status = parse(GatewayStatus, read_json(payload)) if payload else GatewayStatus(online=False)
            self.gateways = self.gateways | {gateway: status}
            if not status.online:  # Each line is back with the next thing that it says.
                lines = self._assignment.lines_of.get(gateway, ())
                batches[-1].notices += [Notice(line, Status(online=False)) for line in lines]

    def _decode_tick(self, tick: ClockTick, batches: list[Batch]) -> None:
        if self._tick is None or tick.run != self._tick.run:
            self._latest_ms.clear()
            batches.append(Batch())
        elif tick.ts < self._tick.ts:
            return  # Delivered again after a reconnect.
        self._tick = batches[-1].tick = tick

    def _decode_line(self, topic: str, payload: bytes, retained: bool, batch: Batch) -> None:
        route = self._routes.get(topic)
        if not route and not topic.startswith(self._own_prefix):
            if self._mapper:  # If not, the broker still holds the subscription of a feed that was removed.
                self._decode_feed(self._mapper, topic, payload, retained, batch)
            return
        if not route and self._mapper and not self._is_from_a_line(topic):
            return  # A feed's wildcard fits what the platform itself says.
        line, channel = route or self._route_unusual(topic)
        if channel == "ack":
            batch.notices.append(Notice(line, parse(Ack, read_json(payload))))
        elif channel == "status":
            if payload:  # An empty one only clears the retained message.
                batch.notices.append(Notice(line, parse(Status, read_json(payload))))
        elif retained and topic in self._latest_ms:
            self._decode_retained(topic, line, channel, payload, batch)
        else:
            self._decode_dated(topic, line, channel, payload, self.now_ms(), batch)

    def _decode_dated(
        self, topic: str, line: str, channel: str, payload: bytes, arrival_ms: int, batch: Batch
    ) -> None:
        latest_ms = self._latest_ms.setdefault(topic, 0)
        if channel == "events":
            event = read_event(read_json(payload), arrival_ms)
            batch.notices.append(Notice(line, event))
            self._latest_ms[topic] = max(latest_ms, event.ts)
            return
        readings, faults = read_telemetry(line, read_json(payload), arrival_ms)
        if readings:
            batch.readings += readings
            self._latest_ms[topic] = max(latest_ms, *map(_TIME_OF, readings))
        if faults:
            raise _error_of(faults)

    def _decode_feed(self, mapper: Mapper, topic: str, payload: bytes, retained: bool, batch: Batch) -> None:
        latest_ms = self._latest_ms.get(topic)
        if again := retained and latest_ms is not None:
            readings, faults = mapper.read(topic, payload, 0, after_ms=latest_ms or 0)
        else:
            readings, faults = mapper.read(topic, payload, self.now_ms())
        if readings or faults:
            batch.readings += readings
            self._latest_ms[topic] = max([latest_ms or 0, *map(_TIME_OF, readings)])
        if faults and (readings or not again):
            raise _error_of(faults)

    def _decode_retained(self, topic: str, line: str, channel: str, payload: bytes, batch: Batch) -> None:
        """A retained message is new only where its own time is later than all that its topic has said."""
        latest_ms, heard = self._latest_ms[topic], Batch()
        try:
            self._decode_dated(topic, line, channel, payload, 0, heard)
        except ValueError:
            if self._latest_ms[topic] > latest_ms:
                raise
        finally:
            batch.readings += [reading for reading in heard.readings if reading.ts_ms > latest_ms]
            batch.notices += heard.notices if self._latest_ms[topic] > latest_ms else []

    def _is_from_a_line(self, topic: str) -> bool:
        parsed = self._topics.parse_line(topic)
        return bool(parsed and parsed[1] in _CHANNELS)

    def _route_unusual(self, topic: str) -> tuple[str, str]:
        """Takes an id with more percent-encoding than it needs."""
        line, channel = self._topics.parse_line(topic) or ("", "")
        if channel not in _CHANNELS:
            raise ValueError(f"not a topic that a line sends on: those end in {', '.join(_CHANNELS)}")
        if line not in self._lines:
            few = len(self._lines) <= _MOST_LINES_TO_SUGGEST_FROM  # Suggesting is slow among many.
            raise ValueError(unknown("line", line, sorted(self._lines) if few else ()))
        return line, channel


def _error_of(faults: list[str]) -> ValueError:
    more = len(faults) - _MOST_FAULTS_NAMED
    return ValueError("; ".join(faults[:_MOST_FAULTS_NAMED]) + (f"; and {more} more" * (more > 0)))
