"""Which orders were complete by their due time."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from data_layer.live import LivePlant
from data_layer.state.coils import Coil
from data_layer.state.orders import PlacedOrder
from plant_model.clock import LATEST_MS, MINUTE_MS, Instant, hours_after

GRACE_MS = MINUTE_MS

Outcome = Literal["on_time", "late", "overdue", "cancelled_late"]


@dataclass(frozen=True)
class OrderDelivery:
    order: str
    customer: str | None
    model: str
    due: Instant
    finished: Instant | None
    outcome: Outcome
    late_hours: float
    """Until it was finished or cancelled, or else until now."""
    sets: int
    sets_on_time: int
    counted: bool
    """It was due in the range. The others were finished in it."""


@dataclass(frozen=True)
class Delivery:
    orders_due: int
    orders_on_time: int
    on_time: float | None
    """The share of the orders, or null if none was due."""
    sets_due: int
    sets_on_time: int
    items: list[OrderDelivery]
    """By due time."""


def delivery(plant: LivePlant, from_ms: int, to_ms: int) -> Delivery:
    """An order that was cancelled by its due time is left out, and so is time that is still to come."""
    with plant.reading() as state:
        now_ms = state.now_ms
    to_ms = min(to_ms, now_ms)
    orders, coils = plant.history.orders_due_or_worked_on(from_ms, to_ms)
    by_order: defaultdict[str, list[Coil]] = defaultdict(list)
    for coil in coils:
        if coil.counts and coil.is_done(now_ms):
            by_order[coil.order].append(coil)
    items = []
    for order in sorted(orders, key=lambda order: (order.c_ms, order.number)):
        if order.cancelled_ms is None or order.cancelled_ms > order.c_ms:
            ends_ms = _set_ends_ms(
                order, len(plant.plant.model_by_id[order.model].layers), by_order[order.id]
            )
            item = _of_order(order, ends_ms, now_ms, counted=from_ms < order.c_ms <= to_ms)
            if item.counted or (item.finished is not None and from_ms < item.finished <= to_ms):
                items.append(item)
    due = [item for item in items if item.counted]
    on_time = sum(item.outcome == "on_time" for item in due)
    sets, sets_on_time = sum(item.sets for item in due), sum(item.sets_on_time for item in due)
    return Delivery(len(due), on_time, on_time / len(due) if due else None, sets, sets_on_time, items)


def _set_ends_ms(order: PlacedOrder, layers: int, coils: list[Coil]) -> list[int]:
    """Of the sets that are whole."""
    by_set: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for coil in coils:
        if coil.set <= order.quantity:
            by_set[coil.set][coil.layer] = coil.ended_ms or 0
    return [max(ends.values()) for ends in by_set.values() if len(ends) == layers]


def _of_order(order: PlacedOrder, ends_ms: list[int], now_ms: int, *, counted: bool) -> OrderDelivery:
    finished_ms = max(ends_ms) if len(ends_ms) == order.quantity else None
    in_time = sum(end_ms <= order.c_ms + GRACE_MS for end_ms in ends_ms)
    late_hours = hours_after(order.c_ms, finished_ms or order.cancelled_ms or now_ms)
    is_on_time = in_time == order.quantity
    unfinished: Outcome = "cancelled_late" if order.cancelled_ms else "overdue"
    return OrderDelivery(
        order=order.id,
        customer=order.customer,
        model=order.model,
        due=min(max(order.c_ms, 0), LATEST_MS),
        finished=finished_ms,
        outcome="on_time" if is_on_time else "late" if finished_ms else unfinished,
        late_hours=0.0 if is_on_time else round(late_hours, 3),
        sets=order.quantity,
        sets_on_time=in_time,
        counted=counted,
    )
