"""Bounds the requests that take seconds of computing: quotes, previews, imports and exports."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.exceptions import HTTPException

MAX_QUEUED = 8
RETRY_SECONDS = 2


class Throttle:
    """Runs one request at a time. In parallel they would end no sooner, and would starve the intake."""

    def __init__(self) -> None:
        self._places = threading.BoundedSemaphore(MAX_QUEUED)
        self._running = threading.Lock()

    @contextmanager
    def slot(self) -> Iterator[None]:
        """Take a slot before the plant's lock, never under it."""
        if not self._places.acquire(blocking=False):
            cause = f"{MAX_QUEUED} requests that take a long time are in hand already; try again shortly"
            raise HTTPException(429, cause, {"Retry-After": str(RETRY_SECONDS)})
        try:
            with self._running:
                yield
        finally:
            self._places.release()
