"""The lines: what each is doing, what it did, and its repairs and maintenance."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.coils import CoilView, coil_view
from application_layer.api.common import Number, Page, Paging, TimeRangeDep, Timestamp
from application_layer.planning import commands
from data_layer.state.lines import Downtime, LineTrack
from data_layer.state.logbook import LineState
from data_layer.state.observing import state_now
from data_layer.state.plant import PlantState
from data_layer.telemetry.cleaning import Cause
from data_layer.telemetry.summary import MARGIN_MS, Summary, summarise
from data_layer.telemetry.thinning import thinned
from plant_model.clock import Instant, hours_after
from plant_model.fields import Id
from plant_model.parsing import Document
from plant_model.problem import Limits

router = APIRouter(tags=["lines"])


class Measures(BaseModel):
    mold_temp_c: float | None = None
    oven_temp_c: float | None = None
    speed_m_per_min: float | None = None
    length_m: float | None = None


class ReadingView(Measures):
    ts: Timestamp


class FaultView(BaseModel):
    since: Timestamp
    back_at: Timestamp
    """As entered or reported, or else estimated."""
    reason: str | None
    """As the operator gave it."""


class LineView(BaseModel):
    id: str
    workshop: str
    state: LineState
    heard_at: Timestamp | None
    reported_at: Timestamp | None
    """When an operator last reported."""
    other_work: str | None
    """What it is busy with that belongs to no order."""
    latest: Measures
    counts: Literal["coil", "total"]
    """Whether `length_m` restarts with each coil, or never."""
    limits: Limits
    mounted: str | None
    bare: bool
    """It has no die, and is not getting one."""
    coil: CoilView | None
    fault: FaultView | None
    quarantined_since: Timestamp | None
    """It kept making bad coils, and gets no work."""
    acked_revision: int | None
    """Null for a line that has never acknowledged, which is taken to be run by hand."""
    has_revision: bool
    """Whether it has acknowledged the revision in force."""
    pace: float
    """Real speed as a share of nominal."""
    pace_by_model: dict[str, float]
    availability: float
    hours_between_failures: float
    hours_to_repair: float
    """The mean. Plans use the median, which one long outage does not change."""
    rejected: dict[Cause, int]
    """Values that the live state did not use, by cause."""


class SpanView(BaseModel):
    state: LineState
    start: Timestamp
    end: Timestamp


class Repair(Document):
    back_at: Instant


class MaintenanceRequest(Document):
    line: Id
    start: Instant
    end: Instant


class Maintenance(BaseModel):
    id: int
    line: str
    start: Timestamp
    end: Timestamp


@router.get("/lines")
def list_lines(backend: BackendDep, paging: Paging) -> Page[LineView]:
    with backend.plant.reading() as state:
        return paging.slice(list(state.lines.values()), lambda track: _view(state, track))


@router.get("/lines/{line:text}/summary")
def summary(backend: BackendDep, line: str, during: TimeRangeDep) -> Summary:
    """Worked out from the raw readings, so it counts those that came late or were loaded from a file."""
    with backend.plant.reading() as state:
        track = commands.line_named(state, line)
        run, cleaner = state.run, track.cleaner.fresh()
    spans = backend.plant.spans(line, during.from_ms, during.to_ms)
    readings = backend.series.readings(line, during.from_ms - MARGIN_MS, during.to_ms + MARGIN_MS, run)
    return summarise(readings, spans, during.from_ms, during.to_ms, cleaner)


@router.get("/lines/{line:text}/readings")
def readings(
    backend: BackendDep, line: str, during: TimeRangeDep, points: Annotated[int, Query(ge=1, le=5000)] = 300
) -> list[ReadingView]:
    """At most `points` readings for a chart, each the median of its share of the range."""
    with backend.plant.reading() as state:
        commands.line_named(state, line)
        run = state.run
    raw = backend.series.readings(line, during.from_ms, during.to_ms, run)
    return [
        ReadingView(ts=r.ts_ms, **r._asdict()) for r in thinned(raw, during.from_ms, during.to_ms, points)
    ]


@router.get("/lines/{line:text}/states")
def states(backend: BackendDep, line: str, during: TimeRangeDep, paging: Paging) -> Page[SpanView]:
    """How the line spent the range, oldest first."""
    with backend.plant.reading() as state:
        commands.line_named(state, line)
    spans = backend.plant.spans(line, during.from_ms, during.to_ms)
    return paging.slice(spans, lambda span: SpanView(state=span.state, start=span.start_ms, end=span.end_ms))


@router.put("/lines/{line:text}/repair", status_code=204)
def enter_repair(backend: BackendDep, line: str, repair: Repair) -> None:
    """Vouch that the line is down until then. Its tasks move without waiting for it, even if it is silent."""
    with backend.plant.changing() as state:
        commands.enter_repair(state, line, repair.back_at)


@router.delete("/lines/{line:text}/repair", status_code=204)
def end_repair(backend: BackendDep, line: str) -> None:
    """Say that the line works again."""
    with backend.plant.changing() as state:
        commands.end_repair(state, line)


@router.delete("/lines/{line:text}/quarantine", status_code=204)
def lift_quarantine(backend: BackendDep, line: str) -> None:
    """Give work again to a line that kept making bad coils."""
    with backend.plant.changing() as state:
        commands.lift_quarantine(state, line)


@router.get("/maintenance")
def list_maintenance(backend: BackendDep, paging: Paging) -> Page[Maintenance]:
    with backend.plant.reading() as state:
        return paging.slice(sorted(state.downtime.values(), key=lambda down: -down.start_ms), _maintenance)


@router.post("/maintenance", status_code=201)
def plan_maintenance(backend: BackendDep, request: MaintenanceRequest) -> Maintenance:
    with backend.plant.changing() as state:
        return _maintenance(commands.plan_maintenance(state, request.line, request.start, request.end))


@router.delete("/maintenance/{id}", status_code=204)
def cancel_maintenance(backend: BackendDep, id: Number) -> None:
    with backend.plant.changing() as state:
        commands.cancel_maintenance(state, id)


def _maintenance(down: Downtime) -> Maintenance:
    return Maintenance(id=down.id, line=down.line, start=down.start_ms, end=down.end_ms)


def fault_view(state: PlantState, track: LineTrack) -> FaultView | None:
    if not (fault := track.fault):
        return None
    back_ms = state.back_ms(track)
    return FaultView(since=fault.since_ms, back_at=back_ms, reason=fault.reason)


def _view(state: PlantState, track: LineTrack) -> LineView:
    coil, repair_hours = state.coil_on(track), state.tracking.repair_hours
    down_hours = max(0.0, hours_after(track.fault.since_ms, state.now_ms)) if track.fault else 0.0
    return LineView(
        id=track.id,
        workshop=state.plant.workshop_of[track.id].id,
        state=state_now(state, track),
        heard_at=track.heard_ms,
        reported_at=track.reported.received_ms,
        other_work=track.other_work.what if track.other_work else None,
        latest=Measures(**track.latest),
        counts="total" if track.cleaner.counter.is_total else "coil",
        limits=state.limits_of(track.mounted),
        mounted=track.mounted,
        bare=track.mounted is None and not track.setup and not coil,
        coil=coil_view(state, coil) if coil else None,
        fault=fault_view(state, track),
        quarantined_since=track.quarantine.since_ms if track.quarantine else None,
        acked_revision=track.acked_revision,
        has_revision=bool(state.in_force and track.acked_revision == state.in_force.number),
        pace=track.pace.overall(),
        pace_by_model={model: track.pace.of(model) for model in track.pace.by_model},
        availability=track.reliability.availability(down_hours),
        hours_between_failures=track.reliability.hours_between_failures,
        hours_to_repair=track.reliability.mean_hours_to_repair(repair_hours),
        rejected=dict(track.cleaner.rejected),
    )
