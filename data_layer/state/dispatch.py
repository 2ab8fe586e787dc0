"""What each line is told: its part of the revision in force, less what has been made since."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from data_layer.state.coils import Coil
from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState
from data_layer.state.resources import absences_of, absent_at, lines_holding, setup_end_ms
from data_layer.state.revisions import Revision, Slot
from data_layer.state.working_time import coil_ms, earliest_coil_ms, earliest_setup_ms, setup_ms
from plant_model.clock import LATEST_MS, MINUTE_MS
from plant_model.messages import LineSchedule, LineTask
from plant_model.problem import TaskKey

HEARSAY_MS = 15 * MINUTE_MS
"""A silent line's coil is taken as done this long after it should be."""


class Permission(NamedTuple):
    """What dies, crews and shifts allow for a line's next task. The times mean not before."""

    task: str
    may_start: bool
    setup_start_ms: int
    start_ms: int


def is_pending(state: PlantState, slot: Slot) -> bool:
    """Whether a task is still wanted, and no line has begun it."""
    key = slot.key
    return (
        state.is_wanted(key)
        and state.orders[key.order].model == slot.model
        and not state.coils.counting(key)
        and state.coils.next_task(key) == slot.id
    )


def queue_of(state: PlantState, line: str) -> Iterator[Slot]:
    slots = state.in_force.slots_by_line.get(line, ()) if state.in_force else ()
    return (slot for slot in slots if is_pending(state, slot))


def next_slot(state: PlantState, line: str) -> Slot | None:
    return next(queue_of(state, line), None)


def holders_of(state: PlantState, task: str) -> dict[str, int]:
    """The lines that lost a task but may not know it yet, each with the revision that tells it."""
    lost = state.in_force.handovers.get(task, {}) if state.in_force else {}
    return {
        line: revision for line, revision in lost.items() if may_act_on_older(state.lines[line], revision)
    }


def may_act_on_older(track: LineTrack, revision: int) -> bool:
    run_by_hand = track.acked_revision is None
    known_down = track.fault is not None and track.fault.confirmed
    return not run_by_hand and not known_down and (track.acked_revision or 0) < revision


def may_start(state: PlantState, slot: Slot) -> bool:
    """False while another line may begin this task, or may begin or has begun its set in another workshop."""
    workshop_of = state.plant.workshop_of
    if state.lines[slot.line].quarantine:
        return False
    if any(line != slot.line for line in holders_of(state, slot.id)):
        return False
    for key in state.keys_of(state.orders[slot.order], slot.set):
        coil = state.coils.counting(key)
        lines = [coil.line] if coil else holders_of(state, state.coils.next_task(key))
        if any(workshop_of[line] is not workshop_of[slot.line] for line in lines):
            return False
    return True


def may_finish(state: PlantState, key: TaskKey) -> bool:
    """Whether the layers above are done. A coil that no set is waiting for may always finish."""
    if not state.is_wanted(key):
        return True
    above = state.keys_of(state.orders[key.order], key.set)[: -key.layer]
    return all(_is_done(state, each) for each in reversed(above))


def _is_done(state: PlantState, key: TaskKey) -> bool:
    if (coil := state.coils.counting(key)) and coil.ended_ms is not None:
        return coil.is_done(state.now_ms)
    end_ms = presumed_end_ms(state, key)
    return end_ms is not None and end_ms + HEARSAY_MS <= state.now_ms


def presumed_end_ms(state: PlantState, key: TaskKey) -> int | None:
    """When a layer ends by the last schedule that its line heard. None unless that line is silent."""
    task = coil.task if (coil := state.coils.counting(key)) else state.coils.next_task(key)
    place = coil or (state.in_force and state.in_force.slot_by_id.get(task))
    track = state.lines.get(place.line) if place else None
    if not track or not track.silence or track.fault:
        return None
    return next((slot.end_ms for slot in track.silence.slots if slot.id == task), None)


def needs_setup(track: LineTrack, slot: Slot) -> bool:
    """Whether the line must still be granted a die for its next task."""
    if (track.setup.model if track.setup else track.mounted) != slot.model:
        return True
    last = track.last_setup
    was_granted = last and track.coil is None and last.start_ms >= max(slot.setup_start_ms, track.free_ms)
    return slot.begins_run and not was_granted


def expected_start_ms(state: PlantState, track: LineTrack, slot: Slot) -> int:
    """When a line's next task can start at best, with the shifts as they are."""
    ready_ms = _ready_ms(state, track)
    if needs_setup(track, slot):
        work_ms = setup_ms(state, track, slot.model)
        ready_ms = earliest_setup_ms(state, track, slot.model, max(ready_ms, slot.setup_start_ms)) + work_ms
    return earliest_coil_ms(state, track.id, max(ready_ms, slot.start_ms), coil_ms(state, track, slot))


