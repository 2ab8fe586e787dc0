"""Every panel's query on a real InfluxDB after a rough week, against the simulator's truth."""

import json
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import pytest

from application_layer.planning.forecast import forecasting
from application_layer.planning.settings import Planning
from data_layer.grafana.dashboards import DashboardSite, dashboards
from data_layer.grafana.export import DashboardExporter
from data_layer.grafana.snapshot import snapshot_of
from data_layer.production.oee import oee_by_line
from data_layer.timeseries import InfluxSeries
from plant_model.clock import HOUR_MS, MINUTE_MS, ms_at, parse_instant
from plant_model.problem import TaskKey
from plant_model.sink import Batch
from pultra.simulation.lockstep import Lockstep
from pultra.wiring.dashboards import risks_of
from simulators.bundled import problem_path
from simulators.scenario import parse_scenario
from tests.support.floor import edd_search
from tests.support.grafana import Screen
from tests.support.servers import InfluxDB, NotInstalledError

HOURS = 168
EVENTS = [
    {"at": 8, "type": "slowdown", "line": "M21", "factor": 0.75},
    {"at": 30, "type": "breakdown", "line": "M12", "hours": 24},
    {"at": 55, "type": "silence", "line": "M31", "hours": 3},
    {"at": 4, "type": "overheat", "line": "M22", "hours": 1},
    {"at": 166, "type": "breakdown", "line": "M31", "hours": 9},
]
SENSORS = {"sample_seconds": 60, "dropout": 0.02, "spike": 0.003, "duplicate": 0.02, "late": 0.02}


@dataclass
class Week:
    lockstep: Lockstep
    origin: str
    report: dict

    def open(self, title, from_hours=0, to_hours=HOURS, bucket="pultra", **chosen):
        """As provisioned by file, so the variables have to find the plant and the run."""
        (dashboard,) = (d for d in dashboards(DashboardSite()) if d["title"] == title)
        return Screen(dashboard, self.origin, self.ms(from_hours), self.ms(to_hours), bucket, **chosen)

    def ms(self, hours):
        return ms_at(self.lockstep.start_ms, hours)

    def true_hours(self, line, from_hours=0, to_hours=HOURS):
        hours = Counter()
        for span in self.lockstep.simulated.spans(line):
            inside_ms = min(span.to_ms, self.ms(to_hours)) - max(span.from_ms, self.ms(from_hours))
            hours[span.state] += max(0, inside_ms) / HOUR_MS
        return hours

    def length_m(self, coil):
        return self.plant.layer_of(TaskKey(coil["order"], coil["set"], coil["layer"])).length_m

    @property
    def coils(self):
        return self.report["tasks"] + self.report["bad_coils"] + self.report["made_twice"]

    @property
    def plant(self):
        return self.lockstep.plant.plant


class Collected:
    """Saves the week one write to InfluxDB for each five minutes."""

    def __init__(self):
        self.readings, self.tick = [], None

    def accept(self, batch):
        self.readings += batch.readings
        self.tick = batch.tick


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """The bucket `pultra` is fed as the week goes, and `afterwards` once, at its end."""
    try:
        server = InfluxDB()
    except NotInstalledError as error:
        pytest.skip(str(error))
    telemetry = Collected()
    problem = json.loads(problem_path("enterprise").read_text())
    scenario = parse_scenario({"format": 1, "problem": problem, "sensors": SENSORS, "events": EVENTS})
    lockstep = Lockstep(scenario, edd_search, policy="edd", sinks=[telemetry])
    plant, folder = lockstep.plant, tmp_path_factory.mktemp("week")
    with server:
        series, later = (InfluxSeries(f"{server.origin}/{b}", "enterprise") for b in ("pultra", "afterwards"))
        export = DashboardExporter(
            plant, series, "pultra", folder / "a.json", lambda: risks_of(plant, Planning())
        )
        for hours in (*range(5, HOURS, 7), HOURS):
            report = lockstep.run(until=lambda hours=hours: lockstep.hours >= hours)
            export.catch_up()
        series.accept(Batch(readings=telemetry.readings, tick=telemetry.tick))
        DashboardExporter(
            plant, later, "afterwards", folder / "b.json", lambda: risks_of(plant, Planning())
        ).catch_up()
        yield Week(lockstep, server.origin, report)
        series.close()
        later.close()


