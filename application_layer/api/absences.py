"""Crews' absences, dies that are away, and holidays."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from application_layer.api.backend import BackendDep
from application_layer.api.common import Number, Page, Paging, Timestamp
from application_layer.planning import commands
from data_layer.state.absences import Absence, AbsenceKind
from plant_model.clock import Instant
from plant_model.fields import Date, Id, Quantity
from plant_model.parsing import Document

router = APIRouter(tags=["absences"])

Note = Annotated[str, Field(strict=True, max_length=200)]


class CrewAbsenceRequest(Document):
    crew: Id
    places: Quantity = 1
    """By how many setups at a time the crew is short."""
    start: Instant
    end: Instant
    note: Note | None = None


class DieAbsenceRequest(Document):
    model: Id
    dies: Quantity = 1
    start: Instant
    end: Instant
    note: Note | None = None


class HolidayRequest(Document):
    """Whole days on the plant's clock. With no calendar, the whole plant is closed."""

    calendar: Id | None = None
    first_day: Date
    last_day: Date | None = None
    note: Note | None = None


class AbsenceView(BaseModel):
    id: int
    kind: AbsenceKind
    subject: str | None
    """The crew, the die's model, or the calendar. It is null for a holiday of the whole plant."""
    count: int
    """Of the crew's places, or of the model's dies."""
    start: Timestamp
    end: Timestamp
    note: str | None


@router.get("/absences")
def list_absences(backend: BackendDep, paging: Paging) -> Page[AbsenceView]:
    """Those that are not over, the earliest first."""
    with backend.plant.reading() as state:
        ahead = (absence for absence in state.absences.values() if absence.end_ms > state.now_ms)
        return paging.slice(sorted(ahead, key=lambda absence: absence.start_ms), _view)


@router.post("/absences/crews", status_code=201)
def enter_crew_absence(backend: BackendDep, request: CrewAbsenceRequest) -> AbsenceView:
    """The crew can do fewer setups at a time. A setup that has begun is finished."""
    absence = Absence(0, "crew", request.crew, request.start, request.end, request.places, request.note)
    with backend.plant.changing() as state:
        return _view(commands.enter_crew_absence(state, absence))


@router.post("/absences/dies", status_code=201)
def enter_die_absence(backend: BackendDep, request: DieAbsenceRequest) -> AbsenceView:
    """The model has fewer dies, such as during a repair. A coil that has begun is finished."""
    absence = Absence(0, "die", request.model, request.start, request.end, request.dies, request.note)
    with backend.plant.changing() as state:
        return _view(commands.enter_die_absence(state, absence))


@router.post("/absences/holidays", status_code=201)
def enter_holiday(backend: BackendDep, request: HolidayRequest) -> AbsenceView:
    """No task or setup is planned on those days for the lines and crews that are closed."""
    days = request.first_day, request.last_day or request.first_day
    with backend.plant.changing() as state:
        return _view(commands.enter_holiday(state, request.calendar, *days, request.note))


@router.delete("/absences/{id}", status_code=204)
def remove_absence(backend: BackendDep, id: Number) -> None:
    """This is also how to say that a die or a crew is back early."""
    with backend.plant.changing() as state:
        commands.remove_absence(state, id)


def _view(absence: Absence) -> AbsenceView:
    return AbsenceView(
        id=absence.id,
        kind=absence.kind,
        subject=absence.subject,
        count=absence.count,
        start=absence.start_ms,
        end=absence.end_ms,
        note=absence.note,
    )
