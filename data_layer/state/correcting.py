"""A planner's corrections of the ledger. Each is kept with what it replaced, so that it can be undone."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from data_layer.state.coils import Coil, CoilFacts, Correction, key_of
from data_layer.state.plant import PlantState
from data_layer.state.retasking import key_named, remove_coil, retask, settle_set
from data_layer.state.transitions import FULL_ENOUGH, end_coil, regrade
from plant_model.clock import Instant
from plant_model.errors import ConflictError, InputError, NotFoundError, unknown
from plant_model.fields import Id
from plant_model.messages import TaskId
from plant_model.parsing import Document

GivenGrade = Literal["good", "marked", "scrapped"]
_NOTE = "a planner said so"


class CoilChange(Document):
    task: TaskId | None = None
    grade: GivenGrade | None = None
    start: Instant | None = None
    end: Instant | None = None
    """For a running coil, this ends it."""


class AddedCoil(Document):
    line: Id
    task: TaskId
    start: Instant
    end: Instant
    grade: GivenGrade = "good"


def add_coil(state: PlantState, added: AddedCoil) -> Correction:
    if added.line not in state.lines:
        raise InputError(unknown("line", added.line, state.lines), "line")
    key = key_named(state, added.task)
    _require_free(state, added.line, added.start, added.end, None)
    model = state.plant.model_by_id[state.orders[key.order].model]
    length_m, task = model.layers[key.layer - 1].length_m, state.coils.next_task(key)
    coil = Coil(state.next_number("coil"), task, *key, model.id, length_m, added.line, added.start, added.end)
    coil.metres, coil.ended_ms = length_m, added.end
    state.coils.add(coil)
    regrade(state, coil, added.grade, "a planner added it")
    settle_set(state, key, coil)
    times = f"from {state.local_time(added.start)} to {state.local_time(added.end)}"
    return _record(state, coil, None, f"Added a {coil.grade} coil of {key} on {coil.line}, {times}.")


def correct_coil(state: PlantState, id_: int, change: CoilChange) -> Correction:
    coil = coil_numbered(state, id_)
    before = wanted = CoilFacts.of(coil)
    name = f"The coil of {coil.key} on {coil.line}"
    if change.task and (key := key_named(state, change.task)) != coil.key:
        wanted = replace(wanted, task=state.coils.next_task(key))
    if change.grade not in (None, coil.grade):
        wanted = replace(wanted, grade=change.grade, note=_NOTE)
    if change.start is not None:
        wanted = replace(wanted, started_ms=change.start)
    if change.end is not None:
        wanted = replace(wanted, ended_ms=change.end)
    if wanted == before:
        raise InputError("the coil is like that already, so there is nothing to correct")
    _make_so(state, coil, wanted)
    changes = "; ".join(_in_words(state, before, CoilFacts.of(coil))) or f"it stays surplus: {coil.note}"
    return _record(state, coil, before, f"{name}: {changes}.")


def scrap(state: PlantState, coil: Coil, note: str) -> Correction:
    before = CoilFacts.of(coil)
    regrade(state, coil, "scrapped", note)
    return _record(state, coil, before, f"The coil of {coil.key} on {coil.line} was {note}.")


def undo(state: PlantState, correction: Correction) -> None:
    """Only what it changed is put back, so later corrections of other things stay."""
    place, before, after = f"correction {correction.id}", correction.before, correction.after
    if correction.undone:
        raise ConflictError("is undone already", place)
    coil = coil_numbered(state, correction.coil)
    if before is None:
        remove_coil(state, coil)
    else:
        now = CoilFacts.of(coil)
        changed = [n for n in ("task", "grade", "started_ms", "ended_ms") if _differ(before, after, n)]
        if any(_differ(now, after, name) for name in changed):
            raise ConflictError("the coil was changed again since; undo that first, or correct it", place)
        if "grade" in changed:
            _require_unharmed(coil, after, place)
            changed.append("note")
        changed += ["metres"] if before.ended_ms is None and "ended_ms" in changed else []
        _make_so(state, coil, replace(now, **{name: getattr(before, name) for name in changed}))
    correction.undone = True
    state.touch(correction)


def _require_unharmed(coil: Coil, after: CoilFacts, place: str) -> None:
    """A coil that is held or scrapped keeps its grade, whatever happens to it."""
    if after.grade not in ("marked", "scrapped"):
        return
    if after.ended_ms is None and coil.ended_ms and coil.metres < FULL_ENOUGH * coil.length_m:
        raise ConflictError(f"the coil has left its line since, at {coil.metres:.0f} m", place)
    if coil.note != after.note:
        raise ConflictError(f"the coil is {coil.grade}: {coil.note}. To use it, correct its grade", place)


def _differ(one: CoilFacts, other: CoilFacts, name: str) -> bool:
    """Whether a good coil is surplus depends on the other coils, and is worked out again."""
    values = {getattr(one, name), getattr(other, name)}
    return len(values) > 1 and values != {"good", "surplus"}


def coil_numbered(state: PlantState, id_: int) -> Coil:
    if not (coil := state.coils.by_id.get(id_)):
        raise NotFoundError(f"unknown coil {id_}, or its order was closed too long ago")
    return coil


def _make_so(state: PlantState, coil: Coil, wanted: CoilFacts) -> None:
    key = coil.key if wanted.task == coil.task else key_named(state, wanted.task)
    if (wanted.started_ms, wanted.ended_ms) != (coil.started_ms, coil.ended_ms):
        _require_free(state, coil.line, wanted.started_ms, wanted.ended_ms, coil)
        _retime(state, coil, wanted)
    if key != coil.key:
        is_taken = any(other.task == wanted.task for other in state.coils.attempts(key))
        retask(state, coil, key, None if is_taken else wanted.task)
    if wanted.grade != coil.grade:
        regrade(state, coil, wanted.grade, wanted.note)
    settle_set(state, key, coil)


def _retime(state: PlantState, coil: Coil, wanted: CoilFacts) -> None:
    track = state.lines[coil.line]
    if not track.is_measured:
        coil.progress_ms += wanted.started_ms - coil.started_ms
    coil.started_ms = wanted.started_ms
    if wanted.ended_ms is not None and coil.id == track.coil:
        coil.metres = coil.metres if track.is_measured else coil.length_m
        track.measured_ms.pop(coil.id, None)
        end_coil(state, track, coil, wanted.ended_ms)
    elif wanted.ended_ms is None and coil.id != track.coil:
        track.coil, track.previous_coil, coil.metres = coil.id, None, wanted.metres
        track.free_ms, track.piece = coil.started_ms, None
    elif wanted.ended_ms is not None and coil.id == track.previous_coil:
        track.free_ms = wanted.ended_ms
    coil.ended_ms = wanted.ended_ms
    state.touch(coil)
    state.touch(track)
    state.queues_changed = True
    state.request_replan("coil", f"The times of {coil.key} on {coil.line} were corrected")


def _require_free(state: PlantState, line: str, start_ms: int, end_ms: int | None, own: Coil | None) -> None:
    """A line makes one coil at a time."""
    if max(start_ms, end_ms or 0) > state.now_ms:
        raise InputError("should not be in the future", "start" if start_ms > state.now_ms else "end")
    if end_ms is not None and end_ms <= start_ms:
        raise InputError("should be after the start", "end")
    for other in state.coils:
        ends_later = other.ended_ms is None or other.ended_ms > start_ms
        starts_sooner = end_ms is None or other.started_ms < end_ms
        if other.line == line and other is not own and ends_later and starts_sooner:
            until = state.local_time(other.ended_ms) if other.ended_ms else "now"
            cause = f"{line} made {other.key} from {state.local_time(other.started_ms)} until {until}"
            raise ConflictError(cause, "start" if other.started_ms <= start_ms else "end")


def _in_words(state: PlantState, before: CoilFacts, after: CoilFacts) -> Iterator[str]:
    if before.task != after.task:
        yield f"it is {key_of(after.task)}"
    if before.grade != after.grade:
        yield f"it is {after.grade}, not {before.grade}"
    if before.started_ms != after.started_ms:
        yield f"it started {state.local_time(after.started_ms)}, not {state.local_time(before.started_ms)}"
    if after.ended_ms is not None and before.ended_ms != after.ended_ms:
        was = f", not {state.local_time(before.ended_ms)}" if before.ended_ms else ""
        yield f"it ended {state.local_time(after.ended_ms)}{was}"


def _record(state: PlantState, coil: Coil, before: CoilFacts | None, text: str) -> Correction:
    number = state.next_number("correction")
    correction = Correction(number, coil.id, state.now_ms, text, before, CoilFacts.of(coil))
    state.touch(correction)
    return correction
