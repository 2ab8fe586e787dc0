"""The plant as a whole: its present, its weights, its alarms, and the messages that were rejected."""

from fastapi import APIRouter
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.common import Number, Page, Paging, Timestamp
from application_layer.planning import commands
from application_layer.planning.context import replan_context
from application_layer.planning.replanner import weights_of
from application_layer.planning.snapshot import take_snapshot
from data_layer.records.history import KeptReject
from data_layer.state.plant import Alarm, AlarmKind
from plant_model.fields import Amount
from plant_model.parsing import Document
from plant_model.problem import Problem

router = APIRouter(tags=["plant"])


class Weights(Document):
    """How much each objective matters. They are scaled to add up to 1."""

    satisfaction: Amount
    setup_hours: Amount
    load_deviation_hours: Amount


class PlantView(BaseModel):
    name: str
    timezone: str
    now: Timestamp
    run: str | None
    """The simulated run, if it is one."""
    demo: bool
    connected: bool
    """Whether the platform is hearing its broker."""
    planning: bool
    revision: int | None
    proposal: int | None
    """The revision that waits for approval."""
    weights: Weights
    workshops: list[str]
    models: list[str]
    calendars: list[str]
    crews: list[str]
    dies: dict[str, int]
    """How many there are, for each model that has a limit."""
    past_deadline_hours: float
    """Of the schedule in force, summed over its sets."""


class AlarmView(BaseModel):
    id: int
    kind: AlarmKind
    line: str | None
    text: str
    raised_at: Timestamp
    cleared_at: Timestamp | None


class RejectView(BaseModel):
    id: int
    received_at: Timestamp
    topic: str
    payload: str
    """Its first 2,000 bytes. Those that are not UTF-8 are shown as escapes."""
    reason: str


@router.get("/plant")
def plant(backend: BackendDep) -> PlantView:
    with backend.plant.reading() as state:
        return PlantView(
            name=state.plant.name,
            timezone=state.plant.zone.key,
            now=state.now_ms,
            run=state.run,
            demo=backend.inject is not None,
            connected=backend.is_subscribed(),
            planning=backend.loop.planning,
            revision=state.in_force.number if state.in_force else None,
            proposal=state.proposal.number if state.proposal else None,
            weights=Weights(**dict(zip(Weights.model_fields, weights_of(state), strict=True))),
            workshops=[workshop.id for workshop in state.plant.workshops],
            models=list(state.plant.model_by_id),
            calendars=list(state.plant.calendar_by_id),
            crews=[crew.id for crew in state.plant.crews],
            dies={model.id: model.dies for model in state.plant.models if model.dies},
            past_deadline_hours=state.in_force.objectives.past_deadline_hours if state.in_force else 0.0,
        )


@router.get("/problem", response_model=Problem)
def problem(backend: BackendDep) -> JSONResponse:
    """The plant now, as a problem file that `pultra solve` takes."""
    with backend.plant.reading() as state:
        snapshot = take_snapshot(state)
    return JSONResponse(replan_context(snapshot, backend.replanner.planning).problem.to_json())


@router.put("/weights", status_code=204)
def set_weights(backend: BackendDep, weights: Weights) -> None:
    with backend.plant.changing() as state:
        commands.set_weights(state, (weights.satisfaction, weights.setup_hours, weights.load_deviation_hours))


@router.get("/alarms")
def list_alarms(backend: BackendDep, paging: Paging, cleared: bool = False) -> Page[AlarmView]:
    """Those that stand, newest first. With `cleared`, those that are over too."""
    if cleared:
        return paging.fetch(backend.plant.history.alarms, lambda alarm: alarm.id, _alarm)
    with backend.plant.reading() as state:
        return paging.slice(sorted(state.alarms.values(), key=lambda alarm: -alarm.id), _alarm)


@router.delete("/alarms/{id}", status_code=204)
def dismiss_alarm(backend: BackendDep, id: Number) -> None:
    with backend.plant.changing() as state:
        commands.dismiss_alarm(state, id)


@router.get("/rejects")
def list_rejects(backend: BackendDep, paging: Paging) -> Page[RejectView]:
    """Messages that were rejected, each with its reason, newest first."""
    return paging.fetch(backend.plant.history.rejects, lambda reject: reject.id, _reject)


def _alarm(alarm: Alarm) -> AlarmView:
    return AlarmView(
        id=alarm.id,
        kind=alarm.kind,
        line=alarm.line,
        text=alarm.text,
        raised_at=alarm.raised_ms,
        cleared_at=alarm.cleared_ms,
    )


def _reject(reject: KeptReject) -> RejectView:
    payload = reject.payload[:2000].decode(errors="backslashreplace")
    return RejectView(
        id=reject.id,
        received_at=reject.received_ms,
        topic=reject.topic,
        payload=payload,
        reason=reject.reason,
    )
