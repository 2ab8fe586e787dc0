import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from physical_gateway.mqtt.broker import embedded_broker
from physical_gateway.mqtt.link import Link
from plant_model.errors import InputError
from plant_model.problem import Order
from pultra.simulation.live import LiveSimulation
from pultra.simulation.order_entry import HttpOrderEntry
from simulators.scenario import Breakdown, parse_scenario
from tests.support.servers import free_port
from tests.support.simulated import START_MS, STARTS_AT, TOPICS, line_schedule, line_task, tiny_scenario
from tests.support.waiting import wait_for

FAST = 40_000
WORK = (line_task("top", 2), line_task("bottom", 1))
RUSH = {"id": "RUSH", "model": "B", "quantity": 1, "window": [None, None, 16, 20.5]}


class StandInPlatform:
    """Plays the platform by hand, and records what it hears."""

    def __init__(self, url):
        self.url = url
        self.heard = []
        self.link = Link(url, "platform", [f"{TOPICS.root}/#"], self._hear)
        self.link.start()
        assert self.link.wait_connected(30)

    def _hear(self, topic, payload, retained):
        self.heard.append((topic, json.loads(payload)))

    def on(self, topic):
        return [payload for heard, payload in self.heard if heard == topic]

    @property
    def ticks(self):
        return self.on(TOPICS.clock)

    def await_ticks(self, count=1):
        wanted = len(self.ticks) + count
        wait_for(lambda: len(self.ticks) >= wanted, "ticks")

    def schedule(self, line, *tasks):
        self.link.publish(*line_schedule(line, *tasks), True)

    def begin(self, *tasks):
        self.await_ticks()
        self.schedule("L1", *tasks)
        self.schedule("L2")

    def say(self, **status):
        self.link.publish(TOPICS.status, json.dumps(status).encode(), True)


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def platform(request, cleanup):
    if getattr(request, "param", "mosquitto") == "mosquitto":
        url = request.getfixturevalue("mosquitto").url
    else:
        url = cleanup.enter_context(embedded_broker())
    platform = StandInPlatform(url)
    yield platform
    platform.link.stop()


@pytest.fixture
def start(platform):
    """Runs a simulation in a thread, and gives it with its future report."""
    stop = threading.Event()
    with ThreadPoolExecutor() as pool:

        def start(speed=FAST):
            simulation = LiveSimulation(parse_scenario(tiny_scenario()), platform.url, None, speed)
            return simulation, pool.submit(simulation.run, stop)

        yield start
        stop.set()


