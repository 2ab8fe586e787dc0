"""Who is asking, and who changed what."""

from functools import partial

from fastapi import APIRouter, Request
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.common import Page, Paging, Timestamp
from application_layer.api.security.authentication import Caller
from data_layer.records import audit

router = APIRouter(tags=["access"])


class AuditView(BaseModel):
    id: int
    at: Timestamp
    """By the wall clock, even in a simulated plant."""
    who: str | None
    """The token's name. Null where the API was open."""
    address: str | None
    action: str
    outcome: audit.Outcome
    """Unknown while it is in hand, and if the platform stopped before it could say."""
    detail: str | None
    """What was sent for a change that was done, or else why it was not."""


@router.get("/caller", response_model_exclude_defaults=True)
async def caller(request: Request) -> Caller:
    """The name and the role of the token that was sent."""
    found: Caller = request.state.caller
    return found


@router.get("/audit")
def list_audit(backend: BackendDep, paging: Paging) -> Page[AuditView]:
    """Every change that was asked for, newest first."""
    return paging.fetch(
        partial(audit.entries, backend.plant.history.engine),
        lambda entry: entry.id,
        lambda entry: AuditView(at=entry.at_ms, **vars(entry)),
    )
