"""Finds where each coil begins and ends on a line that sends no events.

A counter that restarts shows each cut. With a total counter, or none, a coil is cut at its planned length.
"""

from data_layer.state.changeovers import MOST_SCRAP, learn_start
from data_layer.state.coils import Coil
from data_layer.state.dispatch import is_pending, may_finish, next_slot, queue_of
from data_layer.state.lengths import FULL_LENGTH, TOO_LONG, question, question_length
from data_layer.state.lines import LineTrack, Piece
from data_layer.state.plant import PlantState
from data_layer.state.revisions import Revision, Slot
from data_layer.state.transitions import FULL_ENOUGH, begin_coil, end_coil, regrade
from data_layer.telemetry.cleaning import Step
from data_layer.telemetry.counter import RESOLUTION_M
from plant_model.clock import HOUR_MS, MINUTE_MS, hours_after, ms_at

JOG_M = 5.0
"""Up to this much is pulled to thread a line, and is no coil. It is at most a fifth of a coil."""
COUNTER_ERROR = 0.01
SETTLING_MS = 2 * MINUTE_MS
RETHREADING_MS = 30 * MINUTE_MS
"""After standing this long with a piece, a line is taken to begin what is then next."""
FASTEST = 1.1
"""How much faster than its usual pace a line may have run while it was not heard."""


def follow_cuts(state: PlantState, track: LineTrack, step: Step) -> None:
    """Call it when the step's metres are on the running coil, if there is one."""
    coil, shows_cuts = state.coil_on(track), track.cleaner.shows_cuts
    if step.end_ms <= (coil.started_ms if coil else track.free_ms):
        return
    if not coil:
        _add_to_piece(state, track, step)
    if shows_cuts:
        _follow_restarts(state, track, step)
    else:
        _follow_total(state, track, step)
    if coil := state.coil_on(track):
        _end_if_standing_full(state, track, coil, step)


def note_displaced_tasks(state: PlantState, replaced: Revision) -> None:
    """Clean telemetry runs a few samples late, so a line may have begun what the last revision told it."""
    for track in state.lines.values():
        if track.is_measured and not track.reports_starts:
            was = next((s for s in replaced.slots_by_line.get(track.id, ()) if is_pending(state, s)), None)
            if was and not ((now := next_slot(state, track.id)) and now.id == was.id):
                unseen = [each for each in track.next_before if each[0] > state.now_ms - RETHREADING_MS]
                track.next_before = [*unseen, (state.now_ms, was)]
                state.touch(track)


def _add_to_piece(state: PlantState, track: LineTrack, step: Step) -> None:
    if track.awaits_counter_restart and track.cleaner.shows_cuts:
        # The coil was taken as finished, but it is not cut until its counter restarts.
        if (last := state.previous_coil_on(track)) and not step.counter_restarted:
            last.metres += step.metres
            if step.metres:
                state.touch(last)
            if last.metres > TOO_LONG * last.length_m + JOG_M:
                question_length(state, last)
    elif piece := track.piece:
        if step.metres and step.start_ms - piece.grew_ms > RETHREADING_MS:
            piece.started_ms, piece.slot = step.start_ms, _next_task(state, track, step)
        if step.metres:
            piece.metres, piece.grew_ms = piece.metres + step.metres, step.end_ms
    elif step.metres or (step.moving and track.cleaner.counter.value_m is None):
        track.piece = _new_piece(state, track, step, step.start_ms, step.metres)
        counter_m = track.cleaner.counter.value_m or 0.0
        is_first = track.previous_coil is None and track.cleaner.shows_cuts
        if is_first and step.metres < counter_m < state.longest_coil_m:
            track.piece.metres = counter_m


def _new_piece(state: PlantState, track: LineTrack, step: Step, at_ms: int, metres: float) -> Piece:
    """Its task is the one that the operator saw next when it began."""
    return Piece(max(at_ms, track.free_ms), metres, _next_task(state, track, step), track.moved_ms)


def _next_task(state: PlantState, track: LineTrack, step: Step) -> Slot | None:
    """A coil that was cut short is taken to be begun again, unless a plan has said otherwise since."""
    last, revision = state.previous_coil_on(track), state.in_force
    if last and last.doubt == "short" and not state.coils.counting(last.key) and revision:
        again = state.coils.next_task(last.key)
        if again not in revision.slot_by_id and state.is_wanted(last.key):
            at_ms = track.free_ms
            return Slot(again, *last.key, last.model, last.length_m, track.id, at_ms, at_ms, at_ms)
    now = next_slot(state, track.id)
    for displaced_ms, slot in track.next_before:
        # If the plan changed between two samples, the line began the task that was due.
        only_one_due = slot.start_ms <= step.end_ms and not (now and now.start_ms <= step.end_ms)
        if (step.start_ms if only_one_due else step.end_ms) <= displaced_ms and is_pending(state, slot):
            return slot
    return now


