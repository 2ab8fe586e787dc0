"""Follows a line by what its operator reports. A report corrects the sensors, which then go on from it."""

from typing import Annotated, Literal

from pydantic import Field

from data_layer.state.changeovers import learn_setup
from data_layer.state.coils import Coil
from data_layer.state.cutting import JOG_M
from data_layer.state.dispatch import next_slot
from data_layer.state.events import missed_start
from data_layer.state.lengths import question
from data_layer.state.lines import Fault, LineTrack, OtherWork
from data_layer.state.observing import extend_reported_span
from data_layer.state.plant import PlantState
from data_layer.state.retasking import key_named, remove_coil, retask, settle_set
from data_layer.state.transitions import (
    FULL_ENOUGH,
    begin_coil,
    clear_fault,
    end_coil,
    mount_die,
    note_scrapped,
    open_fault,
    presume_setup,
    regrade,
)
from data_layer.telemetry.line_clock import CLOCK_TOLERANCE_MS
from plant_model.clock import HOUR_MS, MINUTE_MS, UnixMs
from plant_model.errors import ConflictError, InputError, NotFoundError, unknown
from plant_model.fields import Id
from plant_model.messages import Message, TaskId
from plant_model.problem import TaskKey

DOUBLE_TAP_MS = MINUTE_MS
SECOND_THOUGHT_MS = 5 * MINUTE_MS
"""Another `started` this soon corrects the first. And a piece that grew this lately is the coil's start."""
JUST_BEGUN = 0.2
"""If the sensors have begun a coil and it has less than this share, `finished` means the one before."""
FAR_TOO_SOON = 0.5
OTHER_WORK_MS = HOUR_MS
"""How long work for no order is expected to take, unless the report says."""

Words = Annotated[str, Field(min_length=1, max_length=200)]


class LineReport(Message):
    """A line's event, with a few more types and keys."""

    ts: UnixMs | None = None
    type: Literal["started", "finished", "scrapped", "die_changed", "fault", "cleared", "cut", "good"]
    task: TaskId | None = None
    model: Id | None = None
    back_at: UnixMs | None = None
    coil: Annotated[int | None, Field(description="The `id` of the coil that it is about.")] = None
    reason: Annotated[Words | None, Field(description="Of a stop, or of scrap.")] = None
    other_work: Annotated[Words | None, Field(description="With `started`: work for no order.")] = None


def follow_report(state: PlantState, track: LineTrack, report: LineReport) -> None:
    """Raises InputError for one that cannot be so, since a person is there to be told."""
    reported, body = track.reported, report.model_dump_json(exclude={"ts", "back_at"}, exclude_none=True)
    at_ms = state.now_ms if report.ts is None else min(report.ts, state.now_ms)
    if (report.ts or 0) > state.now_ms + CLOCK_TOLERANCE_MS:
        raise InputError("should not be in the future; leave it out to mean now", "ts")
    if body == reported.body and abs(at_ms - reported.at_ms) < DOUBLE_TAP_MS and report.type != "fault":
        return
    if report.ts is not None and at_ms < (since_ms := max(reported.at_ms, state.metadata.epoch_ms)):
        cause = f"should not be before {state.local_time(since_ms)}; a planner can correct earlier coils"
        raise ConflictError(cause, "ts")
    match report.type:
        case "started" if report.other_work:
            _begin_other_work(state, track, report, at_ms)
        case "started":
            _started(state, track, report, at_ms)
        case "finished" | "scrapped":
            _ended(state, track, report, at_ms)
        case "cut":
            _cut(state, track, at_ms)
        case "good":
            _vouched_for(state, track, report)
        case "die_changed":
            _die_changed(state, track, report.model, at_ms)
        case "fault":
            _stopped(state, track, report, at_ms)
        case "cleared":
            clear_fault(state, track, max(at_ms, track.fault.since_ms if track.fault else 0))
    reported.received_ms, reported.at_ms, reported.body = state.now_ms, at_ms, body
    presume_setup(state, track, state.now_ms)
    extend_reported_span(state, track, at_ms)
    state.lines_changed.add(track.id)
    state.touch(track)


