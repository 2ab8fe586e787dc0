"""The platform against simulated plants with real dies, crews and shifts."""

import random

import pytest

from application_layer.planning.issuing import approve
from application_layer.planning.settings import Planning
from plant_model.errors import InputError
from plant_model.problem import DAYS
from plant_model.solvable import parse_problem
from pultra.simulation.lockstep import Lockstep, budgeted_search
from simulators.scenario import parse_scenario
from tests.support.floor import edd_search

BEFORE_THE_CLOCKS_CHANGE = ["2027-03-27T06:00:00+01:00", "2027-10-30T14:00:00+02:00"]


def random_scenario(seed):
    rng = random.Random(seed)
    while True:
        try:
            problem = random_problem(rng)
            return parse_scenario(
                {
                    "format": 1,
                    "problem": problem,
                    "sensors": {"sample_seconds": 300},
                    "events": random_events(rng, problem),
                }
            )
        except InputError:  # such as more lines mounted than there are dies
            continue


def random_problem(rng):
    def some(options):
        return rng.choice([None, *options])

    def spans():
        return [[begin := rng.uniform(0, 30), begin + rng.uniform(1, 9)] for _ in range(rng.randint(0, 1))]

    def line(id_):
        return {"id": id_, "mounted": some("AB"), "calendar": some([None, "long"])}

    def model(id_):
        layers = [{"length_m": 100, "hours": rng.uniform(2, 5)} for _ in range(rng.randint(1, 3))]
        dies = {"dies": rng.randint(1, 2), "mount_hours": rng.choice([0, 1, 2.5]), "away": spans()}
        return {"id": id_, "layers": layers} | dies

    def order(number):
        due = rng.uniform(10, 50)
        window = [*rng.choice([[None, None], [due - 12, due - 6]]), due, due + 10]
        keys = {"model": rng.choice("ABC"), "quantity": rng.randint(1, 2), "deadline": some([None, due])}
        return {"id": f"O{number}", "window": window} | keys

    def calendar(id_, from_, to):
        return {"id": id_, "weekly": [{"days": DAYS, "from": from_, "to": to}]}

    crew = {"id": "K", "size": rng.randint(1, 2), "calendar": some(["days", "long"]), "busy": spans()}
    return {
        "format": 1,
        "name": "random",
        "starts_at": rng.choice(BEFORE_THE_CLOCKS_CHANGE),
        "timezone": "Europe/Copenhagen",
        "calendars": [calendar("days", "06:00", "18:00"), calendar("long", "09:00", "04:00")],
        "workshops": [
            {"id": f"W{w}", "lines": [line(f"L{w}{n}") for n in range(rng.randint(1, 2))]} for w in range(2)
        ],
        "models": [model(id_) for id_ in "ABC"],
        "setup_hours": {a: {b: rng.uniform(1, 4) for b in "ABC" if b != a} for a in "ABC"},
        "orders": [order(number) for number in range(4)],
        "crews": rng.choice([[crew], [crew], [crew | {"workshops": ["W0"]}], []]),
        "pins": [{"order": "O0", "set": 1, "workshop": "W1"}][: rng.randint(0, 1)],
    }


def random_events(rng, problem):
    lines = [line["id"] for shop in problem["workshops"] for line in shop["lines"]]
    events = [
        {"type": kind, "at": rng.uniform(0, 25), "line": rng.choice(lines), "hours": rng.uniform(0.5, 8)}
        for kind in ("breakdown", "breakdown", "breakdown", "silence", "overheat")
    ]
    events.append({"type": "slowdown", "at": rng.uniform(0, 20), "line": rng.choice(lines), "factor": 0.85})
    events.append({"type": "cancel", "at": rng.uniform(0, 20), "order": "O3"})
    return [event for event in events if rng.random() < 0.7]


def waited_hours(truth):
    return sum(truth[f"waited_for_{cause}_hours"] for cause in ("die", "crew", "shift"))


def most_at_once(spans):
    return max((sum(begin <= at + 1e-3 < end for begin, end in spans) for at, _ in spans), default=0)


def assert_limits_held(problem, truth):
    for crew in problem.crews:
        setups = [(s["start"], s["end"] or s["start"]) for s in truth["setups"] if s["crew"] == crew.id]
        assert most_at_once(setups) <= crew.size
    coils = truth["tasks"] + truth["bad_coils"] + truth["made_twice"]
    for model in problem.models:
        uses = [(c["start"], c["end"]) for c in coils if problem.order_by_id[c["order"]].model == model.id]
        uses += [(s["start"], s["end"] or s["start"]) for s in truth["setups"] if s["model"] == model.id]
        assert most_at_once(uses) <= model.dies


def play(scenario, search=edd_search, **keys):
    """Every revision's problem must be one that `pultra solve` takes."""
    week = Lockstep(scenario, search, **keys)
    checked = set()

    def check():
        with week.plant.reading() as state:
            if state.in_force and state.in_force.number not in checked:
                checked.add(state.in_force.number)
                parse_problem(state.in_force.problem)
            assert not [alarm.text for alarm in state.alarms.values() if alarm.kind == "search"]
            proposal = state.proposal
        if proposal and (not checked or week.simulated.now_ms - proposal.issued_ms > 3 * 3_600_000):
            with week.plant.changing() as state:
                approve(state, week.replanner.planning, proposal.number)
        return week.hours > 400

    truth = week.run(until=check)
    with week.plant.reading() as state:
        written_off = {coil.key for coil in state.coils if coil.id in state.lines[coil.line].written_off}
    by_mistake = [c for c in truth["made_twice"] if (c["order"], c["set"], c["layer"]) not in written_off]
    return {**truth, "made_twice_by_mistake": by_mistake}


@pytest.mark.parametrize("seed", range(8))
def test_no_line_of_a_random_plant_is_told_to_begin_what_it_cannot(seed):
    scenario = random_scenario(seed)
    way = [
        {"search": budgeted_search(seed)},
        {"policy": "edd"},
        {"policy": "static"},
        {"planning": Planning(approval=True)},
    ][seed % 4]

    truth = play(scenario, **way)

    assert (truth["unfinished_sets"], truth["made_twice_by_mistake"]) == (0, [])
    assert waited_hours(truth) < 0.1
    assert_limits_held(scenario.problem, truth)


def test_lines_do_wait_for_a_platform_that_does_not_know_the_limits():
    scenario = random_scenario(0)
    models = [model.changed(dies=None, away=()) for model in scenario.problem.models]

    truth = play(scenario, believed=scenario.problem.changed(models=models, crews=()))

    assert waited_hours(truth) > 1
    assert_limits_held(scenario.problem, truth)
