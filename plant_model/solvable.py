"""Refuses a problem that cannot be scheduled, before any search."""

from collections import Counter, defaultdict

from plant_model import solvable_limits
from plant_model.errors import InputError, require_known
from plant_model.fields import MAX_HOURS, SetupHours
from plant_model.parsing import parse
from plant_model.problem import Order, Problem, TaskKey

MAX_TASKS = 100_000
MAX_LINES = 5_000


def parse_problem(data: object) -> Problem:
    """Validate parsed JSON as a problem that can be scheduled, or raise InputError."""
    problem = parse(Problem, data)
    require_solvable(problem)
    return problem


def require_solvable(problem: Problem) -> None:
    for rule in (
        _ids_are_unique,
        _lines_name_known_models,
        _layers_name_known_lines,
        _orders_name_known_things,
        _size_is_within_limits,
        _committed_tasks_exist,
        solvable_limits.calendars_and_crews_are_sound,
        solvable_limits.mounted_dies_exist,
        solvable_limits.pins_agree,
        _every_set_has_a_workshop,
    ):
        rule(problem)
    layers_on = _layers_by_line(problem)
    _every_possible_setup_is_given(problem, layers_on)
    solvable_limits.work_fits_the_shifts_and_turns(problem, layers_on)


def _ids_are_unique(problem: Problem) -> None:
    for noun, ids in (
        ("workshop", [workshop.id for workshop in problem.workshops]),
        ("line", [line.id for workshop in problem.workshops for line in workshop.lines]),
        ("model", [model.id for model in problem.models]),
        ("order", [order.id for order in problem.orders]),
        ("calendar", [calendar.id for calendar in problem.calendars]),
        ("crew", [crew.id for crew in problem.crews]),
    ):
        for name, count in Counter(ids).items():
            if count > 1:
                raise InputError(f"this id is used {count} times", f"{noun} {name}")


def _lines_name_known_models(problem: Problem) -> None:
    def models_in(table: SetupHours) -> list[str]:
        return [*table, *(after for row in table.values() for after in row)]

    models = problem.model_by_id
    require_known("model", models_in(problem.setup_hours), models, "setup_hours")
    for line in problem.line_by_id.values():
        require_known("model", [line.mounted], models, f"line {line.id}, mounted")
        require_known("model", models_in(line.setup_hours), models, f"line {line.id}, setup_hours")


def _layers_name_known_lines(problem: Problem) -> None:
    for model in problem.models:
        for number, layer in enumerate(model.layers, 1):
            place = f"model {model.id}, layer {number}"
            for key, rate in (("hours", layer.hours), ("speed_m_per_h", layer.speed_m_per_h)):
                if isinstance(rate, dict):
                    require_known("line", rate, problem.line_by_id, f"{place}, {key}")
            for line in problem.line_by_id:
                hours = layer.hours_on(line)
                if hours is not None and not 0.001 <= hours <= MAX_HOURS:
                    raise InputError(f"takes {hours:g} h on {line}; the range is 0.001 to {MAX_HOURS}", place)


def _orders_name_known_things(problem: Problem) -> None:
    workshops = {workshop.id for workshop in problem.workshops}
    for order in problem.orders:
        require_known("model", [order.model], problem.model_by_id, f"order {order.id}, model")
        require_known("workshop", order.workshops or (), workshops, f"order {order.id}, workshops")


def _size_is_within_limits(problem: Problem) -> None:
    tasks = sum(order.quantity * len(problem.model_by_id[order.model].layers) for order in problem.orders)
    if tasks > MAX_TASKS:
        raise InputError(f"come to {tasks:,} tasks; the limit is {MAX_TASKS:,}", "orders")
    if len(problem.line_by_id) > MAX_LINES:
        raise InputError(f"have {len(problem.line_by_id):,} lines; the limit is {MAX_LINES:,}", "workshops")


def _committed_tasks_exist(problem: Problem) -> None:
    seen: set[TaskKey] = set()
    for index, task in enumerate(problem.committed):
        place = f"committed[{index}]"
        require_known("order", [task.order], problem.order_by_id, f"{place}.order")
        require_known("line", [task.line], problem.line_by_id, f"{place}.line")
        order = problem.order_by_id[task.order]
        if task.set > order.quantity:
            raise InputError(f"order {order.id} has no set {task.set}", f"{place}.set")
        if task.layer > len(problem.model_by_id[order.model].layers):
            raise InputError(f"model {order.model} has no layer {task.layer}", f"{place}.layer")
        if task.key in seen:
            raise InputError(f"{task.key} is committed twice", place)
        seen.add(task.key)


def _every_set_has_a_workshop(problem: Problem) -> None:
    for order, number in problem.sets():
        if not problem.workshops_for(order, number):
            raise InputError(_why_no_workshop(problem, order, number), f"order {order.id}")


def _why_no_workshop(problem: Problem, order: Order, number: int) -> str:
    keys, committed = problem.keys_of(order, number), problem.committed_by_key
    tied = sorted({problem.workshop_of[committed[key].line].id for key in keys if key in committed})
    if len(tied) > 1:
        return f"set {number} has committed tasks in {' and '.join(tied)}, but a set stays in one workshop"
    if tied and order.workshops and tied[0] not in order.workshops:
        return f"set {number} has committed tasks in {tied[0]}, which is not one of the order's workshops"
    allowed = tied or sorted(problem.pinned_workshops.get((order.id, number), ())) or order.workshops
    lines = [line for line, shop in problem.workshop_of.items() if not allowed or shop.id in allowed]
    among = f" among {', '.join(allowed)}" if allowed else ""
    for key in reversed(keys):
        if key not in committed and not any(problem.layer_of(key).hours_on(line) for line in lines):
            return f"no workshop{among} can make layer {key.layer} of {order.model}"
    return f"no single workshop{among} can make every layer of {order.model}"


def _layers_by_line(problem: Problem) -> dict[str, set[tuple[str, int]]]:
    """The models and layers that each line could be given."""
    layers_in: defaultdict[str, set[tuple[str, int]]] = defaultdict(set)
    for order, number in problem.sets():
        left = [key.layer for key in problem.keys_of(order, number) if key not in problem.committed_by_key]
        for workshop in problem.workshops_for(order, number):
            layers_in[workshop.id].update((order.model, layer) for layer in left)
    return {
        line: {
            (m, n) for m, n in layers_in[workshop.id] if problem.model_by_id[m].layers[n - 1].hours_on(line)
        }
        for line, workshop in problem.workshop_of.items()
    }


def _every_possible_setup_is_given(problem: Problem, layers_on: dict[str, set[tuple[str, int]]]) -> None:
    for line in problem.line_by_id.values():
        models = sorted({model for model, _ in layers_on[line.id]})
        for before in (line.mounted, *models):
            for after in models:
                try:
                    problem.setup(line.id, before, after)
                except KeyError:
                    cause = f"no entry from {before} to {after}, a change that can occur on line {line.id}"
                    raise InputError(cause, "setup_hours") from None
