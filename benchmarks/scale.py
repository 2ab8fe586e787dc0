"""How far behind the platform's state is at 1,000 lines, its memory, and what a long history costs.

    python -m benchmarks.scale

Takes about three and a half minutes. `pultra serve` runs as its own process with default settings, on
Mosquitto and InfluxDB. Every line sends a reading a second, a page is open, and one replan follows another.
"""

import json
import random
import statistics
import sys
import tempfile
import threading
import time
from bisect import bisect_left
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx

from benchmarks import scale_history
from physical_gateway.mqtt.link import Link
from plant_model.clock import wall_clock
from plant_model.topics import Topics
from tests.support.commands import COMPILE_SECONDS, Running
from tests.support.servers import InfluxDB, Mosquitto, NotInstalledError
from tests.support.waiting import wait_for

SECONDS_BY_LINES = {10: 25, 1000: 110}
LINES_A_WORKSHOP, LAYERS = 10, 7
STEPS_A_SECOND = 20
BACKLOG_S = 200
STARTS_OVER_S = 60
"""The lines begin their coils one after another, far more often than in a real plant."""
PAGE_EVERY_S = {"/plant": 1, "/lines": 1, "/alarms": 2, "/orders": 3}
TOPICS = Topics("bench")


def plant_of(count):
    """Three sets in hand for every ten lines, which is about two coils a line."""
    chance, models = random.Random(1), [f"Ty{number}" for number in range(1, 5)]
    lines = [{"id": f"M{number}"} for number in range(count)]
    dues = [chance.randint(20, 60) for _ in range(3 * count // 10)]
    return {
        "format": 1,
        "name": TOPICS.plant,
        "workshops": [
            {"id": f"W{first}", "lines": lines[first : first + LINES_A_WORKSHOP]}
            for first in range(0, count, LINES_A_WORKSHOP)
        ],
        "models": [
            {
                "id": model,
                "layers": [
                    {"length_m": chance.randint(216, 300), "speed_m_per_h": 22} for _ in range(LAYERS)
                ],
            }
            for model in models
        ],
        "setup_hours": {a: {b: chance.randint(3, 8) for b in models if b != a} for a in models},
        "orders": [
            {
                "id": f"O{n}",
                "model": chance.choice(models),
                "quantity": 1,
                "window": [c - 30, c - 20, c, c + 15],
            }
            for n, c in enumerate(dues)
        ],
    }


def send_backlog(broker, count):
    """Enough to fill what the platform remembers of recent readings, so that any later growth is a leak."""
    link, first_ms = Link(broker.url, "lines", [], print), wall_clock() - 1000 * BACKLOG_S
    link.start()
    wait_for(lambda: link.connected, "the broker")
    for number in reversed(range(count)):
        readings = [{"ts": first_ms + 1000 * second, "length_m": 0.0} for second in range(BACKLOG_S)]
        link.publish(TOPICS.line(f"M{number}", "telemetry"), json.dumps(readings).encode())
    link.stop(60)
    return count * BACKLOG_S


def send(broker, count, seconds):
    """The first line sends at every step, and numbers its readings in the oven's decimals.

    Gives the instant at which each step was due, and the count of readings.
    """
    link, noise, due_at, sent = Link(broker.url, "lines", [], print), random.Random(1), [], 0
    link.start()
    wait_for(lambda: link.connected, "the broker")
    started, started_ms = time.monotonic(), wall_clock()
    for step in range(seconds * STEPS_A_SECOND):
        due_at.append(started + step / STEPS_A_SECOND)
        time.sleep(max(0, due_at[-1] - time.monotonic()))
        for number in {0, *range(step % STEPS_A_SECOND, count, STEPS_A_SECOND)}:
            run_s = max(0, step / STEPS_A_SECOND - number * STARTS_OVER_S / count)
            reading = {
                "ts": started_ms + step * 1000 // STEPS_A_SECOND,
                "mold_temp_c": round(noise.gauss(180, 1), 2),
                "oven_temp_c": 170 + step / 10_000,
                "speed_m_per_min": round(noise.gauss(22 / 60, 0.003), 4) if run_s else 0.0,
                "length_m": round(run_s * 22 / 3600, 3),
            }
            link.publish(TOPICS.line(f"M{number}", "telemetry"), json.dumps(reading).encode())
            sent += 1
    link.stop(60)
    return due_at, sent


def probe(api, last_step):
    """The first line's step as the API shows it, each time with the instant of the answer."""
    seen, give_up_at = [(-1, 0)], time.monotonic() + last_step / STEPS_A_SECOND + 120
    while seen[-1][0] < last_step:
        assert time.monotonic() < give_up_at, "the state never caught up"
        time.sleep(1 / STEPS_A_SECOND)
        oven = api.get("/lines", params={"limit": 1}).json()["items"][0]["latest"]["oven_temp_c"]
        seen.append((round((oven - 170) * 10_000) if oven else -1, time.monotonic()))
    return seen


def keep_page_open(api, done):
    second = 0
    while not done.wait(1):
        second += 1
        for route in (route for route, every in PAGE_EVERY_S.items() if second % every == 0):
            api.get(route, params={"limit": 1000}).raise_for_status()


def keep_planning(api, done):
    """New weights are news. Gives the share of the time that the platform was planning."""
    planning = []
    while not done.wait(0.25):
        planning.append(api.get("/plant").json()["planning"])
        if not planning[-1]:
            weights = {"satisfaction": 10 + len(planning) % 7, "setup_hours": 3, "load_deviation_hours": 1}
            api.put("/weights", json=weights).raise_for_status()
    return statistics.fmean(planning)


def watch_memory(process, done):
    """Resident megabytes of the platform and its children together, once a second."""
    megabytes = []
    while not done.wait(1):
        megabytes.append(sum(each.memory_info().rss for each in [process, *process.children(True)]) / 1e6)
    return megabytes


def load(count, seconds):
    """A row of the table of delays, and one of the table of memory."""
    with Mosquitto() as broker, InfluxDB() as influxdb, tempfile.TemporaryDirectory() as tmp:
        Path(tmp, "plant.json").write_text(json.dumps(plant_of(count)))
        flags = ("--problem", "plant.json", "--port", 0, "--mqtt", broker.url, "--influx", influxdb.url)
        with Running(Path(tmp), "serve", *flags) as server, ThreadPoolExecutor(4) as threads:
            api, done = server.api(), threading.Event()
            first = wait_for(lambda: api.get("/plant").json()["revision"], "a plan", COMPILE_SECONDS)
            backlog = send_backlog(broker, count)
            wait_for(
                lambda: api.get("/lines", params={"limit": 1}).json()["items"][0]["heard_at"], "the backlog"
            )
            wait_for(lambda: stored(influxdb) == backlog, "InfluxDB to hold the backlog")
            cpu_before = sum(server.process.cpu_times()[:2])
            page = threads.submit(keep_page_open, api, done)
            planning = threads.submit(keep_planning, api, done)
            memory = threads.submit(watch_memory, server.process, done)
            probing = threads.submit(probe, api, seconds * STEPS_A_SECOND - 1)
            try:
                due_at, sent = send(broker, count, seconds)
                steps, seen_at = zip(*probing.result(), strict=True)
            finally:
                done.set()
            page.result()
            cores = (sum(server.process.cpu_times()[:2]) - cpu_before) / (seen_at[-1] - due_at[0])
            revisions = api.get("/plant").json()["revision"] - first
            wait_for(lambda: stored(influxdb) == backlog + sent, "InfluxDB to hold every reading")
            planning, megabytes = planning.result(), memory.result()
    behind = [seen_at[bisect_left(steps, step)] - due for step, due in enumerate(due_at)]
    fifth = len(megabytes) // 5
    fifths = (statistics.median(megabytes[part * fifth : (part + 1) * fifth]) for part in range(5))
    return (
        f"| {count:,} | {sent:,} | {revisions} | {planning:.0%} | {cores:.2f} "
        f"| {statistics.median(behind):.2f} | {statistics.quantiles(behind, n=100)[98]:.2f} "
        f"| {max(behind):.2f} |",
        f"| {count:,} | {seconds} | {' | '.join(f'{each:.0f}' for each in fifths)} | {max(megabytes):.0f} |",
    )


def stored(influxdb):
    query = {"db": "pultra", "q": "SELECT count(length_m) FROM telemetry"}
    answer = httpx.get(f"{influxdb.origin}/query", params=query, trust_env=False, timeout=60).json()
    return sum(series["values"][0][1] for series in answer["results"][0].get("series", ()))


def main():
    started, rows = time.perf_counter(), []
    for count, seconds in SECONDS_BY_LINES.items():
        print(f"{count:,} lines for {seconds} s", file=sys.stderr)
        rows.append(load(count, seconds))
    delays, memory = zip(*rows, strict=True)
    print("| lines | readings, all stored | revisions | time planning | cores, without the search ", end="")
    print("| behind: median, s | 99th percentile, s | worst, s |", "|--:" * 8 + "|", *delays, sep="\n")
    print("\n| lines | seconds | MB with the search: first fifth | second | third | fourth | last | peak |")
    print("|--:" * 8 + "|", *memory, "", sep="\n")
    print("short and long histories", file=sys.stderr)
    scale_history.compare()
    print(f"\nThis took {time.perf_counter() - started:.0f} s.")


if __name__ == "__main__":
    try:
        main()
    except NotInstalledError as error:
        sys.exit(str(error))
