import json
import os
import re
import sqlite3
import threading
from contextlib import closing, contextmanager
from functools import partial

import httpx
import pytest
from sqlalchemy import inspect

from application_layer.diagnosis import line_findings
from data_layer.records.database import open_database
from physical_gateway.mqtt.link import Link
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.native import Decoder
from plant_model.clock import wall_clock
from plant_model.parsing import parse
from plant_model.topics import Topics
from tests.support.commands import pultra
from tests.support.doctor import doctor_says
from tests.support.floor import Floor
from tests.support.grafana import TOKEN, GrafanaApi
from tests.support.influx3 import InfluxDB3
from tests.support.plc import PlcServer
from tests.support.servers import InfluxDB, Mosquitto, free_port
from tests.support.waiting import wait_for

WHOLE = {"mold_temp_c": 180, "oven_temp_c": 170, "speed_m_per_min": 0.4, "length_m": 5}


@pytest.fixture
def doctor(tmp_path):
    """Gives the verdict and the text, by subject."""
    return partial(doctor_says, tmp_path)


@contextmanager
def sending(broker, retained=(), **payloads):
    """Each line sends its payload again and again, but the retained ones only once."""
    link, stopping = Link(broker.url, "lines", [], lambda *_: None), threading.Event()

    def send(lines, retain):
        for line in lines:
            link.publish(
                f"pultra/v1/small/lines/{line}/telemetry", json.dumps(payloads[line]).encode(), retain
            )

    def repeat():
        while not stopping.wait(0.02):
            send(payloads.keys() - set(retained), False)

    link.start()
    send(retained, True)
    wait_for(lambda: link.connected and not link.unsent)
    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        link.stop()


def test_each_line_is_told_what_arrives_and_what_is_missing(doctor, mosquitto):
    payloads = {
        "A": WHOLE,
        "B": {"length_m": 5},
        "C": {"mold_temp_c": 180},
        "D": WHOLE | {"ts": 42},
        "E": WHOLE | {"speed_m_per_min": 24},
        "F": WHOLE,
        "G": {"length_m": "far"},
    }
    with sending(mosquitto, retained="F", **payloads):
        found = doctor(2, "ABCDEFG", mqtt=mosquitto.url)
    assert found["broker"] == "ok grants every subscription; the platform is not serving"
    assert found["line A"] == "ok arriving: mold_temp_c 180, oven_temp_c 170, speed_m_per_min 0.4, length_m 5"
    assert found["line B"] == "note arriving: length_m 5; missing: mold_temp_c, oven_temp_c, speed_m_per_min"
    for line, cause in zip(
        "CDEF", ("neither speed nor", "says 1970", "cannot be 24", "nothing is"), strict=True
    ):
        assert found[f"line {line}"].startswith("WRONG")
        assert cause in found[f"line {line}"]
    assert 'lines/G/telemetry cannot be used: length_m: should be a number, not "far"' in found["messages"]


def test_a_setting_that_seems_to_be_missing_is_named_and_so_is_a_clock_that_is_behind():
    def says(feed, *entries):
        floor = Floor()
        mapper = Mapper([parse(Feed, {"topic": "{line}"} | feed)], "AB", {})
        decoder = Decoder(Topics("small"), "AB", lambda: floor.now_ms, mapper=mapper)
        payloads = [json.dumps({"ts": floor.now_ms + 1000 * s, "value": value}) for s, value in entries]
        (heard,) = decoder.decode(("A", payload.encode()) for payload in payloads)
        return str(next(line_findings(floor.state, heard, floor.now_ms)))

    counter, steady = {"length_m": {}}, [(second, 5 + second) for second in range(6)]
    uneven, repeating = [*steady, (15, 11)], [(-7200, 5)] * 3
    assert not re.search("on_change|total|clock", says(counter, *steady))
    for entries in (uneven, repeating):
        assert "on_change = true" in says(counter, *entries)
        assert not re.search("on_change|clock", says(counter | {"on_change": True}, *entries))
    assert 'counts = "total"' in says(counter, (0, 90_000))
    assert "total" not in says({"length_m": {"counts": "total"}}, (0, 90_000))
    assert re.match("WRONG.*clock is behind.*5.0 h ago", says(counter, (-18_001, 1), (-18_000, 2)))


