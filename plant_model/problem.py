"""The scheduling problem, as its file spells it. Time is in hours from 0.

These models check each part alone. `solvable.parse_problem` also checks the parts against each other.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, Field, model_validator

from plant_model.fields import (
    Amount,
    Count,
    Date,
    Hour,
    Id,
    Ordinal,
    PerLine,
    Positive,
    Quantity,
    Range,
    SetupHours,
    TimeOfDay,
    TimeZone,
    Turn,
    Window,
)
from plant_model.parsing import Document

MAX_SHIFTS = 200

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)


class TaskKey(NamedTuple):
    """One layer of one set of an order. `set` and `layer` count from 1."""

    order: str
    set: int
    layer: int

    def __str__(self) -> str:
        return f"order {self.order}, set {self.set}, layer {self.layer}"


class Shift(Document):
    """One whose `to` is not after its `from` ends on the next day."""

    days: Annotated[tuple[Day, ...], Field(min_length=1)]
    from_: Annotated[TimeOfDay, Field(alias="from")]
    to: TimeOfDay

    @model_validator(mode="after")
    def _begins_on_its_day(self) -> Self:
        if self.from_ == "24:00":
            raise ValueError("cannot begin at 24:00; begin it at 00:00 on the next day")
        return self


class Calendar(Document):
    """Working times on the plant's wall clock. A `closed` date is that whole day."""

    id: Id
    weekly: Annotated[tuple[Shift, ...], Field(min_length=1, max_length=MAX_SHIFTS)]
    closed: tuple[Date, ...] = ()


class Crew(Document):
    """Does at most `size` setups at a time. Each `busy` span takes one of those places."""

    id: Id
    size: Count
    workshops: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None
    calendar: Id | None = None
    busy: tuple[Range, ...] = ()


class Pin(Document):
    """Keeps a set in a workshop, or a task on a line. Tasks with a `turn` come first there, lowest first."""

    order: Id
    set: Ordinal
    workshop: Id | None = None
    layer: Ordinal | None = None
    line: Id | None = None
    turn: Turn | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        of_a_task = self.workshop is None and None not in (self.layer, self.line)
        of_a_set = self.workshop is not None and (self.layer, self.line, self.turn) == (None, None, None)
        if not (of_a_task or of_a_set):
            raise ValueError("needs either a workshop alone, or a layer and a line with an optional turn")
        return self

    @property
    def key(self) -> TaskKey | None:
        """The task, if it pins one."""
        return None if self.layer is None else TaskKey(self.order, self.set, self.layer)


class Line(Document):
    id: Id
    mounted: Id | None = None
    ready_at: Hour = 0.0
    downtime: tuple[Range, ...] = ()
    setup_hours: SetupHours = {}
    calendar: Id | None = None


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
    dies: Count | None = None
    """How many lines can hold this model's die at once. Any number, if it is not given."""
    mount_hours: Amount | None = None
    """To put the die on a bare line."""
    away: tuple[Range, ...] = ()
    """Each span takes one of the `dies`, such as for a repair."""

    @model_validator(mode="after")
    def _can_be_mounted(self) -> Self:
        if self.dies is not None and self.mount_hours is None:
            raise ValueError("has dies, so it needs mount_hours: the hours to put one on a bare line")
        if self.away and self.dies is None:
            raise ValueError("has a die away, so it needs dies: how many there are")
        return self