def permission_of(state: PlantState, track: LineTrack) -> Permission | None:
    """For a plant with limits. It needs only `may_start` and two times, which every controller obeys."""
    if not (slot := next_slot(state, track.id)):
        return None
    setup = track.setup
    # A line that is down would start at once when it is back, at a time that nobody has checked.
    if needs_setup(track, slot) or track.fault or (setup and setup.withdrawn):
        return Permission(slot.id, False, slot.setup_start_ms, slot.start_ms)
    expected_ms = expected_start_ms(state, track, slot)
    misses_its_shift = expected_ms > max(slot.start_ms, _ready_ms(state, track))
    start_ms = expected_ms if misses_its_shift else max(slot.start_ms, setup.end_ms if setup else 0)
    if setup:
        return Permission(slot.id, True, setup.start_ms, start_ms)
    setup_start_ms = slot.setup_start_ms if slot.setup_start_ms < slot.start_ms else start_ms
    return Permission(slot.id, _keeps_its_die(state, track, slot, expected_ms), setup_start_ms, start_ms)


def _ready_ms(state: PlantState, track: LineTrack) -> int:
    if coil := state.coil_on(track):
        return max(state.now_ms, state.full_length_ms(coil))
    if track.setup:
        return setup_end_ms(state, track)
    return max(track.free_ms, state.back_ms(track))


def _keeps_its_die(state: PlantState, track: LineTrack, slot: Slot, start_ms: int) -> bool:
    """False if the coil would be on a die that must go away."""
    dies, end_ms = state.plant.model_by_id[slot.model].dies, start_ms + coil_ms(state, track, slot)
    repairs = absences_of(state, "die", slot.model) if dies else []
    for ms in (
        max(start_ms, r.start_ms) for r in repairs if r.start_ms + 1000 < end_ms and r.end_ms > start_ms
    ):
        others = (state.lines[line] for line in lines_holding(state, slot.model) if line != track.id)
        in_use = sum(_uses_its_die_after(state, other, ms) for other in others)
        if in_use + absent_at(state, "die", slot.model, ms) >= (dies or 0):
            return False
    return True


def _uses_its_die_after(state: PlantState, track: LineTrack, ms: int) -> bool:
    if track.coil is not None or track.setup:
        return max(_ready_ms(state, track), state.now_ms + 1) > ms
    slot = next_slot(state, track.id)
    goes_on = slot and not track.fault and not needs_setup(track, slot) and slot.end_ms > ms
    return bool(goes_on) or track.free_ms > ms


def _as_permitted(state: PlantState, track: LineTrack) -> Iterator[tuple[Slot, bool]]:
    """A line may go on by itself to the end of its run, unless a shift or a repair could stop it."""
    slots = queue_of(state, track.id)
    if not state.plant.has_limits:
        yield from ((slot, True) for slot in slots)
    elif permission := permission_of(state, track):
        first = next(slots)
        _, _, setup_start_ms, start_ms = permission
        end_ms = first.end_ms + start_ms - first.start_ms
        yield (
            replace(first, setup_start_ms=setup_start_ms, start_ms=start_ms, end_ms=end_ms),
            permission.may_start,
        )
        may_be_stopped = state.plant.line_by_id[track.id].calendar or absences_of(state, "die", first.model)
        goes_on = permission.may_start and not may_be_stopped
        for slot in slots:
            goes_on = goes_on and slot.model == first.model and not slot.begins_run
            yield slot, goes_on


def line_schedule(state: PlantState, revision: Revision, line: str) -> LineSchedule:
    track = state.lines[line]
    tasks = [
        _line_task(slot, is_permitted and may_start(state, slot), may_finish(state, slot.key))
        for slot, is_permitted in _as_permitted(state, track)
    ]
    if coil := state.coil_on(track):
        planned = revision.slot_by_id.get(coil.task)
        slot = running_slot(coil, planned.end_ms if planned else state.full_length_ms(coil))
        tasks.insert(0, _line_task(slot, True, not coil.counts or may_finish(state, coil.key)))
    schedule = LineSchedule(
        format=1, revision=revision.number, issued_at=revision.issued_ms, line=line, tasks=tuple(tasks)
    )
    if coil and coil.grade == "scrapped" and track.reports_starts:
        schedule = schedule.model_copy(update={"abandon": coil.task})
    is_bare = track.mounted is None and track.die_taken_ms
    return schedule.model_copy(update={"die_taken_at": track.die_taken_ms}) if is_bare else schedule


def running_slot(coil: Coil, end_ms: int) -> Slot:
    start_ms = coil.started_ms
    return Slot(
        coil.task, *coil.key, coil.model, coil.length_m, coil.line, start_ms, start_ms, max(end_ms, start_ms)
    )


def _line_task(slot: Slot, may_start: bool, may_finish: bool) -> LineTask:
    """No message may hold a time after 2255, so a line would refuse its whole schedule over one."""
    return LineTask.model_construct(
        id=slot.id,
        order=slot.order,
        set=slot.set,
        layer=slot.layer,
        model=slot.model,
        length_m=slot.length_m,
        setup_start=min(slot.setup_start_ms, LATEST_MS),
        start=min(slot.start_ms, LATEST_MS),
        end=min(slot.end_ms, LATEST_MS),
        may_start=may_start,
        may_finish=may_finish,
    )
