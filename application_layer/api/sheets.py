"""Orders in from a spreadsheet, and the schedule out to one."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel

from application_layer.api.backend import Backend, BackendDep
from application_layer.api.common import Timestamp
from application_layer.api.errors import Refusal
from application_layer.api.security.audit_log import describe
from application_layer.importing import apply_import
from application_layer.planning.snapshot import take_snapshot
from data_layer.sheets.export import Timetable, schedule_csv, schedule_workbook
from data_layer.sheets.faults import CellError, Findings, SheetError
from data_layer.sheets.order_import import ImportEntry, Status, preview_import, read_order_file
from data_layer.sheets.settings import Columns, Sheets, Tolerance
from data_layer.state.orders import PlacedOrder
from plant_model.errors import ConflictError, InputError, NotFoundError
from plant_model.parsing import Document, parse, parse_json

router = APIRouter(tags=["spreadsheets"])

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_YEAR_9999_MS = 253_370_764_800_000
_FILE: dict[str, Any] = {"schema": {"type": "string", "format": "binary"}}
WORKBOOK: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {XLSX: _FILE}}}}


class ImportOptions(Sheets):
    """A setting that is left out is the platform's."""

    late_hours: Tolerance | None = None  # type: ignore[assignment]
    columns: str | None = None  # type: ignore[assignment]
    """`sheets.columns` as a JSON object. It replaces the platform's."""
    apply: bool = False
    """Without it nothing is changed, and the answer is a preview."""
    update: bool = False
    """Also change the open orders that differ, and list those that the file no longer has."""
    cancel_missing: bool = False
    fingerprint: str | None = None
    """That of a preview. The import is refused if it would now do anything else."""


class ColumnMapping(Document):
    columns: Columns
    """As `sheets.columns`, which it replaces. If it is empty, that setting holds again."""


class OrderContent(BaseModel):
    id: str
    customer: str | None
    model: str
    quantity: int
    window: tuple[Timestamp | None, Timestamp | None, Timestamp, Timestamp]
    weight: float
    release: Timestamp
    workshops: list[str] | None
    deadline: Timestamp | None


class ImportedOrder(OrderContent):
    row: int
    status: Status
    """A known order is one that the plant has, or has finished or cancelled. It is left as it is."""
    changes: list[str]
    """The columns in which a changed order differs from `before`."""
    before: OrderContent | None


class MissingOrder(OrderContent):
    begun: bool


class OrderImport(BaseModel):
    applied: bool
    timezone: str
    """The zone in which dates without one were read."""
    orders: list[ImportedOrder]
    missing: list[MissingOrder]
    """In an update: the open orders that an earlier file listed, and this one does not."""
    unlisted: list[str]
    """In an update: the open orders that no file has listed. An import never cancels them."""
    ignored: list[str]
    """Columns, sheets and rows of totals that were not read."""
    warnings: list[str]
    fingerprint: str
    headings: list[str]
    columns: dict[str, list[str]]
    """Which of the file's headings each column was read from."""


class ImportRefusal(Refusal):
    errors: list[CellError] = []
    headings: list[str] = []
    columns: dict[str, list[str]] = {}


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
    """The body is a workbook or a CSV file. All that it asks for is done, or nothing."""
    if options.cancel_missing and not options.update:
        raise InputError("needs update=true", "cancel_missing")
    sheets, findings = _sheets(backend, options), Findings()
    try:
        with backend.throttle.slot():
            imported = _imported(backend, options, sheets, body, findings)
    except ConflictError:
        raise
    except InputError as error:
        faults = error.faults if isinstance(error, SheetError) else [CellError(f"the file {error}")]
        refusal = ImportRefusal(
            detail=str(SheetError(faults)),
            errors=faults,
            headings=findings.headings,
            columns=findings.columns,
        )
        return Response(refusal.model_dump_json(), 422, media_type="application/json")
    change = {"added": [order.id for order in imported.orders if order.status == "new"]}
    if options.update:
        change["changed"] = [order.id for order in imported.orders if order.status == "changed"]
        change["cancelled"] = [order.id for order in imported.missing if options.cancel_missing]
    describe(request, change)
    return imported


