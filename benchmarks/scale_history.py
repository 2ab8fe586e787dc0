"""The last part of `benchmarks.scale`: the same requests, in turn, on a short and a long history."""

import random
import statistics
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from application_layer.planning.issuing import CandidateSchedule, revise
from application_layer.planning.settings import Planning
from data_layer.records import storing
from data_layer.records.database import migrate, open_database, transaction
from data_layer.state.coils import Coil
from data_layer.state.lifecycle import place, seeded
from data_layer.state.lines import Span
from data_layer.state.plant import PlantMetadata, Tracking
from data_layer.timeseries import InfluxSeries
from plant_model.clock import HOUR_MS, MINUTE_MS, wall_clock
from plant_model.messages import Reading
from plant_model.sink import Batch
from pultra.problems import load_problem
from simulators.bundled import problem_path
from tests.support.commands import COMPILE_SECONDS, Running
from tests.support.servers import InfluxDB, Mosquitto
from tests.support.waiting import wait_for

DAYS = (7, 70)
"""An order's outlook reads the faults of the last week, so the short history has a whole one."""
DAY_MS, COIL_MS, SPAN_MS, SAMPLE_MS = 24 * HOUR_MS, 4 * HOUR_MS, 20 * MINUTE_MS, MINUTE_MS
ROUNDS = 31
PLANT = load_problem(problem_path("enterprise"))
LINE = next(iter(PLANT.line_by_id))


def fill_records(file, from_ms, now_ms):
    """Every four hours: a revision, a closed order, and on every line a coil, an alarm and twelve spans."""
    state = seeded(PlantMetadata(PLANT, now_ms, simulated=False), Tracking(), now_ms)
    revision = revise(state, Planning(), CandidateSchedule("An earlier plan", "edd"))
    for at_ms in range(from_ms, now_ms, COIL_MS):
        number = state.next_number("revision")
        state.touch(replace(revision, number=number, issued_ms=at_ms, status="superseded"))
        order = PLANT.orders[0].model_copy(update={"id": f"past {number}"})
        place(state, order, at_ms)
        state.orders.pop(order.id).archived = True
        for layer, line in enumerate(state.lines, 1):
            task = (f"{order.id}/1/{layer}/1", order.id, 1, layer, order.model)
            state.touch(Coil(state.next_number("coil"), *task, 250, line, at_ms, at_ms, 250, at_ms + COIL_MS))
            state.raise_alarm("fault", line, f"{line} reported a fault", at_ms=at_ms)
            state.clear_alarm("fault", line, at_ms=at_ms + SPAN_MS)
            for turn, start_ms in enumerate(range(at_ms, at_ms + COIL_MS, SPAN_MS)):
                state.touch(Span(line, "running" if turn % 2 else "idle", start_ms, start_ms + SPAN_MS))
    engine = open_database(file)
    migrate(engine)
    with transaction(engine) as connection:
        storing.save(connection, state.touched.values())
    engine.dispose()


def fill_series(url, from_ms, now_ms):
    noise = random.Random(1)
    with closing(InfluxSeries(url, PLANT.name)) as series:
        for line in PLANT.line_by_id:
            readings = [
                Reading(line, ms, noise.gauss(180, 1), noise.gauss(170, 1), 0.36, number % 700 * 0.36)
                for number, ms in enumerate(range(from_ms, now_ms, SAMPLE_MS))
            ]
            series.accept(Batch(readings))


def serve(stack, influxdb, days, now_ms):
    folder, url = Path(stack.enter_context(tempfile.TemporaryDirectory())), f"{influxdb.origin}/days{days}"
    fill_records(folder / "records.db", now_ms - days * DAY_MS, now_ms)
    fill_series(url, now_ms - days * DAY_MS, now_ms)
    flags = ("--data", folder, "--port", 0, "--mqtt", stack.enter_context(Mosquitto()).url, "--influx", url)
    return stack.enter_context(Running(folder, "serve", *flags))


def settled(server):
    api = server.api()
    wait_for(lambda: api.get("/plant").json()["revision"], "a plan", COMPILE_SECONDS)
    return api


def milliseconds(api, route, query):
    started = time.perf_counter()
    api.get(route, params=query).raise_for_status()
    return 1000 * (time.perf_counter() - started)


def compare():
    now_ms = wall_clock()
    last_day, page = {"from": now_ms - DAY_MS, "to": now_ms}, {"limit": 40}
    requests = {
        **{f"/lines/{LINE}/{route}": last_day for route in ("summary", "readings", "states")},
        **{route: {} for route in ("/plant", "/lines", "/schedule", "/orders")},
        "/revisions": page,
        "/coils": page,
        "/alarms": page | {"cleared": True},
    }
    with InfluxDB() as influxdb, ExitStack() as stack:
        servers = [serve(stack, influxdb, days, now_ms) for days in DAYS]
        apis = [settled(server) for server in servers]
        print(f"| request | {DAYS[0]} days of history, ms | {DAYS[1]} days, ms | ratio |\n|---|--:|--:|--:|")
        for route, query in requests.items():
            rounds = [[milliseconds(api, route, query) for api in apis] for _ in range(ROUNDS)]
            short, long = map(statistics.median, zip(*rounds, strict=True))
            name = f"`{route}`" + (", the last day" if query is last_day else "")
            print(f"| {name} | {short:.1f} | {long:.1f} | {long / short:.2f} |")
