"""Batches as bytes, and joined or halved."""

from base64 import b64decode, b64encode
from collections.abc import Sequence
from itertools import chain

from pydantic_core import from_json, to_json

from plant_model.messages import ClockTick, Reading
from plant_model.sink import MESSAGES, Batch, Notice, Reject, channel_of

_VALUES_PER_READING = 6


class Relayed(Batch):
    """A batch from a gateway in another process, which stores the readings itself."""


def size_of(batch: Batch) -> int:
    return len(batch.readings) + len(batch.notices) + len(batch.rejects)


def run_of(batch: Batch) -> str | None:
    return batch.tick.run if batch.tick else None


def pack(batch: Batch) -> bytes:
    """JSON. Spools hold it across upgrades, so `unpack` must go on reading this shape."""
    return to_json(
        {
            "readings": list(chain.from_iterable(batch.readings)),  # One flat list is much the quickest.
            "notices": [
                (notice.line, channel_of(notice), notice.message.model_dump(exclude_unset=True))
                for notice in batch.notices
            ],
            "rejects": [reject._replace(payload=b64encode(reject.payload)) for reject in batch.rejects],
            "tick": batch.tick,
            "relayed": isinstance(batch, Relayed),
        }
    )


def unpack(packed: bytes) -> Batch:
    data = from_json(packed)
    rows = zip(*[iter(data["readings"])] * _VALUES_PER_READING, strict=True)
    return (Relayed if data.get("relayed") else Batch)(
        [tuple.__new__(Reading, row) for row in rows],
        [Notice(line, MESSAGES[channel].model_validate(body)) for line, channel, body in data["notices"]],
        [Reject(ms, topic, b64decode(payload), reason) for ms, topic, payload, reason in data["rejects"]],
        data["tick"] and ClockTick.model_validate(data["tick"]),
    )


def join(batches: Sequence[Batch]) -> Batch:
    """One new batch from several of the same run."""
    whole = Batch(tick=batches[-1].tick)
    for batch in batches:
        whole.readings += batch.readings
        whole.notices += batch.notices
        whole.rejects += batch.rejects
    return whole


def halve(batch: Batch) -> tuple[Batch, Batch]:
    """Two smaller batches with the same tick."""
    readings = size_of(batch) // 2
    notices = max(0, readings - len(batch.readings))
    rejects = max(0, notices - len(batch.notices))
    return (
        Batch(batch.readings[:readings], batch.notices[:notices], batch.rejects[:rejects], batch.tick),
        Batch(batch.readings[readings:], batch.notices[notices:], batch.rejects[rejects:], batch.tick),
    )
