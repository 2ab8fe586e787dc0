"""A line that keeps making bad coils gets no work until its cause is gone, or a person says so."""

from heapq import nlargest

from data_layer.state.coils import Coil
from data_layer.state.lines import LineTrack, Quarantine
from data_layer.state.plant import PlantState
from data_layer.telemetry.cleaning import Step
from plant_model.clock import MINUTE_MS

BAD_OUT_OF_LIMITS = 2
BAD_FOR_NO_KNOWN_CAUSE = 3
"""Bad coils in a row. With no cause to watch, only a person can end the quarantine, so it takes one more."""
SETTLED_MS = 30 * MINUTE_MS


def note_bad_coil(state: PlantState, coil: Coil) -> None:
    """A coil that was written off, or lost to a stop, says nothing about what its line makes.

    Only a recent coil that was not yet known to be bad begins a quarantine, so that an ended one stays ended.
    """
    track = state.lines[coil.line]
    if coil.id in track.bad_coils or coil.is_written_off:
        return
    if coil.grade == "scrapped" and _was_stopped(state, coil):
        return
    track.bad_coils = sorted({*track.bad_coils, coil.id})[-BAD_FOR_NO_KNOWN_CAUSE:]
    state.touch(track)
    measures = sorted(track.out_of_limits_since_ms)
    count = BAD_OUT_OF_LIMITS if measures else BAD_FOR_NO_KNOWN_CAUSE
    last = nlargest(count, (each for each in state.coils if each.line == track.id), lambda c: c.started_ms)
    are_all_bad = sum(c.id in track.bad_coils and not c.counts for c in last) == count
    if are_all_bad and coil in last and not track.quarantine:
        track.quarantine, state.queues_changed = Quarantine(state.now_ms, coil.model, measures), True
        until = "it is back in its limits, or " if measures else ""
        text = f"{track.id} made {count} bad coils in a row, and gets no work"
        state.raise_alarm("quarantine", track.id, f"{text} until {until}a planner ends its quarantine.")
        state.request_replan("fault", text)


def _was_stopped(state: PlantState, coil: Coil) -> bool:
    fault, end_ms = state.lines[coil.line].last_fault, coil.ended_ms or state.now_ms
    stops = [(down.start_ms, down.end_ms) for down in state.downtime.values() if down.line == coil.line]
    stops += [(fault.since_ms, fault.cleared_ms or state.now_ms)] if fault else []
    return any(from_ms < end_ms and to_ms > coil.started_ms for from_ms, to_ms in stops)


def watch_quarantine(state: PlantState, track: LineTrack, step: Step) -> None:
    if not (quarantine := track.quarantine) or not quarantine.measures:
        return
    limits = state.limits_of(quarantine.model if quarantine.model in state.plant.model_by_id else None)
    for measure in quarantine.measures:
        value, allowed = getattr(step, measure), getattr(limits, measure)
        if value is None and measure not in track.cleaner.stuck:
            return
        if value is None or (allowed and not allowed[0] <= value <= allowed[1]):
            quarantine.in_limits_since_ms = None
            return
    quarantine.in_limits_since_ms = quarantine.in_limits_since_ms or step.end_ms
    if step.end_ms - quarantine.in_limits_since_ms >= SETTLED_MS:
        end_quarantine(state, track, "is back in its limits")


def end_quarantine(state: PlantState, track: LineTrack, why: str) -> None:
    """If its next coil is bad too, it is in quarantine again at once."""
    if track.quarantine:
        track.quarantine, state.queues_changed = None, True
        state.touch(track)
        state.clear_alarm("quarantine", track.id)
        state.request_replan("recovery", f"{track.id} {why}")
