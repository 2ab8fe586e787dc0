"""Carries batches from the spool to one sink, at that sink's own pace."""

import logging
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from physical_gateway.spooling.batches import halve, size_of
from physical_gateway.spooling.spool import Spool
from plant_model.sink import Batch, Sink, SinkUnavailableError

log = logging.getLogger(__name__)

_FIRST_PAUSE_S, _LAST_PAUSE_S = 0.05, 5.0
_REST_PER_WORK, _LONGEST_REST_S = 4, 0.05
_BACKLOG_WORTH_HURRYING = 1000
_FAILURES_OF_A_BROKEN_SINK = 20


class SinkRefusal(NamedTuple):
    """A batch of one entry that a sink fails on, and how it fails."""

    batch: Batch
    error: str


class _StoppedError(Exception):
    pass


class Drain:
    """A sink that is unavailable is waited for, however long it takes.

    When a sink raises anything else, halving finds the entries that it fails on. They go to `on_refusals`.
    If it fails on all of them, the fault is more likely its own, and it gets `grace_s` to recover first.
    """

    def __init__(
        self,
        name: str,
        sink: Sink,
        spool: Spool,
        on_refusals: Callable[[str, list[SinkRefusal]], None],
        grace_s: float,
        *,
        with_relayed: bool = True,
    ) -> None:
        self._name = name
        self._sink = sink
        self._spool = spool
        self._on_refusals = on_refusals
        self._grace_s = grace_s
        self._with_relayed = with_relayed
        self.last_error: str | None = None
        """Cleared when the sink next takes a batch."""
        self.refused = 0
        self._failing_since: float | None = None
        self._pause_s = _FIRST_PAUSE_S
        self._woken = threading.Event()
        self._stopping = threading.Event()
        self._give_up_at = float("inf")
        self._thread = threading.Thread(target=self._run, name=f"drain-{name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def finish_by(self, deadline: float) -> None:
        """Go on until the backlog is gone, the sink fails, or the monotonic clock reaches the deadline."""
        self._give_up_at = deadline
        self._stopping.set()
        self._woken.set()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(max(0, self._give_up_at - time.monotonic()) + 1)

    def _run(self) -> None:
        while time.monotonic() < self._give_up_at:
            self._woken.clear()
            stopping = self._stopping.is_set()
            try:
                if self._spool.backlog(self._name):
                    self._deliver_one_batch()
                elif stopping:
                    return
                else:
                    self._woken.wait()
            except _StoppedError:
                return
            except Exception as error:
                self._report(f"the spool failed: {error}", error)
                if self._pause():
                    return

    def _deliver_one_batch(self) -> None:
        started = time.monotonic()
        batch, position = self._spool.read(self._name, with_relayed=self._with_relayed)
        if self._offer(batch) is None or self._isolate_refusals(batch):
            self._spool.advance(self._name, position)
        elif self._pause():
            raise _StoppedError
        if self._spool.backlog(self._name) < _BACKLOG_WORTH_HURRYING:
            # A batch costs much the same whatever its size. Without a rest, a steady trickle fills a core.
            self._stopping.wait(min(_REST_PER_WORK * (time.monotonic() - started), _LONGEST_REST_S))

    def _isolate_refusals(self, batch: Batch) -> bool:
        """Hand over all that the sink will take, and reject the rest. False if nothing was done."""
        self._failing_since = self._failing_since or time.monotonic()
        blame_entries = time.monotonic() - self._failing_since >= self._grace_s
        pieces = [batch]
        suspects: list[Batch] = []
        while pieces and (blame_entries or len(suspects) < _FAILURES_OF_A_BROKEN_SINK):
            piece = pieces.pop()
            if self._offer(piece) is None:
                blame_entries = True
            elif size_of(piece) > 1:
                pieces += reversed(halve(piece))
            else:
                suspects.append(piece)
        if not blame_entries:
            return False
        # The sink may have recovered part of the way through.
        refusals = [SinkRefusal(piece, error) for piece in suspects if (error := self._offer(piece))]
        self._on_refusals(self._name, refusals)
        self.refused += len(refusals)
        self._failing_since = None
        return True

    def _offer(self, batch: Batch) -> str | None:
        """Wait until the sink is available. Gives its error if it then fails."""
        while time.monotonic() < self._give_up_at:
            try:
                self._sink.accept(batch)
            except SinkUnavailableError as error:
                self._report(str(error) or "unavailable")
                if self._pause():
                    break
            except Exception as error:
                self._report(f"{type(error).__name__}: {str(error)[:300]!r}", error)
                return self.last_error
            else:
                if self.last_error:
                    log.info("The sink %r is taking data again", self._name)
                self.last_error, self._failing_since, self._pause_s = None, None, _FIRST_PAUSE_S
                return None
        raise _StoppedError

    def _report(self, cause: str, error: Exception | None = None) -> None:
        if self.last_error is None:
            log.warning("The sink %r is not taking data: %s", self._name, cause, exc_info=error)
        self.last_error = cause

    def _pause(self) -> bool:
        """Back off. True if the drain is to stop instead."""
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, _LAST_PAUSE_S)
        return self._stopping.wait(pause_s)
