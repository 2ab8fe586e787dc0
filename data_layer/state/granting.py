"""Gives out the dies and the crews. A line may begin a setup only when it has been granted both.

A grant is kept with its line and not in a revision, so no later revision can give the same thing twice.
"""

from data_layer.state.changeovers import nominal_setup_ms
from data_layer.state.dispatch import may_act_on_older, may_start, needs_setup, next_slot
from data_layer.state.lines import LineTrack, Setup
from data_layer.state.plant import PlantState
from data_layer.state.resources import absences_of, absent_at, crew_jobs, lines_holding
from data_layer.state.revisions import Slot
from data_layer.state.transitions import mount_die
from data_layer.state.working_time import earliest_setup_ms, setup_ms
from plant_model.clock import HOUR_MS, MINUTE_MS
from plant_model.problem import Model

NOTICE_MS = 10 * MINUTE_MS
"""A setup is granted this long before its time, so that it can begin on the minute."""
PATIENCE_MS = 10 * MINUTE_MS
"""How long a line may keep others waiting before an alarm names it."""


def grant_setups(state: PlantState) -> None:
    """Close the setups that are over, and grant those that are due, in the order of the plan."""
    if not state.plant.has_limits:
        return
    for track in state.lines.values():
        if track.setup:
            _follow_setup(state, track, track.setup)
    for model in state.plant.models:
        _count_dies(state, model)
    followed = (track for track in state.lines.values() if track.is_followed(state.now_ms))
    due = [(slot, track) for track in followed if (slot := _due_setup(state, track))]
    due.sort(key=lambda entry: entry[0].setup_start_ms)
    waiting = [slot for slot, track in due if not _grant(state, track, slot)]
    for track in state.lines.values():
        _name_if_in_the_way(state, track, waiting)
        _name_if_unheard(state, track)


def _follow_setup(state: PlantState, track: LineTrack, setup: Setup) -> None:
    now_ms, fault, slot = state.now_ms, track.fault, next_slot(state, track.id)
    is_silent, is_wanted = track.is_out_of_reach(now_ms), slot is not None and slot.model == setup.model
    gave_it_up = not is_wanted and now_ms < setup.start_ms and _knows_the_plan(state, track)
    if gave_it_up or (fault and fault.since_ms < setup.start_ms and not is_silent):
        track.last_setup = None  # It cannot have begun.
    elif fault and fault.confirmed:
        _abandon(state, track, setup)
    elif (fault or is_silent or not is_wanted) and track.reports_setups and not setup.withdrawn:
        setup.withdrawn = True  # If it has not begun, it must not begin at a time that nobody has checked.
    elif fault or is_silent or now_ms < setup.end_ms + _wait_for_report_ms(track, setup, now_ms):
        return
    elif setup.withdrawn:
        _abandon(state, track, setup)
    else:
        mount_die(track, setup.model, setup.end_ms)
    state.touch(track)


def _wait_for_report_ms(track: LineTrack, setup: Setup, now_ms: int) -> int:
    """A controller that does not know that its die was taken reports no `die_changed`, so this has an end."""
    is_reported = track.reports_setups or (track.is_attended(now_ms) and not track.is_measured)
    if not is_reported or setup.start_ms == setup.end_ms:
        return 0
    return PATIENCE_MS if setup.withdrawn else max(HOUR_MS, setup.end_ms - setup.start_ms)


def _abandon(state: PlantState, track: LineTrack, setup: Setup) -> None:
    """Nobody knows how far the setup got, so the line counts as bare."""
    setup.end_ms, setup.done = max(setup.start_ms, min(setup.end_ms, state.now_ms)), True
    _take_die(state, track)


def _take_die(state: PlantState, track: LineTrack) -> None:
    track.mounted, track.die_taken_ms = None, state.now_ms
    state.touch(track)
    state.lines_changed.add(track.id)


def _count_dies(state: PlantState, model: Model) -> None:
    """A die that is away, or that a line has mounted without permission, came off an idle line."""
    if model.dies is None:
        return
    holders = [state.lines[line] for line in lines_holding(state, model.id)]
    too_many = len(holders) + absent_at(state, "die", model.id, state.now_ms) - model.dies
    if too_many <= 0:
        return
    donors = _donors(state, model.id)[:too_many]
    idle = [track for track in holders if _is_idle(state, track) and track not in donors]
    for track in idle[: max(0, len(holders) - len(donors) - model.dies)]:
        donors.append(track)
        state.request_replan("coil", f"All dies of {model.id} are on other lines, so {track.id} is bare")
    for track in donors:
        _take_die(state, track)


def _due_setup(state: PlantState, track: LineTrack) -> Slot | None:
    slot = next_slot(state, track.id) if _is_idle(state, track) and not track.fault else None
    is_due = slot and slot.setup_start_ms <= state.now_ms + NOTICE_MS
    return slot if slot and is_due and needs_setup(track, slot) and may_start(state, slot) else None


