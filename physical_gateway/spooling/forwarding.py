"""The way to the spool for what does not come through the broker, and so cannot wait there."""

from contextlib import suppress

from physical_gateway.spooling.batches import size_of
from plant_model.sink import Batch, Sink, SinkUnavailableError

_MOST_WAITING = 100_000


class Forwarder:
    """Belongs to one thread. While the spool is full, the first `_MOST_WAITING` readings wait in memory."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self.batch = Batch()
        """Add to it, then flush."""

    def flush(self) -> None:
        if size_of(self.batch):
            with suppress(SinkUnavailableError):
                self._sink.accept(self.batch)
                self.batch = Batch()
            del self.batch.readings[_MOST_WAITING:]
