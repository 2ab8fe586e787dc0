"""The schedule in force, its revisions, and the trade-offs that a planner can pick from."""

from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Path
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from application_layer.api.backend import Backend, BackendDep
from application_layer.api.common import Number, Page, Paging, Timestamp
from application_layer.planning import commands, issuing
from data_layer.records.history import RevisionHead
from data_layer.state.orders import hour_of
from data_layer.state.revisions import Change, Revision, RevisionStatus
from plant_model.errors import NotFoundError
from plant_model.problem import Problem
from plant_model.schedule import DECIMALS, Objectives

router = APIRouter(tags=["schedules"])

TradeOffsId = Annotated[int, Path(ge=0)]


class TaskView(BaseModel):
    """As in a front file, with times in hours from the schedule's `issued_at`."""

    id: str
    order: str
    set: int
    layer: int
    model: str
    line: str
    setup_start: float
    setup_end: float
    """It is before `start` if the line waits between its setup and the task."""
    start: float
    end: float


class RevisionView(BaseModel):
    revision: int
    issued_at: Timestamp
    status: RevisionStatus
    reason: str
    made_by: str
    objectives: Objectives
    change_counts: dict[str, int]


class ScheduleView(RevisionView):
    """`tasks` has the coils that were running when it was issued, then all that were to come."""

    tasks: list[TaskView]
    changes: list[Change]


class TradeOffsView(BaseModel):
    id: int
    found_at: Timestamp
    best: int
    """The index of the point with the best score."""
    points: list[Objectives]
    scores: list[float]
    """The plant's score of each point, in sets delivered on time."""


@router.get("/schedule")
def schedule(backend: BackendDep) -> ScheduleView:
    """The schedule in force. 404 until there is one."""
    with backend.plant.reading() as state:
        revision = state.in_force
    if not revision:
        raise NotFoundError("no schedule is in force yet")
    return _schedule(revision)


@router.post("/replans", status_code=202)
def request_replan(backend: BackendDep) -> None:
    with backend.plant.changing() as state:
        commands.request_replan(state)


@router.get("/revisions")
def list_revisions(backend: BackendDep, paging: Paging) -> Page[RevisionView]:
    """Newest first."""
    return paging.fetch(backend.plant.history.revisions, lambda head: head.number, _head)


@router.get("/revisions/{number}")
def get_revision(backend: BackendDep, number: Number) -> ScheduleView:
    return _schedule(_stored(backend, number))


@router.get("/revisions/{number}/problem", response_model=Problem)
def revision_problem(backend: BackendDep, number: Number) -> JSONResponse:
    """The plant when the revision was issued, as a problem file."""
    return JSONResponse(_stored(backend, number).problem)


@router.post("/revisions/{number}/approve")
def approve(backend: BackendDep, number: Number) -> RevisionView:
    with backend.plant.changing() as state:
        return _head(issuing.approve(state, backend.replanner.planning, number))


@router.post("/revisions/{number}/reject")
def reject(backend: BackendDep, number: Number) -> RevisionView:
    with backend.plant.changing() as state:
        return _head(issuing.reject(state, number))


@router.get("/trade-offs")
def trade_offs(backend: BackendDep) -> TradeOffsView | None:
    """The front of the latest search, or null if there has been none since the platform started."""
    if not (front := backend.replanner.trade_offs):
        return None
    points = [schedule.objectives for schedule in front.schedules]
    scores = [round(score, DECIMALS) for score in front.scores]
    return TradeOffsView(id=front.id, found_at=front.origin_ms, best=front.best, points=points, scores=scores)


@router.get("/trade-offs/{id}/{index}")
def preview_trade_off(backend: BackendDep, id: TradeOffsId, index: Number) -> ScheduleView:
    """A point's schedule as it would go out now, with revision 0. Nothing is changed."""
    with backend.throttle.slot():
        return _schedule(backend.replanner.preview(id, index))


@router.post("/trade-offs/{id}/{index}/pick")
def pick_trade_off(backend: BackendDep, id: TradeOffsId, index: Number) -> RevisionView:
    """Put a point's schedule in force."""
    return _head(backend.replanner.pick(id, index))


def _stored(backend: Backend, number: int) -> Revision:
    if not (revision := backend.plant.history.revision(number)):
        raise NotFoundError(f"unknown revision {number}")
    return revision


def _head(revision: Revision | RevisionHead) -> RevisionView:
    return RevisionView(
        revision=revision.number,
        issued_at=revision.issued_ms,
        status=revision.status,
        reason=revision.reason,
        made_by=revision.made_by,
        objectives=revision.objectives,
        change_counts=dict(Counter(change.kind for change in revision.changes)),
    )


def _schedule(revision: Revision) -> ScheduleView:
    tasks = [
        TaskView(
            id=slot.id,
            order=slot.order,
            set=slot.set,
            layer=slot.layer,
            model=slot.model,
            line=slot.line,
            setup_start=hour_of(revision.issued_ms, slot.setup_start_ms),
            setup_end=hour_of(revision.issued_ms, slot.setup_end_ms or slot.start_ms),
            start=hour_of(revision.issued_ms, slot.start_ms),
            end=hour_of(revision.issued_ms, slot.end_ms),
        )
        for slot in revision.slots
    ]
    return ScheduleView(**dict(_head(revision)), tasks=tasks, changes=revision.changes)
