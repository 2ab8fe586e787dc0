"""Keeps the live problem solvable when the facts have overtaken its limits. Each step says what it drops."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

from data_layer.state.changeovers import Changeovers
from data_layer.state.plant import PlantState
from data_layer.state.resources import die_places
from data_layer.state.working_time import OVERTIME_MS
from plant_model.calendars import longest_shift_hours, shift_limits
from plant_model.clock import hours_after
from plant_model.errors import InputError
from plant_model.fields import MAX_HOURS, SetupHours
from plant_model.problem import Layer, Model, Order, Pin, Problem
from plant_model.solvable import require_solvable

ItemT = TypeVar("ItemT")

Concessions = dict[tuple[str | None, str], str]
"""The text of an alarm, by its line and its subject."""


def mounted_dies(state: PlantState, concessions: Concessions) -> dict[str, str | None]:
    """By line, the die that a plan may count on.

    A plan leaves a mounted die on its line until that is free. So an idle line that is down counts as bare
    if the store has no other die of its model.
    """
    tracks = state.lines
    mounted = {id_: track.setup.model if track.setup else track.mounted for id_, track in tracks.items()}
    for model in (model for model in state.plant.models if model.dies):
        lines = [line for line, die in mounted.items() if die == model.id]
        if not die_places(state, model).in_store:
            idle = (line for line in lines if tracks[line].coil is None and not tracks[line].setup)
            mounted |= {line: None for line in idle if tracks[line].fault or tracks[line].quarantine}
        lines = [line for line in lines if mounted[line]]
        if too_many := lines[model.dies :]:
            mounted |= dict.fromkeys(too_many)
            text = f"{', '.join(lines)} all use {model.id}, but its dies is {model.dies}. Check that number."
            concessions[None, f"dies of {model.id}"] = text
    return mounted


def with_real_setups(state: PlantState, plant: Problem) -> Problem:
    """With the setup times and the scrap that the plant has shown. A setup that fitted a shift still does."""
    changeovers = Changeovers.of(state)
    if changeovers.are_nominal:
        return plant
    lines = plant.line_by_id if plant.calendars else {}
    rooms = {model.id: {_setup_room_hours(plant, line, model) for line in lines} for model in plant.models}

    @cache
    def real(model: str, nominal: float) -> float:
        fitted = (room for room in rooms[model] if nominal <= room)
        return min([changeovers.hours(state, model, nominal), MAX_HOURS, *fitted])

    def table(given: SetupHours) -> SetupHours:
        return {before: {after: real(after, h) for after, h in row.items()} for before, row in given.items()}

    return plant.changed(
        setup_hours=table(plant.setup_hours),
        models=[m.changed(mount_hours=m.mount_hours and real(m.id, m.mount_hours)) for m in plant.models],
        workshops=[
            shop.changed(lines=tuple(n.changed(setup_hours=table(n.setup_hours)) for n in shop.lines))
            for shop in plant.workshops
        ],
    )


def _setup_room_hours(plant: Problem, line: str, model: Model) -> float:
    """The longest setup for a model that fits a line's shifts. With no crews, a coil must fit after it."""
    shift, setup = shift_limits(plant, line)
    coil = 0.0 if plant.crews else max(layer.hours_on(line) or 0.0 for layer in model.layers)
    return min(setup, shift - coil)


def at_real_speed(state: PlantState, plant: Problem, model: Model, concessions: Concessions) -> Model:
    """A coil that has become too slow for every shift is planned as if it just fitted."""
    factors = {line: round(track.hours_factor(model.id), 3) for line, track in state.lines.items()}
    if set(factors.values()) == {1.0}:
        return model
    rooms = {line: _room_hours(plant, line, model) for line in factors}

    def real_hours(line: str, nominal: float) -> float:
        (shift, room), hours = rooms[line], round(nominal * factors[line], 4)
        planned = min(hours, room) if nominal <= room else nominal
        if nominal <= shift and hours - planned > hours_after(0, OVERTIME_MS):
            concessions[line, f"speed of {model.id}"] = (
                f"{line} is so slow that a coil of {model.id}, with any setup, fits none of its shifts. "
                "It is still planned there, and will need overtime."
            )
        return min(max(planned, 0.001), MAX_HOURS)

    def real(layer: Layer) -> Layer:
        hours = {line: real_hours(line, nominal) for line in factors if (nominal := layer.hours_on(line))}
        return layer.changed(hours=hours, speed_m_per_h=None)

    return model.changed(layers=tuple(map(real, model.layers)))


