"""What is known about one line."""

from dataclasses import dataclass, field

from data_layer.state.estimates import Pace, Reliability
from data_layer.state.logbook import LineState, Stretch
from data_layer.state.revisions import Slot
from data_layer.telemetry.cleaning import SHORTEST_GAP_MS, Cleaner
from data_layer.telemetry.line_clock import LineClock
from plant_model.clock import HOUR_MS, MINUTE_MS, ms_at

ATTENDED_MS = 24 * HOUR_MS
"""For this long after a report, a line with sensors is taken to have an operator at its tablet."""
QUARANTINE_MS = 48 * HOUR_MS
"""How long a quarantine is first expected to last."""


@dataclass(slots=True)
class Span:
    """A stretch of time that a line spent in one state."""

    line: str
    state: LineState
    start_ms: int
    end_ms: int


@dataclass(slots=True)
class Downtime:
    """Planned maintenance."""

    id: int
    line: str
    start_ms: int
    end_ms: int
    cancelled: bool = False


@dataclass(slots=True)
class Fault:
    since_ms: int
    back_ms: int | None = None
    cleared_ms: int | None = None
    confirmed: bool = False
    """A planner vouches that the line is down, so its tasks move without its acknowledgement."""
    reason: str | None = None
    inferred: bool = False
    """Nobody reported it: the line stood still in mid-coil."""

    def covers(self, ms: int) -> bool:
        return self.since_ms <= ms and (self.cleared_ms is None or ms < self.cleared_ms)


@dataclass(slots=True)
class Quarantine:
    """A line gets no work, since it kept making bad coils."""

    since_ms: int
    model: str
    measures: list[str]
    """Those that were outside the model's limits. With none, only a person can end it."""
    in_limits_since_ms: int | None = None


@dataclass(slots=True)
class SilentSpell:
    slots: list[Slot]
    """What the line could do by the last schedule that it heard, and when."""
    begun: int = 0
    """How many of them it is taken to have begun."""


@dataclass(slots=True)
class Setup:
    model: str
    start_ms: int
    end_ms: int
    done: bool = False
    withdrawn: bool = False
    """The line may no longer begin it. It keeps its die and its crew, in case it has begun."""
    nominal_ms: int = 0
    """Its time by the plant's file, until its real time has been learned from."""


@dataclass(slots=True)
class Tally:
    """A sum in which each value counts a little less than the next."""

    count: float = 0.0
    total: float = 0.0

    def add(self, value: float) -> None:
        self.count, self.total = 0.9 * self.count + 1, 0.9 * self.total + value


@dataclass(slots=True)
class Piece:
    """Plank that a line has pulled since its last cut, and that is not yet known to be a coil."""

    started_ms: int
    metres: float
    slot: Slot | None
    """The task that it will be taken for."""
    grew_ms: int
    follows_a_cut: bool = False
    is_unplanned: bool = False
    harm: str | None = None
    """Why its coil will be marked."""


@dataclass(slots=True)
class OtherWork:
    """Work that belongs to no order, such as a trial."""

    what: str
    since_ms: int
    until_ms: int


@dataclass(slots=True)
class Reported:
    """What a line's operators have said."""

    received_ms: int | None = None
    at_ms: int = 0
    body: str = ""
    """Of the last report, to know a double tap by."""
    started: int | None = None
    """The last coil whose task a person named."""
    ended: int | None = None
    """The last coil whose end a person reported."""


