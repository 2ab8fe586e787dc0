"""Reports and records through the API. Coils are 60 m at a metre a minute, and hour 0 is 08:00."""

import io

import pytest
from openpyxl import load_workbook

from data_layer.records.copying import copy_records
from data_layer.records.database import open_database
from data_layer.records.retention import Retention
from data_layer.records.tokens import add_token
from data_layer.state.lifecycle import archive
from data_layer.state.plant import Tracking
from data_layer.state.redefining import redefine
from plant_model.clock import HOUR_MS, MINUTE_MS, to_rfc3339
from plant_model.messages import Reading
from plant_model.problem import DAYS
from plant_model.sink import Batch
from pultra.wiring.periodic import prune
from tests.support.api import bearer, client_of
from tests.support.floor import T0, Floor, small_plant
from tests.support.hostile import HOSTILE_IDS

LIMITS = {"mold_temp_c": [170, 190], "oven_temp_c": [160, 180]}
ORDER = {"id": "O", "model": "X", "quantity": 2, "window": [None, None, 3, 9], "customer": "=Blades"}
DAY = {"from": T0, "to": T0 + 24 * HOUR_MS}


def plant_of(limits=LIMITS, hours=1, **keys):
    model = {"id": "X", "layers": [{"length_m": 60, "hours": hours}], "limits": limits}
    return small_plant(**{"models": [model], "setup_hours": {"X": {}}, "orders": [ORDER]} | keys)


class Site:
    def __init__(self, folder, engine=None, problem=None, **options):
        engine = engine or open_database(folder / "records.db")
        self.floor = Floor(problem or plant_of(), engine=engine, **options)
        self.api = client_of(self.floor, folder)

    def get(self, route, **query):
        answer = self.api.get(route, params=query)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def lots(self, material, *lots, line="A", headers=None, **keys):
        body = {"material": material, "lots": lots} | keys
        return self.api.post(f"/lines/{line}/lots", json=body, headers=headers)

    def report(self, type_, line="A", **keys):
        assert self.api.post(f"/lines/{line}/reports", json={"type": type_} | keys).status_code == 200

    def make_an_eventful_coil(self):
        """It overheats from 15 to 30 m, stops there for half an hour, and gets new resin at 45 m."""
        self.floor.run(0.1, A=0)
        self.lots("fibre", "F-1", "F-2")
        self.lots("resin", "R-1")
        self.floor.start("A", "O/1/1/1")
        self.floor.run(0.25, A=1)
        self.floor.run(0.25, mold_c=197, A=1)
        self.report("fault", reason="Fibre break")
        self.floor.run(0.5, A=0)
        self.report("cleared")
        self.floor.run(0.25, A=1)
        self.lots("resin", "R-2")
        self.floor.run(0.25, A=1)
        self.floor.say("A", "finished")
        self.floor.run(0.1, A=0)

    def record(self, id_=1):
        return self.get(f"/coils/{id_}/record")

    def traced(self, lot):
        return [
            (c["id"], round(c["from_m"]), round(c["to_m"]))
            for c in self.get("/reports/lot", lot=lot)["items"]
        ]

    def sheets(self, name, **query):
        book = load_workbook(io.BytesIO(self.api.get(f"/reports/{name}.xlsx", params=query).content))
        assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
        tables = {sheet.title: list(sheet.values) for sheet in book}
        return {
            name: [dict(zip(head, row, strict=True)) for row in rows]
            for name, (head, *rows) in tables.items()
        }


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def lots_of(record):
    return [(use["lots"], round(use["from_m"]), round(use["to_m"])) for use in record["lots"]]


