import pytest

from application_layer.search.edd import edd
from application_layer.search.score import PlantScore, Preferences
from application_layer.search.solver import solve
from plant_model.schedule import Task
from plant_model.verify import verified
from simulators.generator import generate
from tests.support.problems import plain_problem

DUE_NOW = {"window": [None, None, 0, 1]}


def lateness(problem, ends, **preferences):
    tasks = [Task(*key, "L0-0", end - 10, end) for key, end in zip(problem.open_tasks, ends, strict=True)]
    return PlantScore(problem, Preferences(**preferences)).lateness(tasks)


def test_one_very_late_set_costs_more_than_the_same_hours_shared_out():
    problem = plain_problem([DUE_NOW, DUE_NOW])
    assert lateness(problem, [10, 190]) > 1.5 * lateness(problem, [100, 100])
    assert lateness(problem, [10, 190], intolerable_late_hours=500) < lateness(problem, [10, 190]) / 2


def test_the_last_set_of_an_order_counts_double():
    made = [{"order": "O0", "set": number, "layer": 1, "line": "L0-0", "end": -5} for number in (1, 2)]
    nearly_finished = plain_problem([DUE_NOW | {"quantity": 3}], committed=made)
    assert lateness(nearly_finished, [50]) == pytest.approx(2 * lateness(plain_problem([DUE_NOW]), [50]))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_recommended_schedule_abandons_nobody_and_gives_up_little(seed):
    problem = generate("small", seed)
    by_hand = verified(problem, edd(problem)).objectives
    front = solve(problem, iterations=20, workers=2)
    chosen = front.schedules[front.chosen].objectives
    assert chosen.late_hours <= by_hand.late_hours
    assert chosen.latest_set_hours <= 2 * by_hand.latest_set_hours
    assert chosen.satisfaction >= 0.85 * front.schedules[0].objectives.satisfaction


def test_a_front_of_one_schedule_is_the_recommended_one():
    problem = generate("small", 1)
    [only] = solve(problem, iterations=10, workers=2, max_schedules=1).schedules
    score = PlantScore(problem, Preferences())
    assert score.of(only) > score.of(solve(problem, iterations=10, workers=2).schedules[0])
