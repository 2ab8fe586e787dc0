"""What only InfluxDB does. 1.x is real; a stand-in gives the answers of 2.x and 3."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest

from data_layer.timeseries import InfluxSeries, Point
from plant_model.clock import HOUR_MS, wall_clock
from plant_model.errors import InputError
from plant_model.messages import ClockTick, Reading
from plant_model.sink import Batch, SinkUnavailableError
from tests.support.influx3 import InfluxDB3
from tests.support.servers import InfluxDB
from tests.support.waiting import wait_for

TS = 1_800_000_000_000
SECRET = "s3cret-word"
BATCH = Batch([Reading("M1", TS + step, length_m=float(step)) for step in range(20)])


def ask(influxdb, statement):
    query = {"db": "pultra", "q": statement}
    result = httpx.post(f"{influxdb.origin}/query", params=query, trust_env=False).json()["results"][0]
    assert "error" not in result
    return result


def test_a_batch_can_be_offered_again_after_an_outage(influxdb):
    influxdb.stop()
    series = InfluxSeries(influxdb.url, "plant")
    for attempt in (lambda: series.accept(BATCH), lambda: list(series.readings("M1", 0, TS))):
        with pytest.raises(SinkUnavailableError, match="cannot be reached"):
            attempt()
    influxdb.start()
    series.accept(BATCH)
    assert (list(series.readings("M1", 0, 2 * TS)), series.repeats) == (BATCH.readings, 0)


def test_readings_are_stored_in_the_documented_shape(influxdb):
    InfluxSeries(influxdb.url, "a/b").accept(Batch([Reading("M 1", TS, 180.0, 170.0, 0.5, 3.0)]))
    assert ask(influxdb, "SHOW SERIES")["series"][0]["values"] == [["telemetry,line=M\\ 1,plant=a%2Fb"]]
    assert ask(influxdb, "SHOW FIELD KEYS")["series"][0]["values"] == [
        [name, "float"] for name in ("length_m", "mold_temp_c", "oven_temp_c", "speed_m_per_min")
    ]


def test_a_point_that_influxdb_refuses_is_kept_and_the_rest_go_in(influxdb):
    rejects = []
    series = InfluxSeries(influxdb.url, "plant", on_rejects=rejects.extend)
    series.write([Point("telemetry", {}, {"oven_temp_c": "text"}, TS)])
    series.accept(Batch([*BATCH.readings[:7], Reading("M1", TS - 1, oven_temp_c=170.0), *BATCH.readings[7:]]))
    series.write([Point("telemetry", {}, {"length_m": "text"}, TS)])
    assert list(series.readings("M1", 0, 2 * TS)) == BATCH.readings
    assert json.loads(rejects[0].payload)["oven_temp_c"] == 170
    assert rejects[1].payload == b'telemetry,plant=plant length_m="text" %d' % TS
    assert ["field type conflict" in reject.reason for reject in rejects] == [True, True]


def test_readings_older_than_the_retention_are_found_in_a_few_writes(influxdb):
    ask(influxdb, "CREATE DATABASE pultra WITH DURATION 2d SHARD DURATION 1h")
    now_ms, rejects = wall_clock(), []
    old = [Reading("M1", now_ms - 100 * HOUR_MS + step, length_m=1.0) for step in range(1500)]
    recent = [Reading("M1", now_ms + step, length_m=2.0) for step in range(1500)]
    with InfluxDB3(influxdb) as counting:
        series = InfluxSeries(counting.url, "plant", on_rejects=rejects.extend)
        series.accept(Batch([reading for pair in zip(recent, old, strict=True) for reading in pair]))
        assert counting.writes < 20
        series.write([Point("span", {}, {"hours": 1}, reading.ts_ms) for reading in old])
        assert counting.writes < 25
    assert list(InfluxSeries(influxdb.url, "plant").readings("M1", 0, 2 * now_ms)) == recent
    assert [json.loads(reject.payload)["ts"] for reject in rejects] == [reading.ts_ms for reading in old]
    assert all("older than the retention" in reject.reason for reject in rejects)


def test_version_3_gives_back_a_real_plants_readings_which_have_no_run_tag(influxdb, monkeypatch):
    with InfluxDB3(influxdb) as server:
        series = InfluxSeries(server.url, "plant")
        series.accept(BATCH)
        assert list(series.readings("M1", 0, 2 * TS)) == BATCH.readings
        simulated = [reading._replace(length_m=99.0) for reading in BATCH.readings]
        for run in "ab":
            series.accept(Batch(simulated, tick=ClockTick(run=run, ts=TS, speed=1)))
        monkeypatch.setattr("data_layer.timeseries.influx._PAGE_ROWS", 4)
        assert list(series.readings("M1", 0, 2 * TS)) == BATCH.readings
        assert list(series.readings("M1", 0, 2 * TS, "b")) == simulated


def test_readings_wait_while_version_3_refuses_the_whole_database(influxdb):
    rejects = []
    with InfluxDB3(influxdb) as server:
        server.databases.update("abcde")
        for bucket, cause in (("my.plant", "400: invalid character"), ("pultra", "422: Adding a new")):
            series = InfluxSeries(f"{server.origin}/{bucket}", "plant", on_rejects=rejects.extend)
            for readings in (BATCH.readings, BATCH.readings[:1]):
                with pytest.raises(SinkUnavailableError, match=cause):
                    series.accept(Batch(readings))
        server.databases.remove("e")
        series.accept(BATCH)
        assert (list(series.readings("M1", 0, 2 * TS)), rejects) == (BATCH.readings, [])


def test_a_wrong_password_is_an_outage_and_is_never_shown(start_server):
    influxdb = start_server(InfluxDB, auth=True)
    ask(influxdb, f"CREATE USER pultra WITH PASSWORD '{SECRET}' WITH ALL PRIVILEGES")
    series = InfluxSeries(influxdb.url, "plant", username="pultra", password=SECRET)
    series.accept(BATCH)
    assert list(series.readings("M1", 0, 2 * TS)) == BATCH.readings
    with pytest.raises(SinkUnavailableError, match="401") as outage:
        InfluxSeries(influxdb.url, "plant", username="pultra", password=SECRET + "?").accept(BATCH)
    assert SECRET not in str(outage.value)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "host:8086/b",
        "http://host:8086",
        "http://host:x/b",
        f"http://a:{SECRET}@h/b",
        f"http://h/b?p={SECRET}",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="the InfluxDB URL: should") as refusal:
        InfluxSeries(url, "plant")
    assert SECRET not in str(refusal.value)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        url = urlsplit(self.path)
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        rows = sent.splitlines()
        self.server.tokens.append(self.headers["Authorization"])
        status, body, *headers = self.server.answers[url.path](
            rows if url.path == "/write" else dict(parse_qsl(sent))["q"]
        )
        if status == 204:
            self.server.rows += rows
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def stand_in():
    """Set `answers[path]` to a function from the rows, or the statement, to a status, a body and headers."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers = {}
        server.rows, server.tokens, server.rejects = [], [], []
        url = f"http://127.0.0.1:{server.server_port}/bucket"
        server.series = InfluxSeries(url, "plant", token=SECRET, on_rejects=server.rejects.extend)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    "refusal",
    [
        (400, {"code": "invalid", "message": "bad row"}),
        (422, {"code": "unprocessable entity", "message": "bad row"}),
        (400, {"error": "bad row", "data": {"line_number": 1}}),
    ],
)
def test_one_row_that_sinks_its_whole_batch_is_isolated(stand_in, refusal):
    stand_in.answers["/write"] = lambda rows: refusal if any("=13.0" in row for row in rows) else (204, "")
    stand_in.series.accept(BATCH)
    assert len(set(stand_in.rows)) == 19
    (reject,) = stand_in.rejects
    assert (json.loads(reject.payload)["length_m"], reject.reason) == (13, "InfluxDB refused it: bad row")
    assert set(stand_in.tokens) == {f"Token {SECRET}"}


