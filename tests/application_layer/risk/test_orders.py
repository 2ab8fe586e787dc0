"""The simulation, against cases whose answer is known."""

import math

import numpy as np
import pytest

from application_layer.risk.lines import LineRecord, PlantRecord
from application_layer.risk.orders import order_risks
from application_layer.risk.simulation import simulated_set_ends
from application_layer.search.edd import edd
from plant_model.clock import parse_instant
from plant_model.objectives import completions
from simulators.generator import generate
from tests.support.api import client_of
from tests.support.floor import SPEED, Floor, limited_plant, small_plant

LONG = 1e9
FLAWLESS = LineRecord(running_hours=LONG, hours_to_repair=4)


def record_of(problem, usual=FLAWLESS, **lines):
    return PlantRecord(dict.fromkeys(problem.line_by_id, usual) | lines, 4.0, 2.0)


def set_ends(problem, **lines):
    return simulated_set_ends(problem, edd(problem), record_of(problem, **lines), 1000)


def due_at(hour, quantity=1, **keys):
    return [{"id": "O", "model": "Y", "quantity": quantity, "window": [None, None, hour, hour + 9]} | keys]


def back_in(hours):
    """The plan takes the line to be free, but it is not."""
    return FLAWLESS._replace(down_hours=hours, is_return_given=True)


@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_with_flawless_lines_the_best_runs_end_each_set_as_planned(seed, limits):
    problem = generate("small", seed, limits)
    planned = completions(problem, edd(problem))
    slips = set_ends(problem) - [planned[order.id, number] for order, number in problem.sets()]
    assert slips.min() > -0.7
    assert np.quantile(slips, 0.02, axis=0).max() < 1.5


def test_the_chance_of_no_failure_and_the_mean_delay_are_those_of_the_lines_record():
    problem = small_plant("A", orders=due_at(99, quantity=5))
    line = LineRecord(running_hours=LONG, failures=round(LONG / 100), hours_to_repair=200)
    delays = set_ends(problem, A=line)[:, -1] - 50
    assert (delays < 1).mean() == pytest.approx(math.exp(-50 / 100), abs=0.04)
    assert delays.mean() == pytest.approx(50 / 100 * 200, rel=0.15)


def test_a_new_line_starts_from_the_prior_and_learns_from_the_other_lines():
    problem = small_plant(orders=due_at(10.9))
    tasks, new = edd(problem), LineRecord(hours_to_repair=4)
    assert tasks[0].line == "A"
    alone = order_risks(problem, tasks, record_of(problem, new))["O"]
    beside_a_bad_one = order_risks(problem, tasks, record_of(problem, new, B=LineRecord(5000, 250, 4)))["O"]
    assert alone.on_time_probability == pytest.approx(1 - 10 / 500 * math.exp(-0.9 / 4), abs=0.015)
    assert beside_a_bad_one.on_time_probability == pytest.approx(0.7, abs=0.07)


def test_a_late_layer_delays_its_set_and_the_line_that_follows_it():
    problem = small_plant(quantity=1)
    [top] = [task.line for task in edd(problem) if task.layer == 2]
    assert np.median(set_ends(problem, **{top: back_in(30)})) == pytest.approx(40, abs=1)


@pytest.mark.parametrize(
    ("problem", "late_set"),
    [
        pytest.param(limited_plant({"A": "X", "B": None}, dies=1), 30 + 10 + 2 + 10, id="die"),
        pytest.param(
            limited_plant({"A": None, "B": None}, dies=2, crews=[{"id": "C", "size": 1}]),
            30 + 2 + 2 + 10,
            id="crew",
        ),
        pytest.param(limited_plant({"A": None, "B": None}, dies=2), 2 + 10, id="neither"),
    ],
)
def test_a_delay_reaches_another_line_only_through_what_they_share(problem, late_set):
    assert np.median(set_ends(problem, A=back_in(30))[:, 1]) == pytest.approx(late_set, abs=1)


