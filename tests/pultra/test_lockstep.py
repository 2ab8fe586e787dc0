"""Whole weeks through the real decoder, data layer and replanner, judged by the simulator's truth."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from application_layer.planning.settings import Planning
from application_layer.search.edd import edd
from plant_model.clock import HOUR_MS
from plant_model.schedule import Front
from plant_model.verify import verified
from pultra.simulation.lockstep import Lockstep, budgeted_search
from pultra.simulation.scenarios import load_scenario
from simulators.bundled import problem_path
from simulators.scenario import parse_scenario

SMALL = json.loads(problem_path("illustrative").read_text())
DIRTY = {"sample_seconds": 120, "dropout": 0.02, "spike": 0.003, "duplicate": 0.02, "late": 0.02}


def restless_search(problem, *_):
    """Moves as much as it can: each search shuns another line."""
    lines = list(problem.line_by_id)
    shunned = lines[len(problem.committed) % len(lines)]
    workshops = [
        {
            "id": w.id,
            "lines": [n.model_copy(update={"ready_at": n.ready_at + 9 * (n.id == shunned)}) for n in w.lines],
        }
        for w in problem.workshops
    ]
    return Front(problem.name, (verified(problem, edd(problem.changed(workshops=workshops))),), 0)


at, line = st.floats(0, 40), st.sampled_from(["M11", "M12", "M21", "M22", "M23"])
disturbances = st.fixed_dictionaries(
    {"at": at, "line": line, "type": st.sampled_from(["breakdown", "silence"]), "hours": st.floats(0.2, 15)}
) | st.fixed_dictionaries(
    {"at": at, "line": line, "type": st.just("slowdown"), "factor": st.floats(0.5, 1.3)}
)


@settings(max_examples=25)
@given(
    st.lists(disturbances, max_size=8), st.sampled_from(["replan", "static", "edd"]), st.sampled_from([0, 1])
)
def test_whatever_happens_no_coil_is_made_twice_or_dropped(events, policy, frozen_hours):
    scenario = parse_scenario({"format": 1, "problem": SMALL, "sensors": DIRTY, "events": events})
    planning = Planning(frozen_hours=frozen_hours, switch_margin=0, timer_hours=3)
    week = Lockstep(scenario, restless_search, policy=policy, planning=planning)

    report = week.run()

    with week.plant.reading() as state:
        written_off = {coil.key for coil in state.coils if coil.id in state.lines[coil.line].written_off}
    made_twice = {(task["order"], task["set"], task["layer"]) for task in report["made_twice"]}
    assert (len(report["tasks"]), made_twice - written_off) == (16, set())
    # A silent line is taken to be on time, which is wrong if it is disturbed too.
    silent, disturbed = (
        {e["line"] for e in events if (e["type"] == "silence") is is_it} for is_it in (True, False)
    )
    assert report["released_early_coils"] == 0 or silent & disturbed
    workshops = {(task["order"], task["set"], task["line"][1]) for task in report["tasks"]}
    assert len(workshops) == 7


def test_the_data_layer_finds_the_truth_of_a_rough_week():
    week = Lockstep(load_scenario("rough-week"), budgeted_search(0), policy="edd")
    report = week.run()

    with week.plant.reading() as state:
        assert (state.open_orders(), report["made_twice"]) == ([], [])
        marked = [coil.key for coil in state.coils if coil.grade == "marked"]
        assert marked == [(coil["order"], coil["set"], coil["layer"]) for coil in report["bad_coils"]]
        for line, track in state.lines.items():
            assert track.pace.overall() == pytest.approx(0.75 if line == "M21" else 1, abs=0.02)
            found, truth = week.plant.spans(track.id, week.start_ms, state.now_ms), week.simulated.spans(line)
            for kind in ("running", "setup", "stopped", "idle"):
                found_ms = sum(span.end_ms - span.start_ms for span in found if span.state == kind)
                true_ms = sum(span.to_ms - span.from_ms for span in truth if span.state == kind)
                assert found_ms / HOUR_MS == pytest.approx(true_ms / HOUR_MS, abs=0.6), (line, kind)
