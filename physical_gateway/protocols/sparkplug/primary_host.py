"""The retained STATE by which edge nodes know whether their primary host is listening."""

import secrets

from pydantic_core import to_json

from physical_gateway.mqtt.access import Credentials
from physical_gateway.mqtt.link import Link
from physical_gateway.protocols.sparkplug.settings import NAMESPACE
from plant_model.clock import Clock


class PrimaryHost:
    """It has a connection of its own, since a connection has only one will."""

    def __init__(self, url: str, credentials: Credentials | None, host_id: str, clock: Clock) -> None:
        self._topic = f"{NAMESPACE}/STATE/{host_id}"
        self._clock = clock
        self._connected_ms = 0
        self._listening = self._stopped = False
        self._said: bytes | None = None
        self._link: Link = Link(
            url,
            f"state{secrets.token_hex(8)}",
            [self._topic],
            self._hear,
            credentials=credentials,
            will=self._new_will,
            commit=self._keep_state,
        )

    def start(self) -> None:
        self._link.start()

    def stop(self) -> None:
        self._stopped = True
        self._link.stop()

    def set_listening(self, listening: bool) -> None:
        """Whether the nodes' messages are being subscribed to. From any thread."""
        self._listening = listening

    def _state(self, online: bool) -> bytes:
        return to_json({"online": online, "timestamp": self._connected_ms})

    def _new_will(self) -> tuple[str, bytes]:
        """Nodes ignore a death that is older than the birth, so both carry the time of this connection."""
        self._connected_ms, self._said = self._clock(), None
        return self._topic, self._state(False)

    def _hear(self, _topic: str, payload: bytes, retained: bool) -> None:
        if not retained and b"false" in payload and payload != self._state(False):
            self._said = None  # The will of an earlier connection has replaced our state.

    def _keep_state(self) -> bool:
        state = self._state(self._listening)
        if self._link.connected and not self._stopped and state != self._said:
            self._said = state
            self._link.publish(self._topic, state, True)
        return True
