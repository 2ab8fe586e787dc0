"""Orders and quotes."""

from itertools import pairwise
from typing import Annotated, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Discriminator, Tag

from application_layer.api.backend import BackendDep
from application_layer.api.common import Page, Paging, Timestamp
from application_layer.planning import commands
from application_layer.planning.forecast import OrderForecast, forecasting
from application_layer.planning.snapshot import take_snapshot
from data_layer.state.orders import PlacedOrder
from data_layer.state.plant import PlantState
from plant_model.cautions import date_text, long_coils
from plant_model.clock import Instant, hours_after, ms_at
from plant_model.errors import InputError
from plant_model.fields import MAX_HOURS, Amount, Hour, Id, Quantity
from plant_model.parsing import Document, parse
from plant_model.problem import Order

router = APIRouter(tags=["orders"])

When = Annotated[
    Annotated[Hour, Tag("<hours>")] | Annotated[Instant, Tag("<instant>")],
    Discriminator(lambda value: "<instant>" if isinstance(value, str) else "<hours>"),
]
"""Hours from now, which validate as a float, or an instant, which validates as integer milliseconds."""

_EDGES = ("the earliest time (a)", "the ideal start (b)", "the due time (c)", "the latest time (d)")


def _hours(when: float | None, now_ms: int) -> float | None:
    return hours_after(now_ms, when) if isinstance(when, int) else when


class OrderRequest(Document):
    """An order as in a problem file. Each time is hours from now, or an RFC 3339 instant."""

    id: Id
    model: Id
    quantity: Quantity
    window: tuple[When | None, When | None, When, When]
    weight: Amount = 1.0
    release: When = 0.0
    workshops: list[Id] | None = None
    deadline: When | None = None
    """A promise, which counts before every objective. One that cannot be kept is reported, not refused."""
    customer: Id | None = None

    def in_hours(self, now_ms: int, timezone: str | None = None) -> Order:
        """A refusal gives its dates in `timezone`."""
        self._require_sound_times(now_ms, timezone)
        times = {
            "window": [_hours(edge, now_ms) for edge in self.window],
            "release": _hours(self.release, now_ms),
            "deadline": _hours(self.deadline, now_ms),
        }
        return parse(Order, {key: getattr(self, key) for key in OrderRequest.model_fields} | times)

    def replacing(self, state: PlantState) -> Order:
        """In place of the order with its id. With no key `deadline` or `customer`, it keeps that value."""
        known = commands.order_named(state, self.id)
        kept = {"deadline": known.deadline_ms, "customer": known.customer}
        whole = self.model_copy(update={key: kept[key] for key in kept.keys() - self.model_fields_set})
        return whole.in_hours(state.now_ms, state.plant.timezone)

    def _require_sound_times(self, now_ms: int, timezone: str | None) -> None:
        def date(hours: float) -> str:
            return date_text(ms_at(now_ms, hours), timezone)

        named = zip(_EDGES, (_hours(edge, now_ms) for edge in self.window), strict=True)
        edges = [(name, hours) for name, hours in named if hours is not None]
        others = (("release", _hours(self.release, now_ms)), ("deadline", _hours(self.deadline, now_ms)))
        for key, hours in (*(("window", hours) for _, hours in edges), *others):
            if hours is not None and hours > MAX_HOURS:
                raise InputError(f"{date(hours)} is too far ahead; the limit is {date(MAX_HOURS)}", key)
        if (self.window[0] is None) != (self.window[1] is None):
            raise InputError(f"give both {_EDGES[0]} and {_EDGES[1]}, or neither if early is fine", "window")
        for (first, low), (second, high) in pairwise(edges):
            if high < low:
                raise InputError(f"{second}, {date(high)}, is before {first}, {date(low)}", "window")


class NewOrderRequest(OrderRequest):
    quote: Id | None = None
    """The id of a quote for this model and quantity."""


class OrderView(BaseModel):
    id: str
    customer: str | None
    model: str
    quantity: int
    window: tuple[Timestamp | None, Timestamp | None, Timestamp, Timestamp]
    weight: float
    release: Timestamp
    workshops: list[str] | None
    deadline: Timestamp | None
    status: Literal["open", "finished", "cancelled"]
    coils: int
    coils_done: int
    completion: Timestamp | None
    """When its last set was finished, or is expected to be."""
    on_time_probability: float | None
    """Of an open order: the share of simulated runs in which it is complete by its due time and deadline."""
    likely_completion: Timestamp | None
    """Half of those runs are complete by then. Unlike `completion`, it allows for stops that are to come."""
    p90_completion: Timestamp | None
    """Nine in ten are."""
    satisfaction: float | None
    """Expected of an open order: the mean over its sets, from 0 to 1."""
    past_deadline_hours: float
    """By how much its last set misses the deadline, or is expected to. It is 0 if the deadline is kept."""
    at_risk: bool
    why: list[str]


class SavedOrder(OrderView):
    warnings: list[str]
    """Why it will wait longer than its author may expect, as for an imported order."""


class QuoteRequest(Document):
    model: Id
    quantity: Quantity
    deadline: When | None = None