def test_every_panel_has_something_to_show(week):
    for title in ("Plant", "Line", "Schedule"):
        screen = week.open(title, line="M12")
        assert (screen.values["plant"], screen.values["run"]) == ("enterprise", "replay")
        assert [panel for panel in screen.panels if not screen.rows(panel)] == []


def test_what_is_written_after_an_outage_of_the_whole_week_is_what_was_missed(week):
    def shown(title, bucket):
        screen = week.open(title, bucket=bucket, line="M12")
        return {
            (name, target["refId"]): [
                row | {"time": None} if "edition" in target["query"] else row
                for row in screen.rows(name, target["refId"])
            ]
            for name, panel in screen.panels.items()
            for target in panel["targets"]
            if '"telemetry"' not in target["query"]
        }

    for title in ("Plant", "Line", "Schedule"):
        assert shown(title, "afterwards") == shown(title, "pultra")


def test_the_timeline_shows_what_each_line_did_without_gaps(week):
    rows = week.open("Plant").rows("Line states")
    for line in week.plant.line_by_id:
        bars = sorted((row["start_ms"], row["end_ms"], row["state"]) for row in rows if row["line"] == line)
        assert all(before[1] == after[0] for before, after in pairwise(bars))
        agreed_ms = sum(
            max(0, min(end_ms, true.to_ms) - max(start_ms, true.from_ms))
            for start_ms, end_ms, state in bars
            for true in week.lockstep.simulated.spans(line)
            if true.state == state
        )
        assert agreed_ms / (HOURS * HOUR_MS) > 0.99, line


def test_a_range_inside_one_long_stop_still_shows_it(week):
    screen = week.open("Line", 40, 41, line="M12")
    assert [row["state"] for row in screen.rows("State", "A")] == ["stopped"]
    (stop,) = screen.rows("Stops")
    assert stop["From"] == pytest.approx(week.ms(30), abs=3 * MINUTE_MS)
    assert stop["Lasted"] == pytest.approx(24, abs=0.1)


def test_output_is_the_coils_that_left_the_lines(week):
    screen, metres = week.open("Plant"), sum(map(week.length_m, week.coils))
    assert screen.value("Coils made") == len(week.coils)
    assert screen.value("Output") == pytest.approx(metres)
    assert sum(row["Metres"] for row in screen.rows("Output over time")) == pytest.approx(metres)


@pytest.mark.parametrize("hours", [(0, HOURS), (20, 44)])
def test_availability_and_hours_are_the_simulators(week, hours):
    def availability(spent):
        return spent["running"] / (spent["running"] + spent["stopped"])

    truth = {line: week.true_hours(line, *hours) for line in week.plant.line_by_id}
    screen, of_line = week.open("Plant", *hours), week.open("Line", *hours, line="M12")
    by_line = {row["line"]: row["Availability"] for row in screen.rows("Availability by line")}
    assert by_line == pytest.approx({line: availability(spent) for line, spent in truth.items()}, abs=0.01)
    assert screen.value("Availability") == pytest.approx(
        availability(sum(truth.values(), Counter())), abs=0.005
    )
    assert of_line.value("Availability") == by_line["M12"] < 0.9
    for state in ("running", "setup", "idle", "stopped"):
        assert of_line.value(state.title()) == pytest.approx(truth["M12"][state], abs=0.6)


def test_a_workshop_narrows_the_lines(week):
    workshop = week.plant.workshops[1]
    rows = week.open("Plant", workshop=workshop.id).rows("Line states")
    assert {row["line"] for row in rows} == {line.id for line in workshop.lines}


