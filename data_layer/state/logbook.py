"""What is kept for ever about how coils were made.

Stretches, stops and lots belong to a line and a time, and not to a coil. A coil's record is put together from
them when it is asked for, so it follows every correction of the coil's times.
"""

from dataclasses import dataclass
from typing import Literal

from data_layer.telemetry.cleaning import Step
from plant_model.clock import MINUTE_MS

LineState = Literal["running", "setup", "idle", "stopped", "no_data"]
Material = Literal["fibre", "resin"]

LONGEST_STRETCH_MS = 10 * MINUTE_MS


@dataclass(slots=True)
class Temperatures:
    low_c: float
    high_c: float
    total_c: float
    count: int


@dataclass(slots=True)
class Stretch:
    """The clean readings of a time in one state. It has at most ten minutes in which plank may be pulled."""

    line: str
    state: LineState
    start_ms: int
    end_ms: int
    metres: float | None = None
    """None on a line with no counter and no speed sensor."""
    caught_up_m: float = 0.0
    """The part of `metres` that was made in a gap in the data, and so says nothing of the speed."""
    timed_ms: int = 0
    """For how long its speed was known."""
    timed_m: float = 0.0
    """That time, at that speed."""
    mold_temp_c: Temperatures | None = None
    oven_temp_c: Temperatures | None = None
    out_of_limits: bool = False

    def add(self, step: Step, m_per_min: float | None = None) -> None:
        self.end_ms = step.end_ms
        if m_per_min is not None:
            self.timed_ms += step.end_ms - step.start_ms
            self.timed_m += m_per_min * (step.end_ms - step.start_ms) / MINUTE_MS
        if self.metres is not None:
            self.metres += step.metres
            self.caught_up_m += step.metres if step.is_burst or step.unheard_ms else 0.0
        if step.heard:
            self.mold_temp_c = _with(self.mold_temp_c, step.mold_temp_c)
            self.oven_temp_c = _with(self.oven_temp_c, step.oven_temp_c)

    def goes_on_with(self, step: Step, state: LineState, is_measured: bool, out_of_limits: bool) -> bool:
        if (self.end_ms, self.state, self.metres is not None) != (step.start_ms, state, is_measured):
            return False
        if is_measured and state != "running":
            return True
        if out_of_limits != self.out_of_limits and self.end_ms - self.start_ms >= MINUTE_MS:
            return False
        return step.start_ms // LONGEST_STRETCH_MS == self.start_ms // LONGEST_STRETCH_MS


def _with(seen: Temperatures | None, value: float | None) -> Temperatures | None:
    if value is None:
        return seen
    if seen is None:
        return Temperatures(value, value, value, 1)
    return Temperatures(min(seen.low_c, value), max(seen.high_c, value), seen.total_c + value, seen.count + 1)


@dataclass(slots=True)
class Stop:
    """A fault that is over."""

    line: str
    start_ms: int
    end_ms: int
    reason: str | None


@dataclass(slots=True)
class LotEntry:
    """The lots of one material that a line uses, from an instant until the next entry."""

    id: int
    line: str
    material: Material
    lots: list[str]
    since_ms: int
    entered_ms: int
    who: str | None
    withdrawn: bool = False


@dataclass(slots=True)
class Release:
    """A person accepted a coil that did not count."""

    id: int
    coil: int
    at_ms: int
    who: str | None
    was: str
    """Its grade before."""
    note: str | None
    """Why it had that grade."""


@dataclass(frozen=True, slots=True)
class Conditions:
    """What held when a coil was made. The plant's file and its sensors may change later."""

    model: str
    layer: int
    nominal_hours: float | None
    mold_temp_c: tuple[float, float] | None
    oven_temp_c: tuple[float, float] | None
    is_measured: bool
