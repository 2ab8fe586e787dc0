"""Runs a simulated plant and the platform in one thread, turn by turn, so that a seed repeats exactly."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from application_layer.planning.replanner import Policy, Replanner, Search
from application_layer.planning.settings import Planning
from application_layer.reports.replay_report import Replayed
from application_layer.search.run import Goal
from data_layer.live import LivePlant
from data_layer.records.database import IN_MEMORY, open_database
from data_layer.state.plant import Tracking
from data_layer.state.reporting import LineReport, follow_report
from physical_gateway.protocols.native import Decoder
from plant_model.clock import LATEST_MS, MINUTE_MS, hours_after, ms_at, to_ms
from plant_model.messages import ClockTick
from plant_model.problem import Problem
from plant_model.schedule import Front, Task
from plant_model.sink import Sink
from plant_model.topics import Topics
from pultra.simulation.live import GIVE_UP_HOURS, StalledError
from pultra.simulation.order_entry import LocalOrderEntry
from pultra.wiring.platform import for_simulation
from simulators.plant import SimulatedPlant
from simulators.scenario import Scenario

START_MS = 1_767_571_200_000
"""Hour 0 of a problem that gives none: Monday 5 January 2026, UTC."""
STEP_MS = 5 * MINUTE_MS
FEWEST_ITERATIONS, MOST_ITERATIONS = 8, 50
ITERATIONS_PER_SQUARED_TASK = 0.004
WORKERS = 2
"""Fixed, because the front depends on it."""


def budgeted_search(seed: int, most_iterations: int = MOST_ITERATIONS) -> Search:
    """With less left to plan, it searches less."""
    from application_layer.search.solver import solve

    def search(problem: Problem, warm_start: Sequence[Task], goal: Goal) -> Front:
        iterations = round(ITERATIONS_PER_SQUARED_TASK * len(problem.open_tasks) ** 2)
        return solve(
            problem,
            iterations=min(max(iterations, FEWEST_ITERATIONS), most_iterations),
            seed=seed,
            workers=WORKERS,
            warm_start=warm_start,
            goal=goal,
        )

    return search


class Lockstep:
    """The real decoder, data layer and replanner, with a list in place of the broker.

    `sinks` get every batch too, such as a time series. A database in memory is for one thread only.
    With `believed`, the platform is given that problem, and the simulator keeps the scenario's.
    """

    def __init__(
        self,
        scenario: Scenario,
        search: Search,
        *,
        policy: Policy = "replan",
        seed: int | None = None,
        planning: Planning | None = None,
        sinks: Sequence[Sink] = (),
        database: Path | str = IN_MEMORY,
        believed: Problem | None = None,
    ) -> None:
        problem = scenario.problem
        self.start_ms = start_ms = to_ms(problem.starts_at) if problem.starts_at else START_MS
        self._end_ms = ms_at(start_ms, scenario.happened.hours) if scenario.happened else LATEST_MS
        self._policy, self._topics = policy, Topics(problem.name)
        self._messages: list[tuple[str, bytes]] = []
        self._reports: list[tuple[str, dict[str, Any]]] = []
        self._decoder = Decoder(self._topics, problem.line_by_id, lambda: start_ms, True)
        tracking = for_simulation(Tracking(hold_hours=scenario.hold_hours))
        self.plant = LivePlant(
            open_database(database), lambda: start_ms, tracking, believed or problem, simulated=True
        )
        self.replanner = Replanner(self.plant, planning or Planning(), search, policy)
        self.replanner.weighs_risk = True
        self.simulated = SimulatedPlant(
            scenario,
            start_ms,
            self.hear,
            LocalOrderEntry(self.plant),
            seed,
            lambda *sent: self._reports.append(sent),
        )
        self._sinks = [*sinks, self.plant]
        self.plant.publish = lambda schedule: self.simulated.receive(
            self._topics.line(schedule.line, "schedule"), schedule.encode()
        )

    @property
    def hours(self) -> float:
        return hours_after(self.start_ms, self.simulated.now_ms)

    def hear(self, topic: str, payload: bytes, _retain: bool = False) -> None:
        self._messages.append((topic, payload))

    def run(self, until: Callable[[], bool] = lambda: False, step_ms: int = STEP_MS) -> Mapping[str, Any]:
        """Run until every set is made, or `until` says so after a step, and give the simulator's truth.

        A scenario of a real range ends with that range.
        """
        self._settle()
        while not self.simulated.done and self.simulated.now_ms < self._end_ms and not until():
            if self.simulated.idle_hours > GIVE_UP_HOURS:
                raise StalledError(
                    f"stalled at hour {self.hours:.0f}, {self.simulated.coils_left} coils short"
                )
            self.simulated.advance(min(self.simulated.now_ms + step_ms, self._end_ms))
            self._settle()
        return self.replayed().truth

    def run_on(self, ms: int) -> None:
        """Let more time pass, whether or not there is work."""
        for _ in range(ms // STEP_MS):
            self.simulated.advance(self.simulated.now_ms + STEP_MS)
            self._settle()

    def replayed(self) -> Replayed:
        """The week so far, for a report."""

        def hour(ms: int) -> float:
            return hours_after(self.start_ms, ms)

        with self.plant.reading() as state:
            orders = [
                order.in_hours(self.start_ms) for order in state.orders.values() if not order.cancelled_ms
            ]
            revisions = self.plant.history.revisions(None, state.in_force.number if state.in_force else 0)
        return Replayed(
            truth={"policy": self._policy, **self.simulated.report()},
            orders=orders,
            stops=[
                (line, span.state, hour(span.from_ms), hour(span.to_ms))
                for line in self.plant.plant.line_by_id
                for span in self.simulated.spans(line)
                if span.state in ("setup", "stopped")
            ],
            revisions=[(hour(head.issued_ms), head.reason, head.moved_tasks) for head in reversed(revisions)],
        )

    def _settle(self) -> None:
        """Let the two sides answer each other until neither has more to say. No time passes."""
        self.hear(self._topics.clock, ClockTick(run="replay", ts=self.simulated.now_ms, speed=0).encode())
        while self._messages or self._reports:
            messages, self._messages = self._messages, []
            for batch in self._decoder.decode(messages):
                for sink in self._sinks:
                    sink.accept(batch)
            while self._reports:
                line, body = self._reports.pop(0)
                with self.plant.changing() as state:
                    follow_report(state, state.lines[line], LineReport(**body))
            if self.replanner.is_due():
                self.replanner.replan()
