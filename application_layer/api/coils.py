"""Coils as they were made, and a planner's corrections of them."""

from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from application_layer.api.backend import BackendDep
from application_layer.api.common import Number, Page, Paging, Timestamp
from application_layer.api.security.audit_log import describe
from application_layer.planning import commands
from application_layer.planning.snapshot import leaves_ms
from data_layer.state import correcting
from data_layer.state.coils import Coil, Correction, Doubt, Grade
from data_layer.state.plant import PlantState
from data_layer.state.recording import recording_releases
from plant_model.errors import NotFoundError
from plant_model.fields import Id
from plant_model.parsing import Document

router = APIRouter(tags=["coils"])


class CoilView(BaseModel):
    id: int
    task: str
    order: str
    set: int
    layer: int
    model: str
    line: str
    length_m: float
    metres: float
    """On a line with no counter and no speed sensor, it is worked out from the time."""
    nominal_speed_m_per_min: float
    start: Timestamp
    end: Timestamp
    """When it left the line, or is expected to."""
    running: bool
    grade: Grade
    note: str | None
    doubt: Doubt | None
    """Why it is, or was, unsure."""


class CorrectionView(BaseModel):
    id: int
    coil: int
    at: Timestamp
    text: str
    undone: bool


class SetRestart(Document):
    order: Id
    set: Annotated[int, Field(strict=True, ge=1)]
    workshop: Id | None = None
    """The set is pinned to it. If it is left out, the search chooses."""


@router.get("/coils")
def list_coils(
    backend: BackendDep, paging: Paging, grade: Grade | None = None, line: str | None = None
) -> Page[CoilView]:
    """Those of open and recent orders, newest first."""
    with backend.plant.reading() as state:
        coils = [coil for coil in state.coils if grade in (None, coil.grade) and line in (None, coil.line)]
        return paging.slice(coils[::-1], lambda coil: coil_view(state, coil))


@router.post("/coils/{id}/release")
def release_coil(backend: BackendDep, request: Request, id: Number) -> CoilView:
    """Accept a marked or unsure coil instead of making it again. Refused once its remake has begun."""
    with backend.plant.changing() as state, recording_releases(state, request.state.caller.name):
        return coil_view(state, commands.release_coil(state, id))


@router.post("/coils/{id}/write-off")
def write_off_coil(backend: BackendDep, request: Request, id: Number) -> CorrectionView:
    """Give up a coil, so that its layer is made again on any line of its workshop."""
    with backend.plant.changing() as state:
        return _audited(request, commands.write_off_coil(state, id))


@router.post("/set-restarts", status_code=201)
def restart_set(backend: BackendDep, request: Request, restart: SetRestart) -> list[CorrectionView]:
    """Write off all the coils of a set, so that it can start again in another workshop."""
    with backend.plant.changing() as state:
        made = commands.restart_set(state, restart.order, restart.set, restart.workshop)
    describe(request, " ".join(f"Correction {each.id}: {each.text}" for each in made))
    return [_correction_view(each) for each in made]


@router.post("/coils", status_code=201)
def add_coil(backend: BackendDep, request: Request, coil: correcting.AddedCoil) -> CorrectionView:
    """Enter a coil that was made, but that nothing reported."""
    with backend.plant.changing() as state:
        return _audited(request, correcting.add_coil(state, coil))


@router.patch("/coils/{id}")
def correct_coil(
    backend: BackendDep, request: Request, id: Number, change: correcting.CoilChange
) -> CorrectionView:
    """Change a coil's task, grade or times. What is left out stays as it is."""
    with backend.plant.changing() as state, recording_releases(state, request.state.caller.name):
        return _audited(request, correcting.correct_coil(state, id, change))


@router.get("/corrections")
def list_corrections(backend: BackendDep, paging: Paging) -> Page[CorrectionView]:
    """Newest first."""
    return paging.fetch(backend.plant.history.corrections, lambda each: each.id, _correction_view)


@router.post("/corrections/{id}/undo")
def undo_correction(backend: BackendDep, request: Request, id: Number) -> CorrectionView:
    """Refused if what it corrected has been changed again since."""
    with backend.plant.changing() as state:
        if not (correction := backend.plant.history.correction(id)):
            raise NotFoundError(f"unknown correction {id}")
        correcting.undo(state, correction)
    describe(request, f"Undid correction {id}: {correction.text}")
    return _correction_view(correction)


def _audited(request: Request, correction: Correction) -> CorrectionView:
    describe(request, f"Correction {correction.id}: {correction.text}")
    return _correction_view(correction)


def _correction_view(each: Correction) -> CorrectionView:
    return CorrectionView(id=each.id, coil=each.coil, at=each.at_ms, text=each.text, undone=each.undone)


def coil_view(state: PlantState, coil: Coil) -> CoilView:
    return CoilView(
        id=coil.id,
        task=coil.task,
        order=coil.order,
        set=coil.set,
        layer=coil.layer,
        model=coil.model,
        line=coil.line,
        length_m=coil.length_m,
        metres=round(state.metres_at(coil, state.now_ms), 2),
        nominal_speed_m_per_min=coil.length_m / state.nominal_hours(coil) / 60,
        start=coil.started_ms,
        end=coil.ended_ms or leaves_ms(state, coil),
        running=coil.ended_ms is None,
        grade=coil.grade,
        note=coil.note,
        doubt=coil.doubt,
    )
