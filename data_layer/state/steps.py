"""Follows a line by what its clean telemetry shows."""

from data_layer.state.changeovers import follow_run_in
from data_layer.state.coils import Coil
from data_layer.state.cutting import follow_cuts, is_full
from data_layer.state.lengths import check_reported_end
from data_layer.state.lines import Fault, LineTrack, Span
from data_layer.state.logbook import LineState
from data_layer.state.plant import PlantState
from data_layer.state.quarantine import watch_quarantine
from data_layer.state.recording import record_step
from data_layer.state.transitions import (
    PRESUMED_REPAIR,
    clear_fault,
    end_coil,
    open_fault,
    presume_setup,
    regrade,
)
from data_layer.state.working_time import maintenance_end_ms
from data_layer.telemetry.cleaning import Step
from plant_model.clock import HOUR_MS, MINUTE_MS, hours_after, ms_at

PACE_CHANGE = 0.05
COASTING_MS = 10 * MINUTE_MS
"""A line may still move this long after its fault began, without that ending the fault."""
_ALSO = "; also, "
_TEMPERATURES = {"mold_temp_c": "mold", "oven_temp_c": "oven"}


def follow_step(state: PlantState, track: LineTrack, step: Step) -> None:
    if step.end_ms > state.metadata.epoch_ms:
        if step.moving or not step.heard:
            track.moved_ms = step.end_ms
        if coil := _coil_at(state, track, step.end_ms):
            _add_progress(state, track, coil, step)
        check_reported_end(state, track, step)
        if track.reports_starts and track.is_measured:
            follow_run_in(track, step, coil.length_m if coil else None)
        if not track.reports_starts and not track.other_work:
            follow_cuts(state, track, step)
        _watch_stops(state, track, step)
        watch_temperatures(state, track, step)
        watch_quarantine(state, track, step)
        if step.heard and not step.moving:
            presume_setup(state, track, step.end_ms)
    _extend_span(state, track, step)


def state_at(state: PlantState, track: LineTrack, ms: int, moving: bool) -> LineState:
    """How to class a heard instant. A coil that is held at full length leaves its line idle."""
    if moving:
        return "running"
    if ms < state.metadata.epoch_ms or (track.last_fault and track.last_fault.covers(ms)):
        return "stopped"
    if coil := _coil_at(state, track, ms):
        return "idle" if is_full(track, coil) else "stopped"
    setup = track.last_setup
    if not setup or ms < setup.start_ms:
        return "idle"
    return "setup" if ms < setup.end_ms or not (setup.done or setup.withdrawn) else "idle"


def _coil_at(state: PlantState, track: LineTrack, ms: int) -> Coil | None:
    """Clean telemetry runs a few samples behind events, so it may still be about the coil before."""
    for id_ in (track.coil, track.previous_coil):
        coil = None if id_ is None else state.coils.by_id.get(id_)
        if coil and coil.started_ms < ms <= (coil.ended_ms or ms):
            return coil
    return None


def _add_progress(state: PlantState, track: LineTrack, coil: Coil, step: Step) -> None:
    if not track.is_measured:
        return  # A line that sends only temperatures is taken to be on time.
    coil.metres += step.metres
    coil.progress_ms = max(coil.progress_ms, step.end_ms)
    state.touch(coil)
    if coil.id in track.measured_ms:
        is_counted = track.cleaner.counter.value_m is not None and not track.cleaner.counter.suspects_m
        if step.heard or (is_counted and not step.is_guess):
            track.measured_ms[coil.id] += step.end_ms - max(step.start_ms, coil.started_ms)
    if step.heard and not step.is_burst and not step.unheard_ms and (step.moving or step.metres):
        hours = hours_after(step.start_ms, step.end_ms) if step.moving else 0.0
        track.reliability.running_hours += hours
        if track.pace.add(coil.model, hours, state.nominal_hours(coil) * step.metres / coil.length_m):
            _announce_pace(state, track, coil.model)


def _announce_pace(state: PlantState, track: LineTrack, model: str) -> None:
    pace = track.pace.of(model)
    if abs(pace / track.announced_pace.get(model, 1.0) - 1) > PACE_CHANGE:
        track.announced_pace = {known: track.pace.of(known) for known in state.plant.model_by_id}
        state.request_replan("drift", f"{track.id} runs at {pace:.0%} of its nominal speed")


