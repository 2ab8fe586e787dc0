"""Takes new lines, models, speeds, limits and setup times into a plant that is in use."""

from collections.abc import Iterator

from data_layer.state.lifecycle import add_line
from data_layer.state.plant import PlantState
from plant_model.clock import to_ms
from plant_model.errors import InputError
from plant_model.problem import Line, Problem


def redefine(state: PlantState, problem: Problem) -> list[str]:
    """Gives what changed, in words. The problem's orders, and how it finds the known lines, are not used."""
    old = state.plant
    _require_nothing_lost(state, problem)

    def line_of(line: Line) -> Line:
        known = old.line_by_id.get(line.id)
        return known.model_copy(update={"setup_hours": line.setup_hours}) if known else line

    new = problem.changed(
        starts_at=old.starts_at,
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
        state.request_replan("start", "The plant was updated")
    return changes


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
    ):
        for id_ in after:
            if before.get(id_) != after[id_]:
                yield f"{'Changed' if id_ in before else 'Added'} {noun} {id_}"
    for key in ("setup_hours", "timezone", "load_basis"):
        if getattr(old, key) != getattr(new, key):
            yield f"Changed {key}"