def test_a_bad_row_that_comes_alone_is_rejected_and_not_waited_for(stand_in):
    refusal = 400, {"error": "partial write", "data": [{"line_number": 1, "error_message": "invalid column"}]}
    stand_in.answers["/write"] = lambda rows: refusal if "length_m" in rows[0] else (204, "")
    stand_in.series.accept(Batch(BATCH.readings[:1]))
    assert [reject.reason for reject in stand_in.rejects] == ["InfluxDB refused it: invalid column"]


@pytest.mark.parametrize(
    ("status", "message"),
    [
        (422, "partial write: dropped 3 points outside retention policy of duration 1h0m0s"),
        (500, "partial write: points beyond retention policy dropped=3"),
    ],
)
def test_version_2s_refusal_of_old_readings_is_understood(stand_in, status, message):
    def write(rows):
        return (
            (status, {"message": message}) if any(int(r.split()[-1]) < TS + 12 for r in rows) else (204, "")
        )

    stand_in.answers["/write"] = write
    stand_in.series.accept(BATCH)
    assert [json.loads(reject.payload)["length_m"] for reject in stand_in.rejects] == list(range(12))
    assert (len(set(stand_in.rows)), len(stand_in.tokens) < 10) == (8, True)


def test_a_batch_that_is_too_large_goes_in_pieces(stand_in):
    stand_in.answers["/write"] = lambda rows: (413, "too large") if len(rows) > 3 else (204, "")
    stand_in.series.accept(BATCH)
    assert (len(set(stand_in.rows)), stand_in.rejects) == (20, [])


