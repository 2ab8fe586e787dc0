"""Notices that the broker has lost messages that were waiting for us. No broker says so by itself."""

import logging
from collections.abc import Callable

from pydantic import BaseModel

from plant_model.clock import HOUR_MS, MINUTE_MS, Clock

log = logging.getLogger(__name__)

DROPPED_TOPIC = "$SYS/broker/publish/messages/dropped"
"""Mosquitto's count of what it dropped from full queues, for all its clients together."""

_COUNT_COMES_WITHIN_MS = MINUTE_MS
_ALARM_STANDS_MS = HOUR_MS


class BrokerNote(BaseModel):
    """What must still be known after a restart."""

    url: str | None = None
    """The broker that should have our session."""
    dropped: int | None = None


class LossWatch:
    """`alarm` may be read from any thread. `on_loss` runs for each loss, and `save` for each new note."""

    def __init__(
        self,
        url: str,
        note: BrokerNote,
        save: Callable[[BrokerNote], None],
        on_loss: Callable[[], None],
        clock: Clock,
    ) -> None:
        self._url, self._note, self._save, self._on_loss, self._clock = url, note, save, on_loss, clock
        self._suspect_until_ms = 0
        self._loss: tuple[int, str] | None = None

    @property
    def alarm(self) -> str | None:
        loss = self._loss
        return loss[1] if loss and self._clock() - loss[0] < _ALARM_STANDS_MS else None

    def note_session(self, is_present: bool) -> None:
        if is_present:
            self.note_queueing()
        elif self._note.url == self._url:
            self._report(
                "had lost Pultra's session, and any readings that waited in it; turn on its persistence"
            )
        else:
            self._on_loss()  # Whatever was heard before came through another broker.
        if not is_present or self._note.url != self._url:
            self._note = BrokerNote(url=self._url)
            self._save(self._note)

    def note_queueing(self) -> None:
        """Messages have been waiting for us, so those that are dropped about now may be ours."""
        self._suspect_until_ms = self._clock() + _COUNT_COMES_WITHIN_MS

    def note_dropped(self, payload: bytes) -> None:
        if not payload.isdigit() or len(payload) > 20 or (count := int(payload)) == self._note.dropped:
            return
        before = self._note.dropped or 0
        more = count - before if count > before else count  # It counts from 0 when the broker restarts.
        if more and self._clock() < self._suspect_until_ms:
            self._report(
                f"dropped {more:,} messages from full queues while readings waited for Pultra, "
                "so some may be lost; raise its max_queued_messages"
            )
        self._note = BrokerNote(url=self._url, dropped=count)
        self._save(self._note)

    def _report(self, loss: str) -> None:
        log.warning("MQTT: the broker %s", loss)
        self._loss = self._clock(), f"The broker {loss}"
        self._on_loss()
