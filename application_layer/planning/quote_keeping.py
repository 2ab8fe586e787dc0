"""Remembers quotes, and puts a quoted place in force when its order is added."""

import math
import threading
from contextlib import suppress
from dataclasses import dataclass
from uuid import uuid4

from application_layer.planning import commands
from application_layer.planning.context import ReplanContext, replan_context
from application_layer.planning.disturbance import moved_tasks
from application_layer.planning.issuing import CandidateSchedule, issue, revise
from application_layer.planning.quote import QuotedPlace, earliest_harmless_place, harms
from application_layer.planning.replanner import preferences_of
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import as_tasks, take_snapshot
from application_layer.risk.orders import order_risks
from data_layer.live import LivePlant
from data_layer.state.orders import PlacedOrder
from data_layer.state.revisions import Revision
from plant_model.clock import HOUR_MS, MINUTE_MS, hours_after, ms_at
from plant_model.errors import ConflictError, InputError
from plant_model.fields import MAX_HOURS
from plant_model.objectives import completions
from plant_model.problem import Order

KEPT_QUOTES = 20
TIME_TO_DECIDE_HOURS = 0.5
"""An idle line starts the order later by as long as the customer takes to say yes."""
PROMISE_STEP_MS = 15 * MINUTE_MS
NEAR_THE_PROMISE_MS = 24 * HOUR_MS
SLIP_HOURS = 1 / 60


@dataclass(frozen=True)
class KeptQuote:
    id: str
    """It is also the order's id among the `place`'s tasks."""
    model: str
    quantity: int
    origin_ms: int
    place: QuotedPlace
    promise_ms: int
    """The completion, with time to decide and with the planner's margin."""
    p90_promise_ms: int | None
    """Nine in ten simulated runs keep it. It is never before `promise_ms`."""

    @property
    def completion_ms(self) -> int:
        return ms_at(self.origin_ms, min(self.place.hours, MAX_HOURS))