@dataclass(slots=True)
class LineTrack:
    """Everything about a line that outlives one message."""

    id: str
    mounted: str | None
    free_ms: int
    """When its last coil left it, or the problem's `ready_at`."""
    cleaner: Cleaner = field(default_factory=Cleaner)
    latest: dict[str, float] = field(default_factory=dict)
    heard_ms: int | None = None
    offline: bool = False
    span: Span | None = None
    stretch: Stretch | None = None
    counter_was_in_doubt: bool = False
    """At the last step, so the next one may bring the metres of both."""
    gap: Span | None = None
    backlog: Cleaner | None = None
    """Cleans readings that arrive for the last gap after newer ones."""
    coil: int | None = None
    previous_coil: int | None = None
    reports_starts: bool = False
    awaits_counter_restart: bool = False
    last_fault: Fault | None = None
    last_setup: Setup | None = None
    still_since_ms: int | None = None
    out_of_limits_since_ms: dict[str, int] = field(default_factory=dict)
    acked_revision: int | None = None
    pace: Pace = field(default_factory=Pace)
    announced_pace: dict[str, float] = field(default_factory=dict)
    reliability: Reliability = field(default_factory=Reliability)
    setup_factors: Tally = field(default_factory=Tally)
    """Real over nominal time."""
    start_scrap_m: Tally = field(default_factory=Tally)
    run_in_m: float | None = None
    """What it has pulled since a standstill, while no coil has begun."""
    die_taken_ms: int | None = None
    """When it last lost its die to another line, or to a repair."""
    piece: Piece | None = None
    moved_ms: int = 0
    cut_error_m: float = 0.0
    """With a total counter: how far its cuts may be from where Pultra puts them."""
    measured_ms: dict[int, int] = field(default_factory=dict)
    """By coil whose length is still to be checked: for how long its metres were measured."""
    clock: LineClock = field(default_factory=LineClock)
    repeated_ms: int = 0
    """When its newest reading last arrived again."""
    late_ms: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By measure: the first and the last arrival of a run of values that were all too late."""
    sensor_faults: dict[str, tuple[int, str]] = field(default_factory=dict)
    """By measure, or `clock`: since when, and what the gateway says."""
    reported: Reported = field(default_factory=Reported)
    other_work: OtherWork | None = None
    miscalled: str | None = None
    """What its controller calls its latest coil, if a person has corrected that."""
    next_before: list[tuple[int, Slot]] = field(default_factory=list)
    """The tasks that recent revisions displaced as its next, each with the instant of that."""
    silence: SilentSpell | None = None
    quarantine: Quarantine | None = None
    bad_coils: list[int] = field(default_factory=list)
    """The last few that it is to blame for."""
    written_off: list[int] = field(default_factory=list)
    """Its coils that were written off. If a planner takes that back, Pultra does not do it again."""

    @property
    def fault(self) -> Fault | None:
        return self.last_fault if self.last_fault and self.last_fault.cleared_ms is None else None

    @property
    def setup(self) -> Setup | None:
        return self.last_setup if self.last_setup and not self.last_setup.done else None

    @property
    def reports_setups(self) -> bool:
        """Whether it has a controller, from which a `die_changed` can be expected."""
        return self.reports_starts or self.acked_revision is not None

    @property
    def is_measured(self) -> bool:
        return self.cleaner.counter.value_m is not None or self.cleaner.speed_m_per_min is not None

    def is_attended(self, now_ms: int) -> bool:
        """Whether an operator reads its plan and reports its work, so that it needs to send no data."""
        if (received_ms := self.reported.received_ms) is None or self.acked_revision is not None:
            return False
        return received_ms >= (self.heard_ms or 0) or now_ms - received_ms < ATTENDED_MS

    def is_followed(self, now_ms: int) -> bool:
        """Whether it is known what the line does now, from its data or from its operator."""
        return self.is_attended(now_ms) or (self.heard_ms is not None and not self.is_silent(now_ms))

    def is_out_of_reach(self, now_ms: int) -> bool:
        """It is silent, and has no operator to tell."""
        return self.is_silent(now_ms) and not self.is_attended(now_ms)

    def is_silent(self, now_ms: int) -> bool:
        """It was heard once and is not now. That is no breakdown: it is taken to be working on."""
        if self.heard_ms is None:
            return False
        quiet_ms = now_ms - self.heard_ms
        return self.offline or (quiet_ms > SHORTEST_GAP_MS and quiet_ms > self.cleaner.gap_ms)

    def back_ms(self, now_ms: int, nominal_repair_hours: float) -> int:
        """When the line is expected to work to the plan again; now, if nothing keeps it from that."""
        if fault := self.fault:
            usual_ms = ms_at(0, self.reliability.hours_to_repair(nominal_repair_hours))
            if fault.back_ms and now_ms < fault.back_ms:
                return fault.back_ms
            if fault.back_ms:  # A long repair that is a little late does not begin all over again.
                usual_ms = min(usual_ms, fault.back_ms - fault.since_ms)
            since_ms = fault.back_ms or fault.since_ms
            return (
                since_ms + usual_ms if now_ms < since_ms + usual_ms else _overdue(since_ms, usual_ms, now_ms)
            )
        if work := self.other_work:
            is_due = work.until_ms <= now_ms
            return _overdue(work.since_ms, work.until_ms - work.since_ms, now_ms) if is_due else work.until_ms
        return _overdue(self.quarantine.since_ms, QUARANTINE_MS, now_ms) if self.quarantine else now_ms

    def hours_factor(self, model: str) -> float:
        """Real hours for a coil of this model, over nominal."""
        return self.reliability.short_stop_factor / self.pace.of(model)


def _overdue(since_ms: int, span_ms: int, now_ms: int) -> int:
    """Stops have a long tail, so the longer one has lasted, the more is left: one to three times as much.

    The estimate goes up in steps, so that the plan does not move all the time.
    """
    while span_ms <= 2 * (now_ms - since_ms):
        span_ms += max(span_ms, 30 * MINUTE_MS)
    return since_ms + span_ms