@pytest.mark.parametrize("status", [429, 503])
def test_nothing_is_sent_until_retry_after_has_passed(stand_in, status):
    def accepted():
        try:
            stand_in.series.accept(BATCH)
        except SinkUnavailableError:
            return False
        return True

    stand_in.answers["/write"] = lambda _: (status, "", ("Retry-After", "1"))
    assert not accepted()
    stand_in.answers["/write"] = lambda _: (204, "")
    assert not accepted()
    wait_for(accepted)
    assert (len(stand_in.tokens), len(stand_in.rows)) == (2, 20)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((401, {"code": "unauthorized", "message": f"bad token {SECRET}"}), r"401: bad token \*\*\*$"),
        ((500, {"error": "timeout"}), "500: timeout"),
        ((400, "Client sent an HTTP request to an HTTPS server."), "HTTPS server"),
        ((422, {"error": "a refusal in words that are new"}), "words that are new"),
        ((200, "<html>Sign in</html>"), "not InfluxDB's"),
        ((404, {"code": "not found", "message": "no dbrp mapping found"}), "no database or bucket 'bucket'"),
    ],
)
def test_a_fault_of_the_server_is_never_blamed_on_the_readings(stand_in, answer, cause):
    stand_in.answers = dict.fromkeys(("/write", "/query"), lambda _: answer)
    with pytest.raises(SinkUnavailableError, match=cause):
        stand_in.series.accept(BATCH)
    assert stand_in.rejects == []


def test_a_full_disk_at_influxdb_is_an_outage(stand_in):
    stand_in.answers["/write"] = lambda _: (
        400,
        {"error": "partial write: no space left on device dropped=1"},
    )
    with pytest.raises(SinkUnavailableError, match="no space left"):
        stand_in.series.accept(BATCH)


@pytest.mark.parametrize("status", [200, 500])
def test_a_long_range_is_read_in_windows_that_influxdb_3_allows(stand_in, status):
    hours = range(TS, TS + 500 * HOUR_MS, HOUR_MS)

    def query(statement):
        start, end = (int(ns) // 10**6 for ns in re.findall(r"time [><]=? (\d+)", statement))
        rows = [[ms, None, None, None, 1, None] for ms in hours if start <= ms < end]
        if len(rows) > 72:
            error = {"error": "External error: Query would exceed file limit of 432 parquet files."}
            return status, {"results": [error]} if status == 200 else error
        return 200, {"results": [{"series": [{"values": rows}]} if rows else {}]}

    stand_in.answers["/query"] = query
    assert [reading.ts_ms for reading in stand_in.series.readings("M1", 0, 2 * TS)] == list(hours)
    assert len(stand_in.tokens) < 100


def test_retention_on_influxdb_3_says_what_to_do_instead(stand_in, caplog):
    stand_in.answers["/query"] = lambda _: (
        200,
        {"results": [{"error": "This feature is not implemented: DELETE"}]},
    )
    stand_in.series.drop_before(TS)
    assert "retention period" in caplog.text
