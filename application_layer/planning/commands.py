"""What a planner can tell the platform. A refusal changes nothing."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from application_layer.planning.feasibility import with_possible_pins
from application_layer.planning.pinning import add_pin
from application_layer.planning.snapshot import take_snapshot
from application_layer.search.choice import Weights
from data_layer.records.history import History
from data_layer.state.absences import Absence
from data_layer.state.coils import Coil, Correction
from data_layer.state.correcting import coil_numbered
from data_layer.state.lifecycle import add_absence, add_downtime, drop_pins, place
from data_layer.state.lines import Downtime, Fault, LineTrack
from data_layer.state.orders import PlacedOrder
from data_layer.state.plant import PlantState
from data_layer.state.quarantine import end_quarantine
from data_layer.state.redefining import redefine
from data_layer.state.transitions import clear_fault, open_fault, regrade, why_surplus
from data_layer.state.writing_off import coils_of_set, write_off
from plant_model.clock import HOUR_MS, to_ms
from plant_model.errors import ConflictError, InputError, NotFoundError, require_known, unknown
from plant_model.problem import Order, Pin, Problem
from plant_model.solvable import require_solvable

_ABSENCES_END_WITHIN_MS = 2 * 366 * 24 * HOUR_MS
"""A later end is taken for a slip in the year, which would stop the work for a long time."""


def line_named(state: PlantState, line: str) -> LineTrack:
    if line not in state.lines:
        raise NotFoundError(unknown("line", line, state.lines))
    return state.lines[line]


def order_named(state: PlantState, id_: str) -> PlacedOrder:
    if id_ not in state.orders:
        raise NotFoundError(unknown("order", id_, state.orders))
    return state.orders[id_]


def with_orders(state: PlantState, orders: Sequence[Order]) -> Problem:
    """The plant now, with these orders added or replaced. Raises InputError if it could not be scheduled."""
    problem, by_id = take_snapshot(state).problem, {order.id: order for order in orders}
    changed = problem.changed(
        orders=list((problem.order_by_id | by_id).values()),
        committed=[t for t in problem.committed if t.order not in by_id or t.set <= by_id[t.order].quantity],
    )
    changed = with_possible_pins(changed, {})
    require_solvable(changed.changed(setup_hours=state.plant.setup_hours))
    return changed


def add_orders(state: PlantState, history: History, orders: Sequence[Order]) -> None:
    """Add all of them or none. Their hours count from now."""
    for order in orders:
        if order.id in state.orders or history.order(order.id):
            raise ConflictError("is taken; an id is never used twice", f"order {order.id}, id")
    with_orders(state, orders)
    for order in orders:
        place(state, order, state.now_ms)
        state.request_replan("order", f"Order {order.id} was added")


def change_order(state: PlantState, order: Order) -> None:
    placed = _open_order(state, order.id)
    if order.model != placed.model and any(coil.order == order.id for coil in state.coils):
        raise ConflictError("cannot change, since coils of this order were begun", f"order {order.id}, model")
    with_orders(state, [order])
    place(state, order, state.now_ms)
    state.request_replan("order", f"Order {order.id} was changed")


def cancel_order(state: PlantState, id_: str) -> None:
    """A coil that is running is finished. Cancelling twice is no error."""
    if order_named(state, id_).cancelled_ms is None:
        placed = _open_order(state, id_)
        placed.cancelled_ms, state.queues_changed = state.now_ms, True
        state.touch(placed)
        state.request_replan("order", f"Order {id_} was cancelled")


def _open_order(state: PlantState, id_: str) -> PlacedOrder:
    placed = order_named(state, id_)
    if placed.cancelled_ms or state.finished_ms(placed):
        raise ConflictError(f"is {'cancelled' if placed.cancelled_ms else 'finished'}", f"order {id_}")
    return placed


def update_plant(state: PlantState, problem: Problem) -> list[str]:
    """A new line needs the platform to be stopped, since its parts take the lines at their start."""
    planned = take_snapshot(state).problem.orders
    changes = redefine(state, problem)
    with_orders(state, planned)
    return changes


def plan_maintenance(state: PlantState, line: str, start_ms: int, end_ms: int) -> Downtime:
    if line not in state.lines:
        raise InputError(unknown("line", line, state.lines), "line")
    if end_ms <= max(start_ms, state.now_ms):
        raise InputError("should be after the start, and in the future", "end")
    state.request_replan("maintenance", f"Maintenance on {line} from {state.local_time(start_ms)}")
    return add_downtime(state, line, start_ms, end_ms)


def cancel_maintenance(state: PlantState, id_: int) -> None:
    if not (downtime := state.downtime.pop(id_, None)):
        raise NotFoundError(f"unknown maintenance {id_}")
    downtime.cancelled = True
    state.touch(downtime)
    state.request_replan("maintenance", f"Maintenance on {downtime.line} was called off")


def enter_crew_absence(state: PlantState, absence: Absence) -> Absence:
    sizes, crew = {crew.id: crew.size for crew in state.plant.crews}, str(absence.subject)
    require_known("crew", [crew], sizes, "crew")
    if absence.count > sizes[crew]:
        raise InputError(f"should be at most {sizes[crew]}, the size of crew {crew}", "places")
    return _enter_absence(state, absence, "end")


def enter_die_absence(state: PlantState, absence: Absence) -> Absence:
    model = str(absence.subject)
    require_known("model", [model], state.plant.model_by_id, "model")
    if (dies := state.plant.model_by_id[model].dies) is None:
        raise InputError(f"the plant does not say how many dies {model} has, so none can be away", "model")
    if absence.count > dies:
        raise InputError(f"should be at most {dies}, the number of dies for {model}", "dies")
    return _enter_absence(state, absence, "end")


def enter_holiday(
    state: PlantState, calendar: str | None, first: date, last: date, note: str | None
) -> Absence:
    require_known("calendar", [calendar], state.plant.calendar_by_id, "calendar")
    if last < first:
        raise InputError("should not be before the first day", "last_day")
    zone = state.plant.zone
    start_ms, end_ms = (to_ms(datetime.combine(day, time(), zone)) for day in (first, last + timedelta(1)))
    holiday = Absence(0, "holiday", calendar, start_ms, end_ms, note=note)
    return _enter_absence(state, holiday, "first_day" if first == last else "last_day")


def _enter_absence(state: PlantState, absence: Absence, end_key: str) -> Absence:
    if absence.end_ms <= absence.start_ms:
        raise InputError("should be after the start", end_key)
    if absence.end_ms <= state.now_ms:
        raise InputError("should not be in the past", end_key)
    if absence.end_ms > state.now_ms + _ABSENCES_END_WITHIN_MS:
        raise InputError("should be within two years from now", end_key)
    entered = add_absence(state, absence)
    with_orders(state, [])  # If this refuses, the transaction is undone.
    state.request_replan("maintenance", f"{absence.title} from {state.local_time(absence.start_ms)}")
    return entered


def remove_absence(state: PlantState, id_: int) -> None:
    if not (absence := state.absences.pop(id_, None)):
        raise NotFoundError(f"unknown absence {id_}")
    absence.cancelled, state.queues_changed = True, True
    state.touch(absence)
    state.request_replan("maintenance", f"Removed: {absence.title} from {state.local_time(absence.start_ms)}")


def enter_repair(state: PlantState, line: str, back_ms: int) -> None:
    """Vouch that a line is down until then. This is also how the tasks of a silent line are moved."""
    track = line_named(state, line)
    if back_ms <= state.now_ms:
        raise InputError("should be in the future", "back_at")
    open_fault(state, track, Fault(state.now_ms, back_ms, confirmed=True), "is down, says a planner")


def end_repair(state: PlantState, line: str) -> None:
    track = line_named(state, line)
    if track.fault:
        clear_fault(state, track, max(state.now_ms, track.fault.since_ms))


def lift_quarantine(state: PlantState, line: str) -> None:
    end_quarantine(state, line_named(state, line), "may work again, says a planner")


def restart_set(state: PlantState, id_: str, number: int, workshop: str | None) -> list[Correction]:
    """Write off all of a set's coils. With no workshop, the search chooses one."""
    order, name = _open_order(state, id_), f"order {id_}, set {number}"
    if not 1 <= number <= order.quantity:
        raise NotFoundError(f"has sets 1 to {order.quantity}", f"order {id_}")
    require_known("workshop", [workshop], [each.id for each in state.plant.workshops], "workshop")
    if not (coils := coils_of_set(state, id_, number)):
        raise ConflictError("has no coil that counts, so there is nothing to write off", name)
    why = f"since a planner started its set again{f' in {workshop}' if workshop else ''}"
    corrections = [write_off(state, coil.id, why) for coil in coils]
    if workshop:
        drop_pins(state, (p for p in state.pins.values() if (p.pin.order, p.pin.set) == (id_, number)))
        add_pin(state, Pin(order=id_, set=number, workshop=workshop))  # If it refuses, all this is undone.
    state.request_replan("request", f"A planner started {name} again")
    return corrections


