"""Simulated lines in the styles of real plants, against the truth."""

import pytest

from benchmarks.following import alarms_of, follow
from pultra.simulation.lockstep import Lockstep
from simulators.scenario import parse_scenario
from tests.support.floor import edd_search
from tests.support.simulated import Bench, line_task, tiny_scenario

DIRTY = {"dropout": 0.02, "spike": 0.003, "duplicate": 0.02, "late": 0.02}
ORDERS = [
    {"id": "O1", "model": "A", "quantity": 2, "window": [None, None, 10, 20]},
    {"id": "O2", "model": "B", "quantity": 1, "window": [None, None, 30, 40]},
]
EVENTS = (
    {"at": 1, "type": "overheat", "line": "L2", "hours": 1},
    {"at": 2, "type": "breakdown", "line": "L1", "hours": 3},
    {"at": 4, "type": "silence", "line": "L2", "hours": 3},
)


def week(*events, **keys):
    return Lockstep(parse_scenario(tiny_scenario(*events, problem={"orders": ORDERS}, **keys)), edd_search)


@pytest.mark.parametrize("cut_minutes", [0, 10])
@pytest.mark.parametrize(
    "sensors",
    [
        {},
        {"counts": "total", "wraps_at_m": 57.5},
        {"on_change": True},
        {"on_change": True, "counts": "total"},
    ],
    ids=str,
)
def test_with_no_controllers_the_ledger_equals_the_truth(sensors, cut_minutes):
    replay = week(*EVENTS, sensors=DIRTY | sensors, controllers=False, cut_minutes=cut_minutes)
    alarms = alarms_of(replay.plant)
    found = follow(replay)

    assert (found.coils, found.wrong_coils, found.overheated, found.marked) == (6, 0, 1, 1)
    assert "L1 stopped in mid-coil" in alarms
    assert not [text for text in alarms if "stuck" in text or "clock" in text]


@pytest.mark.parametrize("controllers", [True, False])
@pytest.mark.parametrize("sample_seconds", [20, 130, 300, 600])
def test_a_calm_run_raises_no_alarm(sample_seconds, controllers):
    replay = week(sensors=DIRTY | {"sample_seconds": sample_seconds}, controllers=controllers)
    alarms = alarms_of(replay.plant)

    assert (follow(replay).wrong_coils, alarms) == (0, [])


def test_a_simulated_line_sends_as_its_scenario_says():
    sensors = {"on_change": True, "counts": "total", "wraps_at_m": 1000}
    bench = Bench(sensors=sensors, controllers=False, cut_minutes=30)
    bench.give(line_task("a", 2), line_task("b", 1)).until(12)

    assert (bench.events(), bench.messages("ack")) == ([], [])
    assert bench.spans()[:3] == [("running", 0, 5), ("idle", 5, 5.5), ("running", 5.5, 10.5)]
    lengths = [reading["length_m"] for reading in bench.readings() if "length_m" in reading]
    assert (lengths[0], lengths[-1]) == (345, 545)
    assert lengths == sorted(set(lengths))
