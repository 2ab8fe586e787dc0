import json
import sqlite3
import threading
from contextlib import ExitStack

import pytest

from data_layer.timeseries import InfluxSeries
from physical_gateway.gateway import Gateway
from physical_gateway.mqtt.broker import embedded_broker
from plant_model.clock import wall_clock
from plant_model.errors import InputError
from plant_model.messages import ClockTick, LineSchedule
from plant_model.sink import SinkUnavailableError
from plant_model.topics import Topics
from tests.support.hostile import HOSTILE_IDS
from tests.support.servers import Mosquitto
from tests.support.waiting import wait_for

TOPICS = Topics("the/plant #1")
TS = 1_800_000_000_000


class Recorder:
    """A sink that first runs `check`, which may raise."""

    def __init__(self, check=lambda batch: None):
        self.check = check
        self.batches, self.readings, self.notices, self.rejects = [], [], [], []

    def accept(self, batch):
        self.check(batch)
        self.batches.append(batch)
        self.notices += batch.notices
        self.rejects += batch.rejects
        self.readings += batch.readings

    def recover(self):
        self.check = lambda batch: None

    @property
    def numbers(self):
        return [reading.length_m for reading in self.readings]


def away(batch):
    raise SinkUnavailableError("away")


def broken(batch):
    raise RuntimeError("broken")


@pytest.fixture
def gateway(tmp_path):
    """`gateway(url, sinks)` starts one, always on the same spool."""
    with ExitStack() as cleanup:

        def start(url, sinks, **options):
            lines = ["M1", *HOSTILE_IDS]
            started = Gateway(url, TOPICS, lines, tmp_path / "spool.db", sinks, wall_clock, **options)
            cleanup.callback(started.stop)
            started.start()
            wait_for(lambda: started.subscribed, "the subscription")
            return started

        yield start


def send(sender, numbers, line="M1", retain=False):
    for number in numbers:
        payload = json.dumps({"ts": TS + number, "length_m": number}).encode()
        sender.publish(TOPICS.line(line, "telemetry"), payload, retain)


def schedule(line, revision):
    return LineSchedule(format=1, revision=revision, issued_at=TS, line=line, tasks=())


def stored(series, line="M1"):
    return [reading.length_m for reading in series.readings(line, 0, 2 * TS)]


def caught_up(gateway, readings):
    health = gateway.health()
    return health.readings >= readings and not any(sink.backlog for sink in health.sinks.values())


def test_no_reading_is_lost_when_mosquitto_restarts_under_load(mosquitto, influxdb, gateway, link):
    series, state = InfluxSeries(influxdb.url, TOPICS.plant), Recorder()
    running, sender = gateway(mosquitto.url, {"series": series, "state": state}), link(mosquitto.url)
    for start in (0, 4000):
        send(sender, range(start, start + 4000))
        wait_for(lambda start=start: len(set(state.numbers)) > start + 100)
        mosquitto.restart()
    wait_for(lambda: len(set(state.numbers)) == 8000 and caught_up(running, 8000))
    assert stored(series) == list(range(8000))


def test_the_state_goes_on_while_influxdb_is_away_and_influxdb_catches_up(mosquitto, influxdb, gateway, link):
    series, state = InfluxSeries(influxdb.url, TOPICS.plant), Recorder()
    running, sender = gateway(mosquitto.url, {"series": series, "state": state}), link(mosquitto.url)
    send(sender, range(3000))
    wait_for(lambda: state.readings)
    influxdb.stop()
    send(sender, range(3000, 6000))
    wait_for(lambda: len(state.readings) == 6000 and running.health().sinks["series"].last_error)
    assert running.health().sinks["series"].backlog >= 3000
    influxdb.start()
    wait_for(lambda: caught_up(running, 6000) and running.health().spool_bytes == 0)
    assert stored(series) == state.numbers == list(range(6000))
    assert running.health().sinks["series"].last_error is None


def test_a_restart_brings_each_sink_what_it_missed_in_the_spool_and_at_the_broker(mosquitto, gateway, link):
    slow, quick, sender = Recorder(away), Recorder(), link(mosquitto.url)
    first = gateway(mosquitto.url, {"slow": slow, "quick": quick})
    send(sender, range(500))
    wait_for(lambda: len(quick.readings) == 500)
    first.stop()
    send(sender, range(500, 1000))
    wait_for(lambda: not sender.unsent)
    slow.recover()
    second = gateway(mosquitto.url, {"slow": slow, "quick": quick})
    wait_for(lambda: caught_up(second, 500))
    assert slow.numbers == quick.numbers == list(range(1000))


