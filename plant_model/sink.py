"""What the gateway hands to the data layer. It is the same live, in a replay and from a relayed gateway.

**Readings are periodic while a line is alive, however its sensors send.** Of a sensor that sends on change,
the gateway gives each change at its own time, and the held value every `RESTATE_EVERY_MS`. These are
ordinary readings, and are stored. So nothing after the gateway holds a value: a measure that is missing has
no value, and a gap is no data, both in the live state and in a summary of stored readings.

- **Alive or dead.** Held values are given until the line's status says offline, its heartbeat or its periodic
  sensors fall silent, its counter is silent although its speed is above 0, or its OPC UA session or
  Sparkplug node ends. A known death also comes as `Status(online=False)`. A heartbeat that repeats a value
  and its time gives no reading of its own.
- **Styles.** A `SensorStyle` says that a measure is sent on change, or that the counter is a total and where
  it wraps. It comes with its first reading, so apply it before the batch's readings. It is
  not repeated: store it with the line. It comes again in each simulated run. It comes from the settings, or
  from the keys `on_change` and `counts` of the line's own `Status`.
- **Bad values.** A value with bad quality is in no reading, and ends the held value. A broken zone is left
  out while another works. Either gives a `SensorFault`, which stands until one with no fault. A fault may be
  as short as one sample.
- **Clocks.** Periodic readings keep their own times, however wrong. A change whose time does not fit is dated
  by its arrival, with a `SensorFault` about the `clock` if it is far off. Values that have no time and arrive
  together are dated a millisecond apart, in order.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from plant_model.messages import Ack, ClockTick, LineEvent, Reading, SensorFault, SensorStyle, Status

LineMessage = LineEvent | Ack | Status | SensorStyle | SensorFault
NoticeChannel = Literal["events", "ack", "status", "style", "sensor"]


class Notice(NamedTuple):
    """Something that a line said, or that the gateway says of its sensors, other than a reading."""

    line: str
    message: LineMessage


class Reject(NamedTuple):
    """A message, or a part of one, that was kept aside."""

    received_ms: int
    topic: str
    payload: bytes
    reason: str


@dataclass
class Batch:
    """Validated messages, each list in the order of arrival."""

    readings: list[Reading] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    tick: ClockTick | None = None
    """Under a simulated clock, the latest tick. A batch never spans two runs."""


class SinkUnavailableError(Exception):
    """The sink cannot take a batch now. Offer it again later."""


class Sink(Protocol):
    def accept(self, batch: Batch) -> None:
        """Store the batch durably, or raise SinkUnavailableError. After a crash a batch may come twice."""


MESSAGES: dict[NoticeChannel, type[LineMessage]] = {
    "events": LineEvent,
    "ack": Ack,
    "status": Status,
    "style": SensorStyle,
    "sensor": SensorFault,
}
_CHANNELS = {kind: channel for channel, kind in MESSAGES.items()}


def channel_of(notice: Notice) -> NoticeChannel:
    return _CHANNELS[type(notice.message)]