def at(minutes):
    return to_rfc3339(T0 + minutes * MINUTE_MS)


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_record_outlives_retention_a_changed_plant_and_a_backup(request, tmp_path, database):
    url = request.getfixturevalue("postgres").url if database == "postgres" else tmp_path / "records.db"
    site = Site(tmp_path, open_database(url), plant_of(orders=[ORDER | {"quantity": 1}]))
    site.make_an_eventful_coil()
    site.api.headers.update(bearer(add_token(site.floor.engine, "quality", "planner", 0)))
    assert site.api.post("/coils/1/release").status_code == 200
    record, hours = site.record(), {"from": T0 + 6 * MINUTE_MS, "to": T0 + 96 * MINUTE_MS}

    assert lots_of(record) == [(["F-1", "F-2"], 0, 60), (["R-1"], 0, 45), (["R-2"], 45, 60)]
    assert record["stops"] == [{"at_m": 30, "start": at(36), "end": at(66), "reason": "Fibre break"}]
    assert [(c["verdict"], c["outside"]) for c in record["temperatures"]] == [
        ("outside", [{"from_m": 15, "to_m": 30}]),
        ("within", []),
    ]
    assert (record["release"]["by"], record["release"]["was"], record["missing"]) == ("quality", "marked", [])
    reports = [("/reports/oee", hours), ("/reports/delivery", DAY), ("/reports/lot", {"lot": "R-1"})]

    site.floor.now_ms += 30 * 24 * HOUR_MS
    before = [site.get(route, **query) for route, query in reports]
    assert before[0]["items"][0]["oee"] == pytest.approx(2 / 3, abs=0.01)
    site.floor.do(archive)
    site.floor.do(redefine, plant_of({"mold_temp_c": [100, 200]}, hours=2))
    site.floor.replanner.replan()
    prune(Retention(telemetry_days=1, revision_days=1, history_days=1), site.floor.plant, site.floor.sinks[1])
    assert (site.floor.state.orders, site.get("/lines/A/readings", **DAY)) == ({}, [])
    (tmp_path / "new").mkdir()
    copy_records(site.floor.engine, copy := open_database(tmp_path / "new/records.db"))
    restored = Site(tmp_path / "new", copy, now_ms=site.floor.now_ms)
    restored.api.headers.update(site.api.headers)

    for each in (site, restored):
        assert each.get("/reports/certificate", order="O", set=1)["coils"] == [record]
        assert [each.get(route, **query) for route, query in reports] == before
        assert "A stopped: Fibre break" in [
            t["text"] for t in each.get("/reports/handover", **DAY)["troubles"]
        ]
    site.floor.engine.dispose()


def test_a_record_follows_corrections_and_their_undoing(site):
    site.make_an_eventful_coil()
    original = site.record()
    site.api.patch("/coils/1", json={"task": "O/2/1/1", "grade": "good", "start": at(66)})
    record = site.record()

    assert (record["set"], record["stops"], record["temperatures"][0]["verdict"]) == (2, [], "incomplete")
    assert (record["release"]["was"], len(record["corrections"])) == ("marked", 1)
    assert "cover 30.0 m, but the coil has 60.0 m" in record["missing"][0]
    assert [site.get("/reports/certificate", order="O", set=n)["missing_layers"] for n in (1, 2)] == [[1], []]
    site.api.post("/corrections/1/undo")
    assert site.record() == original
    assert site.get("/reports/certificate", order="O", set=1)["other_coils"] == [1]


def test_a_gap_and_a_dead_sensor_are_named_by_their_metres_and_never_pass_as_within_limits(site):
    site.floor.run(0.1, A=0)
    site.floor.start("A")
    site.floor.run(0.25, A=1)
    site.floor.readings(0.25, {"A": 1})
    site.floor.run(0.25, A=1)
    site.lots("fibre", "F")
    readings = site.floor.readings(0.25, {"A": 1})
    site.floor.accept(Batch(readings=[each._replace(oven_temp_c=None) for each in readings]))
    site.floor.say("A", "finished")
    site.floor.run(0.1, A=0)
    record = site.record()

    assert [check["verdict"] for check in record["temperatures"]] == ["incomplete", "incomplete"]
    assert record["missing"] == [
        "No fibre lot was entered for the first 45.0 m.",
        "No resin lot was entered.",
        "There are no readings for 16 min, from 15.0 to 31.0 m.",
        "There is no oven temperature for 6 min, from 54.0 to 60.0 m.",
    ]


