"""The API over a hand-played floor."""

from fastapi.testclient import TestClient
from prometheus_client import CollectorRegistry

from application_layer.api.app import create_app
from application_layer.api.backend import Backend
from application_layer.planning.loop import PlanningLoop
from data_layer.timeseries import SqliteSeries


def backend_of(floor, folder, **options):
    series = SqliteSeries(folder / "series.db", floor.plant.plant.name)
    floor.sinks.append(series)
    loop = PlanningLoop(floor.replanner, lambda _: None)
    return Backend(floor.plant, series, floor.replanner, loop, lambda: True, CollectorRegistry(), **options)


def client_of(floor, folder, on_loopback=True, planner_token=None, **options):
    app = create_app(
        backend_of(floor, folder, **options), on_loopback=on_loopback, planner_token=planner_token
    )
    return TestClient(app, base_url="http://127.0.0.1/api/v1")


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}
