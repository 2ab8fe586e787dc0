"""A served plant with hostile ids, under a steady load of readings and orders, and what it must keep."""

import json
import os
import secrets
import threading
from contextlib import ExitStack, closing, suppress
from itertools import count

import httpx

from data_layer.timeseries import InfluxSeries, SqliteSeries
from physical_gateway.mqtt.link import Link
from plant_model.clock import HOUR_MS, to_rfc3339, wall_clock
from plant_model.topics import Topics
from tests.support.commands import COMPILE_SECONDS, Running
from tests.support.floor import small_plant
from tests.support.hostile import HOSTILE_IDS
from tests.support.servers import free_port
from tests.support.waiting import wait_for

PLANT = small_plant(HOSTILE_IDS, name='a plant/+#, "one"\nline\\')
TOPICS = Topics(PLANT.name)
ORDER = {"model": "Y", "quantity": 1, "window": [None, None, 500, 600]}
QUICK = {"PULTRA_PLANNING__SEARCH_SECONDS": "0.1", "PULTRA_PLANNING__WORKERS": "1"}


class LoadedSite:
    """A data folder and a port, which `serve` uses again and again."""

    def __init__(self, folder, *flags, **environment):
        folder.mkdir(exist_ok=True)
        an_hour_ago = to_rfc3339(wall_clock() - HOUR_MS)  # Readings from before hour 0 move no coil.
        (folder / "plant.json").write_text(json.dumps(PLANT.to_json() | {"starts_at": an_hour_ago}))
        self.folder, self.data, self.port, self._flags = folder, folder / "pultra-data", free_port(), flags
        self.environment = os.environ | QUICK | environment
        self.origin = f"http://127.0.0.1:{self.port}"
        self.api = httpx.Client(base_url=f"{self.origin}/api/v1", timeout=60)

    def serve(self):
        flags = "--problem", "plant.json", "--port", self.port, *self._flags
        return Running(self.folder, "serve", *flags, env=self.environment)

    def health(self):
        with suppress(httpx.TransportError):
            return self.api.get(f"{self.origin}/healthz").status_code

    def wait_until_healthy(self):
        wait_for(lambda: self.health() == 200, "a live subscription")

    def metric(self, name):
        rows = self.api.get(f"{self.origin}/metrics").text.splitlines()
        return next(float(row.split()[-1]) for row in rows if row.startswith(f"pultra_{name} "))

    def items(self, route):
        return self.api.get(route, params={"limit": 1000}).json()["items"]

    def orders(self):
        return {order["id"] for order in self.items("/orders")}

    def alarms(self):
        return " ".join(alarm["text"] for alarm in self.items("/alarms") if not alarm["cleared_at"])

    def add_order(self, id_):
        return self.api.post("/orders", json=ORDER | {"id": id_}).status_code

    def planned(self, *orders):
        """The schedule in force, once it has these orders."""

        def schedule():
            found = self.api.get("/schedule").json()
            return set(orders) <= {task["order"] for task in found.get("tasks", ())} and found

        return wait_for(schedule, f"a schedule with {orders}", COMPILE_SECONDS)

    def series(self, influxdb=None):
        if influxdb:
            return closing(InfluxSeries(influxdb.url, PLANT.name))
        return closing(SqliteSeries(self.data / "series.db", PLANT.name))


class Lines:
    """The lines' end of the broker. `told` lists each schedule that they hear."""

    def __init__(self, broker):
        self.told = []
        self.link = Link(
            broker.url,
            f"lines{secrets.token_hex(4)}",
            [TOPICS.every_line("schedule")],
            lambda _, payload, __: self.told.append(json.loads(payload)),
        )

    def __enter__(self):
        self.link.start()
        assert self.link.wait_connected(30), self.link.last_error
        return self

    def __exit__(self, *_):
        self.link.stop()

    def latest(self):
        return {schedule["line"]: schedule for schedule in list(self.told)}

    def wait_for_revision(self, site):
        """Until every line has the revision in force."""

        def all_have_it():
            revisions = {line: schedule["revision"] for line, schedule in self.latest().items()}
            return revisions == dict.fromkeys(HOSTILE_IDS, site.api.get("/schedule").json()["revision"])

        wait_for(all_have_it, "every line to have the revision in force")


class Load:
    """Sends up to 800 readings and three orders a second, whatever becomes of the platform."""

    def __init__(self, site, lines):
        self._site, self._link = site, lines.link
        self.sent, self.answers = [], {}
        self._stopping = threading.Event()
        self._threads = ExitStack()

    def __enter__(self):
        for work in (self._send_readings, self._send_orders):
            thread = threading.Thread(target=work)
            thread.start()
            self._threads.callback(thread.join)
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._threads.close()

    def answered(self, status):
        return {id_ for id_, answer in list(self.answers.items()) if answer == status}

    def go_on_for(self, readings):
        enough = len(self.sent) + readings
        wait_for(lambda: len(self.sent) >= enough)

    def assert_nothing_is_lost(self, influxdb=None):
        sent = set(self.sent)
        with self._site.series(influxdb) as series, suppress(AssertionError):
            wait_for(lambda: len(_stored(series)) >= len(sent))
        with self._site.series(influxdb) as series:
            stored = _stored(series)
        assert (len(sent - stored), len(stored - sent)) == (0, 0), f"lost and invented, of {len(sent)}"
        assert self.answered(201), "no order was accepted"
        assert self.answered(201) <= self._site.orders()
        assert not self.answered(503) & self._site.orders()
        assert set(self.answers.values()) <= {201, 503, None}
        print(f"Kept {len(stored)} of {len(sent)} readings and all {len(self.answered(201))} accepted orders")

    def _send_readings(self):
        while not self._stopping.wait(0.02):
            ts, degrees = wall_clock(), 170 + len(self.sent) % 97 / 10
            for line in HOSTILE_IDS:
                payload = json.dumps({"ts": ts, "oven_temp_c": degrees}).encode()
                self._link.publish(TOPICS.line(line, "telemetry"), payload)
                self.sent.append((line, ts, degrees))

    def _send_orders(self):
        for number in count():
            if self._stopping.wait(0.33):
                return
            id_ = f"load {number}"
            self.answers[id_] = None
            with suppress(httpx.TransportError):
                self.answers[id_] = self._site.add_order(id_)


def _stored(series):
    readings = (reading for line in HOSTILE_IDS for reading in series.readings(line, 0, 2 * wall_clock()))
    return {(reading.line, reading.ts_ms, reading.oven_temp_c) for reading in readings}
