"""A batch on `gateways/{id}/readings`. Other programs may write it, so format 1 is read for ever."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Collection, Iterator
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import to_json

from physical_gateway.protocols.payloads import read_json
from physical_gateway.spooling.batches import Relayed, halve, size_of
from plant_model.clock import LATEST_MS
from plant_model.errors import unknown
from plant_model.messages import LineEvent, Message, Reading, SensorStyle
from plant_model.parsing import parse
from plant_model.sink import MESSAGES, Batch, Notice, NoticeChannel, Reject, channel_of

FORMAT = 1
MESSAGE_BYTES = 1_000_000
KEPT_OF_A_REJECT_BYTES = 500_000

_EMPTY_REJECT_BYTES = 90

_Ms = Annotated[int, Field(strict=True, ge=0, le=LATEST_MS)]
_Value = Annotated[float, Field(strict=True, allow_inf_nan=False)] | None
_ROW = TypeAdapter(tuple[str, _Ms, _Value, _Value, _Value, _Value])


class _Notice(Message):
    line: str
    channel: NoticeChannel
    message: dict[str, Any]


class _Reject(Message):
    ts: _Ms
    topic: str
    payload: str
    reason: str


class _Envelope(Message):
    readings: list[Any] = Field(default_factory=list)
    notices: list[Any] = Field(default_factory=list)
    rejects: list[Any] = Field(default_factory=list)


def write_batch(batch: Batch, limit_bytes: float = MESSAGE_BYTES) -> Iterator[bytes]:
    """One message, or several in order if it would be over the limit or `MESSAGE_BYTES`."""
    limit_bytes = min(limit_bytes, MESSAGE_BYTES)
    kept = min(KEPT_OF_A_REJECT_BYTES, int(limit_bytes // 2))
    notices = [
        {"line": n.line, "channel": channel_of(n), "message": n.message.model_dump(exclude_unset=True)}
        for n in batch.notices
    ]
    rejects = [
        {"ts": ms, "topic": topic, "payload": b64encode(payload[:kept]), "reason": reason}
        for ms, topic, payload, reason in batch.rejects
    ]
    message = to_json({"format": FORMAT, "readings": batch.readings, "notices": notices, "rejects": rejects})
    if len(message) > limit_bytes and batch.rejects and size_of(batch) == 1:
        # It must not hold up the readings behind it.
        (reject,), part = batch.rejects, max(0, int(limit_bytes) - _EMPTY_REJECT_BYTES) // 12
        rejects = [
            {
                "ts": reject.received_ms,
                "topic": reject.topic[:part],
                "payload": b"",
                "reason": reject.reason[:part],
            }
        ]
        yield to_json({"format": FORMAT, "rejects": rejects})
    elif len(message) <= limit_bytes or size_of(batch) <= 1:
        yield message
    else:
        for half in _halve_in_turn(batch) if len(batch.readings) > 1 else halve(batch):
            yield from write_batch(half, limit_bytes)


def _halve_in_turn(batch: Batch) -> tuple[Batch, Batch]:
    """An event stays ahead of its line's later readings, which make sense only after it."""
    middle = len(batch.readings) // 2
    first, second = Batch(batch.readings[:middle]), Batch(batch.readings[middle:], rejects=batch.rejects)
    resumes_ms = {reading.line: reading.ts_ms for reading in reversed(second.readings)}
    for notice in batch.notices:
        if isinstance(notice.message, SensorStyle) or (
            isinstance(notice.message, LineEvent) and notice.message.ts < resumes_ms.get(notice.line, 0)
        ):
            first.notices.append(notice)
        else:
            second.notices.append(notice)
            resumes_ms.pop(notice.line, None)  # So that none of its later notices overtakes this one.
    return first, second


def read_batch(payload: bytes, lines: Collection[str]) -> tuple[Relayed, list[str]]:
    """The sound entries, and what was wrong with the rest. Raises ValueError if it is no batch at all."""
    data = read_json(payload)
    if not isinstance(data, dict) or type(data.get("format")) is not int:
        raise ValueError("should be an object with a whole number as its format")
    if data["format"] != FORMAT:
        raise ValueError(f"format {data['format']} is not known; this version of Pultra reads {FORMAT}")
    envelope, faults = parse(_Envelope, data), []

    def each(name: str, read: Callable[[Any, Collection[str]], Any]) -> list[Any]:
        sound = []
        for index, entry in enumerate(getattr(envelope, name)):
            try:
                sound.append(read(entry, lines))
            except ValueError as error:
                faults.append(f"{name}[{index}]: {error}")
        return sound

    return Relayed(each("readings", _reading), each("notices", _notice), each("rejects", _reject)), faults


def _reading(entry: Any, lines: Collection[str]) -> Reading:
    try:
        reading = Reading._make(_ROW.validate_python(entry))
    except ValidationError:
        raise ValueError("should be a line, Unix milliseconds, and four numbers or nulls") from None
    _require_known(reading.line, lines)
    return reading


def _notice(entry: Any, lines: Collection[str]) -> Notice:
    notice = parse(_Notice, entry)
    _require_known(notice.line, lines)
    message: Any = parse(MESSAGES[notice.channel], notice.message)
    return Notice(notice.line, message)


def _reject(entry: Any, _: Collection[str]) -> Reject:
    reject = parse(_Reject, entry)
    try:
        return Reject(reject.ts, reject.topic, b64decode(reject.payload, validate=True), reject.reason)
    except ValueError:
        raise ValueError("payload: should be base64") from None


def _require_known(line: str, lines: Collection[str]) -> None:
    if line not in lines:
        raise ValueError(unknown("line", line, ()))