def test_a_full_spool_stops_acknowledging_and_says_so(mosquitto, gateway, link):
    sink, sender = Recorder(away), link(mosquitto.url)
    full = gateway(mosquitto.url, {"sink": sink}, spool_limit_bytes=10_000)
    send(sender, range(3000))
    wait_for(lambda: full.health().messages == 3000)
    assert full.health().spool_full
    assert full.health().readings < 1500

    # What the gateway held in memory dies with it, so only the broker can supply the rest.
    full.stop()
    sink.recover()
    gateway(mosquitto.url, {"sink": sink}, spool_limit_bytes=10_000)
    wait_for(lambda: len(sink.readings) >= 3000)
    assert sink.numbers == list(range(3000))


def test_intake_waits_out_a_full_disk(mosquitto, gateway, link):
    sink, sender = Recorder(), link(mosquitto.url)
    running = gateway(mosquitto.url, {"sink": sink})
    spool = running._spool
    with spool._lock:  # SQLite then fails as it does on a full disk.
        spool._db.execute("PRAGMA max_page_count = 1")
    readings = [{"ts": TS + number, "length_m": number} for number in range(1000)]
    sender.publish(TOPICS.line("M1", "telemetry"), json.dumps(readings).encode())
    assert "disk is full" in wait_for(lambda: running.health().spool_error)
    with spool._lock:
        spool._db.execute("PRAGMA max_page_count = 100000")
    wait_for(lambda: sink.readings and not running.health().spool_full)
    assert sink.numbers == list(range(1000))


def test_intake_goes_on_after_5000_malformed_messages(mosquitto, gateway, link):
    sink, sender = Recorder(), link(mosquitto.url)
    running = gateway(mosquitto.url, {"sink": sink})
    nonsense = [b"\xff{%d" % number for number in range(5000)]
    for payload in nonsense:
        sender.publish(TOPICS.line("M1", "telemetry"), payload)
    send(sender, [1])
    assert wait_for(lambda: sink.numbers) == [1]
    assert [reject.payload for reject in sink.rejects] == nonsense
    wait_for(lambda: running.health().rejects == 5000)


def test_hostile_ids_go_in_to_influxdb_and_out_as_schedules(mosquitto, influxdb, gateway, link):
    series = InfluxSeries(influxdb.url, TOPICS.plant)
    running = gateway(mosquitto.url, {"series": series})
    lines = link(mosquitto.url, TOPICS.every_line("schedule"))
    for number, line in enumerate(HOSTILE_IDS):
        send(lines, [number], line)
        running.publish_schedule(schedule(line, 1))
    wait_for(lambda: caught_up(running, len(HOSTILE_IDS)) and len(lines.heard) >= len(HOSTILE_IDS))
    assert [stored(series, line) for line in HOSTILE_IDS] == [[number] for number in range(len(HOSTILE_IDS))]
    heard = {topic: json.loads(payload)["line"] for topic, payload, _ in lines.heard}
    assert heard == {TOPICS.line(line, "schedule"): line for line in HOSTILE_IDS}


def test_what_the_series_refuses_reaches_the_other_sinks(mosquitto, influxdb, gateway, link):
    series = InfluxSeries(influxdb.url, TOPICS.plant, on_rejects=lambda rejects: running.reject(rejects))
    state, sender = Recorder(), link(mosquitto.url)
    running = gateway(mosquitto.url, {"series": series, "state": state})
    send(sender, [0])
    sender.publish(TOPICS.line("M1", "telemetry"), json.dumps({"ts": TS, "length_m": 9}).encode())
    assert "length_m was 0.0 and is now said to be 9.0" in wait_for(lambda: state.rejects)[0].reason
    assert stored(series) == [0]


def test_a_broker_that_lost_its_retained_messages_gets_the_latest_back(start_server, gateway, link):
    def status():
        latecomer = link(broker.url, TOPICS.status)
        return json.loads(wait_for(lambda: latecomer.heard)[0][1])

    broker = start_server(Mosquitto, persistence=False)
    running = gateway(broker.url, {"sink": Recorder()})
    running.publish_schedule(schedule("M1", 1))
    running.publish_schedule(schedule("M1", 2))
    running.set_planning(True)
    witness = link(broker.url, TOPICS.status)
    wait_for(lambda: any(b'"planning":true' in payload for _, payload, _ in witness.heard))
    witness.stop()
    broker.restart()
    assert status() == {"online": True, "planning": True}
    line = link(broker.url, TOPICS.line("M1", "schedule"))
    assert wait_for(lambda: line.heard) == [(TOPICS.line("M1", "schedule"), schedule("M1", 2).encode(), True)]
    running.stop()
    assert status() == {"online": False, "planning": False}


def test_a_retained_reading_is_not_counted_again(mosquitto, gateway, link):
    sink, sender = Recorder(), link(mosquitto.url)
    for number in range(3):
        running = gateway(mosquitto.url, {"sink": sink})
        send(sender, [number], retain=True)
        wait_for(lambda number=number: number in sink.numbers)
        running.stop()
    assert sink.numbers == [0, 1, 2]


