"""The things that happen on a line, whether it reported them or its telemetry showed them."""

from data_layer.state.changeovers import nominal_setup_ms
from data_layer.state.coils import Coil, Doubt, Grade, key_of
from data_layer.state.dispatch import may_start, next_slot
from data_layer.state.lines import Fault, LineTrack, Setup
from data_layer.state.logbook import Stop
from data_layer.state.plant import PlantState
from data_layer.state.quarantine import note_bad_coil
from data_layer.state.working_time import maintenance_end_ms
from plant_model.clock import hours_after, ms_at
from plant_model.problem import TaskKey

FULL_ENOUGH = 0.95
"""A coil that leaves its line unannounced with this share of its length is taken to be whole."""
PRESUMED_REPAIR = "presumed repair"
"""The subject of an alarm that stands until the line begins a coil, or is known to be down."""


def begin_coil(state: PlantState, track: LineTrack, task: str, at_ms: int) -> Coil | None:
    key = key_of(task)
    order = state.orders.get(key.order) if key else None
    layers = state.plant.model_by_id[order.model].layers if order else ()
    if not key or not order or not 1 <= key.layer <= len(layers) or key.set < 1:
        state.raise_alarm("coil", track.id, f"{track.id} started {task!r}, which is not a task of any order")
        return None
    if previous := state.coil_on(track):
        _leave_unannounced(state, track, previous, at_ms)
    if track.fault and track.fault.since_ms < at_ms:
        clear_fault(state, track, at_ms)
    expected = next_slot(state, track.id)
    cause = why_surplus(state, key, track.id)
    length_m = layers[key.layer - 1].length_m
    coil = Coil(state.next_number("coil"), task, *key, order.model, length_m, track.id, at_ms, at_ms)
    state.coils.add(coil)
    state.touch(coil)
    track.coil, track.still_since_ms = coil.id, None
    track.piece, track.awaits_counter_restart = None, False
    track.other_work = track.miscalled = None
    mount_die(track, order.model, at_ms)
    state.clear_alarm("coil", track.id)
    state.clear_alarm("fault", track.id, PRESUMED_REPAIR)
    note_set_changed(state, coil)
    if cause:
        regrade(state, coil, "surplus", cause)
    elif not expected or expected.id != task:
        state.request_replan("coil", f"{track.id} started {key} out of turn")
    return coil


def note_set_changed(state: PlantState, coil: Coil) -> None:
    """A coil's start or end matters only to the lines that have a part in its set."""
    state.lines_changed.add(coil.line)
    if state.in_force:
        state.lines_changed.update(state.in_force.lines_by_set.get((coil.order, coil.set), ()))
    if order := state.orders.get(coil.order):
        keys = state.keys_of(order, coil.set)
        state.lines_changed.update(other.line for key in keys for other in state.coils.attempts(key))


def why_surplus(state: PlantState, key: TaskKey, line: str) -> str | None:
    """Why a coil of this layer, on this line, is of no use to its set. None if it is."""
    if first := state.coils.counting(key):
        return f"{first.line} has begun another coil of this layer"
    order, workshop = state.orders[key.order], state.plant.workshop_of[line]
    if order.workshops and workshop.id not in order.workshops:
        return f"the order may not run in {workshop.id}"
    for other in filter(None, map(state.coils.counting, state.keys_of(order, key.set))):
        if (home := state.plant.workshop_of[other.line]) is not workshop:
            return f"its set is being made in {home.id}"
    return None


def _leave_unannounced(state: PlantState, track: LineTrack, coil: Coil, at_ms: int) -> None:
    short_hours = hours_after(at_ms, state.full_length_ms(coil))
    coil.metres = state.metres_at(coil, at_ms)
    end_coil(state, track, coil, at_ms)
    if short_hours > (1 - FULL_ENOUGH) * state.nominal_hours(coil) and coil.is_usable:
        note = f"it left the line at {coil.metres:.0f} of {coil.length_m:.0f} m"
        regrade(state, coil, "unsure", note, "short")


def end_coil(state: PlantState, track: LineTrack, coil: Coil, at_ms: int) -> None:
    coil.ended_ms = track.free_ms = max(at_ms, coil.started_ms)
    track.coil, track.previous_coil, track.still_since_ms = None, coil.id, None
    state.touch(coil)
    note_set_changed(state, coil)