def test_the_breakdown_and_the_overheat_are_among_the_alarms(week):
    screen = week.open("Plant")
    raised = {(row["Kind"], row["Alarm"][:3]): row["time"] for row in screen.rows("Alarms raised")}
    assert raised["fault", "M12"] == week.ms(30)
    assert raised["temperature", "M22"] == pytest.approx(week.ms(4), abs=15 * MINUTE_MS)
    standing = screen.rows("Standing alarms")
    assert screen.value("Alarms") == len(standing)
    assert [(row["Since"], row["Alarm"]) for row in standing if row["Kind"] == "fault"] == [
        (week.ms(166), "M31 reported a fault")
    ]


def test_the_mold_is_over_its_limit_only_in_the_overheat(week):
    screen = week.open("Line", 3, 7, line="M22")
    for title, limits in (("Mold temperature", (170, 190)), ("Oven temperature", (160, 180))):
        assert {(row["Low limit"], row["High limit"]) for row in screen.rows(title, "B")} == {limits}
    hot = [row["time"] for row in screen.rows("Mold temperature", "A") if row["Measured"] > 197]
    assert week.ms(4) <= min(hot) < max(hot) <= week.ms(5.2)
    assert median(row["Measured"] for row in screen.rows("Oven temperature", "A")) == pytest.approx(
        170, abs=3
    )


def test_a_slowed_line_runs_under_its_plan(week):
    def share(*hours):
        screen = week.open("Line", *hours, line="M21")
        measured = median(row["Measured"] for row in screen.rows("Speed", "A"))
        return measured / median(row["Plan"] for row in screen.rows("Speed", "B"))

    assert share(9, 12) / share(4, 7.5) == pytest.approx(0.75, abs=0.04)
    assert share(4, 7.5) == pytest.approx(1, abs=0.1)


def test_a_coil_grows_to_its_full_length(week):
    first = next(coil for coil in week.coils if coil["line"] == "M11")
    screen = week.open("Line", first["start"], first["end"] - 0.02, line="M11")
    (full_m,) = {row["Full length"] for row in screen.rows("Coil progress", "B")}
    assert screen.rows("Coil progress", "A")[-1]["Measured"] == pytest.approx(full_m, rel=0.02)


def test_the_coil_on_a_line_has_the_metres_pulled_since_the_last_one(week):
    for line, now in snapshot_of(week.lockstep.plant).lines.items():
        made_m = sum(week.length_m(coil) for coil in week.coils if coil["line"] == line)
        pulled_m = week.lockstep.simulated.metres(line) - made_m
        shown = week.open("Line", line=line).rows("Coil on the line")
        expected = [pulled_m / now.coil.length_m] if now.coil else []
        assert [row["progress"] for row in shown] == pytest.approx(expected, abs=0.02)


def test_the_gantt_chart_is_the_revision_in_force_alone_and_reaches_into_the_future(week):
    screen, revision = week.open("Schedule"), snapshot_of(week.lockstep.plant).in_force
    bars = [row for row in screen.rows("Schedule in force") if row["bar"] != "Setup"]
    assert screen.value("Revision in force") == revision.number > 5
    assert sorted((bar["line"], bar["end_ms"], bar["bar"][2:]) for bar in bars) == sorted(
        (s.line, s.end_ms, f"{s.order} · set {s.set} · layer {s.layer}") for s in revision.slots
    )
    assert max(bar["end_ms"] for bar in bars) > screen.value("As of") == week.ms(HOURS)


