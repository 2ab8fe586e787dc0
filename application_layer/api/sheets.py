"""Orders in from a spreadsheet, and the schedule out to one."""

from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel

from application_layer.api.backend import Backend, BackendDep
from application_layer.api.common import Timestamp
from application_layer.api.errors import Refusal
from application_layer.api.security.audit_log import describe
from application_layer.planning import commands
from application_layer.planning.snapshot import take_snapshot
from data_layer.sheets.export import Timetable, schedule_csv, schedule_workbook
from data_layer.sheets.faults import CellError, SheetError
from data_layer.sheets.order_import import ImportEntry, entries_of, read_order_file
from data_layer.sheets.settings import Sheets, Tolerance
from plant_model.errors import ConflictError, InputError, NotFoundError

router = APIRouter(tags=["spreadsheets"])

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_YEAR_9999_MS = 253_370_764_800_000
_FILE: dict[str, Any] = {"schema": {"type": "string", "format": "binary"}}


class ImportOptions(Sheets):
    """A setting that is left out is the platform's."""

    late_hours: Tolerance | None = None  # type: ignore[assignment]
    apply: bool = False
    """Without it nothing is changed, and the answer is a preview."""


class ImportedOrder(BaseModel):
    row: int
    status: Literal["new", "known"]
    """A known order is one that the plant has, or has finished or cancelled. It is left as it is."""
    id: str
    model: str
    quantity: int
    window: tuple[Timestamp | None, Timestamp | None, Timestamp, Timestamp]
    weight: float
    release: Timestamp
    workshops: list[str] | None
    deadline: Timestamp | None


class OrderImport(BaseModel):
    applied: bool
    timezone: str
    """The zone in which dates without one were read."""
    orders: list[ImportedOrder]
    ignored: list[str]
    """Columns and sheets that were not read."""


class ImportRefusal(Refusal):
    errors: list[CellError] = []


async def _upload(request: Request) -> bytes:
    return await request.body()


@router.post(
    "/order-imports",
    response_model=OrderImport,
    responses={422: {"model": ImportRefusal, "description": "Refused, with every error"}},
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": _FILE}}},
)
def import_orders(
    request: Request,
    backend: BackendDep,
    options: Annotated[ImportOptions, Query()],
    body: Annotated[bytes, Depends(_upload)],
) -> OrderImport | Response:
    """The body is a workbook or a CSV file. All of its new orders are added, or none."""
    try:
        with backend.throttle.slot():
            imported = _imported(backend, options, body)
    except InputError as error:
        faults = error.faults if isinstance(error, SheetError) else [CellError(f"the file {error}")]
        refusal = ImportRefusal(detail=str(SheetError(faults)), errors=faults)
        return Response(refusal.model_dump_json(), 422, media_type="application/json")
    describe(request, {"added": [order.id for order in imported.orders if order.status == "new"]})
    return imported


@router.get("/schedule.xlsx", response_class=Response, responses={200: {"content": {XLSX: _FILE}}})
def export_workbook(backend: BackendDep) -> Response:
    """The schedule in force, with a sheet to print for each line and each crew."""
    timetable, name = _in_force(backend)
    with backend.throttle.slot():
        return _download(schedule_workbook(timetable), XLSX, f"{name}.xlsx")


@router.get("/schedule.csv", response_class=Response, responses={200: {"content": {"text/csv": _FILE}}})
def export_csv(backend: BackendDep) -> Response:
    """The schedule in force, one row a task."""
    timetable, name = _in_force(backend)
    with backend.throttle.slot():
        return _download(schedule_csv(timetable), "text/csv", f"{name}.csv")


def _imported(backend: Backend, options: ImportOptions, body: bytes) -> OrderImport:
    live, plant = backend.plant, backend.plant.plant
    sheets = backend.sheets.model_copy(update=options.model_dump(exclude_none=True, exclude={"apply"}))
    file = read_order_file(body, plant, ZoneInfo(plant.timezone or "UTC"), sheets)
    with live.changing() if options.apply else live.reading() as state:
        now = take_snapshot(state).problem.changed(setup_hours=plant.setup_hours)
        entries = entries_of(
            file, now, state.now_ms, lambda id_: state.orders.get(id_) or live.history.order(id_)
        )
        if options.apply and (new := [entry.new for entry in entries if entry.new]):
            commands.add_orders(state, live.history, new)
        orders = [_view(entry) for entry in entries]
    return OrderImport(
        applied=options.apply, timezone=str(file.zone), orders=orders, ignored=file.findings.ignored
    )


def _view(entry: ImportEntry) -> ImportedOrder:
    order = entry.placed
    return ImportedOrder(
        row=entry.row,
        status="new" if entry.new else "known",
        window=(order.a_ms, order.b_ms, order.c_ms, order.d_ms),
        release=order.release_ms,
        deadline=order.deadline_ms,
        **{name: getattr(order, name) for name in ("id", "model", "quantity", "weight", "workshops")},
    )


def _in_force(backend: Backend) -> tuple[Timetable, str]:
    with backend.plant.reading() as state:
        revision = state.in_force
    if not revision:
        raise NotFoundError("no schedule is in force yet")
    if any(slot.end_ms >= _YEAR_9999_MS for slot in revision.slots):
        raise ConflictError("runs into the year 9999, where the dates of a spreadsheet end", "the schedule")
    return Timetable.of_revision(backend.plant.plant, revision), f"schedule-{revision.number}"


def _download(content: bytes, media_type: str, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(content, media_type=media_type, headers=headers)
