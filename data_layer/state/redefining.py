"""Takes a changed problem file into a plant that is in use."""

from collections.abc import Iterator

from data_layer.state.absences import AbsenceKind
from data_layer.state.lifecycle import add_absences, add_line, add_pin, drop_pins
from data_layer.state.plant import PlantState
from plant_model.clock import MINUTE_MS, ms_at, to_datetime, to_ms
from plant_model.errors import InputError
from plant_model.fields import Range
from plant_model.problem import Line, Problem


def redefine(state: PlantState, problem: Problem) -> list[str]:
    """Gives what changed, in words. The problem's orders, and how it finds the known lines, are not used."""
    old = state.plant
    _require_nothing_lost(state, problem)

    def line_of(line: Line) -> Line:
        known = old.line_by_id.get(line.id)
        return known.changed(setup_hours=line.setup_hours, calendar=line.calendar) if known else line

    new = problem.changed(
        starts_at=old.starts_at or (to_datetime(state.metadata.epoch_ms) if problem.calendars else None),
        workshops=[w.model_copy(update={"lines": tuple(map(line_of, w.lines))}) for w in problem.workshops],
        orders=old.orders,
        committed=old.committed,
    )
    if changes := list(_changes(old, new)):
        state.metadata.seed = new
        state.touch(new)
        origin_ms = to_ms(problem.starts_at) if problem.starts_at else state.now_ms
        for line in new.line_by_id.values():
            if line.id not in state.lines:
                add_line(state, line, problem.free_at[line.id], origin_ms)
        _add_new_absences(state, old, new, origin_ms)
        _replace_pins(state, old, new)
        state.queues_changed = True
        state.request_replan("start", "The plant was updated")
    return changes


def _replace_pins(state: PlantState, old: Problem, new: Problem) -> None:
    """Those that a planner added or removed stay so."""
    gone = [pin for pin in old.pins if pin not in new.pins]
    drop_pins(state, (each for each in state.pins.values() if each.pin in gone))
    for pin in new.pins:
        if pin not in old.pins:
            add_pin(state, pin)


def _add_new_absences(state: PlantState, old: Problem, new: Problem, origin_ms: int) -> None:
    """A span that the earlier file had too is not entered again, since a planner may have removed it."""

    def spans_of(plant: Problem) -> dict[tuple[AbsenceKind, str], tuple[Range, ...]]:
        busy: dict[tuple[AbsenceKind, str], tuple[Range, ...]] = {("crew", c.id): c.busy for c in plant.crews}
        return busy | {("die", model.id): model.away for model in plant.models}

    known = {(a.kind, a.subject, round(a.end_ms / MINUTE_MS)) for a in state.absences.values()}
    earlier = spans_of(old)
    for (kind, subject), spans in spans_of(new).items():
        fresh = (
            span
            for span in spans
            if span not in earlier.get((kind, subject), ())
            and (kind, subject, round(ms_at(origin_ms, span[1]) / MINUTE_MS)) not in known
        )
        add_absences(state, kind, subject, list(fresh), origin_ms)


def _require_nothing_lost(state: PlantState, new: Problem) -> None:
    """Topics, coils and revisions name these things."""
    old = state.plant
    if new.name != old.name:
        raise InputError(f"must stay {old.name!r}, which the lines' topics hold", "name")
    for line, workshop in old.workshop_of.items():
        if line not in new.workshop_of or new.workshop_of[line].id != workshop.id:
            cause = f"must stay in workshop {workshop.id}; to retire it, leave it out of every layer's speeds"
            raise InputError(cause, f"line {line}")
    for model in old.models:
        if model.id not in new.model_by_id or len(new.model_by_id[model.id].layers) != len(model.layers):
            cause = f"must stay, with its {len(model.layers)} layers; give another design a new id"
            raise InputError(cause, f"model {model.id}")
    for coil in state.coils:
        layer = new.model_by_id[coil.model].layers[coil.layer - 1]
        if not any(map(layer.hours_on, new.line_by_id)):
            cause = f"needs a line that can make it, since order {coil.order} is recent"
            raise InputError(cause, f"model {coil.model}, layer {coil.layer}")


def _changes(old: Problem, new: Problem) -> Iterator[str]:
    for noun, before, after in (
        ("line", old.line_by_id, new.line_by_id),
        ("model", old.model_by_id, new.model_by_id),
        ("calendar", old.calendar_by_id, new.calendar_by_id),
        ("crew", {crew.id: crew for crew in old.crews}, {crew.id: crew for crew in new.crews}),
    ):
        yield from (f"Removed {noun} {id_}" for id_ in before if id_ not in after)
        for id_ in after:
            if before.get(id_) != after[id_]:
                yield f"{'Changed' if id_ in before else 'Added'} {noun} {id_}"
    for key in ("setup_hours", "timezone", "load_basis", "pins"):
        if getattr(old, key) != getattr(new, key):
            yield f"Changed {key}"
