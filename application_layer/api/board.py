"""The planner's board: moving planned work by hand, and pins."""

from typing import Annotated, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, model_validator

from application_layer.api.backend import BackendDep
from application_layer.api.common import Number, Page, Paging
from application_layer.api.schedule_views import ComparisonView, RevisionView, comparison_view, revision_view
from application_layer.planning import pinning
from application_layer.planning.issuing import issue
from application_layer.planning.moving import BoardMove, make_move
from data_layer.state.pinned import pins_in_effect
from data_layer.state.pins import PlacedPin
from plant_model.errors import ConflictError
from plant_model.fields import Id, Ordinal
from plant_model.parsing import Document
from plant_model.problem import Pin

router = APIRouter(tags=["board"])

TaskId = Annotated[str, Field(strict=True, min_length=1, max_length=250)]


class MoveRequest(Document):
    """A task goes to a `line` of its workshop, or its whole set goes to another `workshop`."""

    task: TaskId
    workshop: Id | None = None
    line: Id | None = None
    before: TaskId | None = None
    """The task that is to follow it on that line. With none, it goes last."""
    pin_turn: bool = False
    """Pin its turn as well as its line. A move within a line always does."""
    revision: Ordinal | None = None
    """The revision that the planner saw. If another is in force, the move is refused."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.workshop is None) == (self.line is None) or (
            self.workshop and (self.before or self.pin_turn)
        ):
            raise ValueError("needs either a workshop alone, or a line")
        return self

    def move(self) -> BoardMove:
        return BoardMove(self.task, self.workshop, self.line, self.before, self.pin_turn)


class PinView(BaseModel):
    id: int
    order: str
    set: int
    workshop: str | None
    layer: int | None
    line: str | None
    turn: int | None
    is_support: bool
    """It only keeps its task ahead of one whose turn was pinned by a move, and it goes when that pin goes."""


class MovePreview(ComparisonView):
    pins: list[PinView]
    """All that there would be. Their ids mean nothing."""


@router.get("/pins")
def list_pins(backend: BackendDep, paging: Paging) -> Page[PinView]:
    """Oldest first. A pin ends when its work is begun or cancelled."""
    with backend.plant.reading() as state:
        return paging.slice(pins_in_effect(state), _view)


@router.post("/pins", status_code=201)
def add_pin(backend: BackendDep, pin: Pin) -> PinView:
    """A pin as in a problem file. The next revision obeys it. One that contradicts the others is refused."""
    with backend.plant.changing() as state:
        return _view(pinning.add_pin(state, pin))


@router.delete("/pins/{id}", status_code=204)
def remove_pin(backend: BackendDep, id: Number) -> None:
    with backend.plant.changing() as state:
        pinning.remove_pin(state, id)


@router.post("/move-previews")
def preview_move(backend: BackendDep, request: MoveRequest) -> MovePreview:
    """The schedule after a move, with revision 0, or the reason why it cannot be. Nothing is changed."""
    with backend.throttle.slot():
        copy = backend.plant.copy()
        view = comparison_view(make_move(copy, backend.replanner.planning, request.move()))
        return MovePreview(**dict(view), pins=list(map(_view, pins_in_effect(copy))))


@router.post("/moves", status_code=201)
def move(backend: BackendDep, request: MoveRequest) -> RevisionView:
    """Put a move in force, with no search, and pin what was moved."""
    with backend.plant.changing() as state:
        if state.in_force and request.revision not in (None, state.in_force.number):
            raise ConflictError("is not in force any more; look at the new preview", "revision")
        revision = make_move(state, backend.replanner.planning, request.move()).revision
        issue(state, revision, wait_for_approval=False)
    backend.replanner.forget_trade_offs()
    return revision_view(revision)


def _view(placed: PlacedPin) -> PinView:
    return PinView(id=placed.id, is_support=placed.is_support, **dict(placed.pin))
