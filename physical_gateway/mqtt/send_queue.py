"""The messages that a link has yet to send, or to hear confirmed. They outlive its connections."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

PACKET_OVERHEAD_BYTES = 12
"""The most that a packet needs beside its topic and its payload."""
_MOST_IN_FLIGHT = 100
_MOST_REFUSALS_KEPT = 1000
_NO_SUBSCRIBERS = 16


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    receipt: Future[str | None] | None = None
    qos: int = 1


class SendQueue:
    """Any thread may `add`. The other methods are for the link's thread. `report` is told each refusal."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self.refusals: dict[str, str] = {}
        """By topic, why its last message could not be published. It is replaced and never changed."""
        self.packet_limit_bytes: float = math.inf
        self.window = 0
        """How many messages may be in flight. It is 0 until a broker has accepted the connection."""
        self._report = report
        self._waiting: deque[Outgoing] = deque()
        self._in_flight: dict[int, Outgoing] = {}

    @property
    def unsent(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    def add(self, message: Outgoing) -> None:
        self._waiting.append(message)

    def start_again(self) -> None:
        """For a new connection, on which all that was not confirmed is sent first."""
        self.window = 0
        self._waiting.extendleft(reversed(self._in_flight.values()))
        self._in_flight.clear()

    def accept_terms(self, terms: Any) -> None:
        """The properties with which a broker accepted the connection."""
        self.window = min(getattr(terms, "ReceiveMaximum", _MOST_IN_FLIGHT), _MOST_IN_FLIGHT)
        self.packet_limit_bytes = getattr(terms, "MaximumPacketSize", math.inf)

    def send(self, client: Client) -> None:
        while self._waiting and len(self._in_flight) < self.window:
            topic, payload, retain, _, qos = message = self._waiting[0]
            try:
                size_bytes = len(topic.encode()) + len(payload) + PACKET_OVERHEAD_BYTES
                if size_bytes > self.packet_limit_bytes:
                    raise ValueError(
                        f"its {size_bytes:,} bytes are over the broker's Maximum Packet Size "
                        f"of {self.packet_limit_bytes:,}"
                    )
                self._in_flight[client.publish(topic, payload, qos=qos, retain=retain).mid] = message
            except ValueError as error:
                self._note_refused(message, f"cannot be sent a message on {topic[:200]!r}: {error}")
            self._waiting.popleft()

    def _note_refused(self, message: Outgoing, cause: str) -> None:
        self._report(cause)
        if len(self.refusals) < _MOST_REFUSALS_KEPT:
            self.refusals = self.refusals | {message.topic: f"the broker {cause}"}
        if message.receipt:
            message.receipt.set_result(f"the broker {cause}")

    def note_confirmed(self, _: Client, __: Any, number: int, answer: ReasonCode, ___: Any) -> None:
        topic, _payload, _retain, receipt, _qos = message = self._in_flight.pop(number)
        if answer.is_failure:
            self._note_refused(message, f"refused a message on {topic!r}: {answer}")
            return
        if topic in self.refusals:
            self.refusals = {other: cause for other, cause in self.refusals.items() if other != topic}
        if receipt:
            unheard = answer.value == _NO_SUBSCRIBERS
            receipt.set_result(f"nobody has subscribed to {topic!r} yet" if unheard else None)
