"""What a host knows of one edge node: its birth, its aliases, and the order of its messages."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from physical_gateway.protocols.sparkplug.payloads import EdgeMetric, EdgePayload

_SEQUENCE_NUMBERS = 256
_REORDERING_MS = 2000
_MOST_WAITING = 100
_ASK_EVERY_MS = 5000
_REMEMBERED_MESSAGES = 16


class EdgeMessage(NamedTuple):
    kind: str
    device: str | None
    payload: EdgePayload
    topic: str
    data: bytes


class EdgeNode:
    def __init__(self) -> None:
        self.born_ms: int | None = None
        """By the node's clock. None until a birth, and after anything that puts the last one in doubt."""
        self.born_devices: set[str | None] = set()
        self.datatypes: dict[tuple[str | None, str], int] = {}
        self.wants_birth = False
        self.unborn_since_ms: int | None = None
        """When data first came that no birth explains."""
        self._birth_number: object = None
        self._names: dict[tuple[str | None, int], str] = {}
        self._next_seq: int | None = None
        self._waiting: dict[int, EdgeMessage] = {}
        self._gap_since_ms = 0
        self._asked_ms: int | None = None
        self._recent: deque[tuple[str, bytes]] = deque(maxlen=_REMEMBERED_MESSAGES)

    def forget(self) -> list[EdgeMessage]:
        """Gives the messages that were waiting for their turn. Aliases go: a birth may have been missed."""
        waiting = sorted(self._waiting.items(), key=lambda item: self._distance_to(item[0]))
        self.born_ms = self._birth_number = self._next_seq = None
        self.born_devices, self._names, self._waiting = set(), {}, {}
        self._recent.clear()
        return [message for _, message in waiting]

    def note_birth(self, message: EdgeMessage, arrival_ms: int) -> None:
        if message.device is None:
            self.forget()
            self.born_ms, self._birth_number = message.payload.ts_ms or arrival_ms, _birth_number(message)
            self._next_seq = _after(message.payload.seq)
            self.wants_birth, self.unborn_since_ms = False, None
        self._names = {key: name for key, name in self._names.items() if key[0] != message.device}
        self.born_devices.add(message.device)
        for metric in message.payload.metrics:
            if metric.name and metric.alias is not None:
                self._names[message.device, metric.alias] = metric.name
            if metric.name and metric.datatype:
                self.datatypes[message.device, metric.name] = metric.datatype

    def is_killed_by(self, death: EdgeMessage) -> bool:
        """The will of an earlier connection may come after the birth of this one."""
        return self._birth_number is None or _birth_number(death) in (None, self._birth_number)

    def name_of(self, device: str | None, metric: EdgeMetric) -> str | None:
        return metric.name or (None if metric.alias is None else self._names.get((device, metric.alias)))

    def in_turn(self, message: EdgeMessage, arrival_ms: int) -> Iterator[EdgeMessage]:
        """The messages whose turn has come, now that this one has arrived."""
        seq = message.payload.seq
        if seq is None:
            yield message
        elif (message.topic, message.data) not in self._recent:  # Overlapping filters deliver twice.
            self._recent.append((message.topic, message.data))
            if self._next_seq is None:
                self._next_seq = seq % _SEQUENCE_NUMBERS
            if not self._waiting:
                self._gap_since_ms = arrival_ms
            self._waiting[seq % _SEQUENCE_NUMBERS] = message
            while self._next_seq is not None and self._next_seq in self._waiting:
                due, self._next_seq = self._waiting.pop(self._next_seq), _after(self._next_seq)
                yield due

    def has_lost_a_message(self, now_ms: int) -> bool:
        waiting = len(self._waiting)
        return waiting > _MOST_WAITING or (waiting > 0 and now_ms - self._gap_since_ms >= _REORDERING_MS)

    def take_turn_to_ask(self, now_ms: int) -> bool:
        """Whether to ask for a rebirth now. A birth is large, so it is not asked for with every message."""
        if not self.wants_birth or (self._asked_ms and 0 <= now_ms - self._asked_ms < _ASK_EVERY_MS):
            return False
        self.wants_birth, self._asked_ms = False, now_ms
        return True

    def _distance_to(self, seq: int) -> int:
        return (seq - (self._next_seq or 0)) % _SEQUENCE_NUMBERS


def _after(seq: int | None) -> int | None:
    return None if seq is None else (seq + 1) % _SEQUENCE_NUMBERS


def _birth_number(message: EdgeMessage) -> object:
    return next((metric.raw for metric in message.payload.metrics if metric.name == "bdSeq"), None)
