from contextlib import closing

import pytest

from application_layer.planning import commands
from data_layer.records.database import open_database
from data_layer.records.retention import Retention
from data_layer.timeseries import SqliteSeries
from plant_model.clock import HOUR_MS
from plant_model.sink import Batch, Reject
from pultra.settings import Settings
from pultra.wiring.periodic import prune
from pultra.wiring.platform import running_platform
from tests.support.floor import SPEED, T0, Floor, small_plant
from tests.support.waiting import wait_for

DAY_MS = 24 * HOUR_MS
TWO_DAYS = Retention(telemetry_days=2, revision_days=2, history_days=2)


@pytest.fixture
def series(tmp_path):
    with closing(SqliteSeries(tmp_path / "series.db", "small")) as series:
        yield series


def live_a_day(floor):
    floor.run(1, A=SPEED)
    floor.say("A", "fault")
    floor.run(1, A=0)
    floor.say("A", "cleared")
    floor.accept(Batch(rejects=[Reject(floor.now_ms, "t", b"", "bad")] * 150))
    floor.add_order(f"N{floor.now_ms}")
    floor.replanner.replan()
    floor.now_ms += 22 * HOUR_MS


def days_kept(floor, series):
    history = floor.plant.history
    instants = {
        "telemetry": [reading.ts_ms for reading in series.readings("A", 0, 2 * T0)],
        "revisions": [head.issued_ms for head in history.revisions(None, 99)],
        "spans": [span.start_ms for span in history.spans("A", 0, 2 * T0) if span.state == "running"],
        "faults": [alarm.raised_ms for alarm in history.faults_since(0)],
        "rejects": [reject.received_ms for reject in history.rejects(None, 999)],
    }
    return {what: {(ms - T0) // DAY_MS for ms in each} for what, each in instants.items()}


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_only_what_is_older_than_its_setting_is_removed(request, tmp_path, series, database):
    url = request.getfixturevalue("postgres").url if database == "postgres" else tmp_path / "records.db"
    floor = Floor(engine=open_database(url))
    floor.sinks.append(series)
    floor.say("B", "fault")
    for _ in range(4):
        live_a_day(floor)

    prune(Retention(), floor.plant, series)
    assert all(days == {0, 1, 2, 3} for days in days_kept(floor, series).values())

    prune(TWO_DAYS, floor.plant, series)
    recent = {what: {2, 3} for what in ("telemetry", "spans", "faults", "rejects")}
    assert days_kept(floor, series) == recent | {"revisions": {1, 2, 3}}  # Day 1's was in force on day 2.

    floor.now_ms += 1000 * DAY_MS
    prune(TWO_DAYS, floor.plant, series)
    assert [head.status for head in floor.plant.history.revisions(None, 99)] == ["in_force"]
    assert "B reported a fault" in [alarm.text for alarm in floor.plant.history.alarms(None, 99)]
    floor.engine.dispose()


def test_the_platform_prunes_when_it_starts(tmp_path, series):
    floor = Floor(engine=open_database(tmp_path / "records.db"), now_ms=T0 - 3000 * DAY_MS)
    floor.sinks.append(series)
    floor.run(1, A=SPEED)
    floor.do(commands.cancel_order, "O")
    floor.engine.dispose()
    assert any(series.readings("A", 0, T0))

    with running_platform(Settings(data=tmp_path, retention=TWO_DAYS), small_plant()):
        wait_for(lambda: not any(series.readings("A", 0, T0)))
