"""Lets a newcomer disturb the simulated plant. These routes exist only in the demo."""

from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field

from application_layer.api.backend import Backend, BackendDep
from plant_model.clock import hours_after
from plant_model.fields import Id
from plant_model.parsing import Document

router = APIRouter(prefix="/demo", tags=["demo"])

RUSH_WINDOW_HOURS = (20, 30, 60, 75)


class BreakdownRequest(Document):
    line: Id
    hours: Annotated[float, Field(gt=0, le=1000)] = 12.0


class SlowdownRequest(Document):
    line: Id
    factor: Annotated[float, Field(ge=0.1, le=1)] = 0.7


class RushOrderRequest(Document):
    model: Id


@router.post("/breakdown", status_code=204)
def break_a_line(backend: BackendDep, breakdown: BreakdownRequest) -> None:
    _inject(backend, {"type": "breakdown", **dict(breakdown)})


@router.post("/slowdown", status_code=204)
def slow_a_line(backend: BackendDep, slowdown: SlowdownRequest) -> None:
    """The line says nothing, so the platform has to notice."""
    _inject(backend, {"type": "slowdown", **dict(slowdown)})


@router.post("/rush", status_code=204)
def send_a_rush_order(backend: BackendDep, rush: RushOrderRequest) -> None:
    """One set, of double weight, due in 60 hours."""
    with backend.plant.reading() as state:
        hour = hours_after(state.metadata.epoch_ms, state.now_ms)
        number = state.metadata.last_numbers.get("order", 0) + 1
    window = [hour + edge for edge in RUSH_WINDOW_HOURS]
    order = {"id": f"RUSH-{number}", "model": rush.model, "quantity": 1, "weight": 2, "window": window}
    _inject(backend, {"type": "order", "order": order})


def _inject(backend: Backend, event: dict[str, Any]) -> None:
    assert backend.inject
    backend.inject(event)
