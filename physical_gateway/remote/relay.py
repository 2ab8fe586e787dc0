"""A gateway's way to the platform."""

import secrets
from collections.abc import Callable, Iterable

from pydantic import ValidationError

from physical_gateway.mqtt.access import Credentials
from physical_gateway.mqtt.link import Link
from physical_gateway.mqtt.send_queue import PACKET_OVERHEAD_BYTES
from physical_gateway.remote.relay_format import write_batch
from plant_model.messages import LineSchedule
from plant_model.sink import Batch, SinkUnavailableError
from plant_model.topics import Topics

_TIMEOUT_S = 10


class Relay:
    """A sink that has taken a batch only once the broker has confirmed it.

    It has a connection of its own, so it can empty the spool after intake has stopped. The schedules of the
    `watched` lines come back over it, to `on_schedule`.
    """

    def __init__(
        self,
        url: str,
        topics: Topics,
        gateway: str,
        credentials: Credentials | None = None,
        watched: Iterable[str] = (),
        on_schedule: Callable[[LineSchedule], None] = lambda _: None,
    ) -> None:
        self._topic = topics.gateway(gateway, "readings")
        self._on_schedule = on_schedule
        schedules = [topics.line(line, "schedule") for line in watched]
        self._link = Link(
            url, f"relay{secrets.token_hex(8)}", schedules, self._receive, credentials=credentials
        )

    def start(self) -> None:
        self._link.start()

    def stop(self) -> None:
        self._link.stop()

    def accept(self, batch: Batch) -> None:
        # While an earlier try is still on its way, another would only pile up behind it.
        if not self._link.wait_connected(1) or self._link.unsent:
            raise SinkUnavailableError(self._link.last_error or "the broker does not answer")
        room_bytes = self._link.packet_limit_bytes - PACKET_OVERHEAD_BYTES - len(self._topic.encode())
        for message in write_batch(batch, room_bytes):
            try:
                refusal = self._link.deliver(self._topic, message).result(_TIMEOUT_S)
            except TimeoutError:
                refusal = self._link.last_error or "the broker does not answer"
            if refusal:
                raise SinkUnavailableError(refusal)

    def _receive(self, _topic: str, payload: bytes, _retained: bool) -> None:
        try:
            schedule = LineSchedule.model_validate_json(payload)
        except ValidationError:
            return  # It was cleared, or is not the platform's.
        self._on_schedule(schedule)