def note_scrapped(state: PlantState, coil: Coil, was_running: bool, note: str) -> None:
    """A line or its operator says so. If it was scrap already, the news is that its line is free."""
    if coil.grade != "scrapped":
        regrade(state, coil, "scrapped", note)
    elif was_running:
        state.request_replan("coil", f"{coil.line} has given up {coil.key}")


def regrade(
    state: PlantState, coil: Coil, grade: Grade, note: str | None, doubt: Doubt | None = None
) -> None:
    coil.grade, coil.note, coil.doubt = grade, note, doubt or coil.doubt
    state.touch(coil)
    state.queues_changed = True
    text = f"The coil of {coil.key} on {coil.line} is {grade}" + (f": {note}" if note else "")
    state.request_replan("coil", text)
    state.clear_alarm("coil", coil.line, subject=coil.task)
    if grade in ("marked", "surplus", "unsure"):
        state.raise_alarm("coil", coil.line, text, subject=coil.task)
    if grade in ("marked", "scrapped"):
        note_bad_coil(state, coil)


def open_fault(state: PlantState, track: LineTrack, fault: Fault, what: str) -> None:
    """Take the line as down. If it is already, only a new repair time brings a replan."""
    if not track.fault:
        fault.back_ms = fault.back_ms or maintenance_end_ms(state, track.id, fault.since_ms)
    until = f", expected back {state.local_time(fault.back_ms)}" if fault.back_ms else ""
    if standing := track.fault:
        standing.inferred = False
        if fault.back_ms in (None, standing.back_ms) and standing.confirmed >= fault.confirmed:
            return
        standing.back_ms, standing.confirmed = fault.back_ms, standing.confirmed or fault.confirmed
        state.request_replan("fault", f"{track.id} is down{until}")
    else:
        track.last_fault = fault
        state.clear_alarm("fault", track.id, PRESUMED_REPAIR)
        state.request_replan("fault", f"{track.id} {what}{until}")
        state.raise_alarm("fault", track.id, f"{track.id} {what}", at_ms=fault.since_ms)
    state.touch(track)
    state.queues_changed = True


def clear_fault(state: PlantState, track: LineTrack, at_ms: int) -> None:
    if not (fault := track.fault) or at_ms < fault.since_ms:
        return
    if coil := state.coil_on(track):
        coil.metres, coil.progress_ms = state.metres_at(coil, at_ms), max(coil.progress_ms, at_ms)
        state.touch(coil)
    fault.cleared_ms, track.still_since_ms = at_ms, None
    if at_ms > fault.since_ms:
        state.touch(Stop(track.id, fault.since_ms, at_ms, fault.reason))
    hours = hours_after(fault.since_ms, at_ms)
    track.reliability.add_repair(hours)
    if setup := track.setup:
        setup.end_ms = ms_at(setup.end_ms, hours)
    state.touch(track)
    state.clear_alarm("fault", track.id, at_ms=at_ms)
    state.request_replan("recovery", f"{track.id} is back after {hours:.1f} h")


def mount_die(track: LineTrack, model: str, at_ms: int) -> None:
    track.mounted = model
    if setup := track.setup:
        setup.end_ms, setup.done = at_ms, True


def presume_setup(state: PlantState, track: LineTrack, at_ms: int) -> None:
    """No message says that a die change has begun, so a free line is taken to begin it when it is due.

    In a plant with limits it begins when it is granted.
    """
    if track.coil is not None or track.fault or track.other_work or state.plant.has_limits:
        return
    if setup := track.setup:
        if at_ms >= setup.end_ms:
            mount_die(track, setup.model, setup.end_ms)
            state.touch(track)
        return
    slot = next_slot(state, track.id)
    if not slot or track.mounted == slot.model:
        return
    repaired_ms = track.last_fault.cleared_ms or 0 if track.last_fault else 0
    start_ms = max(slot.setup_start_ms, track.free_ms, repaired_ms)
    if start_ms <= at_ms and slot.setup_start_ms < slot.start_ms and may_start(state, slot):
        end_ms = start_ms + slot.start_ms - slot.setup_start_ms
        track.last_setup = Setup(
            slot.model, start_ms, end_ms, nominal_ms=nominal_setup_ms(state, track, slot.model)
        )
        state.touch(track)
