"""A small site, with something in every file that a user keeps, and what the API says once it is opened."""

import json
from contextlib import closing
from dataclasses import asdict
from importlib.resources import files

import httpx

import pultra
from data_layer.records.database import open_database
from data_layer.records.tokens import add_token
from physical_gateway.protocols.native import Decoder
from physical_gateway.spooling.intake import Intake
from physical_gateway.spooling.spool import Spool
from plant_model.clock import HOUR_MS, to_rfc3339
from plant_model.topics import Topics
from pultra.settings import load_settings
from pultra.simulation.scenarios import load_scenario
from pultra.spreadsheets import write_workbook
from pultra.stores.backups import back_up
from pultra.wiring.platform import running_platform
from pultra.wiring.serving import listen, serving
from tests.support.api import bearer, client_of
from tests.support.floor import SPEED, Floor, small_plant
from tests.support.waiting import wait_for

START_MS = 1_790_000_000_000
DURING = f"from={START_MS}&to={START_MS + 13 * HOUR_MS}"
X, Y = small_plant().to_json()["models"]
PLANT = small_plant(
    ("A", "B/1"),
    timezone="Europe/Copenhagen",
    starts_at=to_rfc3339(START_MS),
    models=[X, Y | {"dies": 1, "mount_hours": 2}],
    calendars=[{"id": "days", "weekly": [{"days": ["mon", "tue", "wed"], "from": "06:00", "to": "22:00"}]}],
    crews=[{"id": "fitters", "size": 1, "calendar": "days"}],
)
ALARMS = "/alarms?cleared=true"
KEPT = {
    "/plant": ["name", "timezone", "weights", "workshops", "models"],
    "/orders": [
        "id",
        "model",
        "quantity",
        "window",
        "weight",
        "release",
        "workshops",
        "deadline",
        "customer",
    ],
    "/coils": ["id", "task", "line", "length_m", "start", "running", "grade", "note"],
    "/lines": ["id", "workshop", "mounted", "acked_revision", "pace", "hours_to_repair"],
    "/maintenance": None,
    ALARMS: ["id", "kind", "line", "text", "raised_at"],
    "/pins": None,
    "/corrections": None,
    "/lines/A/lots": None,
    "/coils/1/record": None,
    "/rejects": None,
    "/audit": None,
    "/revisions/1": None,
    "/revisions/2": ["revision", "issued_at", "reason", "made_by", "objectives", "tasks", "changes"],
    "/revisions/2/problem": None,
    f"/lines/A/summary?{DURING}": None,
    f"/lines/A/readings?{DURING}&points=13": None,
}
"""By route, the keys that do not change as time passes. None is all of them."""


def write_site(folder):
    """Gives a planner's token."""
    (folder / "pultra.toml").write_bytes(files("pultra").joinpath("example.toml").read_bytes())
    write_workbook(PLANT, folder / "plant.xlsx")
    (folder / "plant.json").write_text(json.dumps(PLANT.to_json()) + "\n")
    front = pultra.solve(PLANT, iterations=5, workers=1, max_schedules=1)
    (folder / "front.json").write_text(json.dumps(front.to_json()) + "\n")
    scenario = load_scenario("crew-week").changed(problem=PLANT, events=())
    (folder / "scenario.json").write_text(scenario.model_dump_json(exclude_none=True) + "\n")
    settings = load_settings(folder / "pultra.toml")
    settings.data.mkdir()
    floor = Floor(PLANT, engine=open_database(settings.records), now_ms=START_MS)
    token = add_token(floor.engine, "day shift", "planner", START_MS)
    add_token(floor.engine, "tablet", "operator", START_MS, ["A"])
    api = client_of(floor, settings.data)
    api.headers.update(bearer(token))
    _work_half_a_day(floor, api)
    api.app.state.backend.series.close()
    floor.engine.dispose()
    _leave_in_the_spool(floor, settings.data / "spool.db")
    back_up(settings, folder / "backup")
    return token