def _named_coil(state: PlantState, track: LineTrack, report: LineReport) -> Coil | None:
    """The coil with the report's id, or else the latest that this line began under its task."""
    if report.coil is not None:
        coil = state.coils.by_id.get(report.coil)
        if not coil or coil.line != track.id:
            raise NotFoundError(f"{track.id} has no coil {report.coil}", "coil")
        return coil
    attempts = state.coils.attempts(key_named(state, report.task)) if report.task else []
    own = (coil for coil in reversed(attempts) if coil.line == track.id)
    return next((coil for coil in own if coil.task == report.task or coil.id == track.coil), None)


def _started(state: PlantState, track: LineTrack, report: LineReport, at_ms: int) -> None:
    running, named = state.coil_on(track), _named_coil(state, track, report)
    key = key_named(state, report.task) if report.task else None
    if named and named is not running:
        if report.coil is not None:
            raise ConflictError("has left the line, so only a planner can correct it", "coil")
        if named.counts or named.grade == "surplus":
            return
    if running and (running is named or _is_meant(state, track, running, key, at_ms)):
        track.reported.started = running.id
        if key and key != running.key:
            _name_task(state, running, key)
        return
    if not key:
        if not (slot := next_slot(state, track.id)):
            raise ConflictError(f"{track.id} has no task in the plan, so name one", "task")
        key = slot.key
    piece, at_ms = (
        track.piece,
        max(at_ms, running.started_ms if running else min(track.free_ms, state.now_ms)),
    )
    coil = begin_coil(state, track, state.coils.next_task(key), at_ms)
    assert coil
    track.reported.started, track.measured_ms[coil.id] = coil.id, 0
    if piece and at_ms - piece.grew_ms <= SECOND_THOUGHT_MS:
        coil.started_ms, coil.progress_ms, coil.metres = piece.started_ms, piece.grew_ms, piece.metres
        if piece.harm:
            regrade(state, coil, "marked", piece.harm)


def _is_meant(state: PlantState, track: LineTrack, running: Coil, key: TaskKey | None, at_ms: int) -> bool:
    """Whether a `started` is about the coil that is on the line already, and not about the next."""
    if state.metres_at(running, at_ms) >= FULL_ENOUGH * running.length_m:
        return False
    is_inferred = running.id != track.reported.started
    return key is None or is_inferred or at_ms - running.started_ms <= SECOND_THOUGHT_MS


def _name_task(state: PlantState, coil: Coil, key: TaskKey) -> None:
    retask(state, coil, key)
    if coil.grade == "unsure" and coil.doubt == "too_long" and coil.metres <= coil.length_m:
        regrade(state, coil, "good", None)
    settle_set(state, key, coil)


def _begin_other_work(state: PlantState, track: LineTrack, report: LineReport, at_ms: int) -> None:
    assert report.other_work
    if report.task:
        raise InputError("should be left out for other work", "task")
    if (coil := state.coil_on(track)) and coil.id != report.coil:
        raise ConflictError(f"{coil.key} is on the line; finish it or scrap it first")
    if coil:  # This work was taken for a task.
        remove_coil(state, coil)
    clear_fault(state, track, at_ms)
    track.other_work = OtherWork(report.other_work, at_ms, report.back_at or at_ms + OTHER_WORK_MS)
    track.piece = None
    state.clear_alarm("coil", track.id)
    state.request_replan("coil", f"{track.id} does other work: {report.other_work}")


def _ended(state: PlantState, track: LineTrack, report: LineReport, at_ms: int) -> None:
    if track.other_work and report.coil is None and not report.task:
        track.other_work, track.free_ms = None, max(at_ms, track.free_ms)
        state.request_replan("recovery", f"{track.id} has ended its other work")
        return
    running, coil = state.coil_on(track), _named_coil(state, track, report)
    if report.task and not coil:
        key = key_named(state, report.task)
        if coil := running:
            _name_task(state, running, key)
        else:
            coil = missed_start(state, track, state.coils.next_task(key), at_ms)
    elif report.type == "finished" and not report.task and coil in (None, running):
        coil = _cut_unreported(state, track, JUST_BEGUN) or running
    if not (coil := coil or running):
        raise ConflictError(f"no coil is on {track.id}, so name the task")
    if was_running := coil.id == track.coil:
        _end(state, track, coil, at_ms)
        if report.type == "finished" and not track.is_measured:
            _take_as_whole(state, coil)
    if coil.id == track.previous_coil:
        track.reported.ended = coil.id
    if report.type == "scrapped":
        note_scrapped(state, coil, was_running, report.reason or "reported by the operator")
        settle_set(state, coil.key, coil)


