"""The options that make a simulated plant harder than its problem file says."""

from statistics import fmean, stdev

import pytest

from simulators.random_events import agenda
from simulators.scenario import parse_scenario
from tests.support.simulated import Bench, line_task, tiny_scenario

TOP, BOTTOM = line_task("top", 2), line_task("bottom", 1)
HOURLY = {"sample_seconds": 3600}


def breakdown(at, hours):
    return {"at": at, "type": "breakdown", "line": "L1", "hours": hours}


def test_a_long_stop_ruins_the_coil_and_the_line_goes_on_with_its_next_task():
    bench = Bench(breakdown(2, 1), cure_minutes=30).give(TOP, BOTTOM).until(9)

    assert bench.events()[1:] == [
        (2, "fault"),
        (2.5, "scrapped"),
        (3, "cleared"),
        (3, "started"),
        (8, "finished"),
    ]
    assert [bench.reading_at(hours)["length_m"] for hours in (2.25, 2.75)] == [40, 0]
    truth = bench.plant.report()
    assert [(coil["layer"], coil["end"]) for coil in truth["bad_coils"]] == [(2, 2.5)]
    assert (truth["unfinished_sets"], truth["spoiled_sets"]) == (1, 1)


def test_a_coil_survives_short_stops_and_a_stop_at_full_length():
    held = line_task("top", 2, may_finish=False)
    stops = breakdown(1, 0.4), breakdown(2, 0.4), breakdown(6, 3)

    truth = Bench(*stops, cure_minutes=30).give(held).until(12).plant.report()

    assert (truth["bad_coils"], len(truth["tasks"])) == ([], 1)


def test_maintenance_that_catches_a_coil_ruins_it_too():
    bench = Bench(line={"downtime": [[3, 6]]}, cure_minutes=30).give(TOP).until(9)
    assert bench.events() == [(0, "started"), (3.5, "scrapped")]


def test_a_start_makes_scrap_and_a_coil_that_follows_at_once_does_not():
    later = line_task("later", 1, start=14)

    bench = Bench(start_scrap_m=10).give(TOP, BOTTOM, later).until(20)

    assert [at for at, what in bench.events() if what == "started"] == [0.5, 5.5, 14]
    assert bench.spans()[:3] == [("running", 0, 10.5), ("idle", 10.5, 13.5), ("running", 13.5, 19)]
    assert bench.plant.report()["start_scrap_m"] == 20


def test_setups_have_the_given_mean_and_spread():
    def hours(seed):
        bench = Bench(seed=seed, line={"mounted": "B"}, sensors=HOURLY, setups={"factor": 1.5, "spread": 0.2})
        return bench.give(TOP).until(12).plant.report()["setup_hours"]

    real = [hours(seed) for seed in range(150)]

    assert fmean(real) == pytest.approx(4.5, rel=0.05)
    assert stdev(real) == pytest.approx(0.9, rel=0.2)
    assert hours(0) == real[0]


def test_the_first_die_need_not_be_free():
    bench = Bench(setups={"mount_hours": 2}).give(TOP).until(3)
    assert bench.events() == [(2, "die_changed"), (2, "started")]


@pytest.mark.parametrize("spread", [0, 0.3])
def test_repairs_vary_by_seed_round_their_hours(spread):
    scenario = parse_scenario(tiny_scenario(breakdown(1, 10), repair_spread=spread))

    hours = [next(agenda(scenario, seed)).hours for seed in range(500)]

    assert fmean(hours) == pytest.approx(10, rel=0.05)
    assert stdev(hours) == pytest.approx(10 * spread, rel=0.15)


def test_a_set_is_spoiled_by_a_coil_out_of_order_and_still_counts_as_made():
    bench = (
        Bench().give(line_task("bottom", 1, may_finish=False)).give(line_task("top", 2, start=4), line="L2")
    )

    truth = bench.until(10).plant.report()

    assert (truth["spoiled_sets"], truth["spoiled_satisfaction"], truth["satisfaction"]) == (1, 1, 1)
    assert Bench().give(TOP, BOTTOM).until(11).plant.report()["spoiled_sets"] == 0
