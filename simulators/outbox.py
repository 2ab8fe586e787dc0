"""What a line has yet to send."""

from collections import deque

from plant_model.messages import Ack, LineEvent, Publish, Status
from plant_model.topics import Topics

_MOST_READINGS_A_MESSAGE = 1_000


class Outbox:
    """Keeps a line's messages in order, with each run of readings as one message."""

    def __init__(self, topics: Topics, line: str, publish: Publish, has_controller: bool = True) -> None:
        self._has_controller = has_controller
        self._topics = topics
        self._line = line
        self._telemetry_topic = topics.line(line, "telemetry")
        self._publish = publish
        self._readings: list[str] = []
        self._messages: deque[tuple[str, bytes, bool]] = deque()

    def add_readings(self, readings: list[str]) -> None:
        self._readings += readings
        if len(self._readings) >= _MOST_READINGS_A_MESSAGE:
            self._pack_readings()

    def add(self, message: LineEvent | Ack | Status) -> None:
        if not self._has_controller and not isinstance(message, Status):
            return
        self._pack_readings()
        if isinstance(message, Status):
            self._messages.append((self._topics.line(self._line, "status"), message.encode(), True))
        else:
            topic = self._topics.line(self._line, "ack" if isinstance(message, Ack) else "events")
            self._messages.append((topic, message.encode(), False))

    def send(self) -> None:
        """Safe to call again from inside `publish`, as a platform in lockstep may."""
        self._pack_readings()
        while self._messages:
            self._publish(*self._messages.popleft())

    def _pack_readings(self) -> None:
        if readings := self._readings:
            text = readings[0] if len(readings) == 1 else f"[{','.join(readings)}]"
            self._messages.append((self._telemetry_topic, text.encode(), False))
            self._readings = []
