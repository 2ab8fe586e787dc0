from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from application_layer.planning.spacing import FrequentStops, PackingScore, searched_gap_hours
from application_layer.search.edd import edd
from application_layer.search.run import Goal
from application_layer.search.score import PlantScore, Preferences
from application_layer.search.solver import solve
from plant_model.problem import Problem
from plant_model.schedule import Task
from plant_model.verify import verified
from tests.support.problems import problems

STOPS = FrequentStops(hours_between=100, repair_hours=3, hold_hours=2)


def two_layer_sets(count, due, **keys):
    """Two lines, and ten hours to a coil."""
    problem = {
        "format": 1,
        "name": "two lines",
        "workshops": [{"id": "W", "lines": [{"id": "A"}, {"id": "B"}]}],
        "models": [{"id": "X", "layers": [{"length_m": 200, "hours": 10}] * 2}],
        "orders": [
            {"id": "O", "model": "X", "quantity": count, "window": [None, None, due, due + 1], **keys}
        ],
    }
    return Problem(**problem)


@pytest.mark.parametrize("gap", [0, 3])
def test_the_expected_loss_is_that_of_random_stops(gap):
    tasks = [Task("O", 1, 2, "A", 0, 10), Task("O", 1, 1, "B", gap, 10 + gap)]
    rng = np.random.default_rng(0)
    repairs = rng.exponential(STOPS.repair_hours, (200_000, 4))
    happen = np.arange(4) < rng.poisson(10 / STOPS.hours_between, (200_000, 1))
    spoiled = (repairs * happen).sum(axis=1) > STOPS.hold_hours + gap
    assert STOPS.spoiled_weight(two_layer_sets(1, 50), tasks) == pytest.approx(spoiled.mean(), rel=0.1)


def test_a_set_on_one_line_cannot_lose_its_order():
    tasks = [Task("O", 1, 2, "A", 0, 10), Task("O", 1, 1, "A", 10, 20)]
    assert STOPS.spoiled_weight(two_layer_sets(1, 50), tasks) == 0


def test_with_no_time_to_spare_the_search_finds_a_safer_sequence():
    """Side by side, each set's layers end together, and no later start could part them in time."""
    problem = two_layer_sets(2, due=20)
    side_by_side = verified(problem, edd(problem))
    judge = PackingScore(problem, Preferences(), STOPS)
    gap = searched_gap_hours(judge, side_by_side.tasks, STOPS)
    goal = Goal(is_live=True, packing_gap_hours=gap)
    front = solve(problem, iterations=5, workers=1, warm_start=side_by_side.tasks, goal=goal)
    best = max(judge.best_spaced(front.schedules), key=judge.of)
    assert STOPS.spoiled_weight(problem, side_by_side.tasks) > 0.09
    assert STOPS.spoiled_weight(problem, best.tasks) < 0.01
    assert best.objectives.satisfaction == 2
    assert judge.of(best) > judge.of(side_by_side)


@pytest.mark.parametrize(("deadline", "gap"), [(20, 2.1), (19, 0)])
def test_the_search_leaves_no_gap_while_a_deadline_is_missed(deadline, gap):
    problem = two_layer_sets(2, due=10, deadline=deadline)
    score = PlantScore(problem, Preferences())
    assert searched_gap_hours(score, edd(problem), STOPS) == pytest.approx(gap)


@pytest.mark.parametrize("limits", [False, True])
@settings(max_examples=30)
@given(data=st.data())
def test_a_search_with_gaps_keeps_the_rules(limits, data):
    problem = data.draw(problems(limits=limits))
    goal = Goal(is_live=True, packing_gap_hours=1.5)
    for schedule in solve(problem, iterations=3, workers=1, warm_start=edd(problem), goal=goal).schedules:
        assert verified(problem, schedule.tasks) == schedule
        if not problem.calendars:  # Shifts that leave no choice are planned by edd.
            layers = sorted(schedule.tasks, key=lambda task: (task[:2], -task.layer))
            pairs = [(above, below) for above, below in pairwise(layers) if above[:2] == below[:2]]
            assert all(below.end - above.end > 1.499 for above, below in pairs)