def ask(influxdb, statement, auth=None):
    form = {"db": "pultra", "q": statement}
    return httpx.post(f"{influxdb.origin}/query", data=form, auth=auth).json()["results"][0]


def test_influxdb_must_both_store_a_reading_and_give_it_back(doctor, start_server):
    influxdb, admin = start_server(InfluxDB, auth=True), ("admin", "secret")
    ask(influxdb, "CREATE USER admin WITH PASSWORD 'secret' WITH ALL PRIVILEGES")
    ask(influxdb, "CREATE DATABASE pultra; CREATE USER pultra WITH PASSWORD 'secret'", admin)
    for right, verdict in (("READ", "WRONG.*403"), ("WRITE", "WRONG.*403"), ("ALL", "ok")):
        ask(influxdb, f"GRANT {right} ON pultra TO pultra", admin)
        found = doctor(influx=influxdb.url, influx_access={"username": "pultra", "password": "secret"})
        assert re.match(verdict, found["InfluxDB"])


def test_on_influxdb_3_a_refused_database_and_a_lost_reading_are_wrong(doctor, influxdb):
    with InfluxDB3(influxdb) as server:
        assert doctor(influx=server.url)["InfluxDB"].startswith("ok")
        assert re.match("WRONG.*invalid character", doctor(influx=f"{server.origin}/a.b")["InfluxDB"])
        server.loses_writes = True
        assert re.match("WRONG.*does not give it back", doctor(influx=server.url)["InfluxDB"])


def test_it_leaves_no_data_on_any_server_or_disk(doctor, tmp_path, influxdb, postgres):
    with GrafanaApi() as grafana:
        found = doctor(
            influx=influxdb.url, database=postgres.url, grafana=grafana.url, grafana_access={"token": TOKEN}
        )
    assert [found[subject][:2] for subject in ("InfluxDB", "database", "Grafana")] == ["ok"] * 3
    assert {method for method, _ in grafana.requests} == {"GET"}
    assert ask(influxdb, "SELECT * FROM /.*/") == {"statement_id": 0}
    engine = open_database(postgres.url)
    assert inspect(engine).get_table_names() == []
    engine.dispose()
    assert "is empty" in doctor()["database"]
    assert not (tmp_path / "data").exists()


def test_a_database_of_another_release_is_reported_and_left_alone(doctor, tmp_path):
    file = tmp_path / "records.db"
    Floor(engine=open_database(file), now_ms=wall_clock()).engine.dispose()
    assert doctor(data=tmp_path)["database"] == "ok holds the plant small"
    with closing(sqlite3.connect(file)) as db, db:
        db.execute("UPDATE alembic_version SET version_num = 'other'")
    before = file.read_bytes()
    assert "another release" in doctor(data=tmp_path)["database"]
    assert file.read_bytes() == before


def test_a_plc_is_read_when_nothing_else_speaks_for_its_line(doctor):
    with PlcServer() as plc:
        plc.put(0, "h", 12)
        modbus = [{"line": "A", "host": "127.0.0.1", "port": plc.port, "length_m": {"address": 0}}]
        assert doctor(modbus=modbus)["line A"].startswith("note arriving: length_m 12;")
    assert doctor(modbus=modbus)["Modbus"] == f"WRONG the PLC of A at 127.0.0.1:{plc.port} cannot be reached"


def test_every_refusal_is_reported_in_one_run_with_no_secret(tmp_path, start_server):
    broker, influx = start_server(Mosquitto, "allow_anonymous false"), start_server(InfluxDB, auth=True)
    secrets = {
        "PULTRA_MQTT_ACCESS__USERNAME": "pultra",
        "PULTRA_MQTT_ACCESS__PASSWORD": "hunter2",
        "PULTRA_INFLUX_ACCESS__PASSWORD": "hunter2",
        "PULTRA_GRAFANA_ACCESS__TOKEN": "hunter2",
        "PULTRA_DATABASE": f"postgresql://pultra:hunter2@127.0.0.1:{free_port()}/pultra",
    }
    with GrafanaApi() as grafana:
        flags = ["--mqtt", broker.url, "--influx", influx.url, "--grafana", grafana.url]
        done = pultra("doctor", *flags, cwd=tmp_path, env=os.environ | secrets)
    assert (done.returncode, done.stderr) == (1, "")
    wrong = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("WRONG")]
    assert wrong == ["database", "InfluxDB", "Grafana", "broker"]
    assert "hunter2" not in done.stdout