def _grant(state: PlantState, track: LineTrack, slot: Slot) -> bool:
    """If the line was to mount its model again and nobody took the die, that setup takes no time."""
    work_ms = setup_ms(state, track, slot.model)
    start_ms = earliest_setup_ms(state, track, slot.model, max(state.now_ms, slot.setup_start_ms))
    setup = Setup(
        slot.model, start_ms, start_ms + work_ms, nominal_ms=nominal_setup_ms(state, track, slot.model)
    )
    if start_ms > state.now_ms + NOTICE_MS or not _has_crew(state, track, setup):
        return False
    short = _dies_short(state, track, setup)
    donors = [donor for donor in _donors(state, slot.model) if donor is not track][:short] if short else []
    if len(donors) < short:
        return False
    for donor in donors:
        _take_die(state, donor)
    track.last_setup = setup
    state.touch(track)
    return True


def _has_crew(state: PlantState, track: LineTrack, setup: Setup) -> bool:
    crew = state.plant.crew_of[track.id]
    if crew is None or setup.start_ms == setup.end_ms:
        return True
    jobs, leaves = crew_jobs(state, crew), (each.start_ms for each in absences_of(state, "crew", crew.id))
    at_work = {
        ms: sum(job.end_ms > ms for job in jobs) for ms in leaves if setup.start_ms < ms < setup.end_ms
    }
    at_work[setup.start_ms] = len(jobs)
    return all(count + absent_at(state, "crew", crew.id, ms) < crew.size for ms, count in at_work.items())


def _dies_short(state: PlantState, track: LineTrack, setup: Setup) -> int:
    """How many dies must come off other lines."""
    dies = state.plant.model_by_id[setup.model].dies
    if dies is None:
        return 0
    elsewhere = sum(line != track.id for line in lines_holding(state, setup.model))
    return max(0, elsewhere + absent_at(state, "die", setup.model, setup.start_ms) + 1 - dies)


def _donors(state: PlantState, model: str) -> list[LineTrack]:
    """The lines whose die may be taken. Those that will want it again come last."""
    spare = (t for t in state.lines.values() if t.mounted == model and _has_ended_its_run(state, t))
    return sorted(
        (track for track in spare if _knows_the_plan(state, track)),
        key=lambda track: (slot := next_slot(state, track.id)) is not None and slot.model == model,
    )


def _is_idle(state: PlantState, track: LineTrack) -> bool:
    return track.coil is None and not (track.setup or track.other_work) and track.free_ms <= state.now_ms


def _has_ended_its_run(state: PlantState, track: LineTrack) -> bool:
    slot = next_slot(state, track.id)
    return _is_idle(state, track) and (slot is None or needs_setup(track, slot))


def _knows_the_plan(state: PlantState, track: LineTrack) -> bool:
    """Otherwise an earlier revision may still let it go on with its die."""
    return state.in_force is not None and not may_act_on_older(track, state.in_force.number)


def _name_if_in_the_way(state: PlantState, track: LineTrack, waiting: list[Slot]) -> None:
    """Only a planner can end a wait for a line that is switched off."""
    plant, long_ago_ms, held = state.plant, state.now_ms - PATIENCE_MS, None
    is_down = track.fault is not None and track.fault.since_ms < long_ago_ms
    is_gone = track.is_out_of_reach(state.now_ms) and (track.heard_ms or 0) < long_ago_ms
    for slot in waiting if is_down or is_gone else ():
        crew = plant.crew_of[slot.line]
        if crew and any(job.line == track.id for job in crew_jobs(state, crew)) and is_down:
            held = f"crew {crew.id}"
        elif plant.model_by_id[slot.model].dies and _keeps_a_die_unused(state, track, slot.model):
            held = f"a die of {slot.model}"
    if held:
        text = f"Other lines wait for {held}, which is at {track.id}. If it is down, enter its repair time."
        state.raise_alarm("handover", track.id, text, "setup")
    else:
        state.clear_alarm("handover", track.id, "setup")


def _name_if_unheard(state: PlantState, track: LineTrack) -> None:
    slot = None if track.is_followed(state.now_ms) else _due_setup(state, track)
    if slot and max(slot.setup_start_ms, track.heard_ms or 0) < state.now_ms - PATIENCE_MS:
        text = f"{track.id} sends no data, so its setup for {slot.model} is not granted."
        state.raise_alarm("handover", track.id, text, "no data")
    elif not slot:
        state.clear_alarm("handover", track.id, "no data")


def _keeps_a_die_unused(state: PlantState, track: LineTrack, model: str) -> bool:
    is_confirmed = track.fault is not None and track.fault.confirmed
    is_held = track.id in lines_holding(state, model) and track not in _donors(state, model)
    return is_held and track.coil is None and not is_confirmed