def _begin_if_long_enough(state: PlantState, track: LineTrack, step: Step) -> Coil | None:
    piece = track.piece
    if not piece or not state.in_force or piece.is_unplanned:
        return None
    slot = piece.slot = piece.slot or _next_task(state, track, step)
    if piece.metres <= (min(JOG_M, slot.length_m / 5) if slot else JOG_M):
        return None
    if not slot or slot.order not in state.orders:
        piece.is_unplanned = True
        text = f"{track.id} is pulling plank, but has no task. It is not counted as a coil."
        state.raise_alarm("coil", track.id, text)
        return None
    if coil := begin_coil(state, track, slot.id, piece.started_ms):
        coil.metres, coil.progress_ms = piece.metres, step.end_ms
        track.measured_ms[coil.id] = step.end_ms - coil.started_ms
        if piece.harm:
            regrade(state, coil, "marked", piece.harm)
    return coil


def _end(state: PlantState, track: LineTrack, coil: Coil, at_ms: int) -> None:
    track.measured_ms.pop(coil.id, None)
    end_coil(state, track, coil, at_ms)


def _time_of_cut(track: LineTrack, step: Step, metres_since: float) -> int:
    m_per_min = track.cleaner.cruise_m_per_min
    return step.end_ms - round(metres_since / m_per_min * MINUTE_MS) if m_per_min else step.start_ms


def _follow_restarts(state: PlantState, track: LineTrack, step: Step) -> None:
    shown_m = max(0.0, track.cleaner.counter.value_m or 0.0)
    coil, unseen = state.coil_on(track), 0
    if coil and step.counter_restarted and _restart_is_its_start(track, coil, step, shown_m):
        coil.metres = shown_m
    elif coil and step.counter_restarted and _was_a_run_in(coil, step, shown_m):
        learn_start(track, coil.metres - shown_m, coil.length_m)
        coil.metres, coil.started_ms = shown_m, max(coil.started_ms, _time_of_cut(track, step, shown_m))
    elif step.counter_restarted or (coil and _gap_hides_a_cut(state, coil, step, shown_m)):
        cut_ms = _time_of_cut(track, step, shown_m)
        if coil:
            coil.metres = max(0.0, coil.metres - (shown_m if step.counter_restarted else step.metres))
            _end_at_restart(state, track, coil, step, cut_ms)
        if step.unheard_ms:
            unseen = _book_unseen_coils(state, track, cut_ms, step.end_ms - step.unheard_ms)
        track.awaits_counter_restart = False
        track.piece = _new_piece(state, track, step, cut_ms, shown_m) if shown_m else None
    elif coil and coil.metres > TOO_LONG * coil.length_m + RESOLUTION_M:
        question_length(state, coil)
    if (coil := _begin_if_long_enough(state, track, step)) and unseen:
        question(state, coil, "unseen", "it is not known how many coils came before it in a gap in the data")


def _restart_is_its_start(track: LineTrack, coil: Coil, step: Step, shown_m: float) -> bool:
    """An operator's `started` may come before the counter's restart is believed."""
    return coil.id == track.reported.started and not step.unheard_ms and coil.metres - shown_m <= JOG_M


def _was_a_run_in(coil: Coil, step: Step, shown_m: float) -> bool:
    """What was taken for the coil's first metres was cut off as scrap, and the line goes straight on."""
    return step.moving and not step.unheard_ms and coil.metres - shown_m <= MOST_SCRAP * coil.length_m


def _gap_hides_a_cut(state: PlantState, coil: Coil, step: Step, shown_m: float) -> bool:
    """The counter has gone up, but there was time to finish the coil and bring another as far."""
    if not step.unheard_ms or (step.metres <= RESOLUTION_M and not step.is_guess):
        return False
    left_m = max(0.0, coil.length_m - (coil.metres - step.metres))
    return _hours_for(state, coil, left_m + shown_m) <= FASTEST * step.unheard_ms / HOUR_MS


def _hours_for(state: PlantState, coil: Coil, metres: float) -> float:
    return state.nominal_hours(coil) / state.lines[coil.line].pace.of(coil.model) * metres / coil.length_m