def test_actual_times_are_the_simulators_and_the_breakdown_is_the_worst_slip(week):
    screen = week.open("Schedule")
    rows = sorted(screen.rows("Planned against actual"), key=lambda row: (row["Line"], row["End"]))
    truth = sorted(week.coils, key=lambda coil: (coil["line"], coil["end"]))
    for row, coil in zip(rows, truth, strict=True):
        assert row["Task"] == "order {order}, set {set}, layer {layer}".format(**coil)
        assert (row["Start"], row["End"]) == pytest.approx(
            (week.ms(coil["start"]), week.ms(coil["end"])), abs=100
        )
    worst = max(rows, key=lambda row: row["Behind plan"])
    assert (worst["Line"], worst["Behind plan"]) == ("M12", pytest.approx(24, abs=2.5))
    assert max(row["Behind plan"] for row in screen.rows("Coil ends against plan")) == worst["Behind plan"]
    assert len(screen.rows("Coils as made")) == len(truth)


def test_the_objectives_are_those_of_each_revision(week):
    screen, heads = week.open("Schedule"), week.lockstep.plant.history.revisions(None, 1000)
    assert len(heads) == week.report["revisions"]
    assert {(row["Revision"], row["Reason"]) for row in screen.rows("Revisions")} == {
        (str(head.number), head.reason) for head in heads
    }
    fields = {
        "Satisfaction": "satisfaction",
        "Setup time": "setup_hours",
        "Load deviation": "load_deviation_hours",
    }
    for title, field in fields.items():
        expected = sorted((head.issued_ms, getattr(head.objectives, field)) for head in heads)
        assert sorted((row["time"], row[title]) for row in screen.rows(title)) == expected


def test_the_orders_at_risk_are_expected_after_their_windows(week):
    screen = week.open("Plant")
    rows = screen.rows("Why orders are at risk")
    assert screen.value("Orders at risk") == len(rows)
    with week.lockstep.plant.reading() as state:
        planned_late = {
            s.order for s in state.in_force.slots if s.end_ms > state.orders[s.order].c_ms + HOUR_MS
        }
        assert planned_late <= {row["Order"] for row in rows}
        for row in rows:
            late_ms = row["Expected"] - state.orders[row["Order"]].c_ms
            assert row["Late"] == pytest.approx(late_ms / HOUR_MS, abs=0.01)
            assert "after its window" in row["Why"]


def test_each_open_order_has_its_chance_and_the_least_likely_is_first(week):
    rows = week.open("Plant").rows("Chance of being on time")
    with forecasting(week.lockstep.plant, Planning()) as (_, expected):
        assert {row["Order"]: row["On time"] for row in rows} == {
            order: forecast.on_time_probability for order, forecast in expected.items()
        }
    assert [row["On time"] for row in rows] == sorted(row["On time"] for row in rows)
    for row in rows:
        assert row["90% sure by"] == pytest.approx(expected[row["Order"]].p90_completion_ms, abs=MINUTE_MS)


@pytest.mark.parametrize(("words", "hours"), [("24 hours", 24), ("7 days", HOURS)])
def test_oee_is_the_reports_and_its_running_time_is_the_simulators(week, words, hours):
    rows = week.open("Plant").rows(f"OEE, last {words}")
    report = oee_by_line(week.lockstep.plant, week.ms(HOURS - hours), week.ms(HOURS))
    for row, line in zip(rows, report, strict=True):
        shown = row["Line"], row["OEE"], row["Availability"], row["Performance"], row["Quality"]
        assert shown == (line.line, line.oee, line.availability, line.performance, line.quality)
        assert row["Running"] == pytest.approx(week.true_hours(line.line, HOURS - hours)["running"], rel=0.03)


def test_a_runs_own_dashboards_open_on_all_of_it(week):
    snapshot = snapshot_of(week.lockstep.plant)
    for dashboard in dashboards(DashboardSite.of(snapshot)):
        from_ms, to_ms = map(parse_instant, dashboard["time"].values())
        assert from_ms == week.ms(0)
        assert 0 < to_ms - max(slot.end_ms for slot in snapshot.in_force.slots) <= 24 * HOUR_MS
        assert (
            Screen(dashboard, week.origin, from_ms, to_ms).values["annotation_tag"] == snapshot.annotation_tag
        )
