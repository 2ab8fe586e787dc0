from contextlib import closing
from functools import partial

import httpx
import pytest

from application_layer.planning import commands
from application_layer.planning.issuing import approve
from application_layer.planning.replanner import Replanner
from application_layer.planning.settings import Planning
from data_layer.grafana.dashboards import DashboardSite, dashboards
from data_layer.grafana.export import DashboardExporter
from data_layer.grafana.snapshot import snapshot_of
from data_layer.grafana.status_tables import Risk, line_rows
from data_layer.live import LivePlant
from data_layer.records.database import IN_MEMORY, open_database
from data_layer.state.lifecycle import archive
from data_layer.state.plant import Tracking
from data_layer.timeseries import InfluxSeries
from plant_model.clock import HOUR_MS, MINUTE_MS, wall_clock
from plant_model.messages import ClockTick
from plant_model.sink import Batch, SinkUnavailableError
from plant_model.topics import encode_id
from pultra.wiring.dashboards import risks_of
from tests.support.floor import SPEED, T0, Floor, edd_search, small_plant
from tests.support.grafana import Screen
from tests.support.hostile import HOSTILE_IDS
from tests.support.influx3 import InfluxDB3

ALL_CLEAR = [0, 0, "No alarm stands", "No order is at risk"]


class Watched:
    """A real series that keeps what it is sent, and may go away just before a new schedule is named."""

    def __init__(self, series):
        self.series, self.points, self.fails = series, [], False
        self.declare_run_tag = series.declare_run_tag

    def write(self, points):
        if self.fails and points[0].tags.get("board") == "schedule":
            raise SinkUnavailableError("gone")
        self.series.write(points)
        self.points += points


@pytest.fixture
def exporting(influxdb, tmp_path):
    def refuse(rejects):
        raise AssertionError(rejects)

    def start(floor, file="bookmark.json", **options):
        series = Watched(InfluxSeries(influxdb.url, floor.plant.plant.name, on_rejects=refuse))
        risks = partial(risks_of, floor.plant, floor.replanner.planning)
        return DashboardExporter(floor.plant, series, "here", tmp_path / file, risks, **options), series

    return start


@pytest.fixture
def screen(influxdb):
    def open_(title, **chosen):
        (dashboard,) = (d for d in dashboards(DashboardSite()) if d["title"] == title)
        return Screen(dashboard, influxdb.origin, T0, T0 + 100 * HOUR_MS, **chosen)

    return open_


def planned_orders(screen):
    return {
        row["bar"].split()[1] for row in screen("Schedule").rows("Schedule in force") if row["bar"] != "Setup"
    }


def verdicts(plant):
    return [
        *plant.says("Alarms", "Alarms"),
        *plant.says("Orders at risk", "Orders at risk"),
        *plant.says("Standing alarms", "Alarm"),
        *plant.says("Why orders are at risk", "Why"),
    ]


def delete(influxdb, what):
    answer = httpx.post(f"{influxdb.origin}/query", data={"db": "pultra", "q": f"DELETE {what}"})
    assert "error" not in answer.text


def make_a_coil(floor, line="A"):
    floor.start(line)
    floor.run(10, **{line: SPEED})
    floor.say(line, "finished")
    floor.run(0.5, **{line: 0})


def test_a_revision_shows_whole_or_not_at_all_and_a_restart_overwrites_no_point(exporting, screen):
    floor = Floor()
    export, series = exporting(floor, clock=lambda: 4 * 10**12)
    export.catch_up()
    floor.add_order("N")
    floor.do(commands.cancel_order, "O")
    floor.replanner.replan()
    series.fails = True
    with pytest.raises(SinkUnavailableError):
        export.catch_up()
    assert planned_orders(screen) == {"O"}

    export, restarted = exporting(floor, clock=lambda: 4 * 10**12)
    export.catch_up()
    assert planned_orders(screen) == {"N"}
    make_a_coil(floor, next(line for line in "AB" if floor.queue(line)))
    floor.do(commands.request_replan)
    floor.replanner.replan()
    export.catch_up()
    assert planned_orders(screen) == set()
    first = {}
    for point in series.points + restarted.points:
        assert first.setdefault((point.measurement, str(point.tags), point.ts_ms), point) == point


def test_a_new_data_folder_does_not_mix_its_first_revision_with_the_old_one(exporting, screen):
    exporting(Floor())[0].catch_up()
    order = {"id": "P", "model": "Y", "quantity": 1, "window": [None, None, 25, 45]}
    exporting(Floor(small_plant(orders=[order])), "other.json")[0].catch_up()
    assert planned_orders(screen) == {"P"}


def test_a_proposal_does_not_show_until_it_is_approved(exporting, screen):
    floor = Floor(approval=True)
    export, _ = exporting(floor)
    export.catch_up()
    assert planned_orders(screen) == set()
    assert screen("Schedule").rows("Revisions") == []
    floor.do(approve, floor.replanner.planning, floor.state.proposal.number)
    export.catch_up()
    assert planned_orders(screen) == {"O"}
    assert len(screen("Schedule").rows("Revisions")) == 1


