"""Hour 0 is a Monday at 06:00. A coil takes 5 h, a die change 3 h, and mounting a die 2 h."""

from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from application_layer.search.edd import edd
from plant_model.clock import ms_at, to_rfc3339
from plant_model.problem import DAYS
from simulators.generator import generate
from tests.support.simulated import START_MS, Bench, following, line_task

LINES = ("L1", "L2", "L3")
DAY_SHIFT = {"id": "days", "weekly": [{"days": DAYS, "from": "06:00", "to": "14:00"}]}


def bench(*events, mounted=(), dies=9, away=(), crew=None, calendar=None, problem=None, **keys):
    layers = [{"length_m": 100, "hours": 5}]
    lines = [{"id": line, "mounted": dict(mounted).get(line), "calendar": calendar} for line in LINES]
    plant = {
        "timezone": "UTC",
        "workshops": [{"id": "W", "lines": lines}],
        "models": [
            {"id": "A", "layers": layers, "dies": dies, "mount_hours": 2, "away": away},
            {"id": "B", "layers": layers, "dies": 3, "mount_hours": 2},
        ],
        "calendars": [DAY_SHIFT],
        "crews": [] if crew is None else [{"id": "fitters", "size": 1} | crew],
    }
    return Bench(*events, problem=plant | (problem or {}), **keys)


def coil(name="coil", at=0, start=None, **keys):
    return line_task(name, 1, setup_start=at, start=at if start is None else start, **keys)


def setups(bench):
    return [(s["line"], s["start"], s["end"], s["die_from"]) for s in bench.plant.report()["setups"]]


def waits(bench):
    report = bench.plant.report()
    return {c: hours for c in ("die", "crew", "shift") if (hours := report[f"waited_for_{c}_hours"])}


def test_a_bare_line_mounts_a_die_from_the_store_and_then_waits_for_its_start():
    plant = bench(mounted={"L2": "A"}, dies=2).give(coil(at=1, start=6)).until(7)
    assert plant.events() == [(3, "die_changed"), (6, "started")]
    assert (setups(plant), waits(plant)) == ([("L1", 1, 3, None)], {})


def test_a_line_waits_for_a_die_in_use_and_leaves_the_other_line_bare():
    plant = (
        bench(mounted={"L2": "A"}, dies=1).give(coil()).give(coil("x"), coil("y", 20), line="L2").until(30)
    )
    assert (setups(plant), waits(plant)) == ([("L1", 5, 7, "L2"), ("L2", 20, 22, "L1")], {"die": 5})


def test_a_line_that_holds_a_full_coil_keeps_its_die():
    plant = bench(mounted={"L2": "A"}, dies=1).give(coil("x", may_finish=False), line="L2").give(coil())
    assert setups(plant.until(12)) == [("L1", 7, 9, "L2")]


@pytest.mark.parametrize(("needs_it", "other"), [("L2", "L3"), ("L3", "L2")])
def test_a_die_comes_off_the_line_that_does_not_need_it_next_though_its_schedule_comes_last(needs_it, other):
    plant = bench(mounted={"L2": "A", "L3": "A"}, dies=2).give(coil()).give(coil("x", 9), line=needs_it)
    assert setups(plant.until(20)) == [("L1", 0, 2, other)]


def test_a_die_returns_to_the_store_when_its_line_begins_another_setup():
    plant = bench(mounted={"L2": "A"}, dies=1).give(coil("x", model="B"), line="L2").give(coil(at=1))
    assert setups(plant.until(9)) == [("L2", 0, 3, None), ("L1", 1, 3, None)]


def test_a_line_that_is_told_that_its_die_was_taken_mounts_one_again_once():
    plant, taken = bench(mounted={"L1": "A"}), to_rfc3339(START_MS)
    plant.give(coil(at=1, start=5), die_taken_at=taken).until(2).give(coil(at=1, start=5), die_taken_at=taken)
    assert setups(plant.until(9)) == [("L1", 1, 3, None)]


def test_a_setup_is_given_up_with_its_die_and_frees_the_crew():
    plant = bench({"at": 1, "type": "breakdown", "line": "L1", "hours": 9}, crew={}, dies=1)
    plant.give(coil()).give(coil("x"), line="L2").until(3).give(die_taken_at=to_rfc3339(ms_at(START_MS, 3)))
    assert setups(plant.until(20)) == [("L1", 0, 3, None), ("L2", 3, 5, None)]


def test_a_die_goes_away_between_two_coils_and_is_mounted_again():
    plant = bench(mounted={"L1": "A"}, dies=1, away=[[2, 8.5]]).give(coil("x"), coil("y")).until(20)
    assert (setups(plant), waits(plant)) == ([("L1", 8.5, 10.5, None)], {"die": 3.5})