def _end_at_restart(state: PlantState, track: LineTrack, coil: Coil, step: Step, cut_ms: int) -> None:
    if not step.unheard_ms:
        _end(state, track, coil, cut_ms)
        question_length(state, coil)
        return
    left_hours = _hours_for(state, coil, max(0.0, coil.length_m - coil.metres))
    _end(state, track, coil, min(cut_ms, ms_at(step.end_ms - step.unheard_ms, left_hours)))
    _question_if_unseen(state, coil, coil.metres)


def _question_if_unseen(state: PlantState, coil: Coil, seen_m: float) -> None:
    if seen_m < FULL_ENOUGH * coil.length_m:
        note = f"it ended in a gap in the data, and was last seen at {seen_m:.0f} of {coil.length_m:.0f} m"
        question(state, coil, "unseen", note)


def _book_unseen_coils(state: PlantState, track: LineTrack, until_ms: int, gap_ms: int) -> int:
    """Enter the planned coils for which a gap had time, so that a planner can confirm each."""
    count = 0
    for slot in list(queue_of(state, track.id)):
        start_ms = max(track.free_ms, gap_ms, slot.start_ms)
        planned_ms = slot.end_ms - slot.start_ms
        if hours_after(start_ms, until_ms) * FASTEST < planned_ms / HOUR_MS:
            break
        if coil := begin_coil(state, track, slot.id, start_ms):
            _end(state, track, coil, min(until_ms, start_ms + planned_ms))
            question(state, coil, "unseen", "all of it would have been made in a gap in the data")
            count += 1
    return count


def _follow_total(state: PlantState, track: LineTrack, step: Step) -> None:
    track.cut_error_m = min(JOG_M, track.cut_error_m + COUNTER_ERROR * step.metres)
    if (piece := track.piece) and not step.moving:
        _settle_piece(state, track, piece, step)
    coil = state.coil_on(track) or _begin_if_long_enough(state, track, step)
    if coil and step.is_guess and step.unheard_ms > track.cleaner.gap_ms:
        question(state, coil, "unseen", "its counter wrapped or jumped in a gap in the data")
    while coil and (over_m := coil.metres - coil.length_m) >= 0:
        if over_m <= _slack_m(track, coil) and _is_held(state, coil):
            return
        coil.metres = coil.length_m
        _end(state, track, coil, _time_of_cut(track, step, over_m))
        if step.unheard_ms:
            _question_if_unseen(state, coil, max(0.0, coil.length_m + over_m - step.metres))
        track.piece = _new_piece(state, track, step, track.free_ms, over_m)
        track.piece.follows_a_cut = True
        coil = _begin_if_long_enough(state, track, step)


def _settle_piece(state: PlantState, track: LineTrack, piece: Piece, step: Step) -> None:
    """A line that stops just after a planned cut has stopped for that cut."""
    last = state.previous_coil_on(track)
    if last and piece.follows_a_cut and piece.metres <= _slack_m(track, last):
        last.metres += piece.metres
        state.touch(last)
        track.piece, track.cut_error_m = None, piece.metres
    elif piece.is_unplanned and _standing_ms(track, step) >= state.tracking.stop_minutes * MINUTE_MS:
        track.piece = None
    elif not piece.is_unplanned:
        track.cut_error_m = min(JOG_M, max(track.cut_error_m, piece.metres))  # A jog may be cut off.


def _standing_ms(track: LineTrack, step: Step) -> int:
    return step.end_ms - track.moved_ms if step.heard else 0


def _slack_m(track: LineTrack, coil: Coil) -> float:
    """How far from its planned length a coil may be when its line stops for the cut."""
    by_counter_m = min(max(RESOLUTION_M, track.cut_error_m), (1 - FULL_ENOUGH) * coil.length_m)
    return max((1 - FULL_LENGTH) * coil.length_m, 0.0 if track.cleaner.shows_cuts else by_counter_m)


def is_full(track: LineTrack, coil: Coil) -> bool:
    return coil.metres >= coil.length_m - _slack_m(track, coil)


def _is_held(state: PlantState, coil: Coil) -> bool:
    return coil.counts and not may_finish(state, coil.key)


def _end_if_standing_full(state: PlantState, track: LineTrack, coil: Coil, step: Step) -> None:
    """People hold a full coil for the layers above it, as a controller does."""
    if step.moving or not step.heard or not is_full(track, coil):
        return
    standing_ms = _standing_ms(track, step)
    if _is_held(state, coil) and standing_ms < state.tracking.hold_hours * HOUR_MS:
        return
    if standing_ms >= SETTLING_MS or coil.metres >= coil.length_m:
        _end(state, track, coil, track.moved_ms if standing_ms <= 2 * SETTLING_MS else step.start_ms)
        track.awaits_counter_restart = track.cleaner.shows_cuts
        track.cut_error_m = abs(coil.metres - coil.length_m)