def test_a_lot_is_traced_to_its_metres_and_coils_with_no_entry_are_named(site):
    site.report("started", "B", task="O/2/1/1")
    site.make_an_eventful_coil()

    assert [site.traced(lot) for lot in ("f-2 ", "R-1", "R-2", "R")] == [
        [(2, 0, 60)],
        [(2, 0, 45)],
        [(2, 45, 60)],
        [],
    ]
    assert site.get("/reports/lot", lot="R-1")["coils_without_lots"] == [1]
    wrong = site.get("/lines/A/lots")["items"][0]
    right = site.lots("resin", "R-3", replaces=wrong["id"]).json()
    assert (site.traced("R-2"), site.traced("R-3")) == ([], [(2, 45, 60)])
    assert site.api.delete(f"/lot-entries/{right['id']}").status_code == 204
    assert site.traced("R-1") == [(2, 0, 60)]
    assert site.get("/audit")["items"][0]["detail"] == "Removed the entry of resin on A: R-3"


def test_an_operator_enters_lots_only_on_its_line_and_for_the_coil_in_hand(site):
    site.floor.run(1)
    site.report("started")
    site.floor.run(0.5)
    token = bearer(add_token(site.floor.engine, "tablet", "operator", 0, ["A"]))
    tries = [{"line": "B"}, {"since": at(59)}, {"since": at(91)}, {"replaces": 7}, {"since": at(60)}, {}]
    answers = [site.lots("fibre", "F", headers=token, **keys) for keys in tries]

    assert [answer.status_code for answer in answers] == [403, 409, 422, 404, 201, 201]
    assert answers[-1].json() == answers[-2].json()
    assert [site.lots("fibre", *lots, headers=token).status_code for lots in ([], [" "], [7])] == [422] * 3
    assert site.api.get("/lines/A/work", headers=token).json()["lots"][0]["entered_by"] == "tablet"
    assert site.api.get("/coils/1/record", headers=token).status_code == 403
    site.floor.run(8)
    assert site.lots("fibre", "G", headers=token, replaces=1).status_code == 409


def test_availability_is_the_summarys_also_for_readings_from_a_file(site):
    speeds = [1 + n % 3 / 1000 if n % 40 < 30 else 0 for n in range(120)]
    earlier = [Reading("A", T0 + (n - 180) * MINUTE_MS, speed_m_per_min=v) for n, v in enumerate(speeds)]
    site.floor.sinks[1].accept(Batch(readings=earlier))
    site.make_an_eventful_coil()

    for hours in ((-3, -1), (0, 1), (-2.505, 1.7)):
        during = {"from": T0 + round(hours[0] * HOUR_MS), "to": T0 + round(hours[1] * HOUR_MS)}
        found, summary = (
            site.get("/reports/oee", **during)["items"][0],
            site.get("/lines/A/summary", **during),
        )
        for name in ("availability", "running_hours", "idle_hours", "no_data_hours"):
            assert found[name] == pytest.approx(summary[name]), (hours, name)
        assert 0.4 < found["availability"] < 0.8


def test_a_line_with_nothing_to_go_by_has_no_figures_and_one_that_only_stood_has_zero(site):
    site.report("fault", reason="No material")
    site.floor.run(2)
    stood, silent = site.get("/reports/oee", **{"from": 0, "to": 2 * T0})["items"]

    assert [silent[name] for name in ("availability", "performance", "quality", "oee")] == [None] * 4
    assert (stood["oee"], stood["performance"]) == (0, None)
    assert stood["losses"][1] == {
        "cause": "stop",
        "reason": "No material",
        "lowers": "availability",
        "hours": 2,
        "metres": None,
    }


