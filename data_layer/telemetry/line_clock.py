"""Finds how far a line's clock is behind ours."""

from dataclasses import dataclass

from plant_model.clock import MINUTE_MS

CLOCK_TOLERANCE_MS = 15 * MINUTE_MS
_ARRIVALS_TO_BE_SURE = 3


@dataclass(slots=True)
class LineClock:
    """A backlog catches up as it arrives. A clock that is behind stays as far behind."""

    behind_ms: int = 0
    """What is added to the line's times."""
    lag_ms: int = 0
    lag_since_ms: int = 0
    lagging_arrivals: int = 0
    arrived_ms: int = 0

    def corrected(self, ts_ms: int, now_ms: int) -> int:
        """The time by our clock. An event may be the first to show that the line's clock was set right."""
        return ts_ms + self.behind_ms if ts_ms + self.behind_ms <= now_ms + CLOCK_TOLERANCE_MS else ts_ms

    def note_arrival(self, newest_ms: int, known_ms: int, now_ms: int) -> int:
        """Give how much further behind the clock now proves to be.

        `newest_ms` is the newest time that has just arrived, and `known_ms` the newest in use before.
        """
        if self.behind_ms and now_ms - newest_ms < max(
            self.behind_ms / 2, self.behind_ms - CLOCK_TOLERANCE_MS
        ):
            self.behind_ms = (
                now_ms - newest_ms if now_ms - newest_ms > CLOCK_TOLERANCE_MS else 0
            )  # It was put forward.
        lag_ms = now_ms - newest_ms - self.behind_ms
        went_back = lag_ms > MINUTE_MS and newest_ms + self.behind_ms < known_ms - MINUTE_MS
        if lag_ms <= CLOCK_TOLERANCE_MS and not went_back:
            self.lagging_arrivals = 0
            return 0
        if now_ms == self.arrived_ms:
            return 0
        self.arrived_ms, since_ms = now_ms, now_ms - self.lag_since_ms
        if not self.lagging_arrivals or abs(lag_ms - self.lag_ms) > max(since_ms, MINUTE_MS) / 4:
            self.lag_ms, self.lag_since_ms, self.lagging_arrivals = lag_ms, now_ms, 1
            return 0
        self.lagging_arrivals += 1
        if self.lagging_arrivals < _ARRIVALS_TO_BE_SURE or since_ms < MINUTE_MS:
            return 0
        self.behind_ms, self.lagging_arrivals = self.behind_ms + lag_ms, 0
        return lag_ms
