"""The round trip: a simulated plant's records become a scenario, which must be the same week."""

import json

import pytest

from application_layer.planning.commands import write_off_coil
from plant_model.clock import ms_at
from plant_model.errors import InputError
from pultra.simulation.happened import as_replayed
from pultra.simulation.lockstep import Lockstep
from pultra.simulation.past import scenario_of
from simulators.scenario import parse_scenario
from tests.support.commands import pultra
from tests.support.floor import T0, Floor, edd_search
from tests.support.simulated import START_MS, tiny_scenario


def order(id_, model, quantity, due):
    return {"id": id_, "model": model, "quantity": quantity, "window": [None, None, due, due + 20]}


DIRTY = {"sample_seconds": 120, "dropout": 0.02, "spike": 0.003, "duplicate": 0.02, "late": 0.02}
LAYER = {"length_m": 100, "hours": 5}
PLANT = {
    "timezone": "Europe/Berlin",
    "workshops": [{"id": "W", "lines": [{"id": "L1", "mounted": "A"}, {"id": "L2", "downtime": [[50, 52]]}]}],
    "models": [
        {"id": "A", "layers": [LAYER, LAYER], "dies": 1, "mount_hours": 1},
        {"id": "B", "layers": [LAYER], "dies": 1, "mount_hours": 1},
    ],
    "orders": [order("O1", "A", 3, 22), order("O2", "B", 1, 10), order("O3", "B", 2, 90)],
}
EVENTS = [
    {"at": 2, "type": "cancel", "order": "O3"},
    {"at": 7, "type": "breakdown", "line": "L1", "hours": 3},
    {"at": 13, "type": "order", "order": order("<b>R</b>", "B", 2, 22)},
    {"at": 18, "type": "slowdown", "line": "L1", "factor": 0.8},
    {"at": 21, "type": "overheat", "line": "L2", "hours": 1},
]


def play(scenario, **keys):
    week = Lockstep(parse_scenario(scenario), edd_search, policy="edd", **keys)
    return week, week.run()


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """The week, its truth, and the folder that holds its records."""
    folder = tmp_path_factory.mktemp("own-week")
    scenario = tiny_scenario(*EVENTS, problem=PLANT, cure_minutes=30, sensors=DIRTY)
    week, truth = play(scenario, database=folder / "records.db")
    week.run_on(3_600_000)
    return week, truth, folder


def past(week, from_hour, to_hour):
    with week.plant.reading() as state:
        return scenario_of(state, week.plant.history, ms_at(START_MS, from_hour), ms_at(START_MS, to_hour))


def times(truth, key="tasks", shift=0):
    return {(c["order"], c["set"], c["layer"], c["line"]): c["end"] + shift for c in truth[key]}


def test_the_events_and_what_happened_are_those_of_the_simulated_week(real):
    week, truth, _ = real

    scenario = parse_scenario(past(week, 0, week.hours))

    cancel, breakdown, added, slowdown, overheat = scenario.events
    assert (cancel.order, breakdown.line, overheat.line, slowdown.line) == ("O3", "L1", "L2", "L1")
    assert [e.at for e in (cancel, breakdown, added, slowdown, overheat)] == pytest.approx(
        [event["at"] for event in EVENTS], abs=0.6
    )
    assert (breakdown.hours, overheat.hours) == pytest.approx((3, 1), abs=0.1)
    assert slowdown.factor == pytest.approx(0.8, abs=0.01)
    assert (added.order.id, added.order.window, scenario.cure_minutes) == (
        "<b>R</b>",
        (None, None, 22, 42),
        30,
    )
    assert scenario.problem.line_by_id["L2"].downtime == ((50, 52),)
    recorded = as_replayed(scenario, scenario.happened).truth
    for key in ("satisfaction", "late_hours", "sets", "spoiled_sets", "revisions"):
        assert recorded[key] == pytest.approx(truth[key], abs=0.001), key
    assert recorded["setup_hours"] == pytest.approx(truth["setup_hours"], abs=0.15)
    assert times(recorded, "bad_coils") == pytest.approx(times(truth, "bad_coils"), abs=0.001)
    assert len(truth["bad_coils"]) == 2


@pytest.mark.parametrize("from_hour", [0.5, 8, 17])
def test_the_same_policy_makes_the_same_week_again_from_any_hour(real, from_hour):
    """At 0.5 a line is in a setup, at 8 one is down, and at 17 both are in mid-coil."""
    week, truth, _ = real
    scenario = past(week, from_hour, week.hours) | {"sensors": {"sample_seconds": 240}}

    _, again = play(scenario)

    later = {"tasks": [coil for coil in truth["tasks"] if coil["start"] >= from_hour]}
    assert times(again, shift=from_hour) == pytest.approx(times(later), abs=0.3)
    assert again["unfinished_sets"] == 0


@pytest.mark.parametrize(
    ("hours", "cause"),
    [
        ((-1, 5), "--from: must be after the oldest revision that is kept, of Mon 01 Mar 07:00 CET"),
        ((5, 5), "--to: must be after --from"),
        ((5, 500), "--to: must be in the past"),
    ],
)
def test_a_range_that_the_records_do_not_cover_is_refused(real, hours, cause):
    with pytest.raises(InputError, match=cause):
        past(real[0], *hours)


def test_an_engineer_replays_a_range_with_one_more_die_beside_what_happened(real):
    _, truth, folder = real
    where = "--database", f"sqlite:///{folder}/records.db", "--out", "week.json"

    wrong = pultra("scenario", "--from", "1.3.2027", "--to", "2027-03-02", *where, cwd=folder)
    made = pultra("scenario", "--from", "2027-03-01T07:00", "--to", "2027-03-02T03:00", *where, cwd=folder)

    assert (wrong.returncode, made.returncode) == (2, 0), made.stderr
    assert "--from: '1.3.2027' is not a time" in wrong.stderr
    scenario = json.loads((folder / "week.json").read_text())
    scenario["problem"]["models"][0]["dies"] = 2
    (folder / "week.json").write_text(json.dumps(scenario))

    replayed = pultra("replay", "week.json", "--out", "a.json", "--report", "r.html", cwd=folder)

    assert replayed.stdout.startswith("what happened: satisfaction"), replayed.stderr
    coils = json.loads((folder / "a.json").read_text())["tasks"]
    assert max(coil["end"] for coil in coils) <= 20
    assert sum(coil["order"] == "O1" for coil in coils) > sum(
        coil["order"] == "O1" and coil["end"] <= 20 for coil in truth["tasks"]
    )
    html = (folder / "r.html").read_text()
    assert all(f"The lines {which}" in html for which in ("as it happened", "under replan", "under edd"))
    assert "<b>R</b>" not in html


def test_a_coil_that_was_written_off_in_a_stop_says_nothing_about_the_resin():
    floor = Floor()
    floor.start("A")
    floor.run(1)
    floor.say("A", "fault")
    floor.run(0.1)
    floor.do(write_off_coil, 1)
    floor.say("A", "scrapped")
    floor.run(1)

    assert scenario_of(floor.state, floor.plant.history, T0, floor.now_ms)["cure_minutes"] is None
