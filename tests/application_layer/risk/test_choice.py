"""Between close schedules, the slack goes where it protects most."""

import pytest

from application_layer.risk.choice import load_kernel
from plant_model.schedule import Front, Task
from plant_model.verify import verified
from tests.support.floor import Floor, small_plant


def planned_line(weighs_risk, hours_on_b):
    """Line A fails often. The coil ends just in time there, and takes `hours_on_b` on B."""

    def on_either_line(problem, *_):
        hours = {line: problem.model_by_id["Y"].layers[0].hours_on(line) for line in "AB"}
        plans = [[Task("N", 1, 1, line, 0, hours[line])] for line in "AB"]
        return Front(problem.name, tuple(verified(problem, tasks) for tasks in plans), 0)

    model = {"id": "Y", "layers": [{"length_m": 240, "hours": {"A": 10, "B": hours_on_b}}]}
    floor = Floor(
        small_plant(models=[model], setup_hours={}, orders=[]), search=on_either_line, frozen_hours=0
    )
    with floor.plant.changing() as state:
        for line, repairs in (("A", 500), ("B", 0)):
            seen = state.lines[line].reliability
            seen.running_hours, seen.repairs, seen.repair_hours = 5000, repairs, 4 * repairs
            state.touch(state.lines[line])
        state.in_force.status, superseded, state.in_force = "superseded", state.in_force, None
        state.touch(superseded)
    floor.replanner.weighs_risk = weighs_risk
    floor.add_order(window=(None, None, 10.6, 12.6))
    return floor.replanner.replan().slots[0].line


@pytest.mark.parametrize(
    ("weighs_risk", "hours_on_b", "line"), [(False, 10.2, "A"), (True, 10.2, "B"), (True, 10.7, "A")]
)
def test_the_reliable_line_wins_only_a_close_call(weighs_risk, hours_on_b, line):
    load_kernel()
    assert planned_line(weighs_risk, hours_on_b) == line


def test_the_lines_get_their_schedule_if_the_simulation_fails(monkeypatch, caplog):
    monkeypatch.setattr("application_layer.risk.simulation.play", None)
    assert planned_line(True, 10.2) == "A"
    assert "could not be simulated" in caplog.text
