"""What slows, stops, overheats or silences a simulated line, and until when."""

from plant_model.clock import HOUR_MS, ms_at
from simulators import random_events
from simulators.scenario import Breakdown, Disturbance, Overheat, Scenario, Silence, Slowdown


class LineConditions:
    def __init__(self, scenario: Scenario, line: str, start_ms: int, seed: int) -> None:
        problem = scenario.problem
        self._drifts = random_events.hourly_drift(
            scenario.speed_drift, random_events.stream(seed, line, "drift")
        )
        self._drift = self._slowdown = 1.0
        self._next_drift_ms = self.overheated_until_ms = start_ms
        self._downtime_ms = [
            (ms_at(start_ms, down), ms_at(start_ms, up))
            for down, up in (*problem.line_by_id[line].downtime, (0.0, problem.free_at[line]))
        ]
        self._broken_until_ms: int | None = None
        self._silent_until_ms: int | None = None

    @property
    def pace(self) -> float:
        """Its speed while it runs, as a share of nominal."""
        return self._slowdown * self._drift

    @property
    def is_broken(self) -> bool:
        return self._broken_until_ms is not None

    @property
    def is_silent(self) -> bool:
        return self._silent_until_ms is not None

    def in_downtime(self, now_ms: int) -> bool:
        return any(down_ms <= now_ms < up_ms for down_ms, up_ms in self._downtime_ms)

    def disturb(self, disturbance: Disturbance, now_ms: int) -> None:
        match disturbance:
            case Slowdown(factor=factor):
                self._slowdown = factor
            case Overheat(hours=hours):
                self.overheated_until_ms = max(self.overheated_until_ms, ms_at(now_ms, hours))
            case Silence(hours=hours):
                self._silent_until_ms = max(self._silent_until_ms or 0, ms_at(now_ms, hours))
            case Breakdown(hours=hours):
                self._broken_until_ms = max(self._broken_until_ms or 0, ms_at(now_ms, hours))

    def end_what_has_run_out(self, now_ms: int) -> None:
        if now_ms >= self._next_drift_ms:
            self._drift = next(self._drifts)
            self._next_drift_ms += HOUR_MS
        if self._broken_until_ms is not None and now_ms >= self._broken_until_ms:
            self._broken_until_ms = None
        if self._silent_until_ms is not None and now_ms >= self._silent_until_ms:
            self._silent_until_ms = None

    def instants_of_change(self) -> list[int | None]:
        edges = (edge_ms for downtime in self._downtime_ms for edge_ms in downtime)
        return [self._next_drift_ms, self._broken_until_ms, self._silent_until_ms, *edges]