def test_a_tablet_line_runs_as_long_as_its_corrected_coil(site):
    site.report("started")
    site.floor.run(2)
    site.report("finished")
    assert site.get("/reports/oee", **DAY)["items"][0]["performance"] == pytest.approx(0.5)

    site.api.patch("/coils/1", json={"end": at(45)})
    found = site.get("/reports/oee", **DAY)["items"][0]
    assert (found["running_hours"], found["idle_hours"], found["performance"]) == (0.75, 1.25, 1)
    assert (found["speed_m_per_h"], found["nominal_speed_m_per_h"]) == pytest.approx((80, 60))


def test_a_line_that_sends_only_temperatures_is_not_taken_to_stand_still(site):
    site.floor.start("A")
    readings = site.floor.readings(1, {"A": 1})
    site.floor.accept(Batch(readings=[r._replace(speed_m_per_min=None, length_m=None) for r in readings]))
    site.floor.say("A", "finished")
    found, record = site.get("/reports/oee", **DAY)["items"][0], site.record()

    assert (found["oee"], found["from_reports"], found["good_metres"]) == (pytest.approx(1), True, 60)
    assert (record["stops"], record["temperatures"][0]["high_c"]) == ([], 180)


def test_an_order_that_is_due_and_not_finished_is_not_on_time(site):
    site.floor.add_order("gone", "X", window=(None, None, 3, 9))
    site.api.delete("/orders/gone")
    site.report("started", task="O/1/1/1")
    site.floor.run(1)
    site.report("finished")
    assert site.get("/reports/delivery", **DAY)["on_time"] is None

    site.floor.run(3)
    found = site.get("/reports/delivery", **DAY)
    assert [(each["order"], each["outcome"], each["late_hours"]) for each in found["items"]] == [
        ("O", "overdue", 1)
    ]
    assert (found["on_time"], found["sets_on_time"], found["sets_due"]) == (0, 1, 2)


def test_shifts_come_from_the_calendar_or_the_setting_and_follow_daylight_saving(tmp_path):
    calendar = {"id": "nights", "weekly": [{"days": DAYS, "from": "22:00", "to": "06:00"}]}
    lines = [{"id": "W", "lines": [{"id": "A", "calendar": "nights"}]}]
    problem = plant_of(calendars=[calendar], workshops=lines, timezone="Europe/Berlin", starts_at=at(0))
    site, night = Site(tmp_path, problem=problem), {"from": 1_806_192_000_000, "to": 1_806_220_800_000}
    shift = {"name": "22:00 to 06:00", "start": "2027-03-27T21:00:00.000Z", "end": "2027-03-28T04:00:00.000Z"}

    assert site.get("/reports/shifts", **night)["items"] == [shift]
    site.floor.state.tracking = Tracking(shift_starts=["18:00", "06:00"])
    assert [s["name"] for s in site.get("/reports/shifts", **night)["items"]] == [
        "18:00 to 06:00",
        "06:00 to 18:00",
    ]
    assert site.api.get("/reports/shifts", params={"from": 0, "to": T0}).json()["field"] == "to"


def test_each_report_is_a_workbook_in_which_text_stays_text(site):
    site.make_an_eventful_coil()
    site.api.post("/coils/1/release")
    site.lots("fibre", "=1+1", *HOSTILE_IDS, since=at(6))
    site.floor.run(2)
    certificate = site.sheets("certificate", order="O", set=1)

    assert (certificate["Lots"][0]["lot"], len(certificate["Lots"])) == ("=1+1", len(HOSTILE_IDS) + 3)
    assert certificate["Temperatures"][0]["outside"] == "15 to 30 m"
    assert f"{certificate['Stops'][0]['start']:%H:%M}" == "08:36"
    assert site.sheets("oee", **DAY)["OEE"][0]["availability"] == 0.6667
    assert site.sheets("delivery", **DAY)["Orders"][0]["customer"] == "=Blades"
    assert site.sheets("handover", **DAY)["Made"][0]["grade"] == "released"
    assert site.sheets("lot", lot="nul\0tab")["Coils"][0]["to_m"] == 60
