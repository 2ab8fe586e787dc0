"""A silent line is taken to follow the last schedule that it heard. None of that enters the ledger."""

from collections.abc import Iterator
from dataclasses import replace

from data_layer.state.dispatch import HEARSAY_MS, is_pending, line_schedule, next_slot, running_slot
from data_layer.state.lines import LineTrack, SilentSpell
from data_layer.state.plant import PlantState
from data_layer.state.revisions import Revision, Slot
from data_layer.state.sensor_alarms import seems_to_send_on_change
from data_layer.state.transitions import why_surplus
from data_layer.state.working_time import after_maintenance_ms
from plant_model.clock import MINUTE_MS, ms_at

PATIENCE_MS = 10 * MINUTE_MS
"""A shorter gap in the data is worth neither an alarm nor a new plan."""


def watch_silence(state: PlantState, track: LineTrack) -> None:
    if track.fault or not track.is_out_of_reach(state.now_ms):
        _end_silence(state, track)
        return
    if not (revision := state.in_force):
        return
    if not (silence := track.silence):
        silence = track.silence = SilentSpell(list(_last_schedule(state, revision, track)))
        state.queues_changed |= bool(silence.slots)
        state.touch(track)
    if any(state.passed_ms < slot.end_ms + HEARSAY_MS <= state.now_ms for slot in silence.slots):
        state.queues_changed = True
    begun = sum(slot.setup_start_ms <= state.now_ms for slot in silence.slots)
    since_ms = track.heard_ms or 0
    is_due = (slot := next_slot(state, track.id)) and slot.start_ms < state.now_ms - PATIENCE_MS
    if state.now_ms - since_ms < PATIENCE_MS or not (begun or is_due):
        return  # A line with no work may be switched off.
    text = (
        f"{track.id} sends no data, and is taken to follow its last schedule. "
        "If it is down, enter its repair time."
    )
    if not seems_to_send_on_change(state, track):  # Its own alarm says more.
        state.raise_alarm("silence", track.id, text, at_ms=since_ms)
    if begun > silence.begun:
        if begun > (track.coil is not None):
            state.request_replan("timer", f"{track.id} sends no data, and should have begun its next task")
        silence.begun = begun
        state.touch(track)


def _end_silence(state: PlantState, track: LineTrack) -> None:
    if silence := track.silence:
        if silence.begun and silence.slots[0].end_ms < state.now_ms and not track.fault:
            state.request_replan("timer", f"{track.id} is heard again")
        state.queues_changed |= bool(silence.slots)
        track.silence = None
        state.touch(track)
        state.clear_alarm("silence", track.id)


def _last_schedule(state: PlantState, revision: Revision, track: LineTrack) -> Iterator[Slot]:
    """Its tasks as far as it may go by itself. A controller that hears nothing holds each coil to the end."""
    free_ms, mounted = track.free_ms, track.mounted
    for task in line_schedule(state, revision, track.id).tasks:
        if not task.may_start:
            return
        if (coil := state.coil_on(track)) and coil.task == task.id:
            slot = running_slot(coil, state.full_length_ms(coil))
            from_ms = coil.progress_ms
        else:
            setup_ms = task.start - task.setup_start if task.model != mounted else 0
            from_ms = max(task.start, free_ms + setup_ms)
            slot = replace(
                revision.slot_by_id[task.id],
                setup_start_ms=from_ms - setup_ms,
                start_ms=from_ms,
                end_ms=from_ms + task.end - task.start,
            )
        free_ms, mounted = after_maintenance_ms(state, track.id, from_ms, slot.end_ms), task.model
        if not task.may_finish and track.acked_revision is not None:
            free_ms = ms_at(free_ms, state.tracking.hold_hours)
        yield replace(slot, end_ms=free_ms, setup_end_ms=None, begins_run=False)


def presumed_slots(state: PlantState, track: LineTrack) -> list[Slot]:
    """The tasks that a silent line should have begun by now, though nothing has said so."""
    if not track.silence or track.fault or not state.in_force:
        return []
    still_its_own = {slot.id for slot in state.in_force.slots_by_line.get(track.id, ())}
    return [
        slot
        for slot in track.silence.slots[: track.silence.begun]
        if slot.id in still_its_own and is_pending(state, slot) and not why_surplus(state, slot.key, track.id)
    ]