def _end(state: PlantState, track: LineTrack, coil: Coil, at_ms: int) -> None:
    coil.metres = state.metres_at(coil, at_ms)
    if not track.is_measured:
        track.reliability.running_hours += state.nominal_hours(coil) * coil.metres / coil.length_m
    end_coil(state, track, coil, at_ms)
    track.reported.ended, track.cut_error_m = coil.id, 0.0


def _take_as_whole(state: PlantState, coil: Coil) -> None:
    """With nothing to measure it, only the time can tell a slip of the finger from a finished coil."""
    if coil.metres >= FAR_TOO_SOON * coil.length_m:
        coil.metres = coil.length_m
    else:
        note = f"it was reported finished after the time for {coil.metres:.0f} of {coil.length_m:.0f} m"
        question(state, coil, "finished_early", note)


def _cut_unreported(state: PlantState, track: LineTrack, share: float) -> Coil | None:
    """The coil that the sensors last ended, while the next has less than this share of its length."""
    running, last = state.coil_on(track), state.previous_coil_on(track)
    if not last or last.id == track.reported.ended or not track.is_measured:
        return None
    if running and (running.id == track.reported.started or running.metres >= share * running.length_m):
        return None
    return last


def _cut(state: PlantState, track: LineTrack, at_ms: int) -> None:
    """A total counter shows no cut, so Pultra's may be too soon or too late. The nearer one is moved here."""
    running = state.coil_on(track)
    if not track.cleaner.shows_cuts and (last := _cut_unreported(state, track, 0.5)):
        grown = running or track.piece
        last.metres += grown.metres if grown else 0.0
        last.ended_ms = track.free_ms = max(at_ms, last.ended_ms or 0) if grown else track.free_ms
        track.reported.ended, track.piece, track.cut_error_m = last.id, None, 0.0
        state.touch(last)
        if running:
            running.metres, running.started_ms, running.progress_ms = 0.0, track.free_ms, track.free_ms
            track.measured_ms[running.id], state.queues_changed = 0, True
            state.touch(running)
    elif running and state.metres_at(running, at_ms) > JOG_M:
        _end(state, track, running, at_ms)
    elif running:  # Only its lead was cut off.
        running.metres = 0.0
        state.touch(running)
    else:
        track.piece = None


def _vouched_for(state: PlantState, track: LineTrack, report: LineReport) -> None:
    """The answer that an unsure coil is good. With a task too, it is good as that task."""
    if not (coil := _named_coil(state, track, report)):
        raise InputError("should name the coil that is good", "coil")
    if coil.grade in ("marked", "scrapped"):
        raise ConflictError(f"is {coil.grade}, and only a planner can change that", "coil")
    if coil.grade == "unsure":
        if report.task and (key := key_named(state, report.task)) != coil.key:
            retask(state, coil, key)
        coil.metres = coil.metres if track.is_measured else coil.length_m
        regrade(state, coil, "released", "the operator said that it is good")
        settle_set(state, coil.key, coil)


def _die_changed(state: PlantState, track: LineTrack, model: str | None, at_ms: int) -> None:
    slot, coil = next_slot(state, track.id), state.coil_on(track)
    expected = coil.model if coil else track.setup.model if track.setup else slot.model if slot else None
    if not (model := model or expected):
        raise ConflictError("no die change is planned, so name the model", "model")
    if model not in state.plant.model_by_id:
        raise InputError(unknown("model", model, state.plant.model_by_id), "model")
    if coil and model != coil.model:
        raise ConflictError(f"{coil.key} is on the line; finish it, scrap it or change its task first")
    learn_setup(state, track, model, coil.started_ms if coil else at_ms)
    mount_die(track, model, at_ms)
    if model != expected:
        state.request_replan("coil", f"{track.id} has the die of {model}, which was not planned")


def _stopped(state: PlantState, track: LineTrack, report: LineReport, at_ms: int) -> None:
    what = f"stopped: {report.reason}" if report.reason else "stopped, says its operator"
    standing = track.fault
    back_ms = report.back_at or (standing.back_ms if standing else None)
    open_fault(state, track, Fault(at_ms, back_ms, reason=report.reason), what)
    if standing and report.reason:
        standing.reason = report.reason
        if alarm := state.alarms.get(("fault", track.id, "")):
            alarm.text = f"{track.id} {what}"
            state.touch(alarm)
