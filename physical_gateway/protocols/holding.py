"""The values of one line that are sent on change: how long they hold, and when they are stated again."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from physical_gateway.protocols.sensors import Sample
from plant_model.clock import HOUR_MS, MINUTE_MS
from plant_model.messages import RESTATE_EVERY_MS

CLOCK_TOLERANCE_MS = 15 * MINUTE_MS

_LONGEST_FILL_MS = 7 * 24 * HOUR_MS
_SHORTEST_PATIENCE_MS = 2 * MINUTE_MS
_SHORTEST_BEAT_MS = 500
_BEATS_TO_LEARN, _BEATS_KEPT, _BEATS_MISSED = 3, 8, 3
_MOVING_M_PER_MIN = 0.02
_COARSEST_STEP_M = 2.0


@dataclass(slots=True)
class HeldValue:
    value: float
    ts_ms: int
    own_ms: int | None
    """The time that its sender gave it."""


@dataclass(slots=True)
class HeldLine:
    """All its state is in its fields, so it can be stored. A field named `arrived` is by our own clock."""

    values: dict[str, dict[str, HeldValue]] = field(default_factory=dict)
    """By measure and zone."""
    said_ms: dict[str, int] = field(default_factory=dict)
    """The time of each measure's last reading."""
    due_ms: int | None = None
    settled_ms: int = 0
    """Readings are given up to here, so no change can be dated earlier."""
    alive_until_ms: int | None = None
    """None if silence says nothing about this line."""
    revived_ms: int = 0
    change_arrived_ms: int = 0
    source_arrived_ms: dict[str, int] = field(default_factory=dict)
    beats_ms: list[int] = field(default_factory=list)
    lag_ms: int = 0
    lag_arrived_ms: int = 0
    is_behind: bool = False

    def hold(self, sample: Sample, own_ms: int | None, ts_ms: int) -> None:
        self.values.setdefault(sample.measure, {})[sample.zone] = HeldValue(sample.value, ts_ms, own_ms)
        self.said_ms[sample.measure] = ts_ms
        if self.due_ms is None:
            self.due_ms = _next_due(ts_ms)

    def release(self, measure: str, zone: str) -> None:
        self.values.get(measure, {}).pop(zone, None)
        if not any(self.values.values()):
            self.due_ms = None

    def value_of(self, sample: Sample) -> HeldValue | None:
        return self.values.get(sample.measure, {}).get(sample.zone)

    def is_repeated_by(self, samples: list[Sample]) -> bool:
        return all((held := self.value_of(sample)) and held.value == sample.value for sample in samples)

    def earliest_for(self, samples: list[Sample], ts_ms: int) -> int:
        """A reading is never rewritten, so a sensor's change comes after all that was given for it."""
        before_ms = [held.ts_ms for held in map(self.value_of, samples) if held]
        return max(ts_ms - 1, self.settled_ms, *before_ms) + 1

    def restatements(self, before_ms: int) -> Iterator[tuple[int, list[Sample]]]:
        """The held values at each time that is due, while the line was alive."""
        if self.due_ms is None or self.due_ms >= before_ms:
            return
        if self.alive_until_ms is not None:
            before_ms = min(before_ms, self.alive_until_ms)
        # A heartbeat that is followed by an older change came from a backlog, and so ended no silence.
        revived_ms = self.revived_ms if self.revived_ms <= before_ms + RESTATE_EVERY_MS else 0
        first_ms = _next_due(max(self.due_ms, revived_ms, before_ms - _LONGEST_FILL_MS))
        for ts_ms in range(first_ms, before_ms, RESTATE_EVERY_MS):
            self.settled_ms, self.due_ms = max(self.settled_ms, ts_ms), ts_ms + RESTATE_EVERY_MS
            samples = [
                Sample(measure, zone, held.value)
                for measure, zones in self.values.items()
                if self.said_ms[measure] < ts_ms
                for zone, held in zones.items()
            ]
            if samples:
                yield ts_ms, samples

    def note_arrival(self, source: str, arrival_ms: int, *, is_beat: bool) -> None:
        """A beat is a message that would have come with no change too. Several show the line's pulse."""
        gap_ms = arrival_ms - self.source_arrived_ms.get(source, arrival_ms)
        self.source_arrived_ms[source] = arrival_ms
        if is_beat and gap_ms >= _SHORTEST_BEAT_MS:
            self.beats_ms = [*self.beats_ms, gap_ms][-_BEATS_KEPT:]

    def note_life(self, at_ms: int) -> None:
        if self.alive_until_ms is not None and at_ms > self.alive_until_ms:
            self.revived_ms = at_ms
        patience_ms = self._patience_ms()
        self.alive_until_ms = patience_ms and max(at_ms, self.settled_ms) + patience_ms

    def note_lag(self, own_ms: int, arrival_ms: int) -> None:
        """A backlog catches up as it arrives. A clock that is behind stays as far behind."""
        lag_ms, since_ms = arrival_ms - own_ms, arrival_ms - self.lag_arrived_ms
        if lag_ms <= CLOCK_TOLERANCE_MS:
            self.is_behind = False
        elif since_ms < RESTATE_EVERY_MS:
            return
        elif self.lag_ms > CLOCK_TOLERANCE_MS and abs(lag_ms - self.lag_ms) < since_ms / 4:
            self.is_behind = True
        self.lag_ms, self.lag_arrived_ms = lag_ms, arrival_ms

    def _patience_ms(self) -> int | None:
        """How long a living line can be silent: a few of its regular beats, or a step of its counter."""
        limits_ms = []
        for beat_ms in sorted(self.beats_ms, reverse=True):
            if sum(abs(other_ms - beat_ms) <= beat_ms / 5 for other_ms in self.beats_ms) >= _BEATS_TO_LEARN:
                limits_ms.append(_BEATS_MISSED * beat_ms)
                break
        speeds = [held.value for held in self.values.get("speed_m_per_min", {}).values()]
        if speeds and speeds[0] > _MOVING_M_PER_MIN and self.values.get("length_m"):
            limits_ms.append(round(_COARSEST_STEP_M / speeds[0] * MINUTE_MS))
        # With both, the longer counts: a gateway may scan its counter only as often as it beats.
        return max(_SHORTEST_PATIENCE_MS, *limits_ms) if limits_ms else None


def _next_due(ms: int) -> int:
    return ms + -ms % RESTATE_EVERY_MS