def test_after_an_outage_and_a_restart_only_what_was_missed_is_written(exporting, screen, influxdb):
    floor = Floor()
    export, _ = exporting(floor)
    make_a_coil(floor)
    export.catch_up()
    influxdb.stop()
    make_a_coil(floor)
    with pytest.raises(SinkUnavailableError):
        export.catch_up()
    influxdb.start()
    restarted, series = exporting(floor)
    restarted.catch_up()
    assert sum(point.measurement == "coil" for point in series.points) == 1
    assert screen("Plant").value("Output") == 480
    assert screen("Line").value("Running") == pytest.approx(20, abs=0.1)


def test_a_damaged_bookmark_counts_nothing_twice(exporting, screen, tmp_path):
    floor = Floor()
    make_a_coil(floor)
    exporting(floor)[0].catch_up()
    (tmp_path / "bookmark.json").write_bytes(b"\0\xff")
    exporting(floor)[0].catch_up()
    assert screen("Plant").value("Output") == 240
    assert screen("Line").value("Running") == pytest.approx(10, abs=0.1)


def test_a_silence_shows_as_no_data_until_its_backlog_fills_it(exporting, screen):
    floor = Floor()
    export, _ = exporting(floor)
    floor.start("A")
    floor.run(1, A=SPEED)
    backlog = floor.readings(2, {"A": SPEED})
    export.catch_up()
    assert [row["state"] for row in screen("Line").rows("State")] == ["running", "no_data"]
    floor.accept(Batch(readings=backlog))
    export.catch_up()
    assert [row["state"] for row in screen("Line").rows("State")] == ["running"]


def test_an_alarm_and_a_risk_leave_the_screen_when_they_are_over(exporting, screen):
    floor = Floor()
    export, _ = exporting(floor)
    floor.start("A")
    floor.say("A", "fault", back_at=floor.in_hours(40))
    export.catch_up()
    assert [row["Alarm"] for row in screen("Plant").rows("Standing alarms")] == ["A reported a fault"]
    (risk,) = screen("Plant").rows("Why orders are at risk")
    assert (risk["Order"], "A has been down" in risk["Why"]) == ("O", True)
    floor.say("A", "cleared")
    export.catch_up()
    plant = screen("Plant")
    assert verdicts(plant) == ALL_CLEAR


def test_a_die_change_shows_until_the_die_is_on(exporting, screen):
    def changes():
        export.catch_up()
        return [
            (r["Line"], r["Die"], r["Next die"], r["Planned"])
            for r in screen("Plant").rows("Next die changes")
        ]

    lines = [{"id": "A", "mounted": "Y"}, {"id": "B", "mounted": "X"}]
    pins = [{"order": "O", "set": 1, "layer": 1, "line": "B"}]
    orders = [{"id": "O", "model": "Y", "quantity": 1, "release": 5, "window": [None, None, 25, 45]}]
    floor = Floor(small_plant(workshops=[{"id": "W", "lines": lines}], orders=orders, pins=pins))
    export, _ = exporting(floor)
    planned_ms = floor.state.in_force.slots[0].start_ms - 3 * HOUR_MS
    assert changes() == [("B", "X", "Y", planned_ms), ("A", "Y", None, None)]
    floor.say("B", "die_changed", model="Y")
    assert changes() == [("A", "Y", None, None), ("B", "Y", None, None)]


def test_an_order_that_cannot_be_planned_is_the_first_at_risk(influxdb, screen, tmp_path):
    risks = [
        Risk("late", T0, T0 + HOUR_MS, 1, "Slow.", 0.1, T0),
        Risk("stuck", T0, None, 0, "No die.", None, None),
    ]
    DashboardExporter(
        Floor().plant, InfluxSeries(influxdb.url, "small"), "", tmp_path / "a", lambda: risks
    ).catch_up()
    rows = screen("Plant").rows("Why orders are at risk")
    assert [(row["Order"], row["Late"]) for row in rows] == [("stuck", None), ("late", 1)]
    assert screen("Plant").says("Chance of being on time", "Order") == ["stuck", "late"]


def test_missing_or_stale_data_is_never_all_clear(exporting, screen, influxdb):
    now_ms = wall_clock() - 11 * MINUTE_MS
    export, _ = exporting(Floor(), clock=lambda: now_ms)
    export.catch_up()
    assert verdicts(screen("Plant")) == ["No current data"] * 4
    assert screen("Line").says("Task", "Task") == ["No current data"]
    assert planned_orders(screen) == {"O"}
    now_ms += 2 * MINUTE_MS
    export.catch_up()
    assert verdicts(screen("Plant")) == ALL_CLEAR
    assert screen("Line").says("Task", "Task") == ["None"]
    delete(influxdb, 'FROM "run"')
    assert verdicts(screen("Plant")) == ["No current data"] * 4


