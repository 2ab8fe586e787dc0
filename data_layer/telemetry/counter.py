"""Turns a length counter that glitches, sticks, wraps and restarts into metres made."""

from dataclasses import dataclass, field
from typing import NamedTuple

RESOLUTION_M = 1.5
"""The coarsest step, and the widest jitter, that a working counter is allowed."""
STUCK_AFTER_M = 3.0
SAMPLES_TO_CONFIRM_A_JUMP = 3
CATCH_UP_M = 10.0
"""A confirmed jump forward of at most this much is plank that was reported late."""
USUAL_WRAPS_M = (32.768, 65.536, 327.68, 655.36)
"""15 and 16 bits of millimetres and centimetres. These are recognised with no setting."""


class Count(NamedTuple):
    metres: float = 0.0
    restarted: bool = False
    glitches: int = 0
    unheard_ms: int = 0
    """The gaps in the data since the last believed value."""
    is_guess: bool = False
    """The counter wrapped or jumped in such a gap, so the metres are not known."""


@dataclass(slots=True)
class LengthCounter:
    """Believes a value that the line could have reached, or a jump that the next values bear out.

    Where the counter says nothing useful, the speed sensor lends the metres, and the counter's next
    step repays them, so that no metre is counted twice.
    """

    value_m: float | None = None
    reach_m: float = 0.0
    """The most that the line can have made since the last believed value."""
    expected_m: float = 0.0
    """What the speed sensor says was made since the counter last moved."""
    lent_m: float = 0.0
    suspects_m: list[float] = field(default_factory=list)
    is_total: bool = False
    wraps_at_m: float | None = None
    moving_ms: int = 0
    """How long the line took for `expected_m`."""
    useless_values: int = 0
    """How many values have come since the counter last moved."""
    unheard_ms: int = 0
    spare_m: float = 0.0
    """The reach of the last gap that is still unused. Values that waited at the broker come all at once."""

    def lags_speed(self, patience_ms: float) -> bool:
        return self.value_m is not None and self.expected_m > STUCK_AFTER_M and self.moving_ms > patience_ms

    def elapse(self, ms: int, expected_m: float, reach_m: float, *, heard: bool) -> None:
        self.expected_m += expected_m
        self.reach_m += reach_m
        self.moving_ms += ms if expected_m else 0
        self.unheard_ms += 0 if heard else ms

    def rest(self) -> None:
        """The line stands, so small differences from the speed sensor must not add up to a fault."""
        if not self.lent_m and not self.suspects_m:
            self.expected_m, self.moving_ms, self.useless_values = 0.0, 0, 0

    def lend(self) -> float:
        metres, self.lent_m = self.expected_m - self.lent_m, self.expected_m
        return metres

    def read(self, value_m: float) -> Count:
        if self.value_m is None:
            self._settle(value_m)
            return Count()
        self.useless_values += 1
        step_m = self._unwrapped(value_m - self.value_m)
        if not -RESOLUTION_M <= step_m <= self.reach_m + self.spare_m + self.lent_m + RESOLUTION_M:
            return self._doubt(value_m, step_m)
        unheard_ms, width_m = self.unheard_ms, self.wraps_at_m
        hides_a_wrap = bool(unheard_ms and width_m and step_m > 0 and step_m + width_m < 0.6 * self.reach_m)
        count = Count(max(0.0, step_m - self.lent_m), False, len(self.suspects_m), unheard_ms, hides_a_wrap)
        self.spare_m = max(0.0, (self.reach_m if unheard_ms else self.spare_m) - step_m)
        if step_m > 0:
            self._settle(value_m)
        else:
            self.reach_m, self.unheard_ms = 0.0, 0
            self.suspects_m.clear()
        return count

    def _unwrapped(self, step_m: float) -> float:
        """A fall is a wrap if the line has made just the metres that a wrap would mean."""
        width_m, expected_m = self.wraps_at_m, self.expected_m
        if width_m and abs(step_m - width_m) <= RESOLUTION_M:
            return step_m - width_m  # It jitters back across its wrap.
        if step_m >= -RESOLUTION_M:
            return step_m
        if width_m:
            fits = self.is_total or step_m + width_m <= 1.2 * expected_m + RESOLUTION_M
            return step_m + width_m if fits else step_m
        for width_m in USUAL_WRAPS_M if expected_m else ():
            if step_m + width_m > 0 and abs(step_m + width_m - expected_m) <= 0.1 * expected_m + 0.25:
                return step_m + width_m
        return step_m

    def _doubt(self, value_m: float, step_m: float) -> Count:
        suspects, glitches, reach_m = self.suspects_m, 0, self.reach_m + self.spare_m + RESOLUTION_M
        if suspects and not -RESOLUTION_M <= value_m - suspects[-1] <= reach_m:
            glitches = len(suspects)
            suspects.clear()
        suspects.append(value_m)
        if len(suspects) < SAMPLES_TO_CONFIRM_A_JUMP:
            return Count(glitches=glitches)
        restarted = not self.is_total and -RESOLUTION_M <= value_m <= reach_m
        if restarted:
            made_m = max(value_m, self.expected_m)
        elif 0 < step_m <= reach_m + CATCH_UP_M:
            made_m = step_m
        else:
            made_m = max(value_m - suspects[0], self.expected_m)
        is_guess = bool(self.unheard_ms) and not restarted and made_m != step_m
        count = Count(max(0.0, made_m - self.lent_m), restarted, glitches, self.unheard_ms, is_guess)
        self._settle(value_m)
        return count

    def _settle(self, value_m: float) -> None:
        self.value_m = value_m
        self.reach_m = self.expected_m = self.lent_m = 0.0
        self.moving_ms = self.useless_values = self.unheard_ms = 0
        self.suspects_m.clear()
