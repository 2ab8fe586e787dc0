"""Assembles the routes and the page into one application."""

from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Response
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from application_layer.api import (
    absences,
    access,
    board,
    coils,
    demo,
    lines,
    lots,
    operators,
    orders,
    plant,
    reports,
    resources,
    schedules,
    sheets,
    what_ifs,
)
from application_layer.api.backend import Backend, BackendDep
from application_layer.api.errors import Refusal, handle_errors
from application_layer.api.security.audit_log import AuditLog
from application_layer.api.security.authentication import Authenticator
from application_layer.api.security.middleware import SecurityMiddleware
from application_layer.web.pages import add_pages
from plant_model.clock import wall_clock

# This only tells the OpenAPI document. The security middleware asks for a token.
_TOKEN = Depends(HTTPBearer(scheme_name="token", description="From `pultra token add`.", auto_error=False))

service = APIRouter(tags=["service"])


class Health(BaseModel):
    subscribed: bool


@service.get("/healthz", responses={503: {"model": Health}})
async def healthz(backend: BackendDep, response: Response) -> Health:
    """200 once the broker subscription is live."""
    subscribed = backend.is_subscribed()
    response.status_code = 200 if subscribed else 503
    return Health(subscribed=subscribed)


@service.get(
    "/metrics",
    dependencies=[_TOKEN],
    response_class=Response,
    responses={200: {"content": {"text/plain": {}}}},
)
def metrics(backend: BackendDep) -> Response:
    """For Prometheus."""
    return Response(generate_latest(backend.metrics), media_type=CONTENT_TYPE_LATEST)


def create_app(backend: Backend, *, on_loopback: bool, planner_token: str | None = None) -> FastAPI:
    """It is open only `on_loopback`, and only while there is no token."""
    app = FastAPI(title="Pultra", version=version("pultra"), docs_url=None, redoc_url=None)
    app.state.backend = backend
    engine = backend.plant.history.engine
    authenticator = Authenticator(engine, on_loopback=on_loopback, planner_token=planner_token)
    app.add_middleware(
        SecurityMiddleware, authenticator, AuditLog(engine, wall_clock, authenticator.without_secrets)
    )
    handle_errors(app)
    app.include_router(service)
    refusals = {"model": Refusal, "description": "Refused"}
    for module in (
        plant,
        orders,
        schedules,
        board,
        what_ifs,
        sheets,
        lines,
        operators,
        resources,
        absences,
        coils,
        lots,
        reports,
        access,
        *([demo] if backend.inject else []),
    ):
        app.include_router(
            module.router, prefix="/api/v1", dependencies=[_TOKEN], responses={"4XX": refusals, 503: refusals}
        )
    add_pages(app)
    return app