def test_a_crew_serves_the_lines_in_the_order_in_which_they_came():
    plant = bench(crew={}).give(coil(at=1)).give(coil("x", 0.5), line="L3").give(coil("y"), line="L2")
    assert setups(plant.until(9)) == [("L2", 0, 2, None), ("L3", 2, 4, None), ("L1", 4, 6, None)]
    assert waits(plant) == {"crew": 1.5 + 3}


@pytest.mark.parametrize(
    ("crew", "told", "begins"),
    [
        ({"busy": [[1, 4.5]]}, 0, 4.5),
        ({"busy": [[2, 4.5]]}, 0, 0),
        ({"busy": [[1, 4.5]], "size": 2}, 0, 0),
        ({"calendar": "days"}, 6, 6),
        ({"calendar": "days"}, 6.1, 24),
    ],
)
def test_a_setup_begins_only_if_the_crew_is_there_for_all_of_it(crew, told, begins):
    plant = bench(crew=crew).give(coil(at=told)).until(30)
    assert setups(plant) == [("L1", begins, begins + 2, None)]
    assert waits(plant).get("crew", 0) == pytest.approx(begins - told)


def test_a_crew_stays_with_a_line_that_breaks_down_in_its_setup():
    plant = bench({"at": 1, "type": "breakdown", "line": "L1", "hours": 4}, crew={})
    plant.give(coil()).give(coil("x"), line="L2")
    assert setups(plant.until(9)) == [("L1", 0, 6, None), ("L2", 6, 8, None)]


@pytest.mark.parametrize(("factor", "told", "starts"), [(1, 3, 3), (1, 4, 24), (0.8, 3, 24), (0.5, 3, 24)])
def test_a_coil_waits_for_a_shift_that_it_fits_or_else_for_the_longest(factor, told, starts):
    slowdown = {"at": 0, "type": "slowdown", "line": "L1", "factor": factor}
    plant = bench(slowdown, mounted={"L1": "A"}, calendar="days").give(coil(at=told)).until(40)
    assert plant.events() == [(starts, "started"), (starts + 5 / factor, "finished")]
    assert waits(plant).get("shift", 0) == starts - told


def test_shifts_follow_the_wall_clock_and_closed_dates():
    closed = [f"2027-03-{day:02}" for day in range(1, 28)]
    berlin = {"timezone": "Europe/Berlin", "calendars": [DAY_SHIFT | {"closed": closed}]}
    plant = bench(mounted={"L1": "A"}, calendar="days", problem=berlin, sensors={"sample_seconds": 3600})
    assert plant.give(coil()).until(27 * 24).events() == [(27 * 24 - 2, "started")]


def test_a_plant_that_may_not_begin_until_the_next_shift_has_not_stalled():
    assert bench().give(coil(at=60, may_start=False)).until(59).plant.idle_hours == 0


QUEUES = st.lists(st.tuples(st.sampled_from("AB"), st.integers(0, 40), st.integers(0, 9)), max_size=3)


@settings(max_examples=25)
@given(st.tuples(QUEUES, QUEUES, QUEUES), st.lists(st.floats(0, 100), max_size=20), st.integers(0, 99))
def test_any_schedule_is_made_within_the_limits_whatever_the_steps(queues, stops, seed):
    def run(stops):
        plant = bench(
            dies=1,
            away=[[26, 31.5]],
            crew={"calendar": "days", "busy": [[3, 4.5]]},
            calendar="days" if seed % 2 else None,
            seed=seed,
            sensors={"sample_seconds": 3600},
            random_stops={"mean_hours_between": 60, "mean_repair_hours": 1},
            speed_drift={"spread": 0.05},
        )
        for line, queue in zip(LINES, queues, strict=True):
            tasks = (
                coil(f"{line}/{n}", at, at + wait, model=model, order=f"{model}/{line}/{n}")
                for n, (model, at, wait) in enumerate(queue)
            )
            plant.give(*tasks, line=line)
        for hours in (*sorted(stops), 500):
            plant.until(hours)
        return plant.plant.report(), [(plant.events(line), plant.readings(line)) for line in LINES]

    report, messages = run([])
    assert run(stops) == (report, messages)
    assert len(report["tasks"]) == sum(map(len, queues))
    with_a = [t for t in report["tasks"] if t["order"][0] == "A"]
    with_a += [setup for setup in report["setups"] if setup["model"] == "A"]
    for one, other in (*combinations(with_a, 2), *combinations(report["setups"], 2)):
        assert min(one["end"], other["end"]) <= max(one["start"], other["start"]) + 1e-6
    assert all(setup["start"] % 24 <= 6.001 for setup in report["setups"])


def test_a_plan_that_ignores_the_limits_is_made_all_the_same_but_lines_wait():
    plant = following(generate("small", 0, limits=True), edd(generate("small", 0)))
    plant.advance(ms_at(START_MS, 2000))
    report = plant.report()
    assert plant.done
    assert min(report["waited_for_die_hours"], report["waited_for_crew_hours"]) > 0