class Quote(BaseModel):
    id: str
    """Give it as the `quote` of `POST /orders`."""
    completion: Timestamp
    promise: Timestamp
    """The order's due time. It adds the planner's margin, and half an hour in which to decide."""
    p90_promise: Timestamp | None
    """The date that can be promised with 90% confidence, if the order is added as due at `promise`."""
    hours: float
    past_deadline_hours: float
    """By how much that completion misses the deadline, if one was asked for."""


@router.get("/orders")
def list_orders(backend: BackendDep, paging: Paging) -> Page[OrderView]:
    """Open orders by due date, then those that were finished or cancelled in the last two weeks."""
    with forecasting(backend.plant, backend.replanner.planning) as (state, expected):
        orders = sorted(state.orders.values(), key=lambda o: (o.id not in expected, o.c_ms, o.number))
        return paging.slice(orders, lambda order: _view(state, order, expected.get(order.id)))


@router.post("/orders", status_code=201)
def add_order(backend: BackendDep, order: NewOrderRequest) -> SavedOrder:
    """The order is stored before the answer. Until it is planned, it is forecast as last in the queue.

    With a `quote`, its quoted place is in force before the answer. If the plant has changed so that the
    promise cannot be kept, the answer is 409 and nothing is added.
    """
    with backend.plant.reading() as state:
        now_ms, zone = state.now_ms, state.plant.timezone
    if order.quote is not None:
        backend.quotes.add(order.quote, order.in_hours(now_ms, zone), now_ms)
    elif not backend.quotes.add_if_quoted(order.in_hours(now_ms, zone), now_ms):
        with backend.plant.changing() as state:
            commands.add_orders(state, backend.plant.history, [order.in_hours(state.now_ms, zone)])
        return _saved(backend, order.id)
    backend.replanner.forget_trade_offs()
    return _saved(backend, order.id)


@router.get("/orders/{id:text}")
def get_order(backend: BackendDep, id: str) -> OrderView:
    with forecasting(backend.plant, backend.replanner.planning) as (state, expected):
        return _view(state, commands.order_named(state, id), expected.get(id))


@router.put("/orders/{id:text}")
def change_order(backend: BackendDep, id: str, order: OrderRequest) -> SavedOrder:
    """Replace an open order. A smaller quantity drops its last sets.

    A request without the key `deadline` or `customer` keeps that value. To remove it, send null.
    """
    if order.id != id:
        raise InputError("cannot change; cancel the order and add another", "id")
    with backend.plant.changing() as state:
        commands.change_order(state, order.replacing(state))
    return _saved(backend, id)


@router.delete("/orders/{id:text}", status_code=204)
def cancel_order(backend: BackendDep, id: str) -> None:
    """Coils that are running are finished; no more are begun."""
    with backend.plant.changing() as state:
        commands.cancel_order(state, id)


@router.post("/quotes")
def quote(backend: BackendDep, request: QuoteRequest) -> Quote:
    """The earliest completion found that harms no other order. Nothing is changed."""
    with backend.throttle.slot():
        kept = backend.quotes.quote(request.model, request.quantity)
    hours, deadline = kept.place.hours, _hours(request.deadline, kept.origin_ms)
    return Quote(
        id=kept.id,
        completion=kept.completion_ms,
        promise=kept.promise_ms,
        p90_promise=kept.p90_promise_ms,
        hours=round(hours, 3),
        past_deadline_hours=0.0 if deadline is None else round(max(0.0, hours - deadline), 3),
    )


def _saved(backend: BackendDep, id: str) -> SavedOrder:
    with backend.plant.reading() as state:
        problem = take_snapshot(state).problem if state.downtime else None
    warnings = long_coils(problem, [order for order in problem.orders if order.id == id]) if problem else []
    return SavedOrder.model_construct(**dict(get_order(backend, id)), warnings=warnings)


def _view(state: PlantState, order: PlacedOrder, forecast: OrderForecast | None) -> OrderView:
    keys = [key for number in range(1, order.quantity + 1) for key in state.keys_of(order, number)]
    completion_ms = forecast.completion_ms if forecast else state.finished_ms(order)
    return OrderView(
        id=order.id,
        customer=order.customer,
        model=order.model,
        quantity=order.quantity,
        window=(order.a_ms, order.b_ms, order.c_ms, order.d_ms),
        weight=order.weight,
        release=order.release_ms,
        workshops=order.workshops,
        deadline=order.deadline_ms,
        status="cancelled" if order.cancelled_ms else "open" if forecast else "finished",
        coils=len(keys),
        coils_done=sum(coil.is_done(state.now_ms) for coil in filter(None, map(state.coils.counting, keys))),
        completion=completion_ms,
        on_time_probability=forecast.on_time_probability if forecast else None,
        likely_completion=forecast.likely_completion_ms if forecast else None,
        p90_completion=forecast.p90_completion_ms if forecast else None,
        satisfaction=forecast.satisfaction if forecast else None,
        past_deadline_hours=order.past_deadline_hours(completion_ms),
        at_risk=bool(forecast and forecast.at_risk),
        why=forecast.why if forecast else [],
    )