@pytest.mark.parametrize("stop", ["shift", "maintenance"])
def test_a_coil_that_no_longer_fits_before_a_stop_waits_until_after_it(stop):
    """Hour 0 is 08:00."""
    if stop == "shift":
        problem = limited_plant({"A": "X"}, dies=1, shift=("08:00", "20:00"), calendar="days", quantity=1)
        problem = problem.changed(orders=[problem.orders[0].changed(quantity=1)])
    else:
        lines = [{"id": "A", "downtime": [[12, 24]]}]
        problem = small_plant(workshops=[{"id": "W", "lines": lines}], orders=due_at(99))
    assert np.median(set_ends(problem, A=back_in(1))) == pytest.approx(11, abs=0.2)
    assert np.median(set_ends(problem, A=back_in(5))) == pytest.approx(34, abs=0.2)


@pytest.mark.parametrize(("others", "chances"), [(0, (0, 0)), (8, (0.2, 0.5))])
def test_a_later_plan_can_rescue_an_order_only_by_passing_other_work(others, chances):
    ahead = due_at(1, quantity=others, id="P") if others else []
    problem = small_plant("A", orders=[*ahead, *due_at(85, quantity=9 - others)])
    risk = order_risks(problem, edd(problem), record_of(problem))["O"]
    assert chances[0] <= risk.on_time_probability <= chances[1]
    assert risk.likely_hours == pytest.approx(90, abs=1)


def test_a_deadline_before_the_due_time_counts():
    problem = small_plant("A", orders=due_at(99, deadline=9))
    assert order_risks(problem, edd(problem), record_of(problem))["O"].on_time_probability == 0


def test_a_plan_that_ends_ten_minutes_early_is_unsure_until_its_coil_is_nearly_made(tmp_path):
    floor = Floor(small_plant("A", orders=due_at(10 + 1 / 6)))
    api = client_of(floor, tmp_path)
    order = api.get("/orders/O").json()
    assert not order["at_risk"]
    assert 0.5 < order["on_time_probability"] < 0.8
    assert order["likely_completion"] < order["window"][2] < order["p90_completion"]
    assert api.get("/orders/O").json() == order

    floor.start("A")
    floor.run(9, A=SPEED)
    assert api.get("/orders/O").json()["on_time_probability"] > 0.97


def test_a_repair_of_unknown_length_is_less_sure_than_one_with_a_given_end(tmp_path):
    floor = Floor(small_plant("A", orders=due_at(16)))
    api = client_of(floor, tmp_path)
    floor.start("A")
    floor.say("A", "fault")
    unknown = api.get("/orders/O").json()
    floor.say("A", "fault", back_at=floor.in_hours(4))
    given = api.get("/orders/O").json()
    assert unknown["completion"] == given["completion"]
    assert unknown["on_time_probability"] == pytest.approx(0.78, abs=0.06)
    assert given["on_time_probability"] > 0.88


def test_a_quote_on_an_unreliable_line_needs_a_later_promise(tmp_path):
    floor = Floor(small_plant("A", orders=due_at(11)))
    api, reserves = client_of(floor, tmp_path), []
    for repairs in (0, 100):
        with floor.plant.changing() as state:
            seen = state.lines["A"].reliability
            seen.running_hours, seen.repairs, seen.repair_hours = 5000, repairs, 4 * repairs
            state.touch(state.lines["A"])
        quote = api.post("/quotes", json={"model": "Y", "quantity": 3}).json()
        reserves.append(
            floor.hours(parse_instant(quote["p90_promise"])) - floor.hours(parse_instant(quote["promise"]))
        )
    assert reserves[0] <= 0.25
    assert 6 < reserves[1] < 13


def test_orders_and_quotes_are_answered_if_the_simulation_fails(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("application_layer.risk.simulation.play", None)
    api = client_of(Floor(), tmp_path)
    order = api.get("/orders/O").json()
    assert (order["on_time_probability"], order["status"]) == (None, "open")
    assert api.post("/quotes", json={"model": "Y", "quantity": 1}).json()["p90_promise"] is None
    assert "could not be simulated" in caplog.text
