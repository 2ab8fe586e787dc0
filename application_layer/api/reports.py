"""What happened in a range of time."""

from fastapi import APIRouter
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.common import TimeRangeDep
from data_layer.production.oee import LineOee, oee_by_line

router = APIRouter(tags=["reports"])


class OeeReport(BaseModel):
    items: list[LineOee]


@router.get("/reports/oee")
def oee(backend: BackendDep, during: TimeRangeDep) -> OeeReport:
    """One item for each line. Time that is still to come is left out."""
    with backend.throttle.slot():
        return OeeReport(items=oee_by_line(backend.plant, during.from_ms, during.to_ms, backend.series))
