"""The lots of fibre and resin on a line."""

from fastapi import APIRouter, Request
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.common import Number, Page, Paging, Timestamp
from application_layer.api.security.audit_log import describe
from application_layer.planning import commands
from data_layer.production.lots import NewLots, enter_lots, withdraw_lots
from data_layer.state.logbook import LotEntry, Material

router = APIRouter(tags=["lots"])


class LotEntryView(BaseModel):
    id: int
    material: Material
    lots: list[str]
    since: Timestamp
    entered_at: Timestamp
    entered_by: str | None


@router.get("/lines/{line:text}/lots")
def list_lots(backend: BackendDep, line: str, paging: Paging) -> Page[LotEntryView]:
    """Newest first. Each entry holds until the next one for its material."""
    with backend.plant.reading() as state:
        commands.line_named(state, line)
    return paging.slice(backend.plant.history.lot_entries(line)[::-1], lot_entry_view)


@router.post("/lines/{line:text}/lots", status_code=201)
def add_lots(backend: BackendDep, request: Request, line: str, new: NewLots) -> LotEntryView:
    """Say which lots of one material the line uses. Entering the same lots again changes nothing."""
    caller, history = request.state.caller, backend.plant.history
    with backend.plant.changing() as state:
        track = commands.line_named(state, line)
        entry = enter_lots(state, history, track, new, caller.name, is_operator=caller.role == "operator")
    return lot_entry_view(entry)


@router.delete("/lot-entries/{id}", status_code=204)
def remove_lots(backend: BackendDep, request: Request, id: Number) -> None:
    """For an entry that was a mistake. The one before it then holds for its time too."""
    with backend.plant.changing() as state:
        entry = withdraw_lots(state, backend.plant.history, id)
    describe(request, f"Removed the entry of {entry.material} on {entry.line}: {', '.join(entry.lots)}")


def lot_entry_view(entry: LotEntry) -> LotEntryView:
    return LotEntryView(
        id=entry.id,
        material=entry.material,
        lots=entry.lots,
        since=entry.since_ms,
        entered_at=entry.entered_ms,
        entered_by=entry.who,
    )
