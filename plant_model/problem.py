"""The scheduling problem, as its file spells it. Time is in hours from 0.

These models check each part alone. `solvable.parse_problem` also checks the parts against each other.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from plant_model.parsing import Document

MAX_HOURS = 1_000_000
MAX_QUANTITY = 1_000

Id = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
Hour = Annotated[float, Field(strict=True, ge=-MAX_HOURS, le=MAX_HOURS)]
Amount = Annotated[float, Field(strict=True, ge=0, le=1_000_000)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1_000_000)]
_WHOLE = BeforeValidator(lambda n: int(n) if isinstance(n, float) and n.is_integer() else n)
Ordinal = Annotated[int, Field(strict=True, ge=1), _WHOLE]
Quantity = Annotated[int, Field(strict=True, ge=1, le=MAX_QUANTITY), _WHOLE]
PerLine = Annotated[
    Annotated[Positive, Tag("<all lines>")] | Annotated[dict[Id, Positive], Tag("<by line>")],
    Discriminator(lambda value: "<by line>" if isinstance(value, dict) else "<all lines>"),
]
SetupHours = dict[Id, dict[Id, Amount]]


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"the first number must be below the second, but they are {pair[0]:g}, {pair[1]:g}")
    return pair


def _in_order(window: Any) -> Any:
    if (window[0] is None) != (window[1] is None):
        raise ValueError("a and b must both be null (early is fine) or both be given")
    edges = [edge for edge in window if edge is not None]
    if edges != sorted(edges):
        raise ValueError(f"needs a <= b <= c <= d, but is [{', '.join(f'{edge:g}' for edge in edges)}]")
    return window


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not an IANA time zone, such as 'Europe/Berlin'") from None
    return name


Range = Annotated[tuple[Hour, Hour], AfterValidator(_ascending)]
Window = Annotated[tuple[Hour | None, Hour | None, Hour, Hour], AfterValidator(_in_order)]
TimeZone = Annotated[Id, AfterValidator(_known_zone)]


class TaskKey(NamedTuple):
    """One layer of one set of an order. `set` and `layer` count from 1."""

    order: str
    set: int
    layer: int

    def __str__(self) -> str:
        return f"order {self.order}, set {self.set}, layer {self.layer}"


class Line(Document):
    id: Id
    mounted: Id | None = None
    ready_at: Hour = 0.0
    downtime: tuple[Range, ...] = ()
    setup_hours: SetupHours = {}


class Workshop(Document):
    id: Id
    lines: Annotated[tuple[Line, ...], Field(min_length=1)]


class Layer(Document):
    length_m: Positive
    hours: PerLine | None = None
    speed_m_per_h: PerLine | None = None

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if (self.hours is None) == (self.speed_m_per_h is None):
            raise ValueError("needs exactly one of hours and speed_m_per_h")
        return self

    def hours_on(self, line: str) -> float | None:
        """How long the line takes for this layer, or None if it cannot make it."""
        rate = self.speed_m_per_h if self.hours is None else self.hours
        value = rate.get(line) if isinstance(rate, dict) else rate
        if value is None or self.hours is not None:
            return value
        return self.length_m / value


class Limits(Document):
    mold_temp_c: Range | None = None
    oven_temp_c: Range | None = None


class Model(Document):
    """A product with its own die. `layers[0]` is layer 1."""

    id: Id
    layers: Annotated[tuple[Layer, ...], Field(min_length=1)]
    limits: Limits | None = None


class Order(Document):
    id: Id
    model: Id
    quantity: Quantity
    window: Window
    weight: Amount = 1.0
    release: Hour = 0.0
    workshops: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None


class Committed(Document):
    """A task that is done, running or frozen, with its real or expected end."""

    order: Id
    set: Ordinal
    layer: Ordinal
    line: Id
    end: Hour

    @property
    def key(self) -> TaskKey:
        return TaskKey(self.order, self.set, self.layer)


class Problem(Document):
    """A plant and its orders. The look-ups are cached, so derive a variant with `changed`."""

    format: Literal[1]
    name: Id
    load_basis: Literal["per_line", "total"] = "per_line"
    starts_at: AwareDatetime | None = None
    timezone: TimeZone | None = None
    workshops: Annotated[tuple[Workshop, ...], Field(min_length=1)]
    models: tuple[Model, ...]
    setup_hours: SetupHours = {}
    orders: tuple[Order, ...]
    committed: tuple[Committed, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The problem as its file holds it, without the optional keys that say nothing."""
        required = {"setup_hours": self.setup_hours}
        return self.model_dump(mode="json", exclude_defaults=True) | required

    @cached_property
    def line_by_id(self) -> dict[str, Line]:
        return {line.id: line for workshop in self.workshops for line in workshop.lines}

    @cached_property
    def workshop_of(self) -> dict[str, Workshop]:
        """Each line's workshop, by line id."""
        return {line.id: workshop for workshop in self.workshops for line in workshop.lines}

    @cached_property
    def model_by_id(self) -> dict[str, Model]:
        return {model.id: model for model in self.models}

    @cached_property
    def order_by_id(self) -> dict[str, Order]:
        return {order.id: order for order in self.orders}

    @cached_property
    def committed_by_key(self) -> dict[TaskKey, Committed]:
        return {task.key: task for task in self.committed}

    @cached_property
    def free_at(self) -> dict[str, float]:
        """The hour from which each line can take new work, by line id."""
        free = {line.id: max(0.0, line.ready_at) for line in self.line_by_id.values()}
        for task in self.committed:
            free[task.line] = max(free[task.line], task.end)
        return free

    @cached_property
    def open_tasks(self) -> tuple[TaskKey, ...]:
        """What is left to schedule: by order and set, top layer first."""
        keys = (key for order, number in self.sets() for key in self.keys_of(order, number))
        return tuple(key for key in keys if key not in self.committed_by_key)

    def sets(self) -> Iterator[tuple[Order, int]]:
        return ((order, number) for order in self.orders for number in range(1, order.quantity + 1))

    def keys_of(self, order: Order, number: int) -> list[TaskKey]:
        """A set's tasks in packing order: top layer first."""
        layers = len(self.model_by_id[order.model].layers)
        return [TaskKey(order.id, number, layer) for layer in range(layers, 0, -1)]

    def layer_of(self, key: TaskKey) -> Layer:
        return self.model_by_id[self.order_by_id[key.order].model].layers[key.layer - 1]

    def setup(self, line: str, before: str | None, after: str) -> float:
        """Hours to change a line's die. Raises KeyError for a change that the problem does not give."""
        if before is None or before == after:
            return 0.0
        own = self.line_by_id[line].setup_hours.get(before)
        return own[after] if own and after in own else self.setup_hours[before][after]

    def workshops_for(self, order: Order, number: int) -> list[Workshop]:
        """The workshops that may, and can, make what is left of a set."""
        keys = self.keys_of(order, number)
        tied = {self.workshop_of[task.line].id for key in keys if (task := self.committed_by_key.get(key))}
        layers = [self.layer_of(key) for key in keys if key not in self.committed_by_key]
        return [
            workshop
            for workshop in self.workshops
            if (order.workshops is None or workshop.id in order.workshops)
            and tied <= {workshop.id}
            and all(any(layer.hours_on(line.id) for line in workshop.lines) for layer in layers)
        ]
