"""Turns MQTT messages into batches. No I/O: a replay runs it with no broker and no spool."""

from collections.abc import Iterable
from operator import attrgetter
from typing import get_args

from pydantic import BaseModel

from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.holding import CLOCK_TOLERANCE_MS
from physical_gateway.protocols.payloads import MAX_PAYLOAD_BYTES, read_event, read_json, read_telemetry
from physical_gateway.protocols.sampling import SampledLine, Sampler
from physical_gateway.protocols.sensors import Sample, Scan
from physical_gateway.protocols.sparkplug.host import SparkplugHost
from physical_gateway.protocols.sparkplug.settings import NAMESPACE
from physical_gateway.remote.assignment import GatewayStatus, LineAssignment
from physical_gateway.remote.relay_format import read_batch
from plant_model.clock import MINUTE_MS, Clock
from plant_model.errors import unknown
from plant_model.messages import MEASURES, Ack, ClockTick, Reading, SensorStyle, Status
from plant_model.parsing import parse
from plant_model.sink import Batch, Notice, Reject
from plant_model.topics import GatewayChannel, LineChannel, Topics, decode_id

Received = tuple[str, bytes] | tuple[str, bytes, bool]
"""A topic, a payload and, if known, whether the broker sent it as a retained message."""

_CHANNELS: tuple[LineChannel, ...] = tuple(name for name in get_args(LineChannel) if name != "schedule")
_KEPT_OF_OVERSIZED_BYTES = 4096
_MOST_LINES_TO_SUGGEST_FROM = 50
_MOST_FAULTS_NAMED = 3
_PLAIN_STYLES = {measure: SensorStyle(measure=measure) for measure in MEASURES}
_TIME_OF = attrgetter("ts_ms")


