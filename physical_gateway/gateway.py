"""The platform's end of MQTT: the lines' messages in, through the spool to every sink, and schedules out."""

import sqlite3
import threading
import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic_core import to_json

from physical_gateway.mqtt.access import Credentials
from physical_gateway.mqtt.link import Link
from physical_gateway.mqtt.losses import DROPPED_TOPIC, BrokerNote, LossWatch
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.native import Decoder, Memory
from physical_gateway.protocols.sparkplug.host import SparkplugHost
from physical_gateway.protocols.sparkplug.primary_host import PrimaryHost
from physical_gateway.remote.assignment import GatewayStatus, LineAssignment
from physical_gateway.spooling.drain import Drain, SinkRefusal
from physical_gateway.spooling.intake import Intake
from physical_gateway.spooling.spool import Spool
from plant_model.clock import Clock
from plant_model.errors import InputError
from plant_model.messages import MEASURES, LineSchedule, Reading, Status
from plant_model.sink import Batch, Reject, Sink, channel_of
from plant_model.topics import Topics

SPOOL_LIMIT_BYTES = 1_000_000_000

_MOST_UNSENT = 100_000


@dataclass(frozen=True)
class SinkHealth:
    backlog: int
    """Readings, notices, rejects and lone ticks that wait in the spool."""
    refused: int
    """Entries that the sink failed on, and that were rejected."""
    last_error: str | None
    """None while the sink is taking data."""


@dataclass(frozen=True)
class GatewayHealth:
    """The counters run from the start of this process."""

    subscribed: bool
    broker_error: str | None
    messages: int
    readings: int
    notices: int
    rejects: int
    spool_bytes: int
    spool_error: str | None
    """Why nothing is being acknowledged: the spool's limit, or its disk."""
    sinks: Mapping[str, SinkHealth]
    gateways: Mapping[str, str | None] = field(default_factory=dict)
    """By subject, what is wrong with the gateways in other processes, or None where all is well."""
    troubles: Mapping[str, str | None] = field(default_factory=dict)
    """The same, of this gateway: lost messages, messages that cannot be sent, and OPC UA servers."""

    @property
    def spool_full(self) -> bool:
        return self.spool_error is not None


