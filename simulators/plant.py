"""A whole simulated plant. It has no sockets and no clock: its caller carries messages and moves time."""

import logging
from typing import Any, Protocol

from plant_model.clock import HOUR_MS, hours_after, ms_at
from plant_model.errors import InputError
from plant_model.messages import Ack, LineSchedule, Publish
from plant_model.parsing import parse, parse_json
from plant_model.problem import Order
from plant_model.schedule import DECIMALS
from plant_model.topics import Topics
from simulators import random_events
from simulators.line import SimulatedLine
from simulators.operator import SendReport, SimulatedOperator
from simulators.outbox import Outbox
from simulators.scenario import Cancel, Event, NewOrder, OrderEvent, Scenario, require_possible
from simulators.shop_floor import ShopFloor
from simulators.truth import TrueLedger, TrueSpan

log = logging.getLogger(__name__)


class OrderEntry(Protocol):
    """Where the platform is told of orders. What it raises reaches the plant's caller."""

    def add(self, order: Order, start_ms: int) -> None:
        """The order's window and release are hours from `start_ms`."""

    def cancel(self, order_id: str) -> None: ...


def _unwired(topic: str, payload: bytes, retain: bool) -> None:
    """What a line with no sensors publishes goes nowhere."""


class SimulatedPlant:
    """Not thread-safe. `publish` and the order entry may call `receive`."""

    def __init__(
        self,
        scenario: Scenario,
        start_ms: int,
        publish: Publish,
        order_entry: OrderEntry,
        seed: int | None = None,
        send_report: SendReport | None = None,
    ) -> None:
        seed = scenario.seed if seed is None else seed
        problem = scenario.problem
        self.start_ms = self.now_ms = start_ms
        self._order_entry = order_entry
        self._topics = Topics(problem.name)
        self._ledger = TrueLedger(problem)
        self._lines: dict[str, SimulatedLine] = {}
        self._operators: list[SimulatedOperator] = []
        for line in problem.line_by_id:
            operator, outlet = None, publish
            if scenario.operators:
                if not send_report:
                    raise InputError("are simulated only by `pultra replay`", "operators")
                self._operators.append(
                    operator := SimulatedOperator(scenario.operators, line, seed, send_report)
                )
                outlet = _unwired if operator.reports_all else publish
            outbox = Outbox(self._topics, line, outlet, scenario.controllers)
            self._lines[line] = SimulatedLine(
                scenario, line, start_ms, seed, outbox, self._ledger.add_coil, operator
            )
        self._floor = ShopFloor(problem, start_ms, self._lines.values())
        self._agenda = random_events.agenda(scenario, seed)
        self._next_event = next(self._agenda, None)
        order_hours = [event.at for event in scenario.events if isinstance(event, OrderEvent)]
        self._order_events_left = len(order_hours)
        self._committed_until_ms = ms_at(start_ms, max([0.0, *(task.end for task in problem.committed)]))
        self._busy_ms = max(self._committed_until_ms, ms_at(start_ms, max(order_hours, default=0.0)))
        self._revisions: set[int] = set()

    @property
    def done(self) -> bool:
        """Whether every order event has happened, and every set of every live order has good coils.

        The lines also finish whatever else they were given, such as an order that a planner entered.
        """
        if self._ledger.missing or self._order_events_left or self.now_ms < self._committed_until_ms:
            return False
        return not any(line.has_work for line in self._lines.values())

    @property
    def coils_left(self) -> int:
        """The good coils that the live orders so far still need."""
        return len(self._ledger.missing)

    @property
    def idle_hours(self) -> float:
        """How long no line has had anything to do or to wait for, with no order event to come."""
        return max(0.0, hours_after(self._busy_ms, self.now_ms))

    def receive(self, topic: str, payload: bytes) -> None:
        """Hand a line its schedule. Any other topic, and an empty payload, is ignored."""
        line, channel = self._topics.parse_line(topic) or ("", "")
        if channel != "schedule" or line not in self._lines or not payload:
            return
        try:
            schedule = parse(LineSchedule, parse_json(payload))
            parse(Ack, {"revision": schedule.revision})
            self._lines[line].receive(schedule)
        except InputError as error:
            log.warning("Line %s ignores a schedule: %s", line, error)
            return
        self._revisions.add(schedule.revision)
        self._floor.serve(self.now_ms, schedules_may_follow=True)
        self._lines[line].send()

    def advance(self, to_ms: int) -> None:
        """Run until an instant, then publish what the lines have to say. Time never goes back."""
        while (event := self._next_event) and (at_ms := ms_at(self.start_ms, event.at)) <= to_ms:
            self._run_lines(at_ms)
            self._next_event = next(self._agenda, None)
            self._order_events_left -= isinstance(event, OrderEvent)
            try:
                require_possible(event, self._ledger.problem, self._ledger.cancelled)
            except InputError as error:  # an injected event got there first
                log.warning("The %s event at hour %g is skipped: %s", event.type, event.at, error)
            else:
                self._apply(event)
        self._run_lines(to_ms)
        self._send()
        if any(line.has_work or line.is_early() for line in self._lines.values()):
            self._busy_ms = max(self._busy_ms, self.now_ms)

    def inject(self, event: Event) -> None:
        """Make an event happen now, whatever its `at`. Raises InputError if it cannot."""
        require_possible(event, self._ledger.problem, self._ledger.cancelled)
        self._apply(event)
        self._send()

    def sign_off(self) -> None:
        """End the run. Silenced lines send their backlog and, if the work is cut short, all go offline."""
        for line in self._lines.values():
            line.sign_off(going_offline=not self.done)

    def spans(self, line: str) -> list[TrueSpan]:
        """What a line really did, from hour 0 to now, without gaps."""
        return self._lines[line].spans()

    def metres(self, line: str) -> float:
        """What a line has really pulled, good or bad, with the coil that it is on."""
        return sum(span.metres for span in self.spans(line))

    def report(self) -> dict[str, Any]:
        """The truth so far, ready for JSON."""
        setups = (span for line in self._lines for span in self.spans(line) if span.state == "setup")
        figures = {
            "format": 1,
            "setup_hours": round(sum(span.to_ms - span.from_ms for span in setups) / HOUR_MS, DECIMALS),
            "start_scrap_m": round(sum(line.start_scrap_m for line in self._lines.values()), DECIMALS),
            "revisions": len(self._revisions),
        }
        if self._operators:
            figures["wrong_tasks"] = sum(operator.wrong_tasks for operator in self._operators)
        now_hours = hours_after(self.start_ms, self.now_ms)
        return figures | self._ledger.report(now_hours) | self._floor.report(self.now_ms)

    def _run_lines(self, to_ms: int) -> None:
        """The lines share dies and crews, so they go together from one change to the next."""
        self.now_ms = max(self.now_ms, to_ms)
        lines = self._lines.values()
        while (at_ms := min(self._floor.next_change_ms, *(n.next_change_ms for n in lines))) <= self.now_ms:
            for line in lines:
                if line.next_change_ms == at_ms:
                    line.advance(int(at_ms))
            self._floor.serve(int(at_ms))
        for line in lines:
            line.advance(self.now_ms)

    def _send(self) -> None:
        for line in self._lines.values():
            line.send()

    def _apply(self, event: Event) -> None:
        if isinstance(event, NewOrder):
            self._order_entry.add(event.order, self.start_ms)
            self._ledger.add_order(event.order)
        elif isinstance(event, Cancel):
            self._order_entry.cancel(event.order)
            self._ledger.cancel(event.order)
        else:
            self._lines[event.line].disturb(event)
            self._floor.serve(self.now_ms)
