"""What the gateway hands to the data layer."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from plant_model.messages import Ack, ClockTick, LineEvent, Reading, Status
from plant_model.topics import LineChannel


class Notice(NamedTuple):
    """Something that a line said, other than a reading."""

    line: str
    message: LineEvent | Ack | Status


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


MESSAGES: dict[LineChannel, type[LineEvent | Ack | Status]] = {
    "events": LineEvent,
    "ack": Ack,
    "status": Status,
}
_CHANNELS = {kind: channel for channel, kind in MESSAGES.items()}


def channel_of(notice: Notice) -> LineChannel:
    return _CHANNELS[type(notice.message)]
