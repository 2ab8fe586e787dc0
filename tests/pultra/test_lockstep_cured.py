"""A line with no controller, whose stopped coil cures in the die and is cut off."""

import pytest

from pultra.simulation.lockstep import Lockstep
from simulators.scenario import parse_scenario
from tests.support.floor import edd_search
from tests.support.production import PROBLEM
from tests.support.simulated import tiny_scenario


@pytest.mark.parametrize("hours", [2, 4, 9])
def test_it_gets_work_again_and_an_alarm_stands_until_it_runs(hours):
    breakdown = {"at": 1, "type": "breakdown", "line": "L1", "hours": hours}
    scenario = tiny_scenario(breakdown, problem=PROBLEM, controllers=False, cure_minutes=20)
    week = Lockstep(parse_scenario(scenario), edd_search)
    truth = week.run()

    first_start = min(task["start"] for task in truth["tasks"] if task["line"] == "L1")
    [alarm] = [each for each in week.plant.history.alarms(None, 100) if "taken to be repaired" in each.text]
    with week.plant.reading() as state:
        booked = {(coil.order, coil.set, coil.line) for coil in state.coils if coil.grade == "good"}
    assert booked == {(task["order"], task["set"], task["line"]) for task in truth["tasks"]}
    assert first_start < 1 + max(hours, 4) + 3
    assert (alarm.cleared_ms - week.start_ms) / 3.6e6 == pytest.approx(first_start, abs=0.5)