def write_off_coil(state: PlantState, id_: int) -> Correction:
    correction = write_off(state, id_, "by a planner")
    state.request_replan("request", "A planner wrote off a coil")
    return correction


def release_coil(state: PlantState, id_: int) -> Coil:
    """Accept a marked or unsure coil, so that it is not made again."""
    coil = coil_numbered(state, id_)
    if coil.grade not in ("marked", "surplus", "unsure"):
        raise ConflictError(f"is {coil.grade}, so there is nothing to release", f"coil {id_}")
    if cause := why_surplus(state, coil.key, coil.line):
        raise ConflictError(f"cannot be used: {cause}", f"coil {id_}")
    regrade(state, coil, "released", "a planner accepted it")
    return coil


def set_weights(state: PlantState, weights: Weights) -> None:
    if not (total := sum(weights)):
        raise InputError("at least one must be above 0", "weights")
    state.metadata.weights = (weights[0] / total, weights[1] / total, weights[2] / total)
    if state.in_force:
        state.in_force.leeway = 0.0
        state.touch(state.in_force)
    state.request_replan("request", "The weights were changed")


def request_replan(state: PlantState) -> None:
    """Requests that come while one is waiting are the same request, so they never queue up."""
    if all(item.topic != "request" for item in state.metadata.triggers):
        state.request_replan("request", "A planner asked for a new plan")


def dismiss_alarm(state: PlantState, id_: int) -> None:
    """One whose cause remains is raised again."""
    for alarm in list(state.alarms.values()):
        if alarm.id == id_:
            state.clear_alarm(alarm.kind, alarm.line, alarm.subject)
            return
    raise NotFoundError(f"no alarm {id_} is standing")
