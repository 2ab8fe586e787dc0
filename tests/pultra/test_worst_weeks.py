"""Long outages, silence and scrap, through the whole loop. A coil takes only 2 hours."""

import pytest

from application_layer.planning.settings import Planning
from pultra.simulation.lockstep import Lockstep, budgeted_search
from simulators.scenario import parse_scenario
from tests.support.floor import edd_search


def week(workshops, dues, *events, layers=2, release=0, downtime=(), **planning):
    """Each line is a letter. There is one set for each due hour."""
    problem = {
        "format": 1,
        "name": "small",
        "workshops": [
            {
                "id": lines,
                "lines": [{"id": n, "mounted": "X", "downtime": downtime if n == "A" else ()} for n in lines],
            }
            for lines in workshops
        ],
        "models": [{"id": "X", "layers": [{"length_m": 44, "hours": 2}] * layers}],
        "setup_hours": {"X": {}},
        "orders": [
            {
                "id": f"O{n}",
                "model": "X",
                "quantity": 1,
                "window": [None, None, due, due + 4],
                "release": release,
            }
            for n, due in enumerate(dues, 1)
        ],
    }
    scenario = {"format": 1, "problem": problem, "events": events, "sensors": {"sample_seconds": 120}}
    scenario |= {"hold_hours": 0.5, "speed_drift": {"spread": 0}}
    return Lockstep(parse_scenario(scenario), budgeted_search(0, 2), planning=Planning(**planning))


def event(type_, line, at, hours):
    return {"type": type_, "line": line, "at": at, "hours": hours}


def alarms(run):
    return [(alarm.kind, alarm.line) for alarm in reversed(run.plant.history.alarms(None, 100))]


def made_on(report, line):
    return [(task["start"], task["end"]) for task in report["tasks"] if task["line"] == line]


def test_a_coil_on_a_dead_line_is_made_again_and_the_healthy_line_does_not_idle():
    run = week(["AB"], [14, 18, 22], event("breakdown", "A", 1, 500))
    report = run.run(lambda: run.hours > 30)

    assert (report["satisfaction"], len(report["bad_coils"]), report["made_twice"]) == (3, 1, [])
    assert report["makespan_hours"] < 13.5  # B has 12 hours of work.


def test_a_set_in_a_dead_workshop_starts_again_in_another():
    run = week(["AB", "CD"], [12, 12], *(event("breakdown", line, 3, 500) for line in "CD"), layers=4)
    report = run.run(lambda: run.hours > 40)

    assert (report["unfinished_sets"], {task["line"] for task in report["tasks"]}) == (0, {"A", "B"})
    assert (report["late_hours"] < 8, len(report["made_twice"]), report["out_of_order_coils"]) == (True, 2, 0)


def test_a_coil_waits_for_a_repair_that_costs_its_set_nothing():
    report = week(["AB"], [40], event("breakdown", "A", 1, 7)).run()
    assert (report["satisfaction"], report["bad_coils"], report["made_twice"]) == (1, [], [])


def test_the_neighbour_of_a_silent_line_goes_on_and_an_alarm_names_the_line():
    run = week(["AB"], [2.5 * n + 1 for n in range(1, 7)], event("silence", "A", 1, 11))
    report = run.run()

    assert (report["late_hours"], report["made_twice"], report["released_early_coils"]) == (0, [], 0)
    assert (report["out_of_order_coils"], alarms(run)) == (0, [("silence", "A")])
    assert sum(end <= 12 for _, end in made_on(report, "B")) >= 4


def test_a_hot_line_gets_no_work_until_it_is_back_in_its_limits():
    run = week(["AB"], [10] * 14, event("overheat", "A", 1, 12), layers=1)
    report = run.run()

    assert (len(report["bad_coils"]), ("quarantine", "A") in alarms(run)) == (2, True)
    assert 13.5 <= made_on(report, "A")[0][0] < 14.5


def test_a_short_stop_after_a_long_outage_moves_nothing():
    stops = event("breakdown", "A", 0.5, 20), event("breakdown", "A", 25.5, 0.25)
    run = week(["AB", "CD"], [29, 29, 33, 33], *stops, layers=4, release=24)
    report = run.run()

    assert (report["satisfaction"], report["bad_coils"]) == (4, [])
    assert len(made_on(report, "A")) == 4


def test_a_coil_that_is_caught_by_maintenance_is_no_fault():
    run = week(["A"], [40], event("breakdown", "A", 0.5, 1), layers=1, downtime=[[2.2, 10]])
    run.run(lambda: run.hours >= 5)

    with run.plant.reading() as state:
        track, [slot] = state.lines["A"], state.in_force.slots
        assert (track.fault, track.reliability.repairs, track.reliability.short_stop_hours < 0.1) == (
            None,
            1,
            True,
        )
        assert abs(slot.end_ms - run.start_ms - 10.8 * 3_600_000) < 600_000
    assert (run.run()["satisfaction"], alarms(run)) == (1, [("fault", "A")])


@pytest.mark.parametrize(("earlier_stops", "out_of_order"), [(0, 1), (2, 0)])
def test_where_lines_often_stop_spare_time_protects_the_packing_order(earlier_stops, out_of_order):
    stops = [event("breakdown", line, 0.5, 1.5) for line in "AB"[:earlier_stops]]
    run = week(["AB"], [13], *stops, event("breakdown", "A", 5, 1.5), release=4)
    run.replanner.search = edd_search
    report = run.run()
    assert (report["satisfaction"], report["out_of_order_coils"]) == (1, out_of_order)
