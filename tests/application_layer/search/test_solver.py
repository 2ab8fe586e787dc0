import json
import threading
from dataclasses import astuple
from itertools import permutations
from statistics import median

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from application_layer.planning.settings import Planning
from application_layer.search.edd import edd, repair_schedule
from application_layer.search.run import Goal
from application_layer.search.score import PlantScore, Preferences
from application_layer.search.solver import solve
from plant_model.errors import InputError
from plant_model.verify import verified
from simulators.generator import generate
from tests.support.floor import small_plant
from tests.support.problems import plain_problem, problems

ALGORITHMS = ["acoa", "edd", "nsga2"]
ANY_TIME = [None, None, 1000, 1000]


def costs(schedule):
    satisfaction, setup, deviation, *_ = astuple(schedule.objectives)
    return -satisfaction, setup, deviation


def covers(one, other):
    return all(mine <= theirs for mine, theirs in zip(costs(one), costs(other), strict=True))


@pytest.mark.parametrize(("algorithm", "limits"), [("acoa", False), ("acoa", True), ("nsga2", False)])
@settings(max_examples=50)
@given(data=st.data())
def test_every_schedule_keeps_the_rules_and_only_the_recommended_may_be_beaten(algorithm, limits, data):
    problem = data.draw(problems(limits=limits))
    front = solve(problem, algorithm=algorithm, iterations=5, workers=2)
    assert all(verified(problem, schedule.tasks) == schedule for schedule in front.schedules)
    beaten = [other for one, other in permutations(front.schedules, 2) if covers(one, other)]
    assert all(algorithm == "acoa" and other is front.schedules[front.chosen] for other in beaten)
    assert front.chosen in range(len(front.schedules))


@settings(max_examples=40)
@given(problems(), st.integers(1, 4))
def test_a_warm_start_is_never_worse_than_its_schedule_however_small_the_front(problem, max_schedules):
    earlier = solve(problem, iterations=3, workers=1, seed=1).schedules[-1]
    front = solve(problem, iterations=1, workers=1, warm_start=earlier.tasks, max_schedules=max_schedules)
    assert len(front.schedules) <= max_schedules
    assert any(covers(schedule, earlier) for schedule in front.schedules)


def test_a_warm_start_from_before_an_order_arrived_is_repaired():
    earlier = edd(plain_problem([{"window": ANY_TIME}]))
    front = solve(plain_problem([{"window": ANY_TIME}] * 2), iterations=1, warm_start=earlier)
    assert front.schedules[0].objectives.satisfaction == 2


@pytest.mark.parametrize("algorithm", ["acoa", "nsga2"])
def test_a_seed_repeats_exactly_and_another_does_not(algorithm):
    def file_of(seed):
        front = solve(generate("medium", 1), algorithm=algorithm, iterations=20, workers=3, seed=seed)
        return json.dumps(front.to_json())

    first = file_of(7)
    assert first == file_of(7)
    assert json.loads(first)["schedules"] != json.loads(file_of(8))["schedules"]
    assert json.loads(first)["search"].items() >= {"seed": 7, "iterations": 20, "workers": 3}.items()


def test_the_search_beats_the_due_date_rule_and_nsga2():
    problem = generate("medium", 2)
    best = {
        name: solve(problem, algorithm=name, iterations=20, workers=2).schedules[0] for name in ALGORITHMS
    }
    assert costs(best["acoa"])[0] < min(costs(best["edd"])[0], costs(best["nsga2"])[0])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_orders_give_one_empty_schedule(algorithm):
    assert [schedule.tasks for schedule in solve(plain_problem([]), algorithm=algorithm).schedules] == [()]


def test_a_window_of_one_instant_is_met():
    [schedule] = solve(plain_problem([{"window": [33.3] * 4}], layers=2), iterations=2).schedules
    assert (schedule.objectives.satisfaction, schedule.objectives.makespan_hours) == (1, 33.3)


def test_a_workshop_of_100_lines_uses_them_all():
    problem = plain_problem([{"window": [None, None, 10, 10], "quantity": 25}], lines=[100], layers=4)
    best = solve(problem, iterations=10, workers=2).schedules[0]
    assert best.objectives.satisfaction == 25
    assert len({task.line for task in best.tasks}) == 100


