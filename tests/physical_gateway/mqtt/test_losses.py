"""A broker that loses or refuses messages raises an alarm, and intake goes on."""

import json
from contextlib import contextmanager

from physical_gateway.gateway import Gateway
from physical_gateway.remote.relay import Relay
from physical_gateway.remote.relay_format import read_batch
from plant_model.clock import wall_clock
from plant_model.messages import Reading
from plant_model.sink import Batch, Reject
from plant_model.topics import Topics
from tests.support.recording import Recorder
from tests.support.servers import Mosquitto
from tests.support.waiting import wait_for

TOPICS = Topics("small")
TELEMETRY = TOPICS.line("A", "telemetry")


@contextmanager
def running(broker, folder, lines="A", **options):
    heard = Recorder()
    gateway = Gateway(broker.url, TOPICS, lines, folder / "spool.db", {"sink": heard}, wall_clock, **options)
    gateway.start()
    try:
        wait_for(lambda: gateway.subscribed)
        yield gateway, heard
    finally:
        gateway.stop()


def troubles(gateway):
    return " ".join(filter(None, gateway.health().troubles.values()))


def count_to(sender, last):
    for metres in range(last + 1):
        sender.publish(TELEMETRY, json.dumps({"length_m": metres}).encode())
    wait_for(lambda: not sender.unsent)


def test_a_lost_session_is_an_alarm_and_a_first_or_kept_one_is_not(start_server, tmp_path, link):
    broker = start_server(Mosquitto, persistence=False)
    for _ in range(2):
        with running(broker, tmp_path) as (gateway, _):
            assert troubles(gateway) == ""
    broker.restart()
    with running(broker, tmp_path) as (gateway, heard):
        assert "lost Pultra's session" in troubles(gateway)
        count_to(link(broker.url), 1)
        wait_for(lambda: heard.values("length_m") == [0, 1])


def test_a_queue_that_overflowed_is_an_alarm(start_server, tmp_path, link):
    broker = start_server(Mosquitto, "allow_anonymous true\nmax_queued_messages 60\nsys_interval 1")
    with running(broker, tmp_path):
        pass
    count_to(link(broker.url), 99)
    with running(broker, tmp_path) as (gateway, heard):
        assert "raise its max_queued_messages" in wait_for(lambda: troubles(gateway))
        wait_for(lambda: heard.values("length_m") == list(range(60)))
        assert len({reading.ts_ms for reading in heard.readings}) == 60


def test_a_message_over_the_brokers_packet_size_is_an_alarm_until_one_fits(start_server, tmp_path, link):
    broker = start_server(Mosquitto, "allow_anonymous true\nmax_packet_size 1000")
    with running(broker, tmp_path) as (gateway, heard):
        gateway.publish("schedule", b"x" * 1000, True)
        assert "Maximum Packet Size of 1,000" in wait_for(lambda: troubles(gateway))
        count_to(link(broker.url), 1)
        wait_for(lambda: heard.values("length_m") == [0, 1])
        gateway.publish("schedule", b"x" * 980, True)
        wait_for(lambda: not troubles(gateway))
    assert "oversize" not in broker.log


def test_subscriptions_and_relayed_batches_are_cut_to_the_packet_size(start_server, link):
    broker = start_server(Mosquitto, "allow_anonymous true\nmax_packet_size 1000")
    platform = link(
        broker.url, *(f"some/long/topic/{n}" for n in range(200)), TOPICS.gateway("g", "readings")
    )
    readings, relay = [Reading("A", ms, length_m=1.0) for ms in range(200)], Relay(broker.url, TOPICS, "g")
    relay.start()
    try:
        wait_for(lambda: relay._link.connected)
        relay.accept(Batch(readings, rejects=[Reject(0, "t" * 2000, b"x" * 2000, "why")]))
    finally:
        relay.stop()
    wait_for(lambda: b"why" in platform.heard[-1][1] if platform.heard else False)
    assert [r for _, payload, _ in platform.heard for r in read_batch(payload, "A")[0].readings] == readings
