"""A scenario: a plant, how dirty its sensors are, and what happens to it. Times are hours from 0."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, RootModel, Tag

from plant_model.errors import InputError, unknown
from plant_model.fields import Amount, Hour, Id, Ordinal, Positive
from plant_model.parsing import Document, parse
from plant_model.problem import Order, Problem
from plant_model.solvable import require_solvable

Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Flag = Annotated[bool, Field(strict=True)]
Spread = Annotated[float, Field(strict=True, ge=0, le=2)]
"""A standard deviation, as a share of the mean."""


class Sensors(Document):
    """How the sensors send, and the share of samples that meet each kind of fault."""

    sample_seconds: Annotated[float, Field(strict=True, ge=0.1, le=3600)] = 60.0
    dropout: Share = 0.0
    spike: Share = 0.0
    duplicate: Share = 0.0
    late: Share = 0.0
    on_change: Flag = False
    """A value is sent only when it has changed."""
    counts: Literal["coil", "total"] = "coil"
    wraps_at_m: Annotated[float, Field(strict=True, ge=10)] | None = None


class RandomStops(Document):
    """Breakdowns on every line, with exponential times between them and to repair them."""

    mean_hours_between: Annotated[float, Field(strict=True, ge=0.1, le=1_000_000)]
    mean_repair_hours: Positive


class SpeedDrift(Document):
    """Each line's true speed wanders round nominal, with a standard deviation of `spread` times nominal."""

    spread: Annotated[float, Field(strict=True, ge=0, le=0.5)] = 0.002
    memory_hours: Positive = 24.0


class Setups(Document):
    """How long die changes really take. The platform is not told."""

    factor: Annotated[float, Field(strict=True, ge=0.1, le=10)] = 1.0
    """Their mean, over the problem's hours."""
    spread: Spread = 0.0
    mount_hours: Amount = 0.0
    """To put a die on a bare line, if its model gives no `mount_hours`."""


class Operators(Document):
    """People with tablets. Only a replay has them."""

    wrong_task: Share = 0.0
    """The share of coils for which they take another of the line's tasks, if one fits the die."""
    notice_minutes: Amount = 20.0
    """On a line with sensors: how far into a coil they check the task on the tablet, and correct it."""
    lines_without_sensors: tuple[Id, ...] = ()
    """These send nothing at all, and their operators report all that happens."""


class _Event(Document):
    at: Amount = 0.0
    """A scenario must give it. An event that is injected happens at once."""


class Breakdown(_Event):
    type: Literal["breakdown"] = "breakdown"
    line: Id
    hours: Positive


class Slowdown(_Event):
    """`factor` is a share of the nominal speed, so 1 ends an earlier slowdown."""

    type: Literal["slowdown"] = "slowdown"
    line: Id
    factor: Annotated[float, Field(strict=True, ge=0.01, le=10)]


class Overheat(_Event):
    type: Literal["overheat"] = "overheat"
    line: Id
    hours: Positive


class Silence(_Event):
    type: Literal["silence"] = "silence"
    line: Id
    hours: Positive


class NewOrder(_Event):
    type: Literal["order"] = "order"
    order: Order


class Cancel(_Event):
    type: Literal["cancel"] = "cancel"
    order: Id


def _tag_of(event: Any) -> str:
    return f"<{event.get('type') if isinstance(event, dict) else getattr(event, 'type', None)}>"


Disturbance = Breakdown | Slowdown | Overheat | Silence
OrderEvent = NewOrder | Cancel
Event = Annotated[
    Annotated[Breakdown, Tag("<breakdown>")]
    | Annotated[Slowdown, Tag("<slowdown>")]
    | Annotated[Overheat, Tag("<overheat>")]
    | Annotated[Silence, Tag("<silence>")]
    | Annotated[NewOrder, Tag("<order>")]
    | Annotated[Cancel, Tag("<cancel>")],
    Discriminator(
        _tag_of,
        custom_error_type="event_type",
        custom_error_message="needs a type of breakdown, slowdown, overheat, silence, order or cancel",
    ),
]


