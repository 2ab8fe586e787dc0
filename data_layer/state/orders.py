"""Orders as the platform keeps them: in instants, where a problem has hours."""

from dataclasses import dataclass

from plant_model.clock import hours_after, ms_at
from plant_model.fields import MAX_HOURS
from plant_model.problem import Order
from plant_model.schedule import DECIMALS


def hour_of(origin_ms: int, ms: int) -> float:
    """An instant as a problem file writes it."""
    return round(min(max(hours_after(origin_ms, ms), -MAX_HOURS), MAX_HOURS), DECIMALS)


@dataclass(slots=True)
class PlacedOrder:
    id: str
    number: int
    """Orders are numbered as they arrive."""
    model: str
    quantity: int
    a_ms: int | None
    b_ms: int | None
    c_ms: int
    d_ms: int
    weight: float
    release_ms: int
    workshops: list[str] | None
    cancelled_ms: int | None = None
    archived: bool = False
    """Long finished or cancelled, and no longer part of the live state."""
    deadline_ms: int | None = None
    customer: str | None = None
    imported: bool = False
    """An imported file has listed it, so a later file that lacks it may cancel it."""

    @classmethod
    def of(cls, order: Order, number: int, origin_ms: int) -> "PlacedOrder":
        a, b, c, d = order.window
        return cls(
            id=order.id,
            number=number,
            model=order.model,
            quantity=order.quantity,
            a_ms=None if a is None else ms_at(origin_ms, a),
            b_ms=None if b is None else ms_at(origin_ms, b),
            c_ms=ms_at(origin_ms, c),
            d_ms=ms_at(origin_ms, d),
            weight=order.weight,
            release_ms=ms_at(origin_ms, order.release),
            workshops=list(order.workshops) if order.workshops else None,
            deadline_ms=None if order.deadline is None else ms_at(origin_ms, order.deadline),
            customer=order.customer,
        )

    def past_deadline_hours(self, completion_ms: int | None) -> float:
        if self.deadline_ms is None or completion_ms is None:
            return 0.0
        return round(max(0.0, hours_after(self.deadline_ms, completion_ms)), 3)

    def in_hours(self, origin_ms: int) -> Order:
        optional = self.a_ms, self.b_ms, self.deadline_ms
        a, b, deadline = (None if ms is None else hour_of(origin_ms, ms) for ms in optional)
        return Order(
            id=self.id,
            model=self.model,
            quantity=self.quantity,
            window=(a, b, hour_of(origin_ms, self.c_ms), hour_of(origin_ms, self.d_ms)),
            weight=self.weight,
            release=max(0.0, hour_of(origin_ms, self.release_ms)),
            workshops=tuple(self.workshops) if self.workshops else None,
            deadline=deadline,
            customer=self.customer,
        )
