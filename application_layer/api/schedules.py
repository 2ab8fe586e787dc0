"""The schedule in force, its revisions, and the trade-offs that a planner can pick from."""

from typing import Annotated

from fastapi import APIRouter, Path
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from application_layer.api.backend import Backend, BackendDep
from application_layer.api.common import Number, Page, Paging, Timestamp
from application_layer.api.schedule_views import RevisionView, ScheduleView, revision_view, schedule_view
from application_layer.planning import commands, issuing
from data_layer.state.revisions import Revision
from plant_model.errors import NotFoundError
from plant_model.problem import Problem
from plant_model.schedule import DECIMALS, Objectives

router = APIRouter(tags=["schedules"])

TradeOffsId = Annotated[int, Path(ge=0)]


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
    return schedule_view(revision)


@router.post("/replans", status_code=202)
def request_replan(backend: BackendDep) -> None:
    with backend.plant.changing() as state:
        commands.request_replan(state)


@router.get("/revisions")
def list_revisions(backend: BackendDep, paging: Paging) -> Page[RevisionView]:
    """Newest first."""
    return paging.fetch(backend.plant.history.revisions, lambda head: head.number, revision_view)


@router.get("/revisions/{number}")
def get_revision(backend: BackendDep, number: Number) -> ScheduleView:
    return schedule_view(_stored(backend, number))


@router.get("/revisions/{number}/problem", response_model=Problem)
def revision_problem(backend: BackendDep, number: Number) -> JSONResponse:
    """The plant when the revision was issued, as a problem file."""
    return JSONResponse(_stored(backend, number).problem)


@router.post("/revisions/{number}/approve")
def approve(backend: BackendDep, number: Number) -> RevisionView:
    with backend.plant.changing() as state:
        return revision_view(issuing.approve(state, backend.replanner.planning, number))


@router.post("/revisions/{number}/reject")
def reject(backend: BackendDep, number: Number) -> RevisionView:
    with backend.plant.changing() as state:
        return revision_view(issuing.reject(state, number))


@router.get("/trade-offs")
def trade_offs(backend: BackendDep) -> TradeOffsView | None:
    """The front of the latest search, or null if there has been none since a start or a change by hand."""
    if not (front := backend.replanner.trade_offs):
        return None
    points = [schedule.objectives for schedule in front.schedules]
    scores = [round(score, DECIMALS) for score in front.scores]
    return TradeOffsView(id=front.id, found_at=front.origin_ms, best=front.best, points=points, scores=scores)


@router.get("/trade-offs/{id}/{index}")
def preview_trade_off(backend: BackendDep, id: TradeOffsId, index: Number) -> ScheduleView:
    """A point's schedule as it would go out now, with revision 0. Nothing is changed."""
    with backend.throttle.slot():
        return schedule_view(backend.replanner.preview(id, index))


@router.post("/trade-offs/{id}/{index}/pick")
def pick_trade_off(backend: BackendDep, id: TradeOffsId, index: Number) -> RevisionView:
    """Put a point's schedule in force."""
    return revision_view(backend.replanner.pick(id, index))


def _stored(backend: Backend, number: int) -> Revision:
    if not (revision := backend.plant.history.revision(number)):
        raise NotFoundError(f"unknown revision {number}")
    return revision