class Order(Document):
    id: Id
    model: Id
    quantity: Quantity
    window: Window
    weight: Amount = 1.0
    release: Hour = 0.0
    workshops: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None
    deadline: Hour | None = None
    """A promise. The hours by which sets miss it count before every objective."""
    customer: Id | None = None
    """For people to read. It has no effect on a schedule."""

    @property
    def due_hour(self) -> float:
        """An order is on time if it is complete by its due time, and by its deadline."""
        return self.window[2] if self.deadline is None else min(self.window[2], self.deadline)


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
    calendars: tuple[Calendar, ...] = ()
    crews: tuple[Crew, ...] = ()
    pins: tuple[Pin, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The problem as its file holds it, without the optional keys that say nothing."""
        required = {"setup_hours": self.setup_hours}
        return self.model_dump(mode="json", exclude_defaults=True) | required

    @property
    def zone(self) -> ZoneInfo:
        """Of the plant's wall clock."""
        return ZoneInfo(self.timezone or "UTC")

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

    @cached_property
    def calendar_by_id(self) -> dict[str, Calendar]:
        return {calendar.id: calendar for calendar in self.calendars}

    @cached_property
    def crew_of(self) -> dict[str, Crew | None]:
        """Each line's crew, by line id. A line without one can always have a setup."""
        return {
            line: next((crew for crew in self.crews if shop.id in (crew.workshops or [shop.id])), None)
            for line, shop in self.workshop_of.items()
        }

    @cached_property
    def task_pins(self) -> dict[TaskKey, Pin]:
        """The pins of open tasks. A pin on a committed task is ignored."""
        return {pin.key: pin for pin in self.pins if pin.key and pin.key not in self.committed_by_key}

    @cached_property
    def turns(self) -> dict[str, list[TaskKey]]:
        """By line id, the tasks that must come first there, in their order."""
        turns: dict[str, list[TaskKey]] = {}
        for key, pin in sorted(self.task_pins.items(), key=lambda entry: entry[1].turn or 0):
            if pin.turn is not None and pin.line is not None:
                turns.setdefault(pin.line, []).append(key)
        return turns

    @cached_property
    def pinned_workshops(self) -> dict[tuple[str, int], set[str]]:
        """By order id and set number, for sets with open tasks. More than one is a contradiction."""
        workshops: dict[tuple[str, int], set[str]] = {}
        for pin in self.pins:
            keys = [pin.key] if pin.key else self.keys_of(self.order_by_id[pin.order], pin.set)
            if any(key not in self.committed_by_key for key in keys):
                workshop = pin.workshop or self.workshop_of[str(pin.line)].id
                workshops.setdefault((pin.order, pin.set), set()).add(workshop)
        return workshops

    @cached_property
    def last_fixed_hour(self) -> float:
        """The last hour that a task may have to wait for, other than a shift."""
        stops = [line.downtime for line in self.line_by_id.values()] + [crew.busy for crew in self.crews]
        stops += [model.away for model in self.models]
        waits = (max(order.release, order.window[1] or 0.0) for order in self.orders)
        return max(*self.free_at.values(), 0.0, *waits, *(end for spans in stops for _, end in spans))

    @cached_property
    def limiting_keys(self) -> list[str]:
        """Those in use, of the keys that only `acoa` and `edd` can obey."""
        used = {
            "dies": any(model.dies for model in self.models),
            "crews": self.crews,
            "calendar": any(line.calendar for line in self.line_by_id.values()),
            "pins": self.pins,
            "deadline": any(order.deadline is not None for order in self.orders),
        }
        return [key for key, is_used in used.items() if is_used]

    @cached_property
    def has_limits(self) -> bool:
        """Whether dies, crews or shifts can make a line wait."""
        return not {"dies", "crews", "calendar"}.isdisjoint(self.limiting_keys)

    @property
    def shares_resources(self) -> bool:
        """Whether dies or crews tie its lines together."""
        return "dies" in self.limiting_keys or "crews" in self.limiting_keys

    def with_lines(self, lines: Iterable[Line]) -> Self:
        """With these in place of the lines that have their ids."""
        new = {line.id: line for line in lines}
        return self.changed(
            workshops=[w.changed(lines=tuple(new.get(n.id, n) for n in w.lines)) for w in self.workshops]
        )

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
        if before == after:
            return 0.0
        if before is None:
            return self.model_by_id[after].mount_hours or 0.0
        own = self.line_by_id[line].setup_hours.get(before)
        return own[after] if own and after in own else self.setup_hours[before][after]

    def lines_for(self, key: TaskKey, workshop: Workshop) -> list[str]:
        """The lines of a workshop that may, and can, make a task."""
        layer, pin = self.layer_of(key), self.task_pins.get(key)
        return [
            line.id for line in workshop.lines if layer.hours_on(line.id) and (not pin or pin.line == line.id)
        ]

    def workshops_for(self, order: Order, number: int) -> list[Workshop]:
        """The workshops that may, and can, make what is left of a set."""
        keys = self.keys_of(order, number)
        tied = {self.workshop_of[task.line].id for key in keys if (task := self.committed_by_key.get(key))}
        tied |= self.pinned_workshops.get((order.id, number), set())
        layers = [self.layer_of(key) for key in keys if key not in self.committed_by_key]
        return [
            workshop
            for workshop in self.workshops
            if (order.workshops is None or workshop.id in order.workshops)
            and tied <= {workshop.id}
            and all(any(layer.hours_on(line.id) for line in workshop.lines) for layer in layers)
        ]