class RealCoil(Document):
    order: Id
    set: Ordinal
    layer: Ordinal
    line: Id
    start: Hour
    end: Hour
    good: Flag = True


class RealStop(Document):
    line: Id
    state: Literal["setup", "stopped"]
    start: Hour
    end: Hour


class RealRevision(Document):
    at: Hour
    reason: Annotated[str, Field(strict=True)]
    moved: Annotated[int, Field(strict=True, ge=0)] = 0


class Happened(Document):
    """What a real plant did from hour 0 to `hours`. A replay ends there too, and is shown beside it."""

    hours: Positive
    coils: tuple[RealCoil, ...] = ()
    stops: tuple[RealStop, ...] = ()
    revisions: tuple[RealRevision, ...] = ()


class Scenario(Document):
    """Made by `parse_scenario`, which also checks the events against the problem."""

    format: Literal[1]
    problem: Problem
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    sensors: Sensors = Sensors()
    events: tuple[Event, ...] = ()
    random_stops: RandomStops | None = None
    speed_drift: SpeedDrift = SpeedDrift()
    hold_hours: Amount = 2.0
    """How long a line holds a full coil for the layers above it."""
    spoil_minutes: Amount = 15.0
    """How long a coil must be pulled through an overheated mold to be bad."""
    controllers: Flag = True
    """Without them, people work to the plan, and the lines send no events and no acknowledgements."""
    cut_minutes: Amount = 0.0
    """How long a line stands to cut a coil. 0 is a flying cut."""
    operators: Operators | None = None
    cure_minutes: Positive | None = None
    """A stop in mid-coil that lasts longer ruins the coil, because the resin cures in the die."""
    start_scrap_m: Annotated[float, Field(strict=True, ge=0, le=1000)] = 0.0
    """What a line pulls as scrap before its first coil after a die change or a standstill."""
    setups: Setups = Setups()
    repair_spread: Spread = 0.0
    """How much the `breakdown` events differ from their `hours`."""
    happened: Happened | None = None


def parse_scenario(data: object) -> Scenario:
    """Validate parsed JSON whose `problem` is in place, as JSON or as a Problem. Raises InputError."""
    scenario = parse(Scenario, data)
    with InputError.within("problem"):
        require_solvable(scenario.problem)
    problem, cancelled = scenario.problem, set[str]()
    for line in scenario.operators.lines_without_sensors if scenario.operators else ():
        if line not in problem.line_by_id:
            raise InputError(unknown("line", line, problem.line_by_id), "operators.lines_without_sensors")
    for index, event in sorted(enumerate(scenario.events), key=lambda pair: pair[1].at):
        if "at" not in event.model_fields_set:
            raise InputError("is missing", f"events[{index}].at")
        with InputError.within(f"events[{index}]"):
            require_possible(event, problem, cancelled)
        if isinstance(event, NewOrder):
            problem = with_order(problem, event.order)
        elif isinstance(event, Cancel):
            cancelled.add(event.order)
    return scenario


def parse_event(data: object) -> Event:
    """Validate parsed JSON as one event, which needs no `at`. Raises InputError."""
    return parse(RootModel[Event], data).root


def require_possible(event: Event, problem: Problem, cancelled: Collection[str]) -> None:
    """Raise InputError if the event cannot happen to a plant that has had the problem's orders."""
    if isinstance(event, NewOrder):
        if event.order.id in problem.order_by_id:
            raise InputError(f"there is already an order {event.order.id!r}")
        require_solvable(with_order(problem, event.order))
    elif isinstance(event, Cancel):
        if event.order not in problem.order_by_id:
            raise InputError(unknown("order", event.order, problem.order_by_id))
        if event.order in cancelled:
            raise InputError(f"order {event.order!r} is already cancelled")
    elif event.line not in problem.line_by_id:
        raise InputError(unknown("line", event.line, problem.line_by_id))


def with_order(problem: Problem, order: Order) -> Problem:
    return problem.changed(orders=(*problem.orders, order))