@pytest.fixture
def command(tmp_path, cleanup):
    def run(scenario, *options):
        (tmp_path / "week.json").write_text(json.dumps(scenario))
        arguments = [sys.executable, "-m", "pultra", "simulate", tmp_path / "week.json", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(arguments, env=os.environ | {"PULTRA_TOKEN": "sesame"}, **pipes)
        cleanup.enter_context(process)
        cleanup.callback(process.kill)
        return process

    return run


@pytest.fixture
def api():
    """Records each request, and answers with `api.status`."""

    class OrdersHandler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.requests.append((self.command, self.path, self.headers["Authorization"], body))
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(b'{"detail": "the reason"}')

        do_POST = do_DELETE = answer

    with HTTPServer(("127.0.0.1", 0), OrdersHandler) as server:
        server.requests, server.status, server.url = [], 201, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("platform", ["mosquitto", "built in"], indirect=True)
def test_a_run_waits_at_hour_0_for_live_schedules_and_ticks_after_each_step(platform, start):
    platform.schedule("L1", line_task("stale", 1))
    wait_for(lambda: platform.on(TOPICS.line("L1", "schedule")), "the retained schedule")
    _, future = start()
    platform.await_ticks()
    platform.schedule("L2")
    platform.await_ticks(2)
    assert {(tick["ts"], tick["speed"]) for tick in platform.ticks} == {(START_MS, 0)}

    platform.schedule("L1", *WORK)
    assert future.result(60)["satisfaction"] == 1
    wait_for(
        lambda: platform.ticks[-1]["ts"] > START_MS and platform.ticks[-1]["speed"] == 0, "the last tick"
    )
    assert {event["task"] for event in platform.on(TOPICS.line("L1", "events"))} == {"top", "bottom"}
    assert len({tick["run"] for tick in platform.ticks}) == 1
    now_ms = START_MS
    for topic, payload in platform.heard:
        if topic == TOPICS.clock:
            assert 0 <= payload["ts"] - now_ms <= 5 * 60_000
            now_ms = payload["ts"]
        elif topic.endswith("telemetry"):
            assert all(now_ms <= reading["ts"] for reading in payload)


@pytest.mark.parametrize("status", [{"online": True, "planning": True}, {"online": False}])
def test_time_drops_to_real_speed_while_the_platform_plans_or_is_away(platform, start, status):
    platform.say(**status)
    _, future = start()
    platform.begin(*WORK)
    wait_for(lambda: sum(tick["speed"] == 1 for tick in platform.ticks) >= 5, "slow ticks")
    assert platform.ticks[-1]["ts"] - START_MS < 60_000
    platform.say(online=True, planning=False)
    assert future.result(60)["unfinished_sets"] == 0


def test_time_stands_still_while_the_broker_is_away(platform, start, mosquitto):
    _, future = start(speed=FAST / 2)
    platform.begin(*WORK)
    wait_for(lambda: platform.ticks[-1]["speed"], "the run to begin")
    mosquitto.stop()
    assert not wait([future], timeout=2.5).done
    mosquitto.start()
    assert future.result(60)["satisfaction"] == 1


def test_an_event_is_injected_from_another_thread_only_while_the_plant_runs(platform, start):
    simulation, _ = start(speed=1)
    with pytest.raises(InputError, match="has yet to start"):
        simulation.inject(Breakdown(line="L2", hours=1))
    platform.begin(*WORK)
    wait_for(lambda: platform.ticks[-1]["speed"], "the run to begin")
    simulation.inject(Breakdown(line="L2", hours=1))
    assert wait_for(lambda: platform.on(TOPICS.line("L2", "events")))[0]["type"] == "fault"


def test_the_command_sends_order_events_to_the_api_and_prints_a_summary(platform, command, api):
    events = {"at": 1, "type": "order", "order": RUSH}, {"at": 2, "type": "cancel", "order": "RUSH"}
    process = command(tiny_scenario(*events), "--mqtt", platform.url, "--api", api.url, "--speed", str(FAST))
    platform.begin(*WORK)
    out, _ = process.communicate(timeout=60)
    assert (process.returncode, out.splitlines()[0]) == (0, "Sets made     1 of 1")
    assert [request[:3] for request in api.requests] == [
        ("POST", "/api/v1/orders", "Bearer sesame"),
        ("DELETE", "/api/v1/orders/RUSH", "Bearer sesame"),
    ]
    assert json.loads(api.requests[0][3]) == RUSH | {
        "weight": 1,
        "release": STARTS_AT.replace("Z", ".000Z"),
        "window": [None, None, "2027-03-01T22:00:00.000Z", "2027-03-02T02:30:00.000Z"],
    }


def test_the_command_gives_up_when_no_line_has_work_and_skips_orders_with_no_api(platform, command):
    scenario = tiny_scenario({"at": 1, "type": "order", "order": RUSH})
    process = command(scenario, "--mqtt", platform.url, "--speed", "200000")
    platform.begin(WORK[0])
    _, err = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "order events are skipped" in err
    assert err.endswith("good coils still missing: 1\n")


def test_ctrl_c_stops_the_clock_and_takes_the_lines_offline(platform, command):
    process = command(tiny_scenario(), "--mqtt", platform.url, "--speed", "10")
    platform.begin(*WORK)
    wait_for(lambda: platform.ticks[-1]["speed"], "the run to begin")
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, out.splitlines()[0]) == (0, "Sets made     0 of 1")
    assert "Traceback" not in err
    wait_for(lambda: platform.ticks[-1]["speed"] == 0, "the last tick")
    assert platform.on(TOPICS.line("L1", "status")) == [{"online": True}, {"online": False}]


@pytest.mark.parametrize(("order", "segment"), [("a/b?c #ü", "a%2Fb%3Fc%20%23%C3%BC"), ("..", "%2E%2E")])
def test_an_order_id_stays_one_segment_of_the_path(api, order, segment):
    HttpOrderEntry(f"{api.url}/").cancel(order)
    assert api.requests == [("DELETE", f"/api/v1/orders/{segment}", None, b"")]


def test_an_api_that_refuses_or_is_absent_is_named(api):
    api.status = 401
    with pytest.raises(InputError, match=r"the reason \(check PULTRA_TOKEN\)"):
        HttpOrderEntry(api.url).add(Order(**RUSH), START_MS)
    with pytest.raises(InputError, match="no answer"):
        HttpOrderEntry(f"http://127.0.0.1:{free_port()}").cancel("RUSH")
    with pytest.raises(InputError, match="should look like http"):
        HttpOrderEntry("127.0.0.1:8000")


@pytest.mark.parametrize("speed", [0, -1, float("nan"), float("inf")])
def test_a_speed_that_is_not_one_is_refused(speed):
    with pytest.raises(InputError, match="speed: should be above 0"):
        LiveSimulation(parse_scenario(tiny_scenario()), "mqtt://127.0.0.1:1", None, speed)
