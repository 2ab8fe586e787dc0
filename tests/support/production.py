"""Two simulated lines that break down, slow down and overheat. Coils are 60 m at 20 m/h."""

from dataclasses import replace
from functools import cache

from benchmarks.following import SETTLING_MS
from pultra.simulation.lockstep import Lockstep
from simulators.scenario import parse_scenario
from tests.support.floor import edd_search
from tests.support.simulated import tiny_scenario

DIRTY = {"dropout": 0.02, "spike": 0.003, "duplicate": 0.02, "late": 0.02}
STYLES = {
    "controllers": {"sensors": DIRTY},
    "counters": {"sensors": DIRTY, "controllers": False, "cut_minutes": 10},
    "no speed sensor": {"sensors": DIRTY},
    "on change": {"sensors": {"on_change": True, "counts": "total"}, "controllers": False},
    "tablets": {"operators": {"lines_without_sensors": ["L1", "L2"]}, "controllers": False},
}
PROBLEM = {
    "workshops": [{"id": "W", "lines": [{"id": line, "mounted": "A"} for line in ("L1", "L2")]}],
    "models": [{"id": model, "layers": [{"length_m": 60, "hours": 3}]} for model in "AB"],
    "setup_hours": {"A": {"B": 2}, "B": {"A": 2}},
    "orders": [
        {"id": "O1", "model": "A", "quantity": 6, "window": [None, None, 10, 20]},
        {"id": "O2", "model": "B", "quantity": 4, "window": [None, None, 40, 60]},
    ],
}
EVENTS = (
    {"at": 7, "type": "breakdown", "line": "L1", "hours": 3},
    {"at": 1, "type": "overheat", "line": "L2", "hours": 1},
    {"at": 4, "type": "slowdown", "line": "L2", "factor": 0.75},
)


def _simulated(style):
    scenario = tiny_scenario(*EVENTS, problem=PROBLEM, seed=3, **STYLES[style])
    week = Lockstep(parse_scenario(scenario), edd_search)
    if style == "no speed sensor":
        accept = week.plant.accept
        week.plant.accept = lambda batch: accept(
            replace(batch, readings=[each._replace(speed_m_per_min=None) for each in batch.readings])
        )
    return week


@cache
def eventful_days(style):
    """The replay and its truth. It is shared, so do not change it."""
    week = _simulated(style)
    truth = week.run()
    week.run_on(SETTLING_MS)
    return week, truth
