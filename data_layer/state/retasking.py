"""Gives a coil another task or takes it out of the ledger, and decides again which coils count."""

from data_layer.state.coils import Coil, key_of
from data_layer.state.plant import PlantState
from data_layer.state.transitions import mount_die, regrade, why_surplus
from plant_model.errors import InputError, unknown
from plant_model.problem import TaskKey


def key_named(state: PlantState, task: str) -> TaskKey:
    """The layer that a person means by a task id. The attempt, its last number, does not matter."""
    if not (key := key_of(task)):
        raise InputError("should be an order, a set, a layer and an attempt, as in O7/2/1/1", "task")
    if not (order := state.orders.get(key.order)):
        raise InputError(unknown("order", key.order, state.orders), "task")
    layers = len(state.plant.model_by_id[order.model].layers)
    if not (1 <= key.set <= order.quantity and 1 <= key.layer <= layers):
        raise InputError(f"order {order.id} has sets 1 to {order.quantity}, and layers 1 to {layers}", "task")
    return key


def retask(state: PlantState, coil: Coil, key: TaskKey, task: str | None = None) -> None:
    """The layer that it was taken for is wanted again. Call `settle_set` for the new one afterwards."""
    was, track = coil.key, state.lines[coil.line]
    state.clear_alarm("coil", coil.line, subject=coil.task)
    if coil.id == track.coil and track.reports_setups:
        track.miscalled = track.miscalled or coil.task
    state.coils.rename(coil, task or state.coils.next_task(key), key)
    is_whole = coil.metres == coil.length_m and not track.is_measured
    coil.model = state.orders[key.order].model
    coil.length_m = state.plant.model_by_id[coil.model].layers[key.layer - 1].length_m
    if is_whole:
        coil.metres = coil.length_m
    if coil.id == track.coil:
        track.reported.started = coil.id
        mount_die(track, coil.model, coil.started_ms)
    state.touch(coil)
    state.touch(track)
    state.queues_changed = True
    state.request_replan("coil", f"The coil on {coil.line} is {key}, and not {was}")
    settle_set(state, was, coil)


def remove_coil(state: PlantState, coil: Coil) -> None:
    track = state.lines[coil.line]
    if coil.id == track.coil:
        track.coil = None
        state.touch(track)
    state.coils.remove(coil)
    coil.removed, state.queues_changed = True, True
    state.touch(coil)
    state.clear_alarm("coil", coil.line, subject=coil.task)
    state.request_replan("coil", f"The coil of {coil.key} on {coil.line} was not made after all")
    settle_set(state, coil.key, coil)


def settle_set(state: PlantState, key: TaskKey, corrected: Coil) -> None:
    """Of each layer's usable coils the first to start counts, if it is in the workshop that has the set."""
    workshop_of = state.plant.workshop_of
    attempts = (c for k in state.keys_of(state.orders[key.order], key.set) for c in state.coils.attempts(k))
    usable = [(coil, coil.grade) for coil in attempts if coil.is_usable]
    homes = {workshop_of[coil.line].id for coil, _ in usable if coil.counts and coil is not corrected}
    usable.sort(key=lambda each: (workshop_of[each[0].line].id not in homes, each[0].started_ms, each[0].id))
    for coil, _ in usable:
        coil.grade = "surplus"
    for coil, grade in usable:
        cause, coil.grade = why_surplus(state, coil.key, coil.line), grade
        if cause and coil.counts:
            regrade(state, coil, "surplus", cause)
        elif not cause and not coil.counts:
            regrade(state, coil, "good", None)
