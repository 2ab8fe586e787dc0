"""A planner's pins: adding and removing them, and saying when a breakdown makes them costly."""

from collections.abc import Sequence

from application_layer.planning.context import ReplanContext
from application_layer.planning.feasibility import Concessions, for_checking_pins
from application_layer.planning.placing import with_sets_placed_anew
from application_layer.planning.snapshot import take_snapshot
from application_layer.search.score import PlantScore, Preferences
from data_layer.state import lifecycle
from data_layer.state.pinned import is_open, tidy_pins
from data_layer.state.pins import PlacedPin
from data_layer.state.plant import PlantState
from plant_model.errors import ConflictError, InputError, NotFoundError
from plant_model.objectives import completions, measure
from plant_model.problem import Pin, Problem
from plant_model.schedule import Schedule, Task
from plant_model.solvable import require_solvable

COSTLY_SETS = 0.25
"""Pins that take this much off the score are worth an alarm."""
NAMED = 3


def in_words(pin: Pin) -> str:
    if pin.key is None:
        return f"order {pin.order}, set {pin.set} in workshop {pin.workshop}"
    return f"{pin.key} on line {pin.line}"


def add_pin(state: PlantState, pin: Pin) -> PlacedPin:
    """Adding a pin twice is no error."""
    tidy_pins(state)
    if known := next((each for each in state.pins.values() if each.pin == pin and not each.is_support), None):
        return known
    problem = take_snapshot(state).problem
    others = [other for other in problem.pins if other.key != pin.key or not _only_adds_a_turn(other, pin)]
    require_possible(problem, [*others, pin])
    if not is_open(state, pin):
        raise ConflictError("was begun already, so a pin would change nothing", in_words(pin))
    state.request_replan("request", f"A planner pinned {in_words(pin)}")
    return lifecycle.add_pin(state, pin)


def _only_adds_a_turn(one: Pin, other: Pin) -> bool:
    return one.key is not None and one.line == other.line and None in (one.turn, other.turn)


def require_possible(problem: Problem, pins: Sequence[Pin]) -> None:
    try:
        require_solvable(for_checking_pins(problem, pins))
    except InputError as error:  # The request has no list of pins, so an index would mean nothing.
        place = error.place.partition(".")[2] if error.place.startswith("pins") else error.place
        raise InputError(error.cause, place) from None


def remove_pin(state: PlantState, id_: int) -> None:
    if not (placed := state.pins.get(id_)):
        raise NotFoundError(f"unknown pin {id_}")
    lifecycle.drop_pins(state, [placed])
    tidy_pins(state)
    state.request_replan("request", f"A planner removed the pin of {in_words(placed.pin)}")


def costly_pins(context: ReplanContext, tasks: Sequence[Task], preferences: Preferences) -> Concessions:
    """An alarm for each line that is down, if the sets that are pinned to it could be placed much better.

    They are placed without a search, so the true cost is at least as high.
    """
    problem, alarms = context.buffered_problem, Concessions()
    for line in sorted(context.snapshot.down):
        on_it = {task[:2] for task in tasks if task.line == line}
        workshop = problem.workshop_of[line].id
        pins = [
            pin
            for pin in context.snapshot.problem.pins
            if pin.line == line or (pin.workshop == workshop and (pin.order, pin.set) in on_it)
        ]
        if not (sets := {(pin.order, pin.set) for pin in pins}):
            continue
        free = problem.changed(pins=[pin for pin in problem.pins if pin not in pins])
        score = PlantScore(free, preferences)
        pinned = Schedule(measure(free, tasks), tuple(tasks))
        freed = with_sets_placed_anew(score, tasks, sets)
        saved_hours = pinned.objectives.past_deadline_hours - freed.objectives.past_deadline_hours
        if saved_hours > 0.01 or score.of(freed) - score.of(pinned) >= COSTLY_SETS:
            alarms[line, "costly pins"] = _alarm_text(line, pins, free, pinned, freed)
    return alarms


def _alarm_text(line: str, pins: Sequence[Pin], problem: Problem, pinned: Schedule, freed: Schedule) -> str:
    was, now = (completions(problem, schedule.tasks) for schedule in (pinned, freed))
    order, number = max(was, key=lambda key: was[key] - now[key])
    more = f"; and {len(pins) - NAMED} more" if pins[NAMED:] else ""
    return (
        f"{line} is down, and a pin keeps work there: {'; '.join(map(in_words, pins[:NAMED]))}{more}. "
        f"Remove {'these pins' if pins[1:] else 'this pin'}, and set {number} of order {order} can be "
        f"{was[order, number] - now[order, number]:.0f} h sooner."
    )
