"""Follows a line by what it says: its events, acknowledgements and status."""

from data_layer.state.changeovers import learn_setup
from data_layer.state.coils import Coil, key_of
from data_layer.state.dispatch import next_slot
from data_layer.state.lines import Fault, LineTrack
from data_layer.state.plant import PlantState
from data_layer.state.transitions import (
    begin_coil,
    clear_fault,
    end_coil,
    mount_die,
    note_scrapped,
    note_set_changed,
    open_fault,
)
from plant_model.clock import ms_at
from plant_model.messages import Ack, LineEvent


def follow_event(state: PlantState, track: LineTrack, event: LineEvent, at_ms: int) -> None:
    """Any event may come twice, and a second hearing changes nothing."""
    match event.type:
        case "started":
            _started(state, track, event.task, at_ms)
        case "finished" | "scrapped":
            _ended(state, track, event, at_ms)
        case "die_changed":
            _die_changed(state, track, event.model, at_ms)
        case "fault" if not (track.last_fault and at_ms < (track.last_fault.cleared_ms or 0)):
            open_fault(state, track, Fault(at_ms, event.back_at), "reported a fault")
        case "cleared":
            clear_fault(state, track, at_ms)


def follow_ack(state: PlantState, track: LineTrack, ack: Ack) -> None:
    """An ack that names a task is proof of its start, which may be the only proof to come."""
    if ack.running and not _coil_of(state, track, ack.running):
        begin_coil(state, track, ack.running, state.now_ms)
    # A number that was never issued is from an earlier data folder, and says nothing about this one's.
    revision = ack.revision if state.in_force and ack.revision <= state.in_force.number else 0
    if revision != track.acked_revision:
        track.acked_revision = revision
        state.queues_changed |= bool(state.in_force and state.in_force.handovers)


def _coil_of(state: PlantState, track: LineTrack, task: str) -> Coil | None:
    """The latest coil that this line began under this id."""
    if task == track.miscalled and (running := state.coil_on(track)):
        return running
    key = key_of(task)
    attempts = state.coils.attempts(key) if key else []
    return next((coil for coil in reversed(attempts) if (coil.task, coil.line) == (task, track.id)), None)


def _started(state: PlantState, track: LineTrack, task: str | None, at_ms: int) -> None:
    track.reports_starts = True
    if task is None:
        running, slot = state.coil_on(track), next_slot(state, track.id)
        if not slot or at_ms < track.free_ms or (running and at_ms <= running.started_ms):
            return
        task = slot.id
    known = _coil_of(state, track, task)
    tried_again = known and not known.counts and known.ended_ms is not None and known.ended_ms < at_ms
    if not known or tried_again:
        if coil := begin_coil(state, track, task, at_ms):
            track.measured_ms[coil.id] = 0
    elif known.id == track.coil and not known.metres:  # An ack named it first, perhaps during its setup.
        known.started_ms = known.progress_ms = at_ms
        track.measured_ms[known.id] = 0
        state.touch(known)
        note_set_changed(state, known)


def _ended(state: PlantState, track: LineTrack, event: LineEvent, at_ms: int) -> None:
    if event.task and event.task == track.miscalled:
        coil = state.coil_on(track) or state.previous_coil_on(track)
    elif event.task:
        coil = _coil_of(state, track, event.task) or missed_start(state, track, event.task, at_ms)
    else:
        coil = state.coil_on(track)
        coil = coil if coil and coil.started_ms < at_ms else None
    if not coil:
        return
    if was_running := coil.id == track.coil:
        end_coil(state, track, coil, at_ms)
    if event.type == "scrapped":
        note_scrapped(state, coil, was_running, "reported by the line")


def missed_start(state: PlantState, track: LineTrack, task: str, at_ms: int) -> Coil | None:
    if coil := begin_coil(state, track, task, at_ms):
        start_ms = min(at_ms, max(track.free_ms, ms_at(at_ms, -state.nominal_hours(coil))))
        coil.started_ms = coil.progress_ms = start_ms
    return coil


def _die_changed(state: PlantState, track: LineTrack, model: str | None, at_ms: int) -> None:
    if model is None and (slot := next_slot(state, track.id)):
        model = slot.model
    is_news = at_ms >= max(track.free_ms, track.die_taken_ms or 0)
    if (setup := track.setup) and at_ms <= setup.start_ms and model != setup.model:
        is_news = False  # It is about the setup before this one.
    if model in state.plant.model_by_id and track.coil is None and is_news:
        learn_setup(state, track, model, at_ms)
        mount_die(track, model, at_ms)