def test_a_backlog_comes_as_one_batch_for_each_run_and_the_run_outlives_a_restart(mosquitto, gateway, link):
    sink, sender = Recorder(away), link(mosquitto.url)
    first = gateway(mosquitto.url, {"sink": sink}, simulated=True)
    for number, run in enumerate("aaabb"):
        sender.publish(TOPICS.clock, ClockTick(run=run, ts=TS + number, speed=1).encode())
        send(sender, [number])
        wait_for(lambda number=number: first.health().readings > number)
    first.stop()
    sink.recover()
    gateway(mosquitto.url, {"sink": sink}, simulated=True)
    wait_for(lambda: len(sink.readings) == 5)
    send(sender, [5])
    wait_for(lambda: len(sink.readings) == 6)
    batches = [(batch.tick.run, batch.tick.ts - TS, len(batch.readings)) for batch in sink.batches]
    assert batches == [("a", 2, 3), ("b", 4, 2), ("b", 4, 1)]


def test_a_reading_that_breaks_a_sink_is_rejected_and_the_rest_go_in(mosquitto, gateway, link):
    sink = Recorder(lambda batch: [1 / (reading.length_m - 13) for reading in batch.readings])
    running = gateway(mosquitto.url, {"state": sink})
    send(link(mosquitto.url), range(300))
    wait_for(lambda: sink.rejects and caught_up(running, 300))
    assert sink.numbers == [number for number in range(300) if number != 13]
    (reject,) = sink.rejects
    assert json.loads(reject.payload)["length_m"] == 13
    assert "'state' failed on it with ZeroDivisionError" in reject.reason
    assert running.health().sinks["state"].refused == 1


def test_a_sink_that_fails_on_everything_for_a_while_loses_nothing(mosquitto, gateway, link):
    sink = Recorder(broken)
    running = gateway(mosquitto.url, {"sink": sink})
    send(link(mosquitto.url), range(300))
    wait_for(lambda: running.health().readings == 300 and running.health().sinks["sink"].last_error)
    sink.recover()
    wait_for(lambda: caught_up(running, 300))
    assert (sorted(sink.numbers), sink.rejects) == (list(range(300)), [])


def test_a_sink_that_stays_broken_does_not_fill_the_spool_and_gets_the_rejects_later(
    mosquitto, gateway, link
):
    sink = Recorder(broken)
    first = gateway(mosquitto.url, {"sink": sink}, grace_s=0)
    send(link(mosquitto.url), range(30))
    wait_for(lambda: first.health().sinks["sink"].refused == 60 and first.health().spool_bytes == 0)
    first.stop()
    sink.recover()
    gateway(mosquitto.url, {"sink": sink})
    assert [json.loads(reject.payload)["length_m"] for reject in wait_for(lambda: sink.rejects)] == list(
        range(30)
    )


def test_stop_does_not_wait_for_ever_on_a_stuck_sink(mosquitto, gateway, link):
    stuck, released = threading.Event(), threading.Event()
    first = gateway(mosquitto.url, {"sink": Recorder(lambda _: stuck.set() or released.wait())})
    send(link(mosquitto.url), [1])
    assert stuck.wait(30)
    first.stop(seconds=0)
    sink = Recorder()
    gateway(mosquitto.url, {"sink": sink})
    released.set()
    assert wait_for(lambda: sink.numbers) == [1]


def test_the_built_in_broker_carries_both_ways_across_a_restart_of_the_gateway(gateway, link):
    with embedded_broker() as url:
        sink, line = Recorder(), link(url, TOPICS.every_line("schedule"))
        for revision, name in enumerate(HOSTILE_IDS[:8:7]):
            running = gateway(url, {"sink": sink})
            running.publish_schedule(schedule(name, revision))
            send(line, range(100 * revision, 100 * revision + 100), name)
            wait_for(lambda n=revision + 1: len(sink.readings) >= 100 * n and len(line.heard) >= n)
            running.stop()
        line.stop()
    assert sink.numbers == list(range(200))


def test_a_spool_that_is_in_use_or_unreadable_is_refused(tmp_path):
    def open_gateway(name):
        return Gateway("mqtt://127.0.0.1:1", TOPICS, [], tmp_path / name, {"sink": Recorder()}, wall_clock)

    first = open_gateway("spool.db")
    with pytest.raises(InputError, match="another gateway has it open"):
        open_gateway("spool.db")
    first.stop()
    sqlite3.connect(tmp_path / "newer.db").execute("PRAGMA user_version = 2").connection.close()
    with pytest.raises(InputError, match="a newer version"):
        open_gateway("newer.db")
    (tmp_path / "text.db").write_text("not a database" * 100)
    with pytest.raises(InputError, match=r"text\.db: cannot be used as the spool"):
        open_gateway("text.db")