def _work_half_a_day(floor, api):
    floor.ack("A")
    floor.start("A")
    floor.start("B/1")
    api.post("/lines/A/lots", json={"material": "resin", "lots": ["R-1", "R 2"]}).raise_for_status()
    floor.run(1, mold_c=200, **{"A": SPEED, "B/1": SPEED})
    floor.say("B/1", "fault")
    floor.run(9, A=SPEED)
    floor.say("A", "finished")
    floor.say("B/1", "cleared")
    order = {"model": "Y", "quantity": 1, "window": [10, 20, 50, 60], "weight": 2, "workshops": ["W"]}
    maintenance = {"line": "A", "start": to_rfc3339(floor.in_hours(90)), "end": "2200-01-01T00:00:00Z"}
    away = {"start": "2026-10-05T00:00:00Z", "end": "2026-10-06T00:00:00Z", "note": "for repair"}
    for answer in (
        api.post("/orders", json=order | {"id": "ordre ø, 007", "deadline": 300, "customer": "Blades"}),
        api.post("/pins", json={"order": "ordre ø, 007", "set": 1, "layer": 1, "line": "A"}),
        api.post("/absences/dies", json=away | {"model": "Y"}),
        api.post("/absences/crews", json=away | {"crew": "fitters"}),
        api.post("/absences/holidays", json={"first_day": "2026-10-12"}),
        api.post("/lines/B%2F1/reports", json={"type": "scrapped"}),
        api.patch("/coils/2", json={"start": to_rfc3339(START_MS + 60_000)}),
        api.put("/order-imports/columns", json={"columns": {"order": "Order No."}}),
        api.post("/orders", json=order | {"id": "cancelled"}),
        api.delete("/orders/cancelled"),
        api.post("/coils/1/release"),
        api.post("/maintenance", json=maintenance),
        api.put("/weights", json={"satisfaction": 6, "setup_hours": 3, "load_deviation_hours": 1}),
    ):
        answer.raise_for_status()
    floor.replanner.replan()


def _leave_in_the_spool(floor, file):
    topics = Topics(PLANT.name)
    task = floor.queue("A")[0]
    with closing(Spool(file, ["series", "plant"])) as spool:
        intake = Intake(Decoder(topics, PLANT.line_by_id, lambda: floor.now_ms, False), spool, 10**9, list)
        event = {"ts": floor.now_ms, "type": "started", "task": task}
        intake.receive(topics.line("A", "events"), json.dumps(event).encode(), False)
        floor.counters["A"] = 0.0
        readings = [{"ts": r.ts_ms, "length_m": r.length_m} for r in floor.readings(1, {"A": SPEED})]
        intake.receive(topics.line("A", "telemetry"), json.dumps(readings).encode(), False)
        intake.receive(topics.line("A", "telemetry"), b"{oops", False)
        assert intake.commit(closing=True)


def answers_of(settings, token):
    """Serves the site, which changes it, so give it a copy."""
    with (
        running_platform(settings, None) as platform,
        listen("127.0.0.1", 0) as listener,
        serving(platform.backend, listener) as url,
        httpx.Client(base_url=f"{url}/api/v1", headers=bearer(token), timeout=60) as api,
    ):
        backlogs = [f'pultra_backlog{{sink="{sink}"}} 0.0' for sink in ("series", "plant")]
        wait_for(lambda: all(row in api.get(f"{url}/metrics").text for row in backlogs), "the spool to drain")
        answers = {path: _kept(api.get(path).raise_for_status().json(), keys) for path, keys in KEPT.items()}
        # Opening the site raises alarms of its own, which were not stored.
        alarms, end = answers[ALARMS], to_rfc3339(START_MS + 13 * HOUR_MS)
        answers[ALARMS] = {id_: each for id_, each in alarms.items() if each["raised_at"] < end}
        # No route gives the absences that are over, or the remembered headings.
        plant = platform.backend.plant
        with plant.reading() as state:
            answers["headings"] = json.loads(json.dumps(state.metadata.sheet_columns))
        absences = plant.history.absences(START_MS, START_MS + 1000 * HOUR_MS)
        return answers | {"absences": {str(each.id): asdict(each) for each in absences}}


def _kept(answer, keys):
    if isinstance(answer, dict) and "items" in answer:
        return {str(item["id"]): _kept(item, keys) for item in answer["items"]}
    return answer if keys is None else {key: answer[key] for key in keys}
