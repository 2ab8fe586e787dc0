"""How a simulated plant's order events reach the platform: in the same process, or through its API."""

from dataclasses import dataclass
from urllib.parse import quote

from application_layer.planning import commands
from data_layer.live import LivePlant
from data_layer.state.orders import PlacedOrder
from plant_model.clock import ms_at, to_rfc3339
from plant_model.problem import Order
from pultra.api_client import call, checked_url


@dataclass(frozen=True)
class LocalOrderEntry:
    plant: LivePlant

    def add(self, order: Order, start_ms: int) -> None:
        with self.plant.changing() as state:
            from_now = PlacedOrder.of(order, 0, start_ms).in_hours(state.now_ms)
            commands.add_orders(state, self.plant.history, [from_now])

    def cancel(self, order_id: str) -> None:
        with self.plant.changing() as state:
            if not state.finished_ms(commands.order_named(state, order_id)):
                commands.cancel_order(state, order_id)


class HttpOrderEntry:
    """Raises InputError if the platform refuses, or cannot be reached."""

    def __init__(self, url: str) -> None:
        self._url = checked_url(url)

    def add(self, order: Order, start_ms: int) -> None:
        def instant(hours: float | None) -> str | None:
            return None if hours is None else to_rfc3339(ms_at(start_ms, hours))

        times = {"window": [instant(edge) for edge in order.window], "release": instant(order.release)}
        promise = {} if order.deadline is None else {"deadline": instant(order.deadline)}
        body = order.model_dump(exclude_none=True) | times | promise
        call("POST", self._url, "/orders", f"order {order.id}", json=body)

    def cancel(self, order_id: str) -> None:
        segment = quote(order_id, safe="").replace(".", "%2E")  # or an id of ".." would be a step up the path
        call("DELETE", self._url, f"/orders/{segment}", f"order {order_id}")
