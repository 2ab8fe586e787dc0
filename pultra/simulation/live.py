"""Runs a simulated plant live against a broker."""

import logging
import queue
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

from physical_gateway.mqtt.access import Credentials
from physical_gateway.mqtt.link import Link
from plant_model.clock import LATEST_MS, MINUTE_MS, hours_after, to_ms, wall_clock
from plant_model.errors import ConflictError, InputError
from plant_model.messages import ClockTick, Status
from plant_model.parsing import parse, parse_json
from plant_model.problem import Order
from plant_model.topics import Topics
from simulators.plant import OrderEntry, SimulatedPlant
from simulators.scenario import Event, OrderEvent, Scenario

log = logging.getLogger(__name__)

_STEP_S = 0.04
_LONGEST_STEP_MS = 5 * MINUTE_MS
_CONNECT_S = 10
_WAITING_TICK_S = 0.5
_FIRST_REMINDER_S, _REMINDER_S = 3, 30
_MOST_UNSENT = 200
GIVE_UP_HOURS = 24


class _NoOrderEntry:
    def add(self, order: Order, start_ms: int) -> None:
        raise ConflictError(f"there is no API to tell of order {order.id}")

    def cancel(self, order_id: str) -> None:
        raise ConflictError(f"there is no API to tell of order {order_id}")


class SimulationProgress(NamedTuple):
    hours: float
    coils_left: int
    speed: float


class StalledError(Exception):
    """Coils are missing, but no line has been given anything to do for a long time."""


