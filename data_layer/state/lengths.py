"""Questions a coil whose length is not the planned one."""

from data_layer.state.coils import Coil, Doubt
from data_layer.state.dispatch import queue_of
from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState
from data_layer.state.revisions import Slot
from data_layer.state.transitions import FULL_ENOUGH, regrade
from data_layer.telemetry.cleaning import Step
from plant_model.clock import HOUR_MS, MINUTE_MS

FULL_LENGTH = 0.99
"""A line that stands with this share of a coil has finished it, and has no fault."""
TOO_LONG = 1.05
_SAME_LENGTH = 0.01


def question(state: PlantState, coil: Coil, doubt: Doubt, note: str) -> None:
    """What a planner has settled, or what is known to be bad, is not questioned.

    A surplus coil is, since it becomes good by itself if the coil before it drops out.
    """
    if coil.grade in ("good", "surplus"):
        regrade(state, coil, "unsure", note, doubt)


def question_length(state: PlantState, coil: Coil) -> None:
    if FULL_ENOUGH * coil.length_m <= coil.metres <= TOO_LONG * coil.length_m:
        return
    made, planned = f"{coil.metres:.0f} m", f"{coil.length_m:.0f} m"
    if coil.metres > coil.length_m:
        question(state, coil, "too_long", f"it was not cut at {planned}, and went on past {made}")
    elif other := task_of_its_length(state, coil):
        question(state, coil, "other_length", f"it has {made} and not {planned}, as {other.key} should")
    else:
        question(state, coil, "short", f"it was cut at {made} of {planned}")


def task_of_its_length(state: PlantState, coil: Coil) -> Slot | None:
    """The line's next task that the coil may really be."""
    slots = queue_of(state, coil.line)
    return next((slot for slot in slots if abs(coil.metres / slot.length_m - 1) <= _SAME_LENGTH), None)


def check_reported_end(state: PlantState, track: LineTrack, step: Step) -> None:
    """Compare a `finished` with the metres, once the clean telemetry has got that far.

    Time that was not measured counts in the controller's favour.
    """
    for id_ in [id_ for id_ in track.measured_ms if id_ != track.coil]:
        coil = state.coils.by_id.get(id_)
        if coil and coil.ended_ms is not None and step.end_ms <= coil.ended_ms:
            continue
        measured_ms = track.measured_ms.pop(id_)
        if not coil or coil.ended_ms is None or not measured_ms:
            continue
        cleaner, nominal = track.cleaner, coil.length_m / state.nominal_hours(coil) / HOUR_MS
        m_per_ms = max(nominal, (cleaner.cruise_m_per_min or 0.0) / MINUTE_MS)
        unmeasured_m = m_per_ms * max(0, coil.ended_ms - coil.started_ms - measured_ms)
        margin_m = m_per_ms * cleaner.gap_ms  # A counter's restart is believed a few samples late.
        note = f"the line sent `finished` at {coil.metres:.0f} of {coil.length_m:.0f} m"
        if coil.metres + unmeasured_m + margin_m < FULL_ENOUGH * coil.length_m:
            question(state, coil, "finished_early", note)
        elif coil.metres - margin_m > TOO_LONG * coil.length_m:
            question(state, coil, "too_long", note)
