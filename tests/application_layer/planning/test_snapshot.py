from typing import get_args

from pydantic import BaseModel

from application_layer.planning.snapshot import take_snapshot
from plant_model.problem import DAYS, Problem
from plant_model.solvable import parse_problem
from tests.support.floor import SPEED, Floor

EVERY_KEY = {
    "format": 1,
    "name": "every key",
    "load_basis": "total",
    "starts_at": "2027-01-15T08:00:00Z",
    "timezone": "Europe/Berlin",
    "workshops": [
        {
            "id": "W",
            "lines": [
                {"id": "A", "mounted": "X", "calendar": "days"},
                {"id": "B", "ready_at": 50, "downtime": [[70, 80]], "setup_hours": {"X": {"Y": 1}}},
            ],
        }
    ],
    "models": [
        {
            "id": "X",
            "layers": [{"length_m": 240, "hours": 10}] * 2,
            "limits": {"mold_temp_c": [170, 190], "oven_temp_c": [160, 180]},
            "dies": 2,
            "mount_hours": 2,
            "away": [[30, 40]],
        },
        {"id": "Y", "layers": [{"length_m": 240, "speed_m_per_h": 24}]},
    ],
    "setup_hours": {"X": {"Y": 3}, "Y": {"X": 4}},
    "orders": [
        {"id": "O", "model": "X", "quantity": 2, "window": [None, None, 25, 45]},
        {
            "id": "P",
            "model": "Y",
            "quantity": 1,
            "window": [90, 100, 110, 120],
            "weight": 2,
            "release": 60,
            "workshops": ["W"],
            "deadline": 115,
            "customer": "Acme",
        },
    ],
    "committed": [{"order": "O", "set": 1, "layer": 2, "line": "A", "end": -1}],
    "calendars": [
        {"id": "days", "weekly": [{"days": DAYS, "from": "06:00", "to": "23:00"}], "closed": ["2027-01-20"]}
    ],
    "crews": [{"id": "fitters", "size": 1, "workshops": ["W"], "calendar": "days", "busy": [[20, 24]]}],
    "pins": [
        {"order": "P", "set": 1, "workshop": "W"},
        {"order": "O", "set": 2, "layer": 2, "line": "B", "turn": 1},
    ],
}


def keys_in_use(value):
    """Each key that has another value than its default, as `Class.key`."""
    if isinstance(value, tuple):
        return {key for item in value for key in keys_in_use(item)}
    if not isinstance(value, BaseModel):
        return set()
    fields = type(value).model_fields
    own = {
        f"{type(value).__name__}.{name}" for name in fields if getattr(value, name) != fields[name].default
    }
    return own.union(*(keys_in_use(getattr(value, name)) for name in fields))


def keys_of(kind):
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return {key for inner in get_args(kind) for key in keys_of(inner)}
    own = {f"{kind.__name__}.{name}" for name in kind.model_fields}
    return own.union(*(keys_of(field.annotation) for field in kind.model_fields.values()))


def test_every_key_of_a_problem_reaches_the_live_one_also_when_a_line_drifts():
    problem = parse_problem(EVERY_KEY)
    assert keys_in_use(problem) == keys_of(Problem), "give the new key a value in EVERY_KEY"
    floor = Floor(problem)
    assert keys_in_use(take_snapshot(floor.state).problem) == keys_of(Problem)

    floor.start("A")
    floor.run(3, A=0.8 * SPEED)
    live = take_snapshot(floor.state).problem
    assert live.models[0].layers[0].hours_on("A") > 11
    assert keys_in_use(live) == keys_of(Problem) - {"Layer.speed_m_per_h"}  # Real speeds are given as hours.

    assert live.models[0].away == ((27, 37),)
    assert live.crews[0].busy == ((17, 21),)
    assert live.order_by_id["P"].deadline == 112
