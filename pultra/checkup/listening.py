"""Listens to the broker. It keeps no session, sets no will, and publishes only requests for a rebirth."""

import secrets
import time
from collections import deque
from collections.abc import Callable

from physical_gateway.mqtt.access import Credentials
from physical_gateway.mqtt.link import Link
from physical_gateway.protocols.native import Decoder, Received
from physical_gateway.protocols.payloads import read_json
from physical_gateway.protocols.sparkplug.host import SparkplugHost
from physical_gateway.protocols.sparkplug.settings import NAMESPACE
from plant_model.clock import wall_clock
from plant_model.messages import Status
from plant_model.parsing import parse
from plant_model.sink import Batch
from plant_model.topics import Topics

_CONNECT_S = 15
_LOOK_EVERY_S = 0.25


class Listener:
    """Raises InputError for a bad URL or credentials."""

    def __init__(
        self,
        url: str,
        credentials: Credentials,
        topics: Topics,
        decoder: Decoder,
        sparkplug: SparkplugHost | None,
    ) -> None:
        self._sparkplug = sparkplug
        if sparkplug:
            sparkplug.start_again()
        self.heard = Batch()
        self.platform_online = False
        self._topics, self._decoder = topics, decoder
        self._received: deque[Received] = deque()
        subscriptions = [topics.status, *decoder.subscriptions]
        self._link = Link(
            url,
            f"pultradoctor{secrets.token_hex(5)}",
            subscriptions,
            self._receive,
            credentials=credentials,
            optional=[f"{NAMESPACE}/#"] if sparkplug else (),
        )

    def listen(self, seconds: float, is_enough: Callable[[Batch], bool]) -> str | None:
        """Once only. Gives what is wrong with the broker, if anything."""
        self._link.start()
        try:
            give_up_at = time.monotonic() + _CONNECT_S
            while not self._link.wait_connected(0.05):
                if self._link.last_error or time.monotonic() > give_up_at:
                    return self._link.last_error or "does not answer"
            end_at = time.monotonic() + seconds
            while True:
                for topic, payload in self._sparkplug.commands(wall_clock()) if self._sparkplug else ():
                    self._link.publish(topic, payload, qos=0)
                time.sleep(_LOOK_EVERY_S)
                self._decode()
                if time.monotonic() > end_at or is_enough(self.heard):
                    return self._link.last_error
        finally:
            self._link.stop()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._topics.status:
            self.platform_online = bool(payload) and parse(Status, read_json(payload)).online
        elif not retained or topic == self._topics.clock or topic.endswith("/status"):
            self._received.append((topic, payload))
        elif self._decoder.holds_values_of(topic):  # Any other retained reading may be years old.
            self._received.append((topic, payload, True))

    def _decode(self) -> None:
        for batch in self._decoder.decode([self._received.popleft() for _ in range(len(self._received))]):
            self.heard.readings += batch.readings
            self.heard.notices += batch.notices
            self.heard.rejects += batch.rejects
