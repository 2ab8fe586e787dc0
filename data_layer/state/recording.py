"""Writes the logbook."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from data_layer.state.coils import Coil
from data_layer.state.lines import LineTrack
from data_layer.state.logbook import Conditions, LineState, Release, Stretch
from data_layer.state.plant import PlantState
from data_layer.telemetry.cleaning import Step
from plant_model.clock import MINUTE_MS


def record_step(state: PlantState, track: LineTrack, step: Step, now: LineState) -> None:
    stretch, is_measured, outside = track.stretch, track.is_measured, bool(track.out_of_limits_since_ms)
    if not (stretch and stretch.goes_on_with(step, now, is_measured, outside)):
        if stretch:
            state.touch(stretch)
        metres = 0.0 if is_measured else None
        stretch = Stretch(track.id, now, step.start_ms, step.end_ms, metres, out_of_limits=outside)
        track.stretch = stretch
    stretch.add(step, _speed_m_per_min(track, step))
    track.counter_was_in_doubt = bool(track.cleaner.counter.suspects_m)


def _speed_m_per_min(track: LineTrack, step: Step) -> float | None:
    """By the speed sensor, or else by a counter that is not in doubt."""
    cleaner = track.cleaner
    if not step.heard:
        return None
    if cleaner.speed_m_per_min is not None and "speed_m_per_min" not in cleaner.stuck:
        return cleaner.speed_m_per_min
    if cleaner.counter.value_m is None or cleaner.counter.suspects_m or track.counter_was_in_doubt:
        return None
    if step.counter_restarted or step.is_burst or step.unheard_ms:
        return None
    return step.metres * MINUTE_MS / (step.end_ms - step.start_ms)


def record_conditions(state: PlantState) -> None:
    """For the coils that are new, or have another task, or whose line has begun to measure them."""
    for coil in state.touched.values():
        if not isinstance(coil, Coil):
            continue
        was, track = coil.conditions, state.lines[coil.line]
        if not was:
            coil.conditions = conditions_now(state, coil)
        elif (was.model, was.layer) != (coil.model, coil.layer):
            coil.conditions = replace(conditions_now(state, coil), is_measured=was.is_measured)
        elif not was.is_measured and track.is_measured and coil.id in (track.coil, track.previous_coil):
            coil.conditions = replace(was, is_measured=True)


def conditions_now(state: PlantState, coil: Coil) -> Conditions:
    layer, limits = state.plant.model_by_id[coil.model].layers[coil.layer - 1], state.limits_of(coil.model)
    hours = state.nominal_hours(coil) if any(map(layer.hours_on, state.lines)) else None
    is_measured = state.lines[coil.line].is_measured
    return Conditions(coil.model, coil.layer, hours, limits.mold_temp_c, limits.oven_temp_c, is_measured)


@contextmanager
def recording_releases(state: PlantState, who: str | None) -> Iterator[None]:
    """Put this name to each coil that is accepted inside."""
    held = [(coil, coil.grade, coil.note) for coil in state.coils if not coil.counts]
    yield
    for coil, grade, note in held:
        # A surplus coil becomes good by itself, when the coil before it drops out.
        if coil.counts and (grade, coil.grade) != ("surplus", "good"):
            state.touch(Release(state.next_number("release"), coil.id, state.now_ms, who, grade, note))
