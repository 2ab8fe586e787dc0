import json
import subprocess
import sys

import pytest
from hypothesis import given, settings

from application_layer.search.edd import edd, repair_schedule
from application_layer.search.solver import solve
from plant_model.errors import InputError
from plant_model.verify import verified
from pultra import load_problem
from tests.support.problems import plain_problem, problems

ANY_TIME = {"window": [None, None, 1000, 1000]}


def judged(shared, folder, problem, front):
    (folder / "problem.json").write_text(json.dumps(problem.to_json()))
    (folder / "front.json").write_text(json.dumps(front.to_json()))
    command = [sys.executable, shared / "check_front.py", folder / "problem.json", folder / "front.json"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("algorithm", ["acoa", "edd"])
@pytest.mark.parametrize("name", ["enterprise", "small-2", "medium-1", "large-1"])
def test_the_outside_judge_accepts_a_front_of_a_plant_with_crews(shared, tmp_path, name, algorithm):
    problem = load_problem(shared / "crew" / f"{name}-crew.json")
    front = solve(problem, algorithm=algorithm, iterations=5, workers=2, max_schedules=8)
    assert judged(shared, tmp_path, problem, front)["schedules"] == len(front.schedules)


@settings(max_examples=25)
@given(problem=problems(limits=True))
def test_the_outside_judge_accepts_a_front_with_any_limits(shared, tmp_path_factory, problem):
    front = solve(problem, iterations=2, workers=1, max_schedules=5)
    verdict = judged(shared, tmp_path_factory.mktemp("judged"), problem, front)
    overdue = front.schedules[front.chosen].objectives.past_deadline_hours
    assert verdict["chosen_lateness"]["past_deadline_hours"] == pytest.approx(overdue, abs=0.006)


@settings(max_examples=40)
@given(problems(limits=True))
def test_timing_a_searched_schedule_again_makes_no_task_later(problem):
    """The platform does this before it issues one."""
    for schedule in solve(problem, iterations=2, workers=1, max_schedules=3).schedules:
        ends = {task.key: task.end for task in schedule.tasks}
        again = verified(problem, repair_schedule(problem, schedule.tasks))
        assert all(task.end <= ends[task.key] + 1e-4 for task in again.tasks)
        assert again.objectives.setup_hours <= schedule.objectives.setup_hours + 1e-4


def test_a_front_holds_only_schedules_that_miss_deadlines_by_the_fewest_hours():
    orders = [
        {"window": [None, None, 10, 11], "weight": 9},
        ANY_TIME | {"model": "B", "deadline": 5},
        ANY_TIME,
    ]
    problem = plain_problem(orders, models="AB")
    [schedule] = solve(problem, iterations=4, workers=1).schedules
    assert (schedule.objectives.past_deadline_hours, schedule.objectives.satisfaction) == (5, 2)
    assert verified(problem, edd(problem)).objectives.past_deadline_hours == 5


def test_a_line_goes_back_to_its_model_with_a_new_setup_after_its_die_was_taken():
    model = {"id": "A", "layers": [{"length_m": 200, "hours": 10}], "dies": 1, "mount_hours": 2}
    workshops = [{"id": "W0", "lines": [{"id": "X", "mounted": "A"}]}, {"id": "W1", "lines": [{"id": "Y"}]}]
    orders = [
        {"window": [None, None, due, due], "workshops": [workshop]}
        for due, workshop in ((10, "W0"), (22, "W1"), (34, "W0"))
    ]
    problem = plain_problem(orders, workshops=workshops).changed(models=[model])
    for tasks in (edd(problem), solve(problem, iterations=4, workers=1).schedules[0].tasks):
        times = sorted((task.start, task.line, task.setup_start) for task in tasks)
        assert times == [(0, "X", None), (12, "Y", None), (24, "X", 22)]
        assert verified(problem, tasks).objectives.setup_hours == 4


@pytest.mark.parametrize("algorithm", ["acoa-published", "coa+tuned", "woa", "nsga2", "milp"])
def test_the_papers_algorithms_refuse_a_limit_by_name(algorithm):
    problem = plain_problem([ANY_TIME | {"deadline": 50}], crews=[{"id": "K", "size": 1}])
    with pytest.raises(InputError, match="cannot obey the problem's crews, deadline; use acoa or edd"):
        solve(problem, algorithm=algorithm, iterations=1)
