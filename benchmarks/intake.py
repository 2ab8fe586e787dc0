"""How fast readings get from Mosquitto to InfluxDB, against a paho subscriber that only counts.

    python -m benchmarks.intake

Takes 1 to 2 minutes. The messages are queued at the broker beforehand, so that no publisher competes for a
core, and the gateway and the bare subscriber then drain the same ones in turn.
"""

import json
import random
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

import httpx
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from data_layer.timeseries import InfluxSeries
from physical_gateway.gateway import Gateway
from physical_gateway.mqtt.link import Link
from plant_model.clock import wall_clock
from plant_model.topics import Topics
from pultra.wiring.intake import tune_for_intake
from tests.support.servers import InfluxDB, Mosquitto, NotInstalledError
from tests.support.waiting import wait_for

LINES = [f"M{number}" for number in range(100)]
ROUNDS = 3
SINGLES = 100_000
LISTS, LIST_LENGTH = 5000, 100
PINGS = 300
TOPICS = Topics("bench")


class MessageCounter:
    """Stands where the platform has its second sink, so that the spool is read twice here too."""

    def __init__(self):
        self.readings = 0
        self.heard = threading.Event()

    def accept(self, batch):
        self.readings += len(batch.readings)
        self.heard.set()


def telemetry(count, list_length):
    noise, start_ms = random.Random(1), wall_clock() - 86_400_000
    for number in range(count):
        turn, line = divmod(number, len(LINES))
        entries = [
            {
                "ts": start_ms + 1000 * sample,
                "mold_temp_c": round(noise.gauss(180, 2), 2),
                "oven_temp_c": round(noise.gauss(170, 2), 2),
                "speed_m_per_min": round(noise.gauss(0.37, 0.01), 4),
                "length_m": round(sample * 0.0062, 3),
            }
            for sample in range(turn * list_length, (turn + 1) * list_length)
        ]
        payload = json.dumps(entries if list_length > 1 else entries[0]).encode()
        yield TOPICS.line(LINES[line], "telemetry"), payload


def bare_seconds(broker, count):
    """Drain that many messages. With none to drain, it only leaves its subscription at the broker."""
    client = Client(CallbackAPIVersion.VERSION2, "bare", protocol=MQTTv5)
    heard = 0

    def on_message(*_):
        nonlocal heard
        heard += 1
        if heard == count:
            client.disconnect()

    client.on_message = on_message
    wishes = Properties(PacketTypes.CONNECT)
    wishes.ReceiveMaximum, wishes.SessionExpiryInterval = 30_000, 3600
    started = time.perf_counter()
    client.connect("127.0.0.1", broker.port, clean_start=False, properties=wishes)
    if not count:
        client.on_subscribe = lambda *_: client.disconnect()
        client.subscribe(TOPICS.every_line("telemetry"), qos=1)
    client.loop_forever()
    return time.perf_counter() - started


def gateway_seconds(broker, influxdb, spool, readings):
    """Likewise, until InfluxDB has confirmed the last reading."""
    series, tally = InfluxSeries(influxdb.url, TOPICS.plant), MessageCounter()
    gateway = Gateway(broker.url, TOPICS, LINES, spool, {"series": series, "state": tally}, wall_clock)
    started = time.perf_counter()
    gateway.start()
    wait_for(lambda: gateway.subscribed and tally.readings >= readings, "every reading", 300)
    wait_for(lambda: not gateway.health().sinks["series"].backlog, "InfluxDB", 300)
    seconds = time.perf_counter() - started
    gateway.stop()
    series.close()
    return seconds


def rates(count, list_length):
    """Messages a second for the bare subscriber, and readings a second for the gateway."""
    readings = count * list_length
    with Mosquitto(persistence=False) as broker, InfluxDB() as influxdb, tempfile.TemporaryDirectory() as tmp:
        spool = Path(tmp, "spool.db")
        bare_seconds(broker, 0)
        gateway_seconds(broker, influxdb, spool, 0)
        publisher = Link(broker.url, "publisher", [], print)
        publisher.start()
        for topic, payload in telemetry(count, list_length):
            publisher.publish(topic, payload)
        wait_for(lambda: not publisher.unsent, "the broker to queue every message", 300)
        publisher.stop()

        bare = count / bare_seconds(broker, count)
        gateway = readings / gateway_seconds(broker, influxdb, spool, readings)
        query = {"db": "pultra", "q": "SELECT count(length_m) FROM telemetry"}
        answer = httpx.get(f"{influxdb.origin}/query", params=query, trust_env=False, timeout=60).json()
        stored = answer["results"][0]["series"][0]["values"][0][1]
        assert stored == readings, f"InfluxDB has {stored} of {readings} readings"
    return bare, gateway


def latencies_ms():
    """From `publish` to the sink, one message at a time."""
    with Mosquitto() as broker, tempfile.TemporaryDirectory() as tmp:
        tally = MessageCounter()
        gateway = Gateway(broker.url, TOPICS, LINES, Path(tmp, "spool.db"), {"state": tally}, wall_clock)
        publisher = Link(broker.url, "publisher", [], print)
        gateway.start()
        publisher.start()
        wait_for(lambda: gateway.subscribed and publisher.connected, "the broker")
        taken = []
        for topic, payload in telemetry(PINGS, 1):
            time.sleep(0.01)
            tally.heard.clear()
            started = time.perf_counter()
            publisher.publish(topic, payload)
            assert tally.heard.wait(10)
            taken.append(1000 * (time.perf_counter() - started))
        publisher.stop()
        gateway.stop()
    return taken


def main():
    tune_for_intake()  # As `pultra serve` does. The bare subscriber gains from it too.
    started = time.perf_counter()
    rounds = []
    for number in range(ROUNDS):
        print(f"round {number + 1} of {ROUNDS}", file=sys.stderr)
        rounds.append((*rates(SINGLES, 1), rates(LISTS, LIST_LENGTH)[1]))
    bare, singles, lists = zip(*rounds, strict=True)
    print(f"| path | readings/s, median of {ROUNDS} | × bare | range | target |\n|---|--:|--:|--:|--:|")
    print(f"| bare paho subscriber, single readings | {statistics.median(bare):,.0f} | 1 | | |")
    for name, measured, target in (("single readings", singles, 0.8), (f"lists of {LIST_LENGTH}", lists, 5)):
        ratios = [rate / baseline for rate, baseline in zip(measured, bare, strict=True)]
        print(
            f"| broker to InfluxDB, {name} | {statistics.median(measured):,.0f} "
            f"| {statistics.median(ratios):.2f} | {min(ratios):.2f}–{max(ratios):.2f} | {target} |"
        )
    percentiles = statistics.quantiles(latencies_ms(), n=100)
    print("\n| latency when quiet | median, ms | 99th percentile, ms |\n|---|--:|--:|")
    print(f"| publish to sink, through the spool | {percentiles[49]:.1f} | {percentiles[98]:.1f} |")
    print(f"\nThis took {time.perf_counter() - started:.0f} s.")


if __name__ == "__main__":
    try:
        main()
    except NotInstalledError as error:
        sys.exit(str(error))
