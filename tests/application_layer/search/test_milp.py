import statistics
import threading
from itertools import combinations_with_replacement

import highspy
import pytest
from hypothesis import given, settings

from application_layer.search.exact.formulation import Formulation
from application_layer.search.solver import solve
from plant_model.errors import InputError
from simulators.generator import generate
from tests.support.problems import plain_problem, tiny_problems

ANY_TIME = [None, None, 1000, 1000]
BEST_OF = {"satisfaction": max, "setup_hours": min, "load_deviation_hours": min}


def best(front, objective):
    return BEST_OF[objective](getattr(schedule.objectives, objective) for schedule in front.schedules)


def alternating():
    """One line. All three are on time only if the die changes twice."""
    orders = [("A", 10), ("B", 24), ("A", 38)]
    return plain_problem(
        [{"model": model, "window": [None, None, due, due]} for model, due in orders], models="AB"
    )


@settings(max_examples=80)
@given(tiny_problems().filter(lambda problem: problem.open_tasks))
def test_each_objectives_optimum_is_proven_and_acoa_reaches_it(problem):
    exact = solve(problem, algorithm="milp", iterations=3)
    searched = solve(problem, iterations=12, workers=1)
    for objective, proof in exact.search["bounds"].items():
        assert proof["gap"] == 0
        assert best(exact, objective) == pytest.approx(proof["bound"], abs=1e-3)
        assert best(searched, objective) == pytest.approx(proof["bound"], abs=1e-3)


def test_the_trade_offs_are_found_and_the_search_then_ends_by_itself():
    front = solve(alternating(), algorithm="milp", seconds=3600)
    assert [(each.objectives.satisfaction, each.objectives.setup_hours) for each in front.schedules] == [
        (3, 8),
        (2, 4),
    ]


def test_the_deviation_of_four_workshops_is_exact():
    problem = plain_problem([{"window": ANY_TIME, "quantity": 5}], lines=[1, 2, 3, 5])
    least = min(
        statistics.pstdev(10 * homes.count(shop) / lines for shop, lines in enumerate([1, 2, 3, 5]))
        for homes in combinations_with_replacement(range(4), 5)
    )
    proof = solve(problem, algorithm="milp", iterations=3).search["bounds"]["load_deviation_hours"]
    assert proof == pytest.approx({"best": least, "bound": least, "gap": 0}, abs=1e-5)


def test_when_time_runs_out_there_is_a_schedule_a_bound_and_a_gap():
    orders = [{"model": model, "window": [None, None, 60, 90], "quantity": 3} for model in "ABAB"]
    front = solve(plain_problem(orders, lines=[2, 2], layers=4, models="AB"), algorithm="milp", seconds=0.3)
    proof = front.search["bounds"]["satisfaction"]
    assert best(front, "satisfaction") == pytest.approx(proof["best"])
    assert proof["best"] < proof["bound"] <= 12
    assert proof["gap"] == pytest.approx(1 - proof["best"] / proof["bound"], abs=1e-5)


def test_a_stopped_search_gives_the_due_date_schedule_and_claims_no_proof():
    stop = threading.Event()
    stop.set()
    front = solve(alternating(), algorithm="milp", seconds=3600, stop=stop)
    assert front.search["bounds"]["setup_hours"] == {"best": 8, "bound": 0, "gap": 1}


def test_a_problem_that_is_far_too_large_is_refused():
    with pytest.raises(InputError, match=r"milp: the problem is too large: [\d,]+ pairs"):
        solve(generate("large", 1), algorithm="milp")


def test_the_mps_file_stands_alone(tmp_path):
    path = tmp_path / "model.mps"
    path.write_bytes(Formulation(alternating()).to_mps())
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(3)
    assert highs.getSolution().col_value[highs.getColByName("setup_hours")[1]] == pytest.approx(8)
