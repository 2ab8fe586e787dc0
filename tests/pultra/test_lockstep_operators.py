"""Simulated operators who take wrong tasks and report them, against the truth."""

from collections import Counter

import pytest

from benchmarks.following import SETTLING_MS, alarms_of
from plant_model.errors import InputError
from pultra.simulation.lockstep import Lockstep
from simulators.scenario import parse_scenario
from tests.support.floor import edd_search
from tests.support.simulated import tiny_scenario

MODELS = [
    {"id": "A", "layers": [{"length_m": 60, "hours": 2}, {"length_m": 45, "hours": 1.5}]},
    {"id": "B", "layers": [{"length_m": 60, "hours": 2}]},
]
ORDERS = [
    {"id": "O1", "model": "A", "quantity": 10, "window": [None, None, 20, 40]},
    {"id": "O2", "model": "B", "quantity": 8, "window": [None, None, 40, 60]},
]
BREAKDOWN = {"at": 2.5, "type": "breakdown", "line": "L1", "hours": 2}
TABLETS_ONLY = {"lines_without_sensors": ["L1", "L2"]}
CREW = {"crews": [{"id": "K", "size": 1}]}
SEED = 9


def replay(*events, operators, sensors=None, problem=None, **keys):
    scenario = tiny_scenario(
        *events,
        problem={"models": MODELS, "orders": ORDERS} | (problem or {}),
        operators={"wrong_task": 0.1} | operators,
        sensors={"sample_seconds": 120} | (sensors or {}),
        **{"controllers": False, "seed": SEED} | keys,
    )
    return Lockstep(parse_scenario(scenario), edd_search)


def ledger_and_truth(week):
    """Every coil, by its layer, its line and whether it is good; and the worst end's error, in minutes."""
    truth = week.run()
    week.run_on(SETTLING_MS)
    grades = {"tasks": "good", "made_twice": "surplus", "bad_coils": "scrapped"}
    true = sorted(
        (c["line"], c["end"], c["order"], c["set"], c["layer"], grades[key])
        for key in grades
        for c in truth[key]
    )
    with week.plant.reading() as state:
        ledger = sorted((c.line, (c.ended_ms - week.start_ms) / 3.6e6, *c.key, c.grade) for c in state.coils)
    minutes = max(60 * abs(one[1] - other[1]) for one, other in zip(ledger, true, strict=False))
    return [(c[0], *c[2:]) for c in ledger], [(c[0], *c[2:]) for c in true], minutes, truth


@pytest.mark.parametrize(
    "plant",
    [
        {"operators": TABLETS_ONLY},
        {"operators": TABLETS_ONLY, "problem": CREW},
        {"operators": {}},
        {"operators": {}, "sensors": {"counts": "total", "on_change": True}, "cut_minutes": 10},
        {"operators": {"lines_without_sensors": ["L1"]}, "sensors": {"counts": "total"}},
    ],
    ids=["tablets", "tablets and a crew", "coil counters", "total counters", "one of each"],
)
def test_when_one_task_in_ten_is_wrong_and_reported_the_ledger_equals_the_truth(plant):
    ledger, true, minutes, truth = ledger_and_truth(replay(BREAKDOWN, **plant))

    assert truth["wrong_tasks"] >= 2
    assert (ledger, truth["unfinished_sets"]) == (true, 0)
    assert minutes <= 15


def test_wrong_tasks_that_nobody_reports_make_the_ledger_wrong(monkeypatch):
    monkeypatch.setattr("pultra.simulation.lockstep.follow_report", lambda *_: None)
    week = replay(operators={"wrong_task": 1})
    truth = week.run(until=lambda: week.hours >= 3)

    with week.plant.reading() as state:
        ended = Counter(tuple(coil.key) for coil in state.coils if coil.ended_ms)
    assert ended != Counter((task["order"], task["set"], task["layer"]) for task in truth["tasks"])


def test_with_tablets_alone_a_spoiled_coil_is_made_again_and_no_line_seems_silent():
    overheat = {"at": 0.5, "type": "overheat", "line": "L2", "hours": 1}
    week = replay(overheat, operators=TABLETS_ONLY | {"wrong_task": 0}, problem=CREW)
    alarms = alarms_of(week.plant)
    ledger, true, minutes, truth = ledger_and_truth(week)

    assert (ledger, len(truth["bad_coils"]), alarms) == (true, 1, [])
    assert minutes < 0.01


def test_a_line_without_sensors_must_be_one_of_the_plant():
    with pytest.raises(InputError, match=r"operators\.lines_without_sensors.*L9"):
        replay(operators={"lines_without_sensors": ["L9"]})