def test_orders_that_are_already_too_late_are_made_at_once_and_the_weightiest_first():
    weights = [3, 8, 1, 5, 2, 7, 4, 6]
    problem = plain_problem(
        [{"window": [-40, -30, -20, -10], "weight": weight} for weight in weights], layers=2
    )
    [schedule] = solve(problem, iterations=10, workers=2).schedules
    last_layers = sorted((task for task in schedule.tasks if task.layer == 1), key=lambda task: task.end)
    assert [problem.order_by_id[task.order].weight for task in last_layers] == sorted(weights, reverse=True)
    assert schedule.objectives.makespan_hours == 160


def test_a_whole_plant_that_is_too_late_is_hardly_later_than_by_due_date():
    problem = generate("medium", 3)
    missed = [order.model_copy(update={"window": (None, None, -9.0, -1.0)}) for order in problem.orders]
    problem = problem.changed(orders=missed)
    by_hand = verified(problem, edd(problem)).objectives
    for schedule in solve(problem, iterations=50, workers=2).schedules:
        assert schedule.objectives.late_hours < 1.15 * by_hand.late_hours


@pytest.mark.parametrize("choose_by", ["score", "entropy"])
def test_weights_steer_the_choice(choose_by):
    problem = generate("small", 1)
    score = PlantScore(problem, Preferences())
    for objective, weights in enumerate([(1, 0, 0), (0, 1, 0), (0, 0, 1)]):
        front = solve(problem, iterations=10, workers=2, goal=Goal(Preferences(weights)), choose_by=choose_by)
        column = [costs(schedule)[objective] for schedule in front.schedules]
        if (choose_by, objective) == ("score", 0):  # In the score, lateness counts against satisfaction.
            column = [
                cost + score.lateness(each.tasks) for cost, each in zip(column, front.schedules, strict=True)
            ]
        assert column[front.chosen] == min(column) < max(column)


def test_a_stopped_search_gives_what_it_has():
    stop = threading.Event()
    front = solve(generate("small", 1), seconds=3600, stop=stop, on_progress=lambda _: stop.set())
    assert front.schedules
    assert (front.search["iterations"], front.search["interrupted"]) == (1, True)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"seconds": float("nan")}, "seconds: must be a finite number above 0"),
        ({"iterations": 0}, "iterations: must be a whole number of 1 or more"),
        ({"seconds": 1, "iterations": 1}, "not both"),
        ({"seed": -1}, "seed: must be a whole number of 0 or more"),
        ({"workers": 10_000}, "workers: must be at most"),
        ({"max_schedules": 0}, "max_schedules: must be"),
        ({"algorithm": "aco"}, "did you mean 'acoa'"),
    ],
)
def test_a_bad_setting_is_refused_by_name(setting, message):
    with pytest.raises(InputError, match=message):
        solve(plain_problem([]), **setting)


def test_the_shipped_price_on_moves_keeps_a_replan_near_a_good_schedule():
    plant = generate("medium", 1)
    earlier = solve(plant, iterations=30, workers=2).schedules[0].tasks
    rush = plant.orders[0].changed(id="RUSH", quantity=1, weight=5, window=(None, None, 60, 70))
    problem, lines = plant.changed(orders=[*plant.orders, rush]), {task.key: task.line for task in earlier}
    kept = verified(problem, repair_schedule(problem, earlier))

    def moved(price, seed):
        best = solve(
            problem, iterations=10, seed=seed, workers=2, warm_start=earlier, goal=Goal(move_cost=price)
        ).schedules[0]
        assert best.objectives.satisfaction > kept.objectives.satisfaction
        return sum(task.line != lines.get(task.key, task.line) for task in best.tasks)

    priced, free = (median(moved(price, seed) for seed in range(9)) for price in (Planning().move_cost, 0.0))
    assert priced < 0.8 * free


def test_the_recommended_schedule_pays_a_setup_to_share_a_missed_set_though_another_beats_it():
    lines = [{"id": "A", "mounted": "X"}, {"id": "B", "mounted": "Y"}]
    missed = {"id": "O", "model": "X", "quantity": 1, "window": [None, None, 0, 1]}
    problem = small_plant(layers=8, workshops=[{"id": "W", "lines": lines}], orders=[missed])

    def trade_offs(choose_by):
        front = solve(problem, iterations=10, workers=1, choose_by=choose_by)
        hours = [(each.objectives.setup_hours, each.objectives.late_hours) for each in front.schedules]
        return hours, front.chosen

    assert trade_offs("entropy") == ([(0, 80)], 0)
    assert trade_offs(None) == ([(0, 80), (4, 44)], 1)
