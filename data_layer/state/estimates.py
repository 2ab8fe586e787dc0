"""What a line has shown about its speed and its stops. With little data, each stays near nominal."""

from dataclasses import dataclass, field
from statistics import median_low

BLOCK_HOURS = 0.5
HALF_LIFE_HOURS = 100.0
PRIOR_HOURS = 1.0
DRIFT = 0.04
"""Two blocks in a row that miss the estimate by more than this, on the same side, are a change of speed."""
PRIOR_HOURS_BETWEEN_FAILURES = 500.0
PRIOR_RUNNING_HOURS = 24.0
PRIOR_REPAIRS = 2
RECENT_REPAIRS = 19


@dataclass(slots=True)
class RunningTotals:
    """Hours run, and the hours that the same metres take at nominal speed."""

    run_hours: float = 0.0
    earned_hours: float = 0.0

    def pace(self, prior: float) -> float:
        return (self.earned_hours + prior * PRIOR_HOURS) / (self.run_hours + PRIOR_HOURS)


@dataclass(slots=True)
class Pace:
    """A line's real speed as a share of nominal.

    It is estimated for each model. With little data it is near the line's average, and that is near nominal.
    A sudden change rescales the record at once: one model's if it came with the die, and otherwise all.
    """

    by_model: dict[str, RunningTotals] = field(default_factory=dict)
    level: float = 1.0
    block: RunningTotals = field(default_factory=RunningTotals)
    block_model: str | None = None
    last_miss: float = 0.0
    borne_out: bool = False
    """Whether a block has matched the estimate since this die was mounted."""

    def overall(self) -> float:
        tallies = self.by_model.values()
        pooled = RunningTotals(sum(t.run_hours for t in tallies), sum(t.earned_hours for t in tallies))
        return pooled.pace(self.level)

    def of(self, model: str) -> float:
        return self.by_model.get(model, RunningTotals()).pace(self.overall())

    def add(self, model: str, run_hours: float, earned_hours: float) -> bool:
        """Count some running time. True when that closes a block, and so may have moved the estimate."""
        if model != self.block_model:
            self.block, self.block_model, self.last_miss, self.borne_out = RunningTotals(), model, 0.0, False
        self.block.run_hours += run_hours
        self.block.earned_hours += earned_hours
        if self.block.run_hours < BLOCK_HOURS:
            return False
        self._learn(model, self.block)
        self.block = RunningTotals()
        return True

    def _learn(self, model: str, block: RunningTotals) -> None:
        seen = min(max(block.earned_hours / block.run_hours, 0.1), 3.0)
        miss = seen / self.of(model) - 1
        changed = min(abs(miss), abs(self.last_miss)) > DRIFT and miss * self.last_miss > 0
        self.last_miss, self.borne_out = miss, self.borne_out or abs(miss) <= DRIFT
        scale, fade = 1 + miss if changed else 1.0, 0.5 ** (block.run_hours / HALF_LIFE_HOURS)
        own = self.by_model.setdefault(model, RunningTotals())
        if self.borne_out or len(self.by_model) == 1:
            self.level *= scale
        for tally in self.by_model.values():
            tally.run_hours *= fade
            tally.earned_hours *= fade * (scale if self.borne_out or tally is own else 1.0)
        own.run_hours += block.run_hours
        own.earned_hours += block.run_hours * seen


@dataclass(slots=True)
class Reliability:
    """A failure is a fault, reported or seen. A short stop is any other pause in mid-coil."""

    running_hours: float = 0.0
    short_stop_hours: float = 0.0
    repairs: int = 0
    repair_hours: float = 0.0
    recent_repair_hours: list[float] = field(default_factory=list)

    def add_repair(self, hours: float) -> None:
        self.repairs += 1
        self.repair_hours += hours
        self.recent_repair_hours = [*self.recent_repair_hours, hours][-RECENT_REPAIRS:]

    @property
    def hours_between_failures(self) -> float:
        return (self.running_hours + PRIOR_HOURS_BETWEEN_FAILURES) / (self.repairs + 1)

    def hours_to_repair(self, nominal_hours: float) -> float:
        """The usual repair. It is a median, so one long outage does not make every stop look long."""
        recent = self.recent_repair_hours
        # Release 0.1.0 kept only the totals.
        older_hours = (self.repair_hours - sum(recent)) / max(1, self.repairs - len(recent))
        older = [older_hours] * (min(self.repairs, RECENT_REPAIRS) - len(recent))
        return median_low([*older, *recent, *[nominal_hours] * PRIOR_REPAIRS])

    def mean_hours_to_repair(self, nominal_hours: float) -> float:
        """For adding up many repairs, where the long ones do count."""
        return (self.repair_hours + nominal_hours) / (self.repairs + 1)

    def availability(self, down_now_hours: float = 0.0) -> float:
        running = self.running_hours + PRIOR_RUNNING_HOURS
        return running / (running + self.short_stop_hours + self.repair_hours + down_now_hours)

    @property
    def short_stop_factor(self) -> float:
        """How much short stops stretch a coil. Failures are left out: each one is planned around."""
        return 1 + self.short_stop_hours / (self.running_hours + PRIOR_RUNNING_HOURS)
