"""The dies, the crews and the shifts."""

from collections.abc import Iterator

from fastapi import APIRouter
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.common import Page, Paging, TimeRangeDep, Timestamp
from data_layer.state.absences import closed_ms
from data_layer.state.dispatch import needs_setup, queue_of
from data_layer.state.plant import PlantState
from data_layer.state.resources import CrewJob, absent_at, crew_jobs, die_places
from plant_model.clock import HOUR_MS
from plant_model.errors import InputError, NotFoundError, unknown
from plant_model.problem import Crew, Model

router = APIRouter(tags=["dies and crews"])

_YEAR_MS = 366 * 24 * HOUR_MS


class DieOnLine(BaseModel):
    line: str
    in_use: bool
    """Whether the line is making a coil with it, or is being set up."""


class DiesView(BaseModel):
    model: str
    dies: int
    on_lines: list[DieOnLine]
    away: int
    in_store: int


class SetupInProgress(BaseModel):
    line: str
    model: str
    start: Timestamp
    end: Timestamp
    """As now expected."""


class CrewView(BaseModel):
    id: str
    size: int
    workshops: list[str]
    lines: list[str]
    calendar: str | None
    on_shift: bool
    shift_changes_at: Timestamp | None
    """When it next stops or begins work. Null if that is not within a year."""
    absent: int
    """How many of its places are absent now."""
    setups: list[SetupInProgress]
    """Those that it has been sent to."""


class CrewSetup(BaseModel):
    line: str
    last_model: str | None
    """The die that the line had before. Another line may have taken it by then."""
    model: str
    start: Timestamp
    end: Timestamp
    begun: bool
    order: str
    set: int
    layer: int
    task_start: Timestamp


class OffShiftSpan(BaseModel):
    start: Timestamp
    end: Timestamp


class OffShift(BaseModel):
    calendar: str | None
    """Null for the lines and crews that have none. Only a holiday of the whole plant stops them."""
    lines: list[str]
    crews: list[str]
    spans: list[OffShiftSpan]


@router.get("/dies")
def list_dies(backend: BackendDep, paging: Paging) -> Page[DiesView]:
    """Where the dies are now, for each model that has a limit."""
    with backend.plant.reading() as state:
        return paging.slice([m for m in state.plant.models if m.dies], lambda model: _dies(state, model))


@router.get("/crews")
def list_crews(backend: BackendDep, paging: Paging) -> Page[CrewView]:
    """What each crew is doing now."""
    with backend.plant.reading() as state:
        return paging.slice(state.plant.crews, lambda crew: _crew(state, crew))


@router.get("/crews/{crew:text}/setups")
def list_crew_setups(backend: BackendDep, crew: str, paging: Paging) -> Page[CrewSetup]:
    """The crew's setups in the schedule in force that are not yet done, the earliest first."""
    with backend.plant.reading() as state:
        crews = {each.id: each for each in state.plant.crews}
        if crew not in crews:
            raise NotFoundError(unknown("crew", crew, crews))
        jobs = {job.line: job for job in crew_jobs(state, crews[crew])}
        setups = [
            s for line in _lines_of(state, crews[crew]) for s in _setups_on(state, line, jobs.get(line))
        ]
    return paging.slice(sorted(setups, key=lambda setup: setup.start), lambda setup: setup)


@router.get("/off-shift")
def list_off_shift(backend: BackendDep, during: TimeRangeDep) -> list[OffShift]:
    """When lines and crews do not work, with holidays, in a range of at most a year."""
    if during.to_ms - during.from_ms > _YEAR_MS:
        raise InputError("should be at most a year after from", "to")
    with backend.plant.reading() as state:
        plant, absences = state.plant, list(state.absences.values())
    found = []
    for calendar in (*plant.calendar_by_id, None):
        lines = [line.id for line in plant.line_by_id.values() if line.calendar == calendar]
        crews = [crew.id for crew in plant.crews if crew.calendar == calendar]
        closed = closed_ms(plant, absences, calendar, during.from_ms, during.to_ms)
        if closed and (lines or crews):
            spans = [OffShiftSpan(start=start, end=end) for start, end in closed]
            found.append(OffShift(calendar=calendar, lines=lines, crews=crews, spans=spans))
    return found


def _dies(state: PlantState, model: Model) -> DiesView:
    places = die_places(state, model)
    tracks = (state.lines[line] for line in places.lines)
    return DiesView(
        model=model.id,
        dies=model.dies or 0,
        on_lines=[
            DieOnLine(line=t.id, in_use=bool(state.coil_on(t) or t.setup or t.free_ms > state.now_ms))
            for t in tracks
        ],
        away=places.away,
        in_store=places.in_store or 0,
    )


def _crew(state: PlantState, crew: Crew) -> CrewView:
    now_ms, until_ms = state.now_ms, state.now_ms + _YEAR_MS
    closed = closed_ms(state.plant, state.absences.values(), crew.calendar, now_ms, until_ms)
    edges = (edge for span in closed for edge in span if now_ms < edge < until_ms)
    return CrewView(
        id=crew.id,
        size=crew.size,
        workshops=list(crew.workshops or (workshop.id for workshop in state.plant.workshops)),
        lines=_lines_of(state, crew),
        calendar=crew.calendar,
        on_shift=not closed or closed[0][0] > now_ms,
        shift_changes_at=next(edges, None),
        absent=min(crew.size, absent_at(state, "crew", crew.id, now_ms)),
        setups=[
            SetupInProgress(line=job.line, model=job.model, start=job.start_ms, end=job.end_ms)
            for job in crew_jobs(state, crew)
        ],
    )


def _lines_of(state: PlantState, crew: Crew) -> list[str]:
    return [line for line, its_crew in state.plant.crew_of.items() if its_crew is crew]


def _setups_on(state: PlantState, line: str, job: CrewJob | None) -> Iterator[CrewSetup]:
    """The plan may still hold a setup that is done, since its task has not begun."""
    track = state.lines[line]
    last_model = track.mounted
    for index, slot in enumerate(queue_of(state, line)):
        start_ms, end_ms, begun = slot.setup_start_ms, slot.setup_end_ms or slot.start_ms, False
        is_to_do = index > 0 or track.coil is not None or needs_setup(track, slot)
        if index == 0 and job and job.model == slot.model:
            start_ms, end_ms, begun, is_to_do = job.start_ms, job.end_ms, job.start_ms <= state.now_ms, True
        if is_to_do and start_ms < end_ms:
            yield CrewSetup(
                line=line,
                last_model=last_model,
                model=slot.model,
                start=start_ms,
                end=end_ms,
                begun=begun,
                order=slot.order,
                set=slot.set,
                layer=slot.layer,
                task_start=max(slot.start_ms, end_ms),
            )
        last_model = slot.model