def test_the_dashboards_outlive_the_retention_period(exporting, screen, influxdb):
    now_ms = wall_clock() - 100 * HOUR_MS
    export, _ = exporting(Floor(), clock=lambda: now_ms)
    for _ in range(11):
        export.catch_up()
        now_ms += 10 * HOUR_MS
    delete(influxdb, "WHERE time < now() - 1d")
    assert verdicts(screen("Plant")) == ALL_CLEAR
    assert planned_orders(screen) == {"O"}


def test_an_influxdb_that_comes_back_empty_gets_the_current_state(exporting, screen, influxdb):
    export, _ = exporting(floor := Floor())
    export.catch_up()
    delete(influxdb, "FROM /.*/")
    influxdb.stop()
    floor.run(1, A=0)
    with pytest.raises(SinkUnavailableError):
        export.catch_up()
    influxdb.start()
    export.catch_up()
    export.catch_up()
    assert planned_orders(screen) == {"O"}


def test_on_influxdb_3_every_panel_finds_a_real_plants_points_which_have_no_run_tag(influxdb, tmp_path):
    with InfluxDB3(influxdb) as server, closing(InfluxSeries(server.url, "small")) as series:
        floor = Floor()
        floor.sinks.append(series)
        make_a_coil(floor)
        floor.start("A")
        floor.run(1, A=SPEED)
        floor.say("A", "fault", back_at=floor.in_hours(40))
        floor.run(1, A=0)
        export = DashboardExporter(
            floor.plant, series, "", tmp_path / "a", partial(risks_of, floor.plant, Planning())
        )
        export.catch_up()
        for dashboard in dashboards(DashboardSite()):
            screen = Screen(dashboard, server.origin, T0 - HOUR_MS, T0 + 100 * HOUR_MS)
            assert (screen.options["plant"], screen.options["run"]) == (["small"], [""])
            empty = [title for title in screen.panels if not screen.rows(title, "A")]
            assert empty == []


def test_influxdb_1_gets_no_placeholder(exporting, influxdb):
    exporting(Floor())[0].catch_up()
    keys = httpx.get(f"{influxdb.origin}/query", params={"db": "pultra", "q": "SHOW FIELD KEYS"}).text
    assert ("edition" in keys, "placeholder" in keys) == (True, False)


def test_ids_are_only_ever_text(exporting, screen):
    name, ids = "it's \\ a plant", [*HOSTILE_IDS, "a.b", "a|b", "<img src=x onerror=alert(1)>"]
    orders = [{"id": id_, "model": "Y", "quantity": 1, "window": [None, None, 1, 2]} for id_ in ids]
    workshops = [{"id": id_, "lines": [{"id": id_}]} for id_ in ids]
    floor = Floor(small_plant(name=name, workshops=workshops, orders=orders))
    for line in ids:
        floor.start(line)
        floor.say(line, "fault")
    exporting(floor)[0].catch_up()

    plant = screen("Plant")
    assert {row["Order"] for row in plant.rows("Why orders are at risk")} == set(ids)
    assert {row["Alarm"] for row in plant.rows("Alarms raised")} == {f"{id_} reported a fault" for id_ in ids}
    for tag in map(encode_id, ids):
        assert [row["line"] for row in screen("Line", line=tag).rows("State")] == [tag]
        assert [row["line"] for row in screen("Schedule", workshop=tag).rows("Schedule in force")] == [tag]


def test_runs_over_the_same_hours_stay_apart_and_the_latest_opens(influxdb, screen, tmp_path):
    plant = LivePlant(open_database(IN_MEMORY), lambda: T0, Tracking(), small_plant(), simulated=True)
    replanner = Replanner(plant, Planning(), edd_search)
    with closing(InfluxSeries(influxdb.url, "small")) as series:
        export = DashboardExporter(plant, series, "here", tmp_path / "bookmark.json", list)
        for run in ("z-first", "a-second"):
            for hours in (0, 9):
                plant.accept(Batch(tick=ClockTick(run=run, ts=T0 + hours * HOUR_MS, speed=1)))
                replanner.replan()
            export.catch_up()
    assert screen("Schedule").options["run"] == ["a-second", "z-first"]
    assert [row["Revision"] for row in screen("Schedule").rows("Revisions")] == ["4", "3"]
    assert [row["Revision"] for row in screen("Schedule", run="z-first").rows("Revisions")] == ["2", "1"]


def test_a_coil_that_nothing_measures_shows_its_progress_by_the_time():
    floor = Floor()
    floor.start("A")
    floor.run(4)
    assert line_rows(snapshot_of(floor.plant))[0].fields["progress"] == pytest.approx(0.4)


def test_an_old_coil_of_a_model_that_no_line_makes_any_more_does_not_block_the_export(exporting, screen):
    floor = Floor(small_plant(layers=1, quantity=1))
    make_a_coil(floor)
    floor.run(15 * 24)
    floor.do(archive)
    x, y = floor.state.plant.to_json()["models"]
    retired = x | {"layers": [{"length_m": 240, "hours": {}}]}
    floor.do(commands.update_plant, small_plant(models=[retired, y], orders=[]))

    exporting(floor)[0].catch_up()

    assert screen("Plant").value("Output") == 240
