"""Turns one line's raw readings into steps of clean time. The raw readings are never rewritten."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from data_layer.telemetry.counter import RESOLUTION_M, SAMPLES_TO_CONFIRM_A_JUMP, Count, LengthCounter
from data_layer.telemetry.gauge import Gauge
from plant_model.clock import HOUR_MS, MINUTE_MS
from plant_model.messages import MEASURES, Reading, SensorStyle

Cause = Literal["repeat", "late", "out_of_range", "spike", "stuck", "counter_glitch", "wrong_clock"]

POSSIBLE = ((-50.0, 600.0), (-50.0, 600.0), (-0.1, 20.0), (-1e12, 1e12))
"""What each of MEASURES can be on a working sensor."""
MOVING_M_PER_MIN = 0.02
SPIKE_C = 8.0
STUCK_TEMPERATURE_MS = 2 * HOUR_MS
STUCK_SPEED_MS = 5 * MINUTE_MS
SHORTEST_GAP_MS = 2 * MINUTE_MS
HELD_COUNTER_MS = 20 * MINUTE_MS
"""The gateway may go on giving a held value for about this long after its line is cut off."""
MISSING_MS = 30 * MINUTE_MS
BURST_MS = 10_000
"""Values that waited at the broker during a gap arrive within this time after it."""
HELD_BACK = 3
"""Readings kept waiting: they let a late one slip in, and show whether the one before was a spike."""
_NUMBERS = (float, int)
_MOLD, _OVEN, _SPEED = (Reading._fields.index(measure) for measure in MEASURES[:3])


class Step(NamedTuple):
    """The time between two readings. One that is not `heard` is a gap, but may still have metres."""

    start_ms: int
    end_ms: int
    heard: bool
    moving: bool
    metres: float
    counter_restarted: bool
    mold_temp_c: float | None
    oven_temp_c: float | None
    unheard_ms: int = 0
    """The gaps that its metres reach back across."""
    is_guess: bool = False
    """The metres of those gaps are not known."""
    is_burst: bool = False
    """Its metres may have been made in the gap just before it."""


@dataclass(slots=True)
class Cleaner:
    """Takes readings in about their order. All its state is in its fields, so it can be stored."""

    waiting: list[Reading] = field(default_factory=list)
    released_ms: list[int] = field(default_factory=list)
    measured_ms: dict[str, int] = field(default_factory=dict)
    periods_ms: list[int] = field(default_factory=list)
    mold: Gauge = field(default_factory=Gauge)
    oven: Gauge = field(default_factory=Gauge)
    speed: Gauge = field(default_factory=Gauge)
    counter: LengthCounter = field(default_factory=LengthCounter)
    speed_m_per_min: float | None = None
    cruise_m_per_min: float | None = None
    counted_at_rest_m: float = 0.0
    counter_moved_ms: int = 0
    counter_interval_ms: int = 0
    stuck: set[str] = field(default_factory=set)
    rejected: dict[Cause, int] = field(default_factory=dict)
    on_change: set[str] = field(default_factory=set)
    intervals_ms: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The last two of each measure."""
    resumed_ms: int = 0
    """When the last gap ended."""

    def set_style(self, style: SensorStyle) -> None:
        (self.on_change.add if style.on_change else self.on_change.discard)(style.measure)
        if style.measure == "length_m":
            self.counter.is_total, self.counter.wraps_at_m = style.counts == "total", style.wraps_at_m

    def fresh(self) -> "Cleaner":
        """One for other readings of the same sensors."""
        counter = LengthCounter(is_total=self.counter.is_total, wraps_at_m=self.counter.wraps_at_m)
        return Cleaner(counter=counter, on_change=set(self.on_change))

    def shift(self, by_ms: int) -> None:
        """Move all that it has seen later in time, for a clock that was behind from the start."""
        self.waiting = [reading._replace(ts_ms=reading.ts_ms + by_ms) for reading in self.waiting]
        self.released_ms = [ms + by_ms for ms in self.released_ms]
        self.measured_ms = {measure: ms + by_ms for measure, ms in self.measured_ms.items()}
        for gauge in (self.mold, self.oven, self.speed):
            gauge.unchanged_since_ms += by_ms

    @property
    def newest_ms(self) -> int:
        return max(self.measured_ms.values(), default=0)

    @property
    def leading_measure(self) -> str | None:
        """The one that says most about whether the line moves."""
        order = ("speed_m_per_min", "length_m", *MEASURES[:2])
        return next((measure for measure in order if measure in self.measured_ms), None)

    @property
    def shows_cuts(self) -> bool:
        return self.counter.value_m is not None and not self.counter.is_total

    @property
    def ended_with_its_first_stop(self) -> bool:
        """A periodic sensor would have said 0 again."""
        last = self.speed.recent[-2:]
        return len(last) == 2 and last[0] > MOVING_M_PER_MIN >= last[1]

    def is_missing(self, measure: str) -> bool:
        """Whether the other measures have long gone on without it. A slow sensor is given five periods."""
        before_ms, last_ms = self.intervals_ms.get(measure, (0, 0))
        period_ms = last_ms if abs(last_ms - before_ms) <= last_ms / 5 else 0
        released_ms = self.released_ms[-1] if self.released_ms else 0
        since_ms = max(self.measured_ms[measure], self.resumed_ms)
        return released_ms - since_ms > max(MISSING_MS, self.gap_ms, 5 * period_ms)

    @property
    def gap_ms(self) -> int:
        """A silence longer than this is no data: two minutes or five sample periods."""
        periods = sorted(self.periods_ms) or [0]
        return max(SHORTEST_GAP_MS, 5 * periods[(len(periods) - 1) // 2])

    def reject(self, cause: Cause, count: int = 1) -> None:
        self.rejected[cause] = self.rejected.get(cause, 0) + count

    def add(self, reading: Reading) -> Step | None:
        """Take a reading, and give the step that it lets go, if any."""
        ts_ms, waiting = reading.ts_ms, self.waiting
        if self.released_ms and ts_ms <= self.released_ms[-1]:
            self.reject("repeat" if ts_ms in self.released_ms else "late")
            return None
        reading = self._within_range(reading)
        self._note_period(reading)
        index = bisect_left(waiting, ts_ms, key=lambda other: other.ts_ms)
        if index < len(waiting) and waiting[index].ts_ms == ts_ms:
            self._merge(index, reading)
            return None
        waiting.insert(index, reading)
        return self._release() if len(waiting) > HELD_BACK else None

    def flush(self) -> list[Step]:
        """Let go of the waiting readings, when no more are coming."""
        steps = [self._release() for _ in range(len(self.waiting))]
        return [step for step in steps if step]

    def _within_range(self, reading: Reading) -> Reading:
        for measure, value, (low, high) in zip(MEASURES, reading[2:], POSSIBLE, strict=True):
            if value is not None and not low <= value <= high:
                self.reject("out_of_range")
                reading = Reading._make((reading._asdict() | {measure: None}).values())
        return reading

    def _merge(self, index: int, reading: Reading) -> None:
        """Sensors with a topic each send one instant in parts. The first value of a measure stays."""
        first = self.waiting[index]
        merged = Reading._make(new if old is None else old for old, new in zip(first, reading, strict=True))
        if merged == first:
            self.reject("repeat")
        self.waiting[index] = merged

    def _note_period(self, reading: Reading) -> None:
        """Periods are between values of one measure, since sensors may send just after each other."""
        period_ms = 0
        for measure, value in zip(MEASURES, reading[2:], strict=True):
            if value is not None and reading.ts_ms > (before_ms := self.measured_ms.get(measure, 0)):
                period_ms = period_ms or (before_ms and reading.ts_ms - before_ms)
                self.measured_ms[measure] = reading.ts_ms
                if before_ms:
                    last_ms = self.intervals_ms.get(measure, (0, 0))[1]
                    self.intervals_ms[measure] = last_ms, reading.ts_ms - before_ms
        if period_ms:
            self.periods_ms.append(period_ms)
            del self.periods_ms[:-9]

    def _release(self) -> Step | None:
        reading = self.waiting.pop(0)
        end_ms = reading.ts_ms
        start_ms = self.released_ms[-1] if self.released_ms else end_ms
        self.released_ms.append(end_ms)
        del self.released_ms[:-8]
        gap_ms = self.gap_ms
        heard = end_ms - start_ms <= gap_ms
        speed = self._speed(reading, gap_ms)
        if not heard:
            self.resumed_ms = end_ms
        if not (just_resumed := end_ms - self.resumed_ms <= BURST_MS):
            self.counter.spare_m = 0.0
        count = self._count(reading, speed if heard else None, end_ms - start_ms, heard)
        moving, metres = self._motion(start_ms, end_ms, speed, count, gap_ms)
        mold = self._temperature(reading, _MOLD, self.mold)
        oven = self._temperature(reading, _OVEN, self.oven)
        if start_ms == end_ms:
            return None
        is_burst = just_resumed and metres > POSSIBLE[2][1] * (end_ms - start_ms) / MINUTE_MS
        gaps = count.unheard_ms, count.is_guess, is_burst
        return Step(start_ms, end_ms, heard, heard and moving, metres, count.restarted, mold, oven, *gaps)

    def _despiked(self, reading: Reading, index: int, gauge: Gauge, tolerance: float) -> float | None:
        value = reading[index]
        if not isinstance(value, _NUMBERS):
            return None
        if Reading._fields[index] in self.on_change:
            gauge.note(reading.ts_ms, value)
            return value
        following = [v for later in self.waiting[:2] if isinstance(v := later[index], _NUMBERS)]
        clean = gauge.despike(reading.ts_ms, value, following, tolerance)
        if clean != value:
            self.reject("spike")
        return clean

    def _temperature(self, reading: Reading, index: int, gauge: Gauge) -> float | None:
        value = self._despiked(reading, index, gauge, SPIKE_C)
        if value is None:
            return None
        measure = Reading._fields[index]
        is_frozen = gauge.unchanged_for(reading.ts_ms, STUCK_TEMPERATURE_MS) and not gauge.can_be_steady
        return None if self._mark_stuck(measure, is_frozen and measure not in self.on_change) else value

    def _speed(self, reading: Reading, gap_ms: int) -> float | None:
        tolerance = max(MOVING_M_PER_MIN, 0.2 * (self.cruise_m_per_min or 0.0))
        speed = self._despiked(reading, _SPEED, self.speed, tolerance)
        if speed is not None:
            self.speed_m_per_min = speed if speed > MOVING_M_PER_MIN else 0.0
            self.cruise_m_per_min = self.speed_m_per_min or self.cruise_m_per_min
        elif reading.ts_ms - self.measured_ms.get("speed_m_per_min", 0) > gap_ms:
            self.speed_m_per_min = None
        return self.speed_m_per_min

    def _count(self, reading: Reading, speed: float | None, ms: int, heard: bool) -> Count:
        minutes = ms / MINUTE_MS
        top_speed = 2 * self.cruise_m_per_min if self.cruise_m_per_min else POSSIBLE[2][1]
        self.counter.elapse(ms, (speed or 0.0) * minutes, top_speed * minutes, heard=heard)
        count = Count() if reading.length_m is None else self.counter.read(reading.length_m)
        if count.glitches:
            self.reject("counter_glitch", count.glitches)
        if speed == 0:
            self.counter.rest()
        return count

    def _motion(
        self, start_ms: int, end_ms: int, speed: float | None, count: Count, gap_ms: int
    ) -> tuple[bool, float]:
        """Whether the line moved and how far. Where speed and counter disagree, the frozen one is wrong."""
        by_counter = self._counter_is_moving(start_ms, end_ms, count)
        self.counted_at_rest_m = self.counted_at_rest_m + count.metres if speed == 0 and by_counter else 0.0
        # Eight periods leave time to confirm a restart, even if a glitch comes in between.
        lags = self.counter.lags_speed(HELD_COUNTER_MS if "length_m" in self.on_change else 1.6 * gap_ms)
        is_frozen = lags and self.counter.useless_values >= SAMPLES_TO_CONFIRM_A_JUMP
        disagree = is_frozen or self.counted_at_rest_m > RESOLUTION_M
        suspect = disagree or "speed_m_per_min" in self.stuck
        speed_is_stuck = suspect and self.speed.unchanged_for(end_ms, STUCK_SPEED_MS)
        self._mark_stuck("speed_m_per_min", speed_is_stuck and (disagree or not by_counter))
        if speed is None or speed_is_stuck:
            self.counter.expected_m = self.counter.lent_m
            return by_counter, count.metres
        self._mark_stuck("length_m", is_frozen)
        if lags or self.counter.value_m is None:
            return speed > 0, count.metres + self.counter.lend()
        return speed > 0, count.metres

    def _counter_is_moving(self, start_ms: int, end_ms: int, count: Count) -> bool:
        """A coarse counter rests between its steps, so it is given about as long as its last step took."""
        if count.metres > 0:
            self.counter_interval_ms = min(end_ms - self.counter_moved_ms, 5 * MINUTE_MS)
            self.counter_moved_ms = end_ms
            return True
        rest_ms = end_ms - self.counter_moved_ms + (end_ms - start_ms)
        return rest_ms <= 1.5 * self.counter_interval_ms or bool(self.counter.suspects_m)

    def _mark_stuck(self, measure: str, stuck: bool) -> bool:
        if stuck:
            self.stuck.add(measure)
            self.reject("stuck")
        else:
            self.stuck.discard(measure)
        return stuck
