"""What-ifs: changes that are tried on a copy of the plant."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Request
from pydantic import Field
from starlette.exceptions import HTTPException

from application_layer.api.backend import BackendDep
from application_layer.api.orders import OrderRequest
from application_layer.api.schedule_views import ComparisonView, RevisionView, comparison_view, revision_view
from application_layer.api.security.audit_log import describe
from application_layer.planning import commands
from application_layer.planning.worker import SearchFailedError
from data_layer.records.history import History
from data_layer.state.plant import PlantState
from plant_model.clock import Instant
from plant_model.errors import require_known
from plant_model.fields import Amount, Count, Id
from plant_model.parsing import Document, parse
from plant_model.problem import MAX_SHIFTS, Calendar, Line, Model, Shift

router = APIRouter(tags=["what-ifs"])

MAX_CHANGES = 50


class OrderEdit(Document):
    """Adds an order, or replaces the open one with its id."""

    type: Literal["order"]
    order: OrderRequest

    def apply(self, state: PlantState, history: History) -> str:
        if self.order.id in state.orders:
            commands.change_order(state, self.order.replacing(state))
            return f"order {self.order.id} is changed"
        commands.add_orders(state, history, [self.order.in_hours(state.now_ms, state.plant.timezone)])
        return f"order {self.order.id} is added"


class CancelEdit(Document):
    type: Literal["cancel"]
    order: Id

    def apply(self, state: PlantState, history: History) -> str:
        commands.cancel_order(state, self.order)
        return f"order {self.order} is cancelled"


class DowntimeEdit(Document):
    """Applied, it is planned maintenance."""

    type: Literal["downtime"]
    line: Id
    start: Instant
    end: Instant

    def apply(self, state: PlantState, history: History) -> str:
        commands.plan_maintenance(state, self.line, self.start, self.end)
        return f"{self.line} is down from {state.local_time(self.start)}"


class DiesEdit(Document):
    type: Literal["dies"]
    model: Id
    dies: Count
    mount_hours: Amount | None = None
    """Needed if the plant does not give it yet."""

    def apply(self, state: PlantState, history: History) -> str:
        plant = state.plant
        require_known("model", [self.model], plant.model_by_id, "model")
        keys = self.model_dump(include={"dies", "mount_hours"}, exclude_none=True)
        models = [parse(Model, dict(each) | keys) if each.id == self.model else each for each in plant.models]
        commands.update_plant(state, plant.changed(models=models))
        return f"the dies for {self.model} are {self.dies}"


class CrewEdit(Document):
    type: Literal["crew"]
    crew: Id
    size: Count

    def apply(self, state: PlantState, history: History) -> str:
        plant = state.plant
        require_known("crew", [self.crew], [crew.id for crew in plant.crews], "crew")
        crews = [crew.changed(size=self.size) if crew.id == self.crew else crew for crew in plant.crews]
        commands.update_plant(state, plant.changed(crews=crews))
        return f"crew {self.crew} has the size {self.size}"


class ShiftsEdit(Document):
    """Gives a calendar other shifts. Its closed dates stay."""

    type: Literal["shifts"]
    calendar: Id
    weekly: Annotated[tuple[Shift, ...], Field(min_length=1, max_length=MAX_SHIFTS)]
    lines: tuple[Id, ...] = ()
    """Lines that are to follow this calendar from now on. With any, the calendar may be a new one."""

    def apply(self, state: PlantState, history: History) -> str:
        plant = state.plant
        require_known("line", self.lines, plant.line_by_id, "lines")
        require_known("calendar", [] if self.lines else [self.calendar], plant.calendar_by_id, "calendar")
        known = plant.calendar_by_id.get(self.calendar)
        calendar = Calendar(id=self.calendar, weekly=self.weekly, closed=known.closed if known else ())

        def line_of(line: Line) -> Line:
            return line.changed(calendar=self.calendar) if line.id in self.lines else line

        changed = plant.changed(
            timezone=plant.zone.key,
            calendars=list((plant.calendar_by_id | {self.calendar: calendar}).values()),
            workshops=[shop.changed(lines=tuple(map(line_of, shop.lines))) for shop in plant.workshops],
        )
        commands.update_plant(state, changed)
        return f"calendar {self.calendar} has other shifts"


PlantEdit = Annotated[
    OrderEdit | CancelEdit | DowntimeEdit | DiesEdit | CrewEdit | ShiftsEdit, Field(discriminator="type")
]


class WhatIfRequest(Document):
    changes: Annotated[list[PlantEdit], Field(min_length=1, max_length=MAX_CHANGES)]


class WhatIfView(ComparisonView):
    id: int
    is_before_in_force: bool
    """False if a search found a better schedule for the unchanged plant too. That one is then compared."""


@router.post("/what-ifs")
def solve_what_if(backend: BackendDep, request: WhatIfRequest) -> WhatIfView:
    """Plan a copy of the plant with these changes, and compare it with the plant. Nothing is changed."""
    edits = [partial(change.apply, history=backend.plant.history) for change in request.changes]
    with backend.what_if_throttle.slot():
        try:
            tried = backend.what_ifs.solve(edits)
        except SearchFailedError as error:
            raise HTTPException(503, f"the search failed: {error}") from None
    return WhatIfView(
        **dict(comparison_view(tried.comparison)), id=tried.id, is_before_in_force=tried.is_before_in_force
    )


@router.post("/what-ifs/{id}/apply")
def apply_what_if(backend: BackendDep, request: Request, id: Annotated[int, Path(ge=0)]) -> RevisionView:
    """Make its changes in the plant, and put its schedule in force. 409 if the plant has changed since."""
    revision = backend.what_ifs.apply(id)
    backend.replanner.forget_trade_offs()
    describe(request, revision.reason)
    return revision_view(revision)
