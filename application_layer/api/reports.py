"""What happened: OEE, deliveries, handovers, and the records of coils. Each report is a workbook too."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from application_layer.api.backend import Backend, BackendDep
from application_layer.api.common import MAX_NUMBER, Number, TimeRange, TimeRangeDep, Timestamp
from application_layer.api.sheets import WORKBOOK, XLSX, download
from data_layer.production.coil_records import Certificate, CoilRecord, certificate, coil_record
from data_layer.production.delivery import Delivery, delivery
from data_layer.production.handover import Handover, handover
from data_layer.production.oee import LineOee, oee_by_line
from data_layer.production.shifts import shifts_of
from data_layer.production.tracing import LotTrace, trace_lot
from data_layer.sheets import reports as sheets
from plant_model.clock import HOUR_MS
from plant_model.errors import InputError

router = APIRouter(tags=["reports"])

MOST_DAYS = 31


def _short_range(during: TimeRangeDep) -> TimeRange:
    if during.to_ms - during.from_ms > MOST_DAYS * 24 * HOUR_MS:
        raise InputError(f"should be at most {MOST_DAYS} days after from", "to")
    return during


ShortRange = Annotated[TimeRange, Depends(_short_range)]
SetNumber = Annotated[int, Query(alias="set", ge=1, le=MAX_NUMBER)]


class OeeReport(BaseModel):
    items: list[LineOee]


class ShiftView(BaseModel):
    name: str
    start: Timestamp
    end: Timestamp


class ShiftList(BaseModel):
    items: list[ShiftView]


@router.get("/reports/oee")
def oee_report(backend: BackendDep, during: TimeRangeDep) -> OeeReport:
    """One item for each line. Time that is still to come is left out."""
    with backend.throttle.slot():
        return OeeReport(items=oee_by_line(backend.plant, during.from_ms, during.to_ms, backend.series))


@router.get("/reports/delivery")
def delivery_report(backend: BackendDep, during: TimeRangeDep) -> Delivery:
    """The orders that were due or finished in the range."""
    with backend.throttle.slot():
        return delivery(backend.plant, during.from_ms, during.to_ms)


@router.get("/reports/shifts")
def list_shifts(backend: BackendDep, during: ShortRange) -> ShiftList:
    """The shifts of all lines that touch the range, oldest first."""
    with backend.plant.reading() as state:
        plant, starts = state.plant, state.tracking.shift_starts
    lines = {line.calendar: line.id for line in plant.line_by_id.values()}.values()
    shifts = {each for line in lines for each in shifts_of(plant, line, starts, during.from_ms, during.to_ms)}
    return ShiftList(
        items=[ShiftView(name=name, start=start, end=end) for start, end, name in sorted(shifts)]
    )


@router.get("/reports/handover")
def handover_report(backend: BackendDep, during: ShortRange) -> Handover:
    """For a shift or any range: what was made, what went wrong, which orders moved, what comes next."""
    with backend.throttle.slot():
        return handover(backend.plant, during.from_ms, during.to_ms, backend.series)


@router.get("/coils/{id}/record")
def record_of_coil(backend: BackendDep, id: Number) -> CoilRecord:
    """How the coil was made. No retention setting removes it."""
    return coil_record(backend.plant, id)


@router.get("/reports/certificate")
def certificate_report(backend: BackendDep, order: str, number: SetNumber) -> Certificate:
    """The records of the coils that make up one set."""
    with backend.throttle.slot():
        return certificate(backend.plant, order, number)


@router.get("/reports/lot")
def lot_report(backend: BackendDep, lot: str) -> LotTrace:
    """The coils that were made with a lot of fibre or resin."""
    with backend.throttle.slot():
        return trace_lot(backend.plant, lot)


@router.get("/reports/oee.xlsx", **WORKBOOK)
def oee_workbook(backend: BackendDep, during: TimeRangeDep) -> Response:
    return _file(backend, "oee", _about(during), sheets.oee_sheets(oee_report(backend, during).items))


@router.get("/reports/delivery.xlsx", **WORKBOOK)
def delivery_workbook(backend: BackendDep, during: TimeRangeDep) -> Response:
    return _file(
        backend, "delivery", _about(during), sheets.delivery_sheets(delivery_report(backend, during))
    )


@router.get("/reports/handover.xlsx", **WORKBOOK)
def handover_workbook(backend: BackendDep, during: ShortRange) -> Response:
    found = handover_report(backend, during)
    about = {"from": found.start, "to": found.end, "remarks": found.missing}
    return _file(backend, "handover", about, sheets.handover_sheets(found))


@router.get("/reports/certificate.xlsx", **WORKBOOK)
def certificate_workbook(backend: BackendDep, order: str, number: SetNumber) -> Response:
    found = certificate_report(backend, order, number)
    about = {name: value for name, value in vars(found).items() if name != "coils"}
    about["remarks"] = ["This set is not complete."] if found.missing_layers else []
    return _file(backend, "certificate", about, sheets.certificate_sheets(found))


@router.get("/reports/lot.xlsx", **WORKBOOK)
def lot_workbook(backend: BackendDep, lot: str) -> Response:
    found = lot_report(backend, lot)
    return _file(backend, "lot", {"lot": lot, "entered": found.entered}, sheets.trace_sheets(found))


def _about(during: TimeRange) -> sheets.Row:
    return {"from": during.from_ms, "to": during.to_ms}


def _file(backend: Backend, name: str, about: sheets.Row, content: list[sheets.Sheet]) -> Response:
    with backend.throttle.slot():
        return download(sheets.workbook(backend.plant.plant, about, content), XLSX, f"{name}.xlsx")