class Memory(BaseModel):
    """What a decoder must still know after a restart."""

    tick: ClockTick | None = None
    latest_ms: dict[str, int] = {}
    """The latest time heard on each line's telemetry and events topics, and on each topic of a feed."""
    gateways: dict[str, GatewayStatus] = {}
    sampled: dict[str, SampledLine] = {}
    feeds_fingerprint: str = ""
    declared: dict[str, dict[str, SensorStyle]] = {}
    """By line and measure, how a line's status says that it sends its telemetry."""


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
        sparkplug: SparkplugHost | None = None,
    ) -> None:
        self._sparkplug = sparkplug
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
        self._declared = dict(memory.declared) if memory else {}
        self._offline: set[str] = set()
        self._fingerprint = mapper.fingerprint if mapper else ""
        sampled = (
            {line: known for line, known in memory.sampled.items() if line in self._lines} if memory else {}
        )
        self._sampler = self._new_sampler(sampled)
        if memory and memory.feeds_fingerprint != self._fingerprint:
            self.forget_held_values()

    @property
    def subscriptions(self) -> list[str]:
        """The clock comes first, so that its retained tick arrives before what it dates."""
        clock = [self._clock_topic] if self._simulated else []
        feeds = self._mapper.subscriptions if self._mapper else []
        feeds += self._sparkplug.subscriptions if self._sparkplug else []
        if (taken := self._assignment.taken(sorted(self._lines))) is None:
            lines = [self._topics.every_line(channel) for channel in _CHANNELS]
        else:
            lines = [self._topics.line(line, channel) for line in taken for channel in _CHANNELS]
        gateways = [f"{self._gateways_prefix}+/{channel}" for channel in get_args(GatewayChannel)]
        return clock + lines + (gateways if self._hears_gateways else []) + feeds

    @property
    def memory(self) -> Memory:
        return Memory(
            tick=self._tick,
            latest_ms=self._latest_ms,
            gateways=self.gateways,
            sampled=self._sampler.lines,
            feeds_fingerprint=self._fingerprint,
            declared=self._declared,
        )

    def now_ms(self) -> int:
        return self._tick.ts if self._tick else self._clock()

    def holds_values_of(self, topic: str) -> bool:
        return bool(self._mapper and any(feed.on_change for feed, _ in self._mapper.routes(topic)[0]))

    def forget_held_values(self) -> None:
        """For when changes may have gone unheard."""
        for line in self._sampler.lines:
            self._sampler.release(line)

    def decode(self, messages: Iterable[Received], *, caught_up: bool = True) -> list[Batch]:
        """A batch for each simulated run and each relayed batch, or none if nothing is said. Never raises.

        Call it with no messages too, for the held values that are due. They are given only if `caught_up`,
        which says that no change can be waiting at the broker.
        """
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
        if caught_up:
            self._sampler.pass_time(self.now_ms(), batches[-1])
            if self._sparkplug:
                self._sparkplug.pass_time(self.now_ms(), batches[-1])
        return [batch for batch in batches if batch != Batch(tick=tick_before)]

    def _new_sampler(self, lines: dict[str, SampledLine]) -> Sampler:
        # A simulated line speaks before the tick that dates it, so it always seems to be ahead.
        lead_ms = CLOCK_TOLERANCE_MS if self._simulated else MINUTE_MS
        return Sampler(self._mapper.setpoints if self._mapper else {}, lines, lead_ms=lead_ms)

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
            self._sampler = self._new_sampler({})
            batches.append(Batch())
        elif tick.ts < self._tick.ts:
            return  # Delivered again after a reconnect.
        self._tick = batches[-1].tick = tick

    def _decode_line(self, topic: str, payload: bytes, retained: bool, batch: Batch) -> None:
        route = self._routes.get(topic)
        if not route and not topic.startswith(self._own_prefix):
            if self._sparkplug and topic.startswith(f"{NAMESPACE}/"):
                self._sparkplug.hear(topic, payload, retained, self.now_ms(), batch)
            elif self._mapper:  # If not, the broker still holds the subscription of a feed that was removed.
                self._decode_feed(self._mapper, topic, payload, retained, batch)
            return
        if not route and self._mapper and not self._is_from_a_line(topic):
            return  # A feed's wildcard fits what the platform itself says.
        line, channel = route or self._route_unusual(topic)
        if channel == "ack":
            batch.notices.append(Notice(line, parse(Ack, read_json(payload))))
        elif channel == "status":
            if payload:  # An empty one only clears the retained message.
                self._decode_status(topic, line, parse(Status, read_json(payload)), retained, batch)
        elif retained and topic in self._latest_ms:
            self._decode_retained(topic, line, channel, payload, batch)
        else:
            self._decode_dated(topic, line, channel, payload, self.now_ms(), batch)

    def _decode_status(self, topic: str, line: str, status: Status, retained: bool, batch: Batch) -> None:
        batch.notices.append(Notice(line, status))
        if not status.online:
            self._offline.add(line)
            self._sampler.release(line)
            return
        self._offline.discard(line)
        if not retained:
            self._sampler.note_beat(line, topic, self.now_ms())
        if status.on_change or status.counts == "total":
            styles = {m: SensorStyle(measure=m, on_change=bool(status.on_change)) for m in MEASURES}
            counter = styles["length_m"].model_copy(update={"counts": status.counts or "coil"})
            self._declared[line] = styles | {"length_m": counter}
        else:
            self._declared.pop(line, None)

    def _take_telemetry(self, topic: str, line: str, readings: list[Reading], batch: Batch) -> None:
        if line not in self._declared and line not in self._sampler.lines:
            batch.readings += readings
            return
        styles, now_ms = self._declared.get(line, _PLAIN_STYLES), self.now_ms()
        for reading in readings:
            values = zip(MEASURES, reading[2:], strict=True)
            samples = [Sample(measure, topic, value) for measure, value in values if value is not None]
            self._sampler.take(Scan(line, topic, reading.ts_ms, styles, samples), now_ms, batch)
            if not samples and line not in self._declared:
                batch.readings.append(reading)

    def _decode_dated(
        self, topic: str, line: str, channel: str, payload: bytes, arrival_ms: int, batch: Batch
    ) -> None:
        """An `arrival_ms` of 0 takes only the readings that are later than all that the topic has said."""
        latest_ms = self._latest_ms.setdefault(topic, 0)
        if channel == "events":
            event = read_event(read_json(payload), arrival_ms)
            batch.notices.append(Notice(line, event))
            self._latest_ms[topic] = max(latest_ms, event.ts)
            return

        def date(values: list[float | None]) -> int:
            said: dict[object, float] = {index: v for index, v in enumerate(values) if v is not None}
            return arrival_ms and self._sampler.arrivals.date(line, arrival_ms, said)

        readings, faults = read_telemetry(line, read_json(payload), date)
        if readings:
            news = readings if arrival_ms else [r for r in readings if r.ts_ms > latest_ms]
            self._take_telemetry(topic, line, news, batch)
            self._latest_ms[topic] = max(latest_ms, *map(_TIME_OF, readings))
        if faults:
            raise _error_of(faults)

    def _decode_feed(self, mapper: Mapper, topic: str, payload: bytes, retained: bool, batch: Batch) -> None:
        latest_ms, now_ms = self._latest_ms.get(topic), self.now_ms()
        scans, faults = mapper.read(topic, payload, now_ms)
        again = retained and latest_ms is not None
        if retained:
            scans = [scan for scan in scans if self._is_news_when_retained(scan, latest_ms)]
        if scans or faults:
            times_ms = [now_ms if scan.own_ms is None else scan.own_ms for scan in scans if scan.samples]
            self._latest_ms[topic] = max([latest_ms or 0, *times_ms])
        for scan in scans:
            if retained and scan.on_change:
                scan.own_ms = None  # It says what holds now, and not that the line was alive since then.
            self._sampler.take(scan, now_ms, batch)
        if faults and (not again or any(scan.samples for scan in scans)):
            raise _error_of(faults)

    def _is_news_when_retained(self, scan: Scan, latest_ms: int | None) -> bool:
        if scan.on_change and scan.line in self._offline:
            return False  # The broker kept it, but its sender is dead.
        if latest_ms is None or (scan.own_ms or 0) > latest_ms:
            return True
        return scan.on_change and not self._sampler.repeats(scan)

    def _decode_retained(self, topic: str, line: str, channel: str, payload: bytes, batch: Batch) -> None:
        """A retained message is new only where its own time is later than all that its topic has said."""
        latest_ms, heard = self._latest_ms[topic], Batch()
        try:
            self._decode_dated(topic, line, channel, payload, 0, heard)
        except ValueError:
            if self._latest_ms[topic] > latest_ms:
                raise
        finally:
            batch.readings += heard.readings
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