class Gateway:
    """Acknowledges a message only once it is on disk, then hands it to each sink at least once, in order.

    The spool knows sinks by their names, and each is called from a thread of its own. A sink that fails on
    everything gets `grace_s` to recover before its data is rejected. All methods are thread-safe.

    `assignment` says which lines are this process's. The sinks named as `local_only` get nothing that another
    gateway relayed, since that one has filled them itself.
    """

    def __init__(
        self,
        url: str,
        topics: Topics,
        lines: Iterable[str],
        spool_path: Path,
        sinks: Mapping[str, Sink],
        clock: Clock,
        *,
        simulated: bool = False,
        credentials: Credentials | None = None,
        mapper: Mapper | None = None,
        sparkplug: SparkplugHost | None = None,
        assignment: LineAssignment | None = None,
        local_only: Collection[str] = (),
        spool_limit_bytes: int = SPOOL_LIMIT_BYTES,
        grace_s: float = 60,
    ) -> None:
        self._topics = topics
        self._assignment = assignment = assignment or LineAssignment()
        self._spool = spool = Spool(spool_path, sinks)
        memory = Memory.model_validate_json(spool.memory or "{}")
        self._decoder = Decoder(topics, lines, clock, simulated, memory, mapper, assignment, sparkplug)
        self._sparkplug = sparkplug
        self._troubles: dict[str, str | None] = {}
        note = BrokerNote.model_validate_json(spool.broker_note or "{}")
        self._losses = LossWatch(url, note, self._save_broker_note, self._decoder.forget_held_values, clock)
        self._intake = Intake(self._decoder, spool, spool_limit_bytes, self._wake_drains)
        self._drains = {
            name: Drain(name, sink, spool, self._reject_refused, grace_s, with_relayed=name not in local_only)
            for name, sink in sinks.items()
        }
        self._lock = threading.RLock()
        self._stopped = False
        if assignment.gateway is None:
            self._status_topic, will = topics.status, Status(online=False, planning=False).encode()
            self._retained = {topics.status: Status(online=True, planning=False).encode()}
        else:
            self._status_topic = topics.gateway(assignment.gateway, "status")
            will = GatewayStatus(online=False).encode()
            self._retained = {self._status_topic: self._gateway_status(None)}
        subscriptions = self._decoder.subscriptions
        try:
            self._link = Link(
                url,
                spool.client_id,
                subscriptions,
                self._receive,
                credentials=credentials,
                will=(self._status_topic, will),
                on_connect=self._publish_all_again,
                persistent=True,
                former=spool.former_subscriptions(subscriptions),
                commit=self._commit,
                on_session=self._note_session,
                optional=[DROPPED_TOPIC],
            )
            host_ids = sparkplug.primary_hosts if sparkplug else ()
            self._primary_hosts = [PrimaryHost(url, credentials, host_id, clock) for host_id in host_ids]
        except InputError:
            spool.close()
            raise

    @property
    def subscribed(self) -> bool:
        return self._link.connected

    def start(self) -> None:
        """Returns at once, whether or not the broker and the sinks are up."""
        with self._spool.unparking() as rejects:
            self._intake.reject(rejects)
        for drain in self._drains.values():
            drain.start()
        self._link.start()
        for host in self._primary_hosts:
            host.start()

    def stop(self, seconds: float = 5) -> None:
        """Go offline, and give the sinks this long to catch up. What is left waits for the next start."""
        with self._lock:
            if self._stopped:
                return
            self._stopped = True
        for host in self._primary_hosts:
            host.stop()
        self._link.stop()
        self._intake.commit(closing=True)
        for drain in self._drains.values():
            drain.finish_by(time.monotonic() + seconds)
        for drain in self._drains.values():
            drain.join()
        self._spool.close()

    def publish_schedule(self, schedule: LineSchedule) -> None:
        """Retained. Each line's latest goes out again after every reconnect, in case the broker lost it."""
        self._retain(self._topics.line(schedule.line, "schedule"), schedule.encode())

    def publish(self, topic: str, payload: bytes, retain: bool) -> None:
        """A `Publish`. While the broker is down, the first `_MOST_UNSENT` messages wait in memory."""
        if self._link.unsent < _MOST_UNSENT:
            self._link.publish(topic, payload, retain)

    def set_planning(self, planning: bool) -> None:
        self._retain(self._topics.status, Status(online=True, planning=planning).encode())

    def repeat_status(self) -> None:
        """The will of a platform that this one replaced may have overwritten it."""
        with self._lock:
            self._retain(self._status_topic, self._retained[self._status_topic])

    def report_error(self, error: str | None) -> None:
        """For a gateway in its own process: tell the platform what is wrong, or that all is well again."""
        if (status := self._gateway_status(error)) != self._retained[self._status_topic]:
            self._retain(self._status_topic, status)

    def set_trouble(self, subject: str, trouble: str | None) -> None:
        """Say in `health` what is wrong with a source of readings, or that all is well again."""
        with self._lock:
            self._troubles = self._troubles | {subject: trouble}

    def accept(self, batch: Batch) -> None:
        """Spool what did not come through the broker. Raises SinkUnavailableError if there is no room."""
        self._intake.accept(batch)

    def reject(self, rejects: list[Reject]) -> None:
        """Spool a sink's own rejects for every sink. Raises SinkUnavailableError on a full disk."""
        self._intake.reject(rejects)

    def health(self) -> GatewayHealth:
        counts, refusal = self._intake.counts, next(iter(self._link.refusals.values()), None)
        return GatewayHealth(
            subscribed=self.subscribed,
            broker_error=self._link.last_error,
            messages=counts["messages"],
            readings=counts["readings"],
            notices=counts["notices"],
            rejects=counts["rejects"],
            spool_bytes=self._spool.size_bytes,
            spool_error=self._intake.blocked_by,
            sinks={
                name: SinkHealth(self._spool.backlog(name), drain.refused, drain.last_error)
                for name, drain in self._drains.items()
            },
            gateways=self._assignment.alarms(self._decoder.gateways) if self.subscribed else {},
            troubles={
                "lost messages": self._losses.alarm,
                "unsent messages": refusal and f"A message was not published: {refusal}",
                **self._troubles,
            },
        )

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == DROPPED_TOPIC:
            self._losses.note_dropped(payload)
        else:
            self._intake.receive(topic, payload, retained)

    def _note_session(self, is_present: bool) -> None:
        self._losses.note_session(is_present)
        if self._sparkplug:
            self._sparkplug.start_again()

    def _commit(self) -> bool:
        is_stored = self._intake.commit(listening=self.subscribed)
        if not is_stored:
            self._losses.note_queueing()
        if self._sparkplug:
            for topic, payload in self._sparkplug.commands(self._decoder.now_ms()) if self.subscribed else ():
                self._link.publish(topic, payload, qos=0)
            for host in self._primary_hosts:
                host.set_listening(self.subscribed and is_stored)
        return is_stored

    def _save_broker_note(self, note: BrokerNote) -> None:
        with suppress(sqlite3.Error):  # Intake reports the disk.
            self._spool.save_broker_note(note.model_dump_json())

    def _gateway_status(self, error: str | None) -> bytes:
        lines = self._assignment.lines_of[self._assignment.gateway or ""]
        return GatewayStatus(online=True, lines=lines, trouble=error).encode()

    def _retain(self, topic: str, payload: bytes) -> None:
        with self._lock:
            self._retained[topic] = payload
            if self._link.connected and not self._stopped:
                self._link.publish(topic, payload, True)

    def _publish_all_again(self) -> None:
        with self._lock:
            if not self._stopped:
                # The status is last, so that nobody hears that planning is over before its schedules.
                for topic, payload in reversed(self._retained.items()):
                    self._link.publish(topic, payload, True)

    def _wake_drains(self) -> None:
        for drain in self._drains.values():
            drain.wake()

    def _reject_refused(self, sink: str, refusals: list[SinkRefusal]) -> None:
        """What a sink fails on becomes a reject. A reject that it fails on is parked until the next start."""
        rejects = []
        for batch, error in refusals:
            messages = [
                (self._topics.line(reading.line, "telemetry"), _payload_of(reading))
                for reading in batch.readings
            ] + [
                (self._topics.line(notice.line, channel_of(notice)), notice.message.encode())
                for notice in batch.notices
            ]
            reason = f"the sink {sink!r} failed on it with {error}"
            rejects += [Reject(self._decoder.now_ms(), *message, reason) for message in messages]
        self.reject(rejects)
        if parked := [reject for batch, _ in refusals for reject in batch.rejects]:
            self._spool.park(parked)


def _payload_of(reading: Reading) -> bytes:
    return to_json(dict(zip(("ts", *MEASURES), reading[1:], strict=True)))
