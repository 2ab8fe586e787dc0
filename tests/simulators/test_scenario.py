import json

import pytest

from plant_model.errors import InputError
from pultra.simulation.scenarios import load_scenario
from simulators import bundled
from simulators.scenario import parse_scenario
from tests.support.simulated import tiny_scenario

ORDER = {"id": "O2", "model": "A", "quantity": 1, "window": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (
            {"type": "breakdown", "line": "L11", "hours": 1},
            "events[0]: unknown line 'L11'; did you mean 'L1'?",
        ),
        ({"type": "breakdown", "line": "L1"}, "events[0].hours: is missing"),
        (
            {"type": "silence", "line": "L1", "hour": 1},
            "events[0]: unknown key 'hour'; did you mean 'hours'?",
        ),
        (
            {"type": "slowdown", "line": "L1", "factor": 0},
            "events[0].factor: should be greater than or equal",
        ),
        ({"type": "fire"}, "events[0]: needs a type of breakdown, slowdown"),
        ({"type": "cancel", "order": "rush"}, "events[0]: unknown order 'rush'"),
        ({"type": "order", "order": ORDER | {"id": "O1"}}, "events[0]: there is already an order 'O1'"),
        ({"type": "order", "order": ORDER | {"model": "Z"}}, "events[0]: order O2, model: unknown model 'Z'"),
    ],
)
def test_a_bad_event_is_refused_by_place_and_cause(event, message):
    with pytest.raises(InputError) as raised:
        parse_scenario(tiny_scenario({"at": 1} | event))
    assert str(raised.value).startswith(message)


def test_an_event_in_a_scenario_needs_its_hour():
    with pytest.raises(InputError, match=r"events\[0\].at: is missing"):
        parse_scenario(tiny_scenario({"type": "cancel", "order": "O1"}))


def test_an_added_order_can_be_cancelled_only_after_it_arrives():
    add, cancel = {"at": 5, "type": "order", "order": ORDER}, {"type": "cancel", "order": "O2"}
    assert len(parse_scenario(tiny_scenario(cancel | {"at": 6}, add)).events) == 2
    with pytest.raises(InputError, match=r"events\[1\]: unknown order 'O2'"):
        parse_scenario(tiny_scenario(add, cancel | {"at": 4}))


def test_a_problem_in_place_must_be_solvable():
    with pytest.raises(InputError, match="problem: line L1, mounted: unknown model 'Z'"):
        parse_scenario(tiny_scenario(line={"mounted": "Z"}))


@pytest.mark.parametrize("name", ["breakdown", "calm.json", "crew-week", "rough-week", "workshop-outage"])
def test_a_bundled_scenario_loads_by_name_and_is_the_reference_one(name, shared):
    folder = "crew" if name == "crew-week" else "scenarios"
    unkind = {"cure_minutes", "start_scrap_m", "setups", "repair_spread"} if name == "crew-week" else set()
    bundled, reference = map(load_scenario, (name, shared / folder / f"{name.removesuffix('.json')}.json"))
    assert {key for key, value in bundled if value != getattr(reference, key)} == unkind


def test_only_bare_names_are_bundled():
    assert bundled.problem_path("illustrative").is_file()
    assert bundled.scenario_path("../problems/enterprise") is None


def test_a_problem_is_found_beside_the_scenario_before_among_the_bundled(tmp_path):
    path = tmp_path / "week.json"
    path.write_text(json.dumps({"format": 1, "problem": "enterprise.json"}))
    assert load_scenario(path).problem.name == "enterprise"
    (tmp_path / "enterprise.json").write_text(json.dumps(tiny_scenario()["problem"]))
    assert load_scenario(path).problem.name == "tiny"


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="rough: no such file; the bundled scenarios are breakdown, calm"):
        load_scenario("rough")
    (tmp_path / "week.json").write_text(json.dumps({"format": 1, "problem": "gone.json"}))
    with pytest.raises(InputError, match=r"week.json: .*gone.json: cannot be read"):
        load_scenario(tmp_path / "week.json")
