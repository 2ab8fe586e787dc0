"""When to plan again, and how to say why."""

from collections.abc import Iterator, Sequence

from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import leaves_ms
from data_layer.state.dispatch import expected_start_ms, next_slot
from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState, ReplanTrigger
from data_layer.state.revisions import Revision
from plant_model.clock import hours_after

NAMED_IN_A_REASON = 5


def due_triggers(state: PlantState, planning: Planning, checked_ms: int) -> list[ReplanTrigger]:
    """Why a replan is due, if it is. `checked_ms` is when the last one was."""
    if state.metadata.triggers or not state.in_force:
        return list(state.metadata.triggers)
    since_hours = hours_after(checked_ms, state.now_ms)
    if since_hours < min(planning.slip_hours, planning.timer_hours):
        return []
    slips = (_slip(state, state.in_force, track, planning.slip_hours) for track in state.lines.values())
    found = [*filter(None, slips), *_idle_beside_a_line_that_is_out(state, planning, checked_ms)]
    return found or ([ReplanTrigger("timer", "Routine check")] if since_hours >= planning.timer_hours else [])


def in_words(triggers: Sequence[ReplanTrigger]) -> str:
    texts = list(dict.fromkeys(item.text for item in triggers))
    more = len(texts) - NAMED_IN_A_REASON
    return "; ".join(texts[:NAMED_IN_A_REASON]) + (f"; and {more} more" if more > 0 else "")


def is_worth_issuing(
    triggers: Sequence[ReplanTrigger], revision: Revision, in_force: Revision | None, slip_hours: float
) -> bool:
    """A trigger always gets its revision. A routine check gets one only if it changes something."""
    return any(item.topic != "timer" for item in triggers) or differs(revision, in_force, slip_hours)


def differs(revision: Revision, in_force: Revision | None, slip_hours: float) -> bool:
    if not in_force or revision.changes:
        return True
    pairs = ((slot, in_force.slot_by_id.get(slot.id)) for slot in revision.slots)
    return any(not was or abs(hours_after(was.end_ms, slot.end_ms)) > slip_hours / 4 for slot, was in pairs)


def _slip(state: PlantState, revision: Revision, track: LineTrack, slip_hours: float) -> ReplanTrigger | None:
    if not track.is_followed(state.now_ms) and (track.heard_ms is None or not track.fault):
        return None
    coil = state.coil_on(track)
    if coil and (slot := revision.slot_by_id.get(coil.task)):
        late_hours = hours_after(slot.end_ms, leaves_ms(state, coil))
    elif not coil and (slot := next_slot(state, track.id)):
        back_ms = state.back_ms(track)
        # The plan may count a line that is down as bare, so the setup from its real die says nothing.
        is_limited = state.plant.has_limits and not track.fault
        start_ms = expected_start_ms(state, track, slot) if is_limited else back_ms
        late_hours = max(0.0, hours_after(slot.start_ms, start_ms)) or -_gained_hours(state, revision, track)
    else:
        return None
    if abs(late_hours) <= slip_hours:
        return None
    if track.fault and late_hours > 0:
        down_hours = hours_after(track.fault.since_ms, state.now_ms)
        return ReplanTrigger("fault", f"{track.id} is still down after {down_hours:.0f} h")
    if track.quarantine and late_hours > 0:
        return ReplanTrigger("fault", f"{track.id} is still in quarantine")
    side = "behind" if late_hours > 0 else "ahead of"
    return ReplanTrigger("timer", f"{track.id} is {abs(late_hours):.1f} h {side} its plan")


def _idle_beside_a_line_that_is_out(
    state: PlantState, planning: Planning, checked_ms: int
) -> Iterator[ReplanTrigger]:
    """Each line counts once, when it has ended its coil."""
    tracks = state.lines.values()
    healthy = [t for t in tracks if not (t.fault or t.quarantine or (t.silence and t.silence.begun))]
    for track in healthy if len(healthy) < len(tracks) else ():
        if track.coil is None and checked_ms < track.free_ms <= state.now_ms:
            slot = next_slot(state, track.id)
            if not slot or hours_after(state.now_ms, slot.setup_start_ms) > planning.slip_hours:
                yield ReplanTrigger("timer", f"{track.id} has no work for now")


def _gained_hours(state: PlantState, revision: Revision, track: LineTrack) -> float:
    """How much sooner than planned its last coil left it, as far as that time is still to come."""
    coil = state.previous_coil_on(track)
    slot = revision.slot_by_id.get(coil.task) if coil else None
    return max(0.0, hours_after(state.now_ms, slot.end_ms)) if slot else 0.0
