"""The platform against a plant whose setups, starts and stops are worse than its file says."""

from statistics import fmean

import pytest

from application_layer.planning.snapshot import take_snapshot
from data_layer.state.changeovers import Changeovers
from plant_model.problem import DAYS
from plant_model.solvable import require_solvable
from pultra.simulation.lockstep import Lockstep
from simulators.scenario import parse_scenario
from tests.pultra.test_lockstep_limits import assert_limits_held, play, random_scenario
from tests.support.floor import edd_search
from tests.support.simulated import tiny_scenario

ALTERNATING = {
    "workshops": [{"id": "W", "lines": [{"id": "L1", "mounted": "B"}]}],
    "models": [{"id": id_, "layers": [{"length_m": 100, "hours": 4}]} for id_ in "AB"],
    "orders": [
        {"id": f"O{n}", "model": "AB"[n % 2], "quantity": 1, "window": [None, None, 9 * n + 9, 9 * n + 10]}
        for n in range(10)
    ],
}
CREW = {"crews": [{"id": "K", "size": 1}]}
UNKIND = {"setups": {"factor": 1.5, "spread": 0.15}, "start_scrap_m": 8}


def week_of(*events, problem=None, **keys):
    keys = {"sensors": {"sample_seconds": 240}} | keys
    scenario = parse_scenario(tiny_scenario(*events, problem=ALTERNATING | (problem or {}), **keys))
    return Lockstep(scenario, edd_search, policy="edd")


def learned(week):
    with week.plant.reading() as state:
        return Changeovers.of(state), take_snapshot(state).problem


@pytest.mark.parametrize("limits", [{}, CREW])
def test_the_live_problem_learns_the_true_setup_time_and_scrap(limits):
    week = week_of({"at": 1, "type": "breakdown", "line": "L1", "hours": 9}, problem=limits, **UNKIND)

    truth = week.run()

    true_hours = fmean(setup["end"] - setup["start"] for setup in truth["setups"][1:])
    estimates, problem = learned(week)
    assert true_hours > 3.75, "the nominal 3 h must not pass"
    assert 3 * estimates.setup_factor == pytest.approx(true_hours, rel=0.12)
    assert estimates.start_scrap_m == pytest.approx(truth["start_scrap_m"] / 10, rel=0.2)
    assert problem.setup("L1", "A", "B") == pytest.approx(true_hours + 8 / 25, rel=0.12)


def test_a_kind_plant_teaches_nothing():
    week = week_of()
    week.run(until=lambda: week.hours > 30)
    assert learned(week)[0].are_nominal


def test_a_learned_setup_still_fits_the_crews_shift():
    days = {"id": "days", "weekly": [{"days": DAYS, "from": "06:00", "to": "09:30"}]}
    limits = {"timezone": "UTC", "calendars": [days], "crews": [{"id": "K", "size": 1, "calendar": "days"}]}
    week = week_of(problem=limits, setups={"factor": 2})

    truth = week.run(until=lambda: week.hours > 60)

    estimates, problem = learned(week)
    assert (estimates.setup_factor > 1.4, problem.setup("L1", "A", "B"), len(truth["tasks"])) == (
        True,
        3.5,
        3,
    )
    require_solvable(problem)


@pytest.mark.parametrize("controllers", [True, False])
def test_a_ruined_coil_is_made_again_and_scrap_is_not_taken_for_a_coil(controllers):
    stop = {"at": 5, "type": "breakdown", "line": "L1", "hours": 2}
    few = {"orders": ALTERNATING["orders"][:3]}
    week = week_of(stop, problem=few, cure_minutes=20, start_scrap_m=8, controllers=controllers)

    truth = week.run()

    assert (len(truth["bad_coils"]), truth["unfinished_sets"], truth["made_twice"]) == (1, 0, [])
    with week.plant.reading() as state:
        assert [coil.counts for coil in state.coils] == [False, True, True, True]
    assert learned(week)[0].start_scrap_m == pytest.approx(6, abs=1)


def test_a_random_unkind_plant_finishes_within_its_limits():
    scenario = random_scenario(1)
    keys = {"cure_minutes": 20, "repair_spread": 0.3, **UNKIND}

    truth = play(parse_scenario(dict(scenario) | keys), policy="edd")

    assert (truth["unfinished_sets"], truth["made_twice"]) == (0, [])
    assert_limits_held(scenario.problem, truth)