@router.put("/order-imports/columns", status_code=204)
def remember_columns(backend: BackendDep, mapping: ColumnMapping) -> None:
    """Later imports use these headings, unless they bring their own."""
    with backend.plant.changing() as state:
        state.metadata.sheet_columns = mapping.columns or None
        state.touch(state.metadata)


@router.get("/schedule.xlsx", **WORKBOOK)
def export_workbook(backend: BackendDep) -> Response:
    """The schedule in force, with a sheet to print for each line and each crew."""
    timetable, name = _in_force(backend)
    with backend.throttle.slot():
        return download(schedule_workbook(timetable), XLSX, f"{name}.xlsx")


@router.get("/schedule.csv", response_class=Response, responses={200: {"content": {"text/csv": _FILE}}})
def export_csv(backend: BackendDep) -> Response:
    """The schedule in force, one row a task."""
    timetable, name = _in_force(backend)
    with backend.throttle.slot():
        return download(schedule_csv(timetable), "text/csv", f"{name}.csv")


def _sheets(backend: Backend, options: ImportOptions) -> Sheets:
    with backend.plant.reading() as state:
        columns = state.metadata.sheet_columns or backend.sheets.columns
    if options.columns is not None:
        with InputError.within("columns"):
            asked = parse_json(options.columns)
        columns = parse(ColumnMapping, {"columns": asked}).columns
    given = options.model_dump(exclude_none=True, include=set(Sheets.model_fields))
    return backend.sheets.model_copy(update=given | {"columns": columns})


def _imported(
    backend: Backend, options: ImportOptions, sheets: Sheets, body: bytes, findings: Findings
) -> OrderImport:
    live, plant = backend.plant, backend.plant.plant
    file = read_order_file(body, plant, plant.zone, sheets, findings)
    with live.changing() if options.apply else live.reading() as state:
        now = take_snapshot(state).problem.changed(setup_hours=plant.setup_hours)
        preview = preview_import(file, state, now, live.history.order, options.update)
        if options.fingerprint not in (None, preview.fingerprint):
            raise ConflictError("the file or the orders changed after the preview, so nothing was done")
        if options.cancel_missing and not preview.entries:
            raise InputError("has no orders, as if its export failed, so it cannot cancel any")
        if options.apply:
            apply_import(state, live.history, preview, options.cancel_missing)
        begun = {coil.order for coil in state.coils}
    return OrderImport(
        applied=options.apply,
        timezone=str(file.zone),
        orders=[_view(entry) for entry in preview.entries],
        missing=[MissingOrder(**_content(order), begun=order.id in begun) for order in preview.missing],
        unlisted=preview.unlisted,
        ignored=findings.ignored,
        warnings=findings.warnings,
        fingerprint=preview.fingerprint,
        headings=findings.headings,
        columns=findings.columns,
    )


def _view(entry: ImportEntry) -> ImportedOrder:
    before = OrderContent(**_content(entry.before)) if entry.before and entry.changes else None
    return ImportedOrder(
        row=entry.row.number,
        status=entry.status,
        changes=entry.changes,
        before=before,
        **_content(entry.placed),
    )


def _content(order: PlacedOrder) -> dict[str, Any]:
    same = ("id", "customer", "model", "quantity", "weight", "workshops")
    return {name: getattr(order, name) for name in same} | {
        "window": (order.a_ms, order.b_ms, order.c_ms, order.d_ms),
        "release": order.release_ms,
        "deadline": order.deadline_ms,
    }


def _in_force(backend: Backend) -> tuple[Timetable, str]:
    with backend.plant.reading() as state:
        revision = state.in_force
    if not revision:
        raise NotFoundError("no schedule is in force yet")
    if any(slot.end_ms >= _YEAR_9999_MS for slot in revision.slots):
        raise ConflictError("runs into the year 9999, where the dates of a spreadsheet end", "the schedule")
    return Timetable.of_revision(backend.plant.plant, revision), f"schedule-{revision.number}"


def download(content: bytes, media_type: str, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(content, media_type=media_type, headers=headers)
