"""Refuses calendars, crews, dies and pins that no schedule could obey. `solvable` calls these checks."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from plant_model.calendars import shift_limits
from plant_model.errors import InputError, require_known
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Order, Pin, Problem, TaskKey

WhyNot = Callable[[TaskKey, str], str | None]
"""Why a task may find no time on a line. None if it always finds one."""
_SLACK_HOURS = TOLERANCE_HOURS / 10


def calendars_and_crews_are_sound(problem: Problem) -> None:
    if problem.calendars and not (problem.starts_at and problem.timezone):
        raise InputError("need starts_at and timezone, to tell which hours a shift means", "calendars")
    for line in problem.line_by_id.values():
        require_known("calendar", [line.calendar], problem.calendar_by_id, f"line {line.id}, calendar")
    workshops = [workshop.id for workshop in problem.workshops]
    served: dict[str, str] = {}
    for crew in problem.crews:
        require_known("calendar", [crew.calendar], problem.calendar_by_id, f"crew {crew.id}, calendar")
        require_known("workshop", crew.workshops or (), workshops, f"crew {crew.id}, workshops")
        for workshop in crew.workshops or workshops:
            if served.setdefault(workshop, crew.id) != crew.id:
                cause = f"{workshop} already has crew {served[workshop]}, and a workshop has at most one"
                raise InputError(cause, f"crew {crew.id}, workshops")


def mounted_dies_exist(problem: Problem) -> None:
    for model in problem.models:
        lines = [line.id for line in problem.line_by_id.values() if line.mounted == model.id]
        if model.dies is not None and len(lines) > model.dies:
            cause = f"is {model.dies}, but it is mounted on {len(lines)} lines: {', '.join(lines)}"
            raise InputError(cause, f"model {model.id}, dies")


def pins_agree(problem: Problem) -> None:
    first_of: dict[object, Pin] = {}
    for index, pin in enumerate(problem.pins):
        place = f"pins[{index}]"
        _require_pinned_things(problem, pin, place)
        if pin.key is None or pin.line is None or pin.key in problem.committed_by_key:
            continue
        if not problem.layer_of(pin.key).hours_on(pin.line):
            raise InputError(f"line {pin.line} cannot make {pin.key}", place)
        if (other := first_of.setdefault(pin.key, pin)) != pin:
            turn = "" if other.turn is None else f" with turn {other.turn}"
            raise InputError(f"{pin.key} is already pinned to line {other.line}{turn}", place)
        if pin.turn is not None and (other := first_of.setdefault((pin.line, pin.turn), pin)) != pin:
            raise InputError(f"turn {pin.turn} on line {pin.line} is already that of {other.key}", place)
    for (id_, number), workshops in problem.pinned_workshops.items():
        _require_one_workshop(problem, problem.order_by_id[id_], number, sorted(workshops))


def _require_pinned_things(problem: Problem, pin: Pin, place: str) -> None:
    require_known("order", [pin.order], problem.order_by_id, f"{place}.order")
    require_known("line", [pin.line], problem.line_by_id, f"{place}.line")
    require_known("workshop", [pin.workshop], [shop.id for shop in problem.workshops], f"{place}.workshop")
    order = problem.order_by_id[pin.order]
    if pin.set > order.quantity:
        raise InputError(f"order {order.id} has no set {pin.set}", f"{place}.set")
    if (pin.layer or 1) > len(problem.model_by_id[order.model].layers):
        raise InputError(f"model {order.model} has no layer {pin.layer}", f"{place}.layer")


def _require_one_workshop(problem: Problem, order: Order, number: int, pinned: Sequence[str]) -> None:
    subject = f"order {order.id}, set {number} is pinned to {' and '.join(pinned)}"
    if len(pinned) > 1:
        raise InputError(f"{subject}, but a set stays in one workshop", "pins")
    if order.workshops and pinned[0] not in order.workshops:
        raise InputError(f"{subject}, which is not one of the order's workshops", "pins")
    for task in filter(None, map(problem.committed_by_key.get, problem.keys_of(order, number))):
        if (begun_in := problem.workshop_of[task.line].id) != pinned[0]:
            raise InputError(f"{subject}, but it has committed tasks in {begun_in}", "pins")


def work_fits_the_shifts_and_turns(problem: Problem, layers_on: Mapping[str, set[tuple[str, int]]]) -> None:
    """`layers_on` has the models and layers that each line could be given."""
    why_not = _shift_check(problem, layers_on)
    for order, number in problem.sets() if problem.calendars else ():
        keys = [key for key in problem.keys_of(order, number) if key not in problem.committed_by_key]
        causes = []
        for workshop in problem.workshops_for(order, number):
            by_task = ([why_not(key, line) for line in problem.lines_for(key, workshop)] for key in keys)
            causes.append(next((each[0] for each in by_task if all(each)), None))
        if all(causes):
            raise InputError(str(causes[0]), f"order {order.id}")
    if problem.turns:
        _require_no_circle(problem, why_not)


def _why_unfit(problem: Problem, line: str, before: str | None, model: str, layer: int) -> str | None:
    calendar, crew = problem.line_by_id[line].calendar, problem.crew_of[line]
    hours = problem.model_by_id[model].layers[layer - 1].hours_on(line) or 0.0
    shift, together = shift_limits(problem, line)
    longest = f"the longest shift of calendar {calendar} is {shift:g} h"
    if hours > shift + _SLACK_HOURS:
        return f"layer {layer} of {model} takes {hours:g} h on line {line}, but {longest}"
    dies, away = problem.model_by_id[model].dies, problem.model_by_id[model].away
    if before == model and (dies is None or dies - len(away) >= len(problem.line_by_id)):
        return None  # Nothing can take its die.
    setup = problem.setup(line, None if before == model else before, model)
    what = f"the setup for {model} on line {line} takes {setup:g} h"
    if before == model or before != problem.line_by_id[line].mounted:
        what = f"line {line} may lose the die that it has now; then {what}"
    if not problem.crews and setup + hours > shift + _SLACK_HOURS:
        return f"{what}, and layer {layer} follows at once with {hours:g} h, but {longest}"
    if setup <= together + _SLACK_HOURS:
        return None
    if not crew or not crew.calendar:
        return f"{what}, but {longest}"
    overlap = f"works for at most {together:g} h on end" if together else "never works"
    return f"{what}, but crew {crew.id} {overlap} while that line does"


def _shift_check(problem: Problem, layers_on: Mapping[str, set[tuple[str, int]]]) -> WhyNot:
    """A task must fit whichever die the line has by then, since the search may have put any there."""

    @cache
    def dies_reached(line: str) -> list[str | None]:
        reached = [problem.line_by_id[line].mounted]
        for before in reached:  # The list grows meanwhile.
            for model, layer in sorted(layers_on[line]):
                if model not in reached and not _why_unfit(problem, line, before, model, layer):
                    reached.append(model)
        return reached

    @cache
    def why_not(line: str, model: str, layer: int) -> str | None:
        return next(
            filter(None, (_why_unfit(problem, line, die, model, layer) for die in dies_reached(line))), None
        )

    return lambda key, line: why_not(line, problem.order_by_id[key.order].model, key.layer)


def _require_no_circle(problem: Problem, why_not: WhyNot) -> None:
    """Make the pinned tasks in thought. The layers above one need a line that has no turns left."""
    turns_made, made = Counter[str](), set[TaskKey](problem.committed_by_key)
    pinned = {key for keys in problem.turns.values() for key in keys}
    waits: dict[str, str] = {}

    def can_be_made(key: TaskKey, line: str) -> bool:
        for above in problem.keys_of(problem.order_by_id[key.order], key.set)[: -key.layer]:
            lines = [] if above in pinned else problem.lines_for(above, problem.workshop_of[line])
            free = (other for other in lines if turns_made[other] == len(problem.turns.get(other, ())))
            if above not in made and all(why_not(above, other) for other in free):
                waits[line] = f"{key} is next on line {line}, but waits for layer {above.layer}"
                return False
        return True

    while left := {
        line: keys[turns_made[line]] for line, keys in problem.turns.items() if keys[turns_made[line] :]
    }:
        ready = {line: key for line, key in left.items() if can_be_made(key, line)}
        if not ready:
            raise InputError(f"their turns form a circle: {'; '.join(waits[line] for line in left)}", "pins")
        made.update(ready.values())
        turns_made.update(ready.keys())
