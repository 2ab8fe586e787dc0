"""Coils as they were made."""

from fastapi import APIRouter
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.common import Number, Page, Paging, Timestamp
from application_layer.planning import commands
from application_layer.planning.snapshot import leaves_ms
from data_layer.state.coils import Coil, Doubt, Grade
from data_layer.state.plant import PlantState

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
    nominal_speed_m_per_min: float
    start: Timestamp
    end: Timestamp
    """When it left the line, or is expected to."""
    running: bool
    grade: Grade
    note: str | None
    doubt: Doubt | None
    """Why it is, or was, unsure."""


@router.get("/coils")
def list_coils(backend: BackendDep, paging: Paging, grade: Grade | None = None) -> Page[CoilView]:
    """Those of open and recent orders, newest first."""
    with backend.plant.reading() as state:
        coils = [coil for coil in state.coils if grade in (None, coil.grade)]
        return paging.slice(coils[::-1], lambda coil: coil_view(state, coil))


@router.post("/coils/{id}/release")
def release_coil(backend: BackendDep, id: Number) -> CoilView:
    """Accept a marked or unsure coil instead of making it again. Refused once its remake has begun."""
    with backend.plant.changing() as state:
        return coil_view(state, commands.release_coil(state, id))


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
        metres=round(coil.metres, 2),
        nominal_speed_m_per_min=coil.length_m / state.nominal_hours(coil) / 60,
        start=coil.started_ms,
        end=coil.ended_ms or leaves_ms(state, coil),
        running=coil.ended_ms is None,
        grade=coil.grade,
        note=coil.note,
        doubt=coil.doubt,
    )
