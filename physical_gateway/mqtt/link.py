"""One MQTT client that stays connected. Only it and its send queue touch paho.

One thread does all the talking, and each connection gets a new paho client. So acknowledgements go out in
order, and none can leak into a later connection, where its number would mean another message.
"""

import logging
import selectors
import socket
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from physical_gateway.mqtt.access import Credentials, locate
from physical_gateway.mqtt.send_queue import PACKET_OVERHEAD_BYTES, Outgoing, SendQueue

log = logging.getLogger(__name__)

_KEEPALIVE_S = 30
_FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 3.0
_IDLE_S = 0.2
_GATHER_S = 0.003
_ANSWER_S = 5
_SESSION_EXPIRY_S = 30 * 86_400
_RECEIVE_MAXIMUM = 30_000
_BURST_MESSAGES, _BURST_BYTES = 1000, 1_000_000
_HELD_BYTES = 64_000_000
_BYTES_TO_HOLD_ONE = 500
_UNSUPPORTED_PROTOCOL = 132


_Will = tuple[str, bytes]


class Link:
    """Publishes and subscribes at QoS 1, over MQTT 5 where the broker has it and 3.1.1 otherwise.

    The callbacks run on the link's own thread, and may publish.

    - `on_message(topic, payload, retained)` gets each message.
    - `on_connect()` runs after every connect, once the subscriptions are live.
    - `will` is a topic and a payload, retained when the link dies or is stopped. A function gives a new one
      for each connection.
    - `on_session(is_present)` runs when the broker accepts a connection, before any message.
    - `optional` are subscriptions that the broker may refuse.
    - `persistent` asks the broker to queue messages while this client id is offline. `former` are
      subscriptions that such a session may still hold, and is to give up.
    - `commit()` runs after each burst of messages, and a few times a second when there are none. Messages
      are acknowledged only once it returns True.
    """

    def __init__(
        self,
        url: str,
        client_id: str,
        subscriptions: Sequence[str],
        on_message: Callable[[str, bytes, bool], None],
        *,
        credentials: Credentials | None = None,
        will: _Will | Callable[[], _Will] | None = None,
        on_session: Callable[[bool], None] = lambda _: None,
        optional: Sequence[str] = (),
        on_connect: Callable[[], None] = lambda: None,
        persistent: bool = False,
        former: Sequence[str] = (),
        commit: Callable[[], bool] = lambda: True,
    ) -> None:
        self._credentials = credentials or Credentials()
        self._address = locate(url, self._credentials)
        self._client_id = client_id
        self._subscriptions = subscriptions
        self._exact = frozenset([*subscriptions, *optional])
        self._optional = optional
        self._asked: dict[int | None, Sequence[str]] = {}
        self._optional_asked: int | None = None
        self._on_session = on_session
        self._former = list(former)
        self._on_message = on_message
        self._new_will: Callable[[], _Will | None] = will if callable(will) else lambda: will
        self._will = None if callable(will) else will
        self._on_connect = on_connect
        self._persistent = persistent
        self._commit = commit

        self.last_error: str | None = None
        """Why the link is down, or why the broker refused a message. Cleared by the next connect."""
        self._outbox = SendQueue(self._report)
        self._unacknowledged: list[int] = []
        self._received = 0
        self._held_bytes = 0
        self._overflowed = False
        self._answer: ReasonCode | None = None
        self._connected = threading.Event()
        self._stopping = threading.Event()
        self._give_up_at = float("inf")
        self._wakeup, self._wakeup_writer = socket.socketpair()
        self._wakeup_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    @property
    def connected(self) -> bool:
        """Whether the link is up, with every subscription granted."""
        return self._connected.is_set()

    @property
    def unsent(self) -> int:
        """How many published messages the broker has yet to confirm."""
        return self._outbox.unsent

    @property
    def refusals(self) -> dict[str, str]:
        """By topic, why its last message could not be published."""
        return self._outbox.refusals

    @property
    def packet_limit_bytes(self) -> float:
        """The broker's Maximum Packet Size. A larger packet would end the connection."""
        return self._outbox.packet_limit_bytes

    def start(self) -> None:
        """Connect in the background, and again whenever the connection is lost."""
        self._thread.start()

    def wait_connected(self, seconds: float) -> bool:
        return self._connected.wait(seconds)

    def publish(self, topic: str, payload: bytes, retain: bool = False, qos: int = 1) -> None:
        """Send without waiting, from any thread. While the broker is down, messages wait in memory."""
        self._outbox.add(Outgoing(topic, payload, retain, None, qos))
        self._wake()

    def deliver(self, topic: str, payload: bytes) -> Future[str | None]:
        """Like `publish`. The future gives None once the broker has it, or else why it went to nobody."""
        receipt: Future[str | None] = Future()
        self._outbox.add(Outgoing(topic, payload, False, receipt))
        self._wake()
        return receipt

    def stop(self, seconds: float = 5) -> None:
        """If connected, spend up to this long sending what is waiting. Then disconnect for good."""
        if self._will:
            self._outbox.add(Outgoing(*self._will, True))
        self._give_up_at = time.monotonic() + seconds
        self._stopping.set()
        self._wake()
        if self._thread.is_alive():
            self._thread.join(seconds + 1 if self.connected else 1)
        if not self._thread.is_alive():
            self._wakeup.close()
            self._wakeup_writer.close()

    def _wake(self) -> None:
        with suppress(OSError):  # It is ringing already, or the link has stopped.
            self._wakeup_writer.send(b"!")

    def _run(self) -> None:
        pause_s = _FIRST_RETRY_S
        while not self._stopping.is_set():
            try:
                self._connect_and_talk(MQTTProtocolVersion.MQTTv5)
                # Some older brokers refuse MQTT 5 by hanging up, or by never answering.
                if self._answer in (None, _UNSUPPORTED_PROTOCOL) and not self._stopping.is_set():
                    self._connect_and_talk(MQTTProtocolVersion.MQTTv311)
                if self._answer is None:
                    self._report("gave no answer; check the port, TLS and the client certificate")
                elif self._answer.is_failure:
                    self._report(f"refused the connection: {self._answer}")
            except OSError as error:
                self._report(f"cannot be reached: {error}")
            except Exception as error:
                log.exception("The MQTT connection failed")
                self._report(f"was dropped after {type(error).__name__}")
            if self.connected:
                self._connected.clear()
                self._report("closed the connection")
                pause_s = _FIRST_RETRY_S
            self._stopping.wait(pause_s)
            pause_s = min(2 * pause_s, _LAST_RETRY_S)

    def _report(self, cause: str) -> None:
        error = f"the broker at {self._address.host}:{self._address.port} {cause}"
        if error != self.last_error and not self._stopping.is_set():
            self.last_error = error
            log.warning("MQTT: %s", error)

    def _connect_and_talk(self, protocol: MQTTProtocolVersion) -> None:
        self._answer, self._overflowed = None, False
        if self._optional_asked is not None:  # Some brokers refuse a subscription by hanging up.
            self._optional, self._optional_asked = (), None
        self._unacknowledged.clear()
        self._outbox.start_again()
        client = self._connect(protocol)
        wire = client.socket()
        if isinstance(wire, socket.socket):
            with wire:
                wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._talk(client, wire)

    def _connect(self, protocol: MQTTProtocolVersion) -> Client:
        is_v5 = protocol == MQTTProtocolVersion.MQTTv5
        client = Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if is_v5 else not self._persistent,
            protocol=protocol,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.max_inflight_messages = 0
        client.on_connect = self._note_answer
        client.on_subscribe = self._note_subscribed
        client.on_message = self._note_message
        client.on_publish = self._outbox.note_confirmed
        client.on_socket_register_write = lambda *_: None  # Tells paho to leave the writing to our loop.
        username, password = self._credentials.username, self._credentials.password
        client.username_pw_set(username, password.get_secret_value() if password else None)
        if self._address.tls:
            client.tls_set_context(self._address.tls)
        self._will = self._new_will()
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        host, port, _ = self._address
        if is_v5:
            wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            wishes.ReceiveMaximum = _RECEIVE_MAXIMUM
            wishes.SessionExpiryInterval = _SESSION_EXPIRY_S if self._persistent else 0
            client.connect(host, port, _KEEPALIVE_S, clean_start=not self._persistent, properties=wishes)
        else:
            client.connect(host, port, _KEEPALIVE_S)
        return client

    def _talk(self, client: Client, wire: socket.socket) -> None:
        answer_due, leave_at = time.monotonic() + _ANSWER_S, float("inf")
        with selectors.DefaultSelector() as selector:
            selector.register(self._wakeup, selectors.EVENT_READ)
            selector.register(wire, selectors.EVENT_READ)
            while True:
                trickling = self._read_burst(client)
                if self._commit():
                    self._acknowledge(client)
                    if self._overflowed:
                        # Only a new connection brings back what we let pass. First let the acks land.
                        leave_at = min(leave_at, time.monotonic() + 1)
                self._outbox.send(client)
                done = time.monotonic() > min(leave_at, self._give_up_at) or (
                    self._stopping.is_set() and not (self.unsent and self._outbox.window)
                )
                if done and not self.unsent:
                    client.disconnect()
                client.loop_misc()
                client.loop_write()
                unanswered = self._answer is None and time.monotonic() > answer_due
                if done or unanswered or client.socket() is None:
                    return
                if trickling:  # A steady trickle must not cost a commit for every message.
                    time.sleep(_GATHER_S)
                self._wait(selector, wire, client.want_write())

    def _wait(self, selector: selectors.BaseSelector, wire: socket.socket, writing: bool) -> None:
        if not (isinstance(wire, ssl.SSLSocket) and wire.pending()):
            selector.modify(wire, selectors.EVENT_READ | (selectors.EVENT_WRITE if writing else 0))
            if any(key.fileobj is self._wakeup for key, _ in selector.select(_IDLE_S)):
                self._wakeup.recv(65_536)

    def _read_burst(self, client: Client) -> bool:
        """Read until there is enough for one commit. True if there were messages, but they ran out first."""
        first = self._received
        most_received, most_bytes = self._received + _BURST_MESSAGES, self._held_bytes + _BURST_BYTES
        before = -1
        while before < self._received < most_received and self._held_bytes < most_bytes:
            before = self._received
            client.loop_read()
        return first < before == self._received

    def _acknowledge(self, client: Client) -> None:
        for number in self._unacknowledged:
            client.ack(number, 1)
        self._unacknowledged.clear()
        self._held_bytes = 0

    def _note_answer(self, client: Client, _: Any, flags: Any, answer: ReasonCode, terms: Any) -> None:
        self._answer = answer
        if answer.is_failure:
            return
        self._outbox.accept_terms(terms)
        self._on_session(flags.session_present)
        self._asked = {
            client.subscribe([(topic, 1) for topic in topics])[1]: topics
            for topics in _packets_of(self._subscriptions, self.packet_limit_bytes)
        }
        for topics in _packets_of(self._former, self.packet_limit_bytes):
            client.unsubscribe(topics)
        if not self._asked:
            self._go_live()

    def _note_subscribed(
        self, client: Client, _: Any, number: int, answers: list[ReasonCode], __: Any
    ) -> None:
        if number == self._optional_asked:
            self._optional_asked = None
            return
        for topic, answer in zip(self._asked[number], answers, strict=True):
            if answer.is_failure:
                self._report(f"refused the subscription to {topic!r}: {answer}")
                client.disconnect()
                return
        del self._asked[number]
        if not self._asked:
            if self._optional:
                self._optional_asked = client.subscribe([(topic, 0) for topic in self._optional])[1]
            self._go_live()

    def _go_live(self) -> None:
        if self.last_error:
            log.info("MQTT: connected to %s:%s", self._address.host, self._address.port)
        self.last_error = None
        self._connected.set()
        self._on_connect()

    def _note_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._received += 1
        if self._overflowed or self._held_bytes > _HELD_BYTES:
            self._overflowed = True
            return
        self._held_bytes += len(message.payload) + _BYTES_TO_HOLD_ONE
        try:
            # amqtt hands a new client the retained messages of other clients' subscriptions too.
            if not message.retain or self._is_subscribed_to(message.topic):
                self._on_message(message.topic, bytes(message.payload), message.retain)
        except Exception:
            log.exception("A message could not be handled")
        if message.qos:
            self._unacknowledged.append(message.mid)

    def _is_subscribed_to(self, topic: str) -> bool:
        wildcards = (each for each in self._subscriptions if "+" in each or "#" in each)
        return topic in self._exact or any(topic_matches_sub(each, topic) for each in wildcards)


def _packets_of(topics: Sequence[str], limit_bytes: float) -> list[list[str]]:
    """The topics in groups that each fit in a packet."""
    packets: list[list[str]] = []
    room_bytes = 0.0
    for topic in topics:
        size_bytes = len(topic.encode()) + 3
        if size_bytes > room_bytes:
            packets.append([])
            room_bytes = limit_bytes - PACKET_OVERHEAD_BYTES
        packets[-1].append(topic)
        room_bytes -= size_bytes
    return packets