class QuoteBook:
    def __init__(self, plant: LivePlant, planning: Planning) -> None:
        self._plant, self._planning = plant, planning
        self._quotes: dict[str, KeptQuote] = {}
        self._lock = threading.Lock()

    def quote(self, model: str, quantity: int) -> KeptQuote:
        window = None, None, MAX_HOURS, MAX_HOURS
        order = Order(id=uuid4().hex, model=model, quantity=quantity, window=window)
        try:
            kept = self._quoted(order)
        except InputError as error:
            cause = str(error) if error.place == "setup_hours" else error.cause
            raise InputError(cause, "quantity" if error.place == "orders" else "model") from None
        with self._lock:
            self._quotes = {each.id: each for each in [*self._quotes.values(), kept][-KEPT_QUOTES:]}
        return kept

    def add(self, id_: str, order: Order, origin_ms: int) -> None:
        """Add the order, whose hours count from `origin_ms`, at its quoted place. Nothing is searched.

        If that place is gone, another is sought. Raises ConflictError if none keeps the promise.
        """
        if not (kept := self._quotes.get(id_)):
            raise ConflictError("is not known any more; ask for a new quote", "quote")
        if (kept.model, kept.quantity) != (order.model, order.quantity):
            raise InputError(f"was for {kept.quantity} of {kept.model}; ask for a new quote", "quote")
        try:
            self._add_at(kept, kept.promise_ms, order, origin_ms)
        except _PlaceGoneError:
            fresh = self._quoted(order.changed(id=uuid4().hex))
            try:
                self._add_at(fresh, kept.promise_ms, order, origin_ms)
            except _PlaceGoneError:
                with self._plant.reading() as state:
                    when = state.local_time(fresh.promise_ms)
                cause = (
                    "cannot be kept, since the plant or the order has changed. "
                    f"A new quote would promise {when}. Nothing was added"
                )
                raise _PlaceGoneError(cause, "quote") from None
        with self._lock:
            self._quotes = {other: each for other, each in self._quotes.items() if other != id_}

    def add_if_quoted(self, order: Order, origin_ms: int) -> bool:
        """The same for an order that names no quote, but has the product and about the date of a recent one.

        False if there is none that can be kept, or if revisions need approval. Nothing is added then.
        """
        due_ms = ms_at(origin_ms, order.due_hour)
        for kept in () if self._planning.approval else reversed(self._quotes.values()):
            is_near = kept.completion_ms - MINUTE_MS <= due_ms <= kept.promise_ms + NEAR_THE_PROMISE_MS
            if is_near and (kept.model, kept.quantity) == (order.model, order.quantity):
                with suppress(_PlaceGoneError):
                    self.add(kept.id, order, origin_ms)
                    return True
                break
        return False

    def _quoted(self, order: Order) -> KeptQuote:
        with self._plant.reading() as state:
            commands.with_orders(state, [order])
            snapshot, preferences = take_snapshot(state), preferences_of(state, self._planning)
        context, now_ms = replan_context(snapshot, self._planning), snapshot.now_ms
        place = earliest_harmless_place(context, order, preferences)
        promise_ms = _promised_ms(now_ms, place.hours + self._planning.window_margin_hours)
        due = min(hours_after(now_ms, promise_ms), MAX_HOURS)
        as_promised = order.changed(window=(None, None, due, due))
        with_order = snapshot.problem.changed(orders=[*snapshot.problem.orders, as_promised])
        risk = order_risks(with_order, [*context.frozen, *place.tasks], snapshot.record).get(order.id)
        p90_ms = max(promise_ms, _promised_ms(now_ms, risk.p90_hours)) if risk else None
        return KeptQuote(order.id, order.model, order.quantity, now_ms, place, promise_ms, p90_ms)

    def _add_at(self, kept: KeptQuote, promise_ms: int, order: Order, origin_ms: int) -> None:
        tasks = [
            task._replace(order=order.id) if task.order == kept.id else task for task in kept.place.tasks
        ]
        reason = f"Order {order.id} was added as quoted"
        with self._plant.changing() as state:
            before, triggers = (
                replan_context(take_snapshot(state), self._planning),
                len(state.metadata.triggers),
            )
            lacks_work = {task.key for task in before.incumbent} - {task.key for task in tasks}
            if lacks_work or moved_tasks(before.incumbent, tasks):
                raise _PlaceGoneError(reason)
            order = PlacedOrder.of(order, 0, origin_ms).in_hours(state.now_ms)
            commands.add_orders(state, self._plant.history, [order])
            revision = revise(
                state, self._planning, CandidateSchedule(reason, "quote", kept.origin_ms, tasks)
            )
            latest = hours_after(state.now_ms, promise_ms) - self._planning.window_margin_hours
            if not _keeps_its_word(before, revision, order, latest):
                raise _PlaceGoneError(reason)  # The transaction is undone.
            last_ms = max(slot.end_ms for slot in revision.slots if slot.order == order.id)
            if last_ms <= ms_at(state.now_ms, order.due_hour + self._planning.window_margin_hours):
                del state.metadata.triggers[triggers:]  # One that is wanted sooner than quoted gets a search.
            revision.leeway = state.in_force.leeway if state.in_force else 0.0
            issue(state, revision, wait_for_approval=False)


class _PlaceGoneError(ConflictError):
    """The quoted place would now harm another order, or miss the promise."""


def _promised_ms(now_ms: int, hours: float) -> int:
    ms = ms_at(now_ms, min(hours + TIME_TO_DECIDE_HOURS, MAX_HOURS))
    return math.ceil(ms / PROMISE_STEP_MS) * PROMISE_STEP_MS


def _keeps_its_word(before: ReplanContext, revision: Revision, order: Order, latest_hour: float) -> bool:
    problem, snapshot = before.snapshot.problem, before.snapshot
    ends = completions(problem, as_tasks(revision.slots[len(snapshot.running) :], revision.issued_ms))
    own = [ends[order.id, number] for number in range(1, order.quantity + 1)]
    opens = order.window[1]
    is_early = opens is not None and min(own) < min(opens, latest_hour) - SLIP_HOURS
    promised = completions(before.problem, before.incumbent)
    return max(own) <= latest_hour and not is_early and not harms(problem, promised, ends, SLIP_HOURS)