class LiveSimulation:
    """One run of a simulated plant against a broker. `speed` is simulated seconds a second.

    With no order entry, the scenario's order events are skipped. `inject` and `report` are thread-safe.
    """

    def __init__(
        self,
        scenario: Scenario,
        mqtt_url: str,
        order_entry: OrderEntry | None,
        speed: float = 3600,
        *,
        on_progress: Callable[[SimulationProgress], None] = lambda _: None,
        credentials: Credentials | None = None,
    ) -> None:
        problem = scenario.problem
        start_ms = to_ms(problem.starts_at) if problem.starts_at else wall_clock()
        if not 0 <= start_ms <= LATEST_MS:
            raise InputError("should be an instant between 1970 and 2255", "starts_at")
        if not 0 < speed <= 1e6:
            raise InputError(f"should be above 0 and at most 1,000,000, not {speed:g}", "speed")
        self._speed = speed
        self._on_progress = on_progress
        self._run_id = uuid.uuid4().hex[:12]
        self._topics = topics = Topics(problem.name)
        self._line_of = {topics.line(line, "schedule"): line for line in problem.line_by_id}
        subscriptions = [topics.status, topics.every_line("schedule")]
        self._link = Link(
            mqtt_url, f"pultra-sim-{self._run_id}", subscriptions, self._note_message, credentials=credentials
        )
        if order_entry is None:
            scenario = _without_order_events(scenario)
        self._plant = SimulatedPlant(scenario, start_ms, self._link.publish, order_entry or _NoOrderEntry())
        self._lock = threading.Lock()
        self._running = False
        self._platform = Status(online=True)
        self._schedules: queue.SimpleQueue[tuple[str, bytes, bool]] = queue.SimpleQueue()

    def run(self, stop: threading.Event) -> dict[str, Any]:
        """Run until every set is made or `stop` is set, and give the truth.

        Raises StalledError, or InputError if the broker cannot be reached or an order is refused.
        """
        self._link.start()
        try:
            if self._connect(stop):
                try:
                    if self._await_first_schedules(stop):
                        self._run_week(stop)
                finally:
                    self._sign_off()
        finally:
            self._link.stop()
        return self.report()

    def inject(self, event: Event) -> None:
        """Make an event happen now. Raises InputError if it cannot."""
        with self._lock:
            if not self._running:
                raise ConflictError("the simulated plant has finished, or has yet to start")
            self._plant.inject(event)

    def report(self) -> dict[str, Any]:
        with self._lock:
            return self._plant.report()

    def _note_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic in self._line_of:
            self._schedules.put((topic, payload, retained))
        elif topic == self._topics.status and payload:
            try:
                status = parse(Status, parse_json(payload))
            except InputError as error:
                log.warning("The platform's status is ignored: %s", error)
            else:
                self._platform = status

    def _connect(self, stop: threading.Event) -> bool:
        deadline = time.monotonic() + _CONNECT_S
        while not self._link.wait_connected(_STEP_S) and not stop.is_set():
            if time.monotonic() > deadline:
                raise InputError(self._link.last_error or "the broker does not answer")
        return not stop.is_set()

    def _await_first_schedules(self, stop: threading.Event) -> bool:
        """Stay at hour 0 until each line has a schedule. A retained one is an earlier run's."""
        first: dict[str, bytes] = {}
        tick_at, remind_at = time.monotonic(), time.monotonic() + _FIRST_REMINDER_S
        while waiting := [line for topic, line in self._line_of.items() if topic not in first]:
            if time.monotonic() >= tick_at:
                tick_at = time.monotonic() + _WAITING_TICK_S
                self._tick(0)
            if self._platform.planning:  # A first search may have to compile.
                remind_at = time.monotonic() + _FIRST_REMINDER_S
            elif time.monotonic() >= remind_at:
                remind_at = time.monotonic() + _REMINDER_S
                log.warning(
                    "Waiting at hour 0 for a schedule under %s for %s. The platform must run this plant, on "
                    "this broker, with --clock simulated.",
                    self._topics.root,
                    "every line" if not first else ", ".join(waiting),
                )
            if stop.wait(_STEP_S):
                return False
            first |= {
                topic: payload for topic, payload, retained in self._drain() if payload and not retained
            }
        with self._lock:
            self._running = True
            for topic, payload in first.items():
                self._plant.receive(topic, payload)
        return True

    def _run_week(self, stop: threading.Event) -> None:
        plant = self._plant
        exact_ms, due_at = float(plant.now_ms), time.monotonic()
        while not plant.done and not stop.is_set():
            speed = (
                self._speed if self._platform.online and not self._platform.planning else min(self._speed, 1)
            )
            step_s = min(_STEP_S, _LONGEST_STEP_MS / 1000 / speed)
            # Time stands still while the broker is down or behind, or lines would work on stale schedules.
            if self._link.connected and self._link.unsent <= _MOST_UNSENT:
                exact_ms += 1000 * step_s * speed
                with self._lock:
                    for topic, payload, _ in self._drain():
                        plant.receive(topic, payload)
                    plant.advance(round(exact_ms))
                self._tick(speed)
            if plant.idle_hours > GIVE_UP_HOURS:
                raise StalledError(
                    f"gave up, because no line has had anything to do for {GIVE_UP_HOURS} simulated hours; "
                    f"good coils still missing: {plant.coils_left}"
                )
            due_at = max(due_at + step_s, time.monotonic())
            stop.wait(due_at - time.monotonic())

    def _sign_off(self) -> None:
        with self._lock:
            if self._running:
                self._plant.sign_off()
            self._running = False
        self._tick(0)

    def _drain(self) -> list[tuple[str, bytes, bool]]:
        return [self._schedules.get() for _ in range(self._schedules.qsize())]

    def _tick(self, speed: float) -> None:
        plant = self._plant
        tick = ClockTick(run=self._run_id, ts=plant.now_ms, speed=speed)
        self._link.publish(self._topics.clock, tick.encode(), True)
        self._on_progress(
            SimulationProgress(hours_after(plant.start_ms, plant.now_ms), plant.coils_left, speed)
        )


def _without_order_events(scenario: Scenario) -> Scenario:
    kept = tuple(event for event in scenario.events if not isinstance(event, OrderEvent))
    if skipped := len(scenario.events) - len(kept):
        log.warning("With no --api, the scenario's order events are skipped: %d in all.", skipped)
    return scenario.model_copy(update={"events": kept})