def _watch_stops(state: PlantState, track: LineTrack, step: Step) -> None:
    fault, coil, since_ms = track.fault, state.coil_on(track), track.still_since_ms
    if step.moving or not step.heard:
        # Where there is a counter, one wrong value of the speed must not end a fault.
        makes_plank = step.moving and (step.metres > 0 or track.cleaner.counter.value_m is None)
        if fault and makes_plank and step.start_ms > fault.since_ms + COASTING_MS:
            clear_fault(state, track, step.start_ms)
        elif since_ms and not fault:
            track.reliability.short_stop_hours += hours_after(since_ms, step.start_ms)
        track.still_since_ms = None
        return
    if fault and not coil and not track.reports_starts:
        _presume_repair(state, track, fault, step.end_ms)
    if not coil or not coil.metres or step.start_ms < coil.started_ms or step.end_ms > coil.progress_ms:
        return
    if fault or (track.last_fault and track.last_fault.covers(step.start_ms)):
        return
    if not is_full(track, coil) and maintenance_end_ms(state, track.id, step.start_ms):
        track.still_since_ms = None
        return
    since_ms = track.still_since_ms = since_ms or step.start_ms
    if not is_full(track, coil):
        if step.end_ms - since_ms >= state.tracking.stop_minutes * MINUTE_MS:
            open_fault(state, track, Fault(since_ms, inferred=True), "stopped in mid-coil")
    elif step.end_ms > ms_at(since_ms, state.tracking.hold_hours) + HOUR_MS:
        end_coil(state, track, coil, step.start_ms)  # Its `finished` was lost.


def _presume_repair(state: PlantState, track: LineTrack, fault: Fault, at_ms: int) -> None:
    """A line whose stopped coil was cut off can show its repair only by working, so it must be given work."""
    usual_hours = track.reliability.hours_to_repair(state.tracking.repair_hours)
    due_ms = fault.back_ms or ms_at(fault.since_ms, usual_hours)
    if fault.inferred and not fault.confirmed and at_ms >= due_ms:
        clear_fault(state, track, at_ms)
        text = f"{track.id}'s stopped coil was cut off. It is taken to be repaired, but has not run since."
        state.raise_alarm("fault", track.id, text, PRESUMED_REPAIR, at_ms)


def watch_temperatures(state: PlantState, track: LineTrack, step: Step) -> None:
    """Only plank that is pulled while a temperature is out of its limits is harmed."""
    coil = _coil_at(state, track, step.end_ms) if step.moving else None
    piece = track.piece if step.moving and not coil else None
    if coil:
        model, started_ms = coil.model, coil.started_ms
    elif piece and piece.slot:
        model, started_ms = piece.slot.model, piece.started_ms
    else:
        model, started_ms = None, step.end_ms
    limits = state.limits_of(model)
    for measure, part in _TEMPERATURES.items():
        value, allowed = getattr(step, measure), getattr(limits, measure)
        if model and allowed and value is None and measure not in track.cleaner.stuck:
            continue
        if not model or not allowed or value is None or allowed[0] <= value <= allowed[1]:
            if track.out_of_limits_since_ms.pop(measure, None):
                state.clear_alarm("temperature", track.id, measure, step.end_ms)
            continue
        since_ms = track.out_of_limits_since_ms.setdefault(measure, step.start_ms)
        harmed_ms = max(since_ms, started_ms) + state.tracking.out_of_limits_minutes * MINUTE_MS
        if step.end_ms >= harmed_ms:
            found = f"the {part} ran at {value:.0f} °C, outside {allowed[0]:g} to {allowed[1]:g} °C"
            state.raise_alarm("temperature", track.id, f"{track.id}: {found}", measure, since_ms)
            if piece:
                piece.harm = found
            elif coil:
                _note_harm(state, coil, found, is_new=step.start_ms < harmed_ms or step.start_ms == since_ms)


def _note_harm(state: PlantState, coil: Coil, found: str, *, is_new: bool) -> None:
    """A release covers only what was known. A scrapped coil keeps the finding, in case that is undone."""
    if coil.grade in ("good", "surplus", "unsure") or (coil.grade == "released" and is_new):
        regrade(state, coil, "marked", found)
    elif coil.grade == "scrapped" and is_new and _ALSO not in (coil.note or ""):
        coil.note = f"{coil.note}{_ALSO}{found}"
        state.touch(coil)


def _extend_span(state: PlantState, track: LineTrack, step: Step) -> None:
    middle_ms = (step.start_ms + step.end_ms + 1) // 2
    now = state_at(state, track, middle_ms, step.moving) if step.heard else "no_data"
    record_step(state, track, step, now)
    if track.span and track.span.state == now:
        track.span.end_ms = step.end_ms
    else:
        if track.span:
            state.touch(track.span)
        track.span = Span(track.id, now, step.start_ms, step.end_ms)
    if not step.heard:
        track.gap, track.backlog = Span(track.id, now, step.start_ms, step.end_ms), None