def _room_hours(plant: Problem, line: str, model: Model) -> tuple[float, float]:
    """The line's longest shift, and what is left of it for a coil. With no crews, its setup comes first."""
    own = plant.line_by_id[line]
    shift = longest_shift_hours(plant.calendar_by_id.get(own.calendar or ""))
    if plant.crews or not own.calendar:
        return shift, shift
    rows = (*plant.setup_hours.values(), *own.setup_hours.values())
    return shift, shift - max([model.mount_hours or 0.0, *(row.get(model.id, 0.0) for row in rows)])


def with_possible_orders(problem: Problem, concessions: Concessions) -> Problem:
    """A line that has lost its die may have no shift for a new one. Orders that need it then have to wait."""
    if not problem.calendars or not (stranded := _stranded_lines(problem)):
        return problem

    def leave_out(order: Order, error: InputError) -> None:
        concessions[None, f"order {order.id}"] = (
            f"Order {order.id} is not planned, since there is no die on {', '.join(stranded)}: "
            f"{error.cause}. Mount the die in overtime, and report the die change."
        )

    possible = _solvable_part(problem.orders, lambda orders: _only(problem, orders, ()), leave_out)
    return _only(problem, possible, problem.pins)


def with_only(problem: Problem, orders: Sequence[Order]) -> Problem:
    """With these orders, which may have fewer sets than they had."""
    sets = {order.id: order.quantity for order in orders}
    committed = [task for task in problem.committed if task.set <= sets.get(task.order, 0)]
    return with_possible_pins(problem.changed(orders=orders, committed=committed), {})


def _only(problem: Problem, orders: Sequence[Order], pins: Sequence[Pin]) -> Problem:
    ids = {order.id for order in orders}
    committed = [task for task in problem.committed if task.order in ids]
    return problem.changed(orders=orders, committed=committed, pins=pins)


def for_checking_pins(problem: Problem, pins: Sequence[Pin]) -> Problem:
    """As much of the problem as decides whether these pins can hold. A large plant is slow to check."""
    ids = {pin.order for pin in pins}
    if problem.calendars or not ids <= problem.order_by_id.keys():
        return problem.changed(pins=pins)
    return _only(problem, [order for order in problem.orders if order.id in ids], pins)


def _stranded_lines(problem: Problem) -> list[str]:
    """Bare lines on which some order's first setup fits no shift."""
    models = [problem.model_by_id[model] for model in {order.model for order in problem.orders}]

    def fits(model: Model, line: str) -> bool:
        return (model.mount_hours or 0.0) <= _setup_room_hours(problem, line, model)

    bare = (line.id for line in problem.line_by_id.values() if line.mounted is None)
    return [line for line in bare if not all(fits(model, line) for model in models)]


def with_possible_pins(problem: Problem, concessions: Concessions) -> Problem:
    """Pins of work that is made or no longer wanted are dropped. So are those that cannot hold any more."""
    if not problem.pins:
        return problem
    bare = problem.changed(pins=())

    def ignore(pin: Pin, error: InputError) -> None:
        what = str(pin.key or f"order {pin.order}, set {pin.set}")
        concessions[None, f"pin of {what}"] = f"The pin of {what} cannot hold, and is ignored: {error.cause}"

    wanted = [pin for pin in problem.pins if _is_still_wanted(bare, pin)]
    return bare.changed(pins=_solvable_part(wanted, lambda pins: for_checking_pins(bare, pins), ignore))


def _solvable_part(
    items: Sequence[ItemT],
    problem_of: Callable[[Sequence[ItemT]], Problem],
    on_drop: Callable[[ItemT, InputError], None],
) -> Sequence[ItemT]:
    """Earlier items go first. Halving finds the few bad ones among many in a few checks."""

    def why_not(some: Sequence[ItemT]) -> InputError | None:
        try:
            require_solvable(problem_of(some))
        except InputError as error:
            return error
        return None

    def extended(kept: list[ItemT], more: Sequence[ItemT]) -> list[ItemT]:
        if not (error := why_not([*kept, *more])):
            return [*kept, *more]
        if len(more) > 1:
            return extended(extended(kept, more[: len(more) // 2]), more[len(more) // 2 :])
        on_drop(more[0], error)
        return kept

    return extended([], items) if items and why_not(items) and not why_not([]) else items


def _is_still_wanted(problem: Problem, pin: Pin) -> bool:
    order = problem.order_by_id.get(pin.order)
    if order is None or pin.set > order.quantity:
        return False
    keys = [pin.key] if pin.key else problem.keys_of(order, pin.set)
    return any(key not in problem.committed_by_key for key in keys)
