"""Makes random problems of the three sizes in the paper's study."""

import math
import random
import statistics
from typing import Literal, NamedTuple

from plant_model.fields import Window
from plant_model.problem import DAYS, Layer, Line, Model, Order, Problem, Workshop

Size = Literal["small", "medium", "large"]


class _Shape(NamedTuple):
    workshops: tuple[int, int]
    lines_each: tuple[int, int]
    orders: tuple[int, int]


_SHAPES: dict[Size, _Shape] = {
    "small": _Shape(workshops=(2, 3), lines_each=(2, 4), orders=(5, 10)),
    "medium": _Shape(workshops=(3, 5), lines_each=(3, 6), orders=(11, 15)),
    "large": _Shape(workshops=(4, 5), lines_each=(4, 7), orders=(18, 25)),
}
_MODELS = (3, 5)
_LAYERS = (6, 9)
_LENGTH_M = (216, 300)
_SPEED_M_PER_H = (20, 24)
_SETUP_HOURS = (3, 8)
_SETS = (1, 3)

# The paper gives no windows. These fall due a little faster than the plant can work, so orders compete.
_DUE_SHARE_OF_HORIZON = (0.35, 1.1)
_EARLIEST_DUE_HOURS = 40
_RISING_HOURS = (10, 30)
_ON_TIME_HOURS = (10, 45)
_FALLING_HOURS = (10, 20)

# Nor does it limit dies or crews. These figures are scarce enough to change the best schedule.
_SPARE_DIES = (0, 1)
_LINES_PER_CREW_PLACE = 5
_SHARE_WITH_DEADLINE = 0.2
_DEADLINE_AFTER_WINDOW_HOURS = 48
_TWO_SHIFTS = {"id": "two shifts", "weekly": [{"days": DAYS, "from": "06:00", "to": "22:00"}]}


def generate(size: Size, seed: int, limits: bool = False) -> Problem:
    """A problem named `{size}-seed-{seed}`. The same size and seed give the same problem.

    With `limits` it also has counted dies, a setup crew that works two shifts, and some deadlines.
    """
    rng = random.Random(f"{size}/{seed}")
    shape = _SHAPES[size]
    workshops = [
        Workshop(id=f"W{w}", lines=tuple(Line(id=f"M{w}{n}") for n in _count(rng, shape.lines_each)))
        for w in _count(rng, shape.workshops)
    ]
    lines = [line.id for workshop in workshops for line in workshop.lines]
    models = [_model(rng, f"Ty{number}", lines) for number in _count(rng, _MODELS)]
    problem = Problem(
        format=1,
        name=f"{size}-seed-{seed}",
        workshops=tuple(workshops),
        models=tuple(models),
        setup_hours={
            before.id: {after.id: rng.randint(*_SETUP_HOURS) for after in models if after is not before}
            for before in models
        },
        orders=_orders(rng, shape, models, len(lines)),
    )
    return _with_limits(rng, problem) if limits else problem


def _with_limits(rng: random.Random, problem: Problem) -> Problem:
    lines, data = len(problem.line_by_id), problem.to_json()
    for model in data["models"]:
        model["dies"] = math.ceil(lines / len(problem.models)) + rng.randint(*_SPARE_DIES)
        model["mount_hours"] = _SETUP_HOURS[0]
    for order in rng.sample(data["orders"], math.ceil(len(problem.orders) * _SHARE_WITH_DEADLINE)):
        order["deadline"] = order["window"][3] + _DEADLINE_AFTER_WINDOW_HOURS
    crew = {"id": "fitters", "size": math.ceil(lines / _LINES_PER_CREW_PLACE), "calendar": _TWO_SHIFTS["id"]}
    data |= {
        "name": f"{problem.name}-limits",
        "starts_at": "2027-03-01T06:00:00Z",
        "timezone": "UTC",
        "calendars": [_TWO_SHIFTS],
        "crews": [crew],
    }
    return Problem.model_validate(data)


def _count(rng: random.Random, bounds: tuple[int, int]) -> range:
    return range(1, rng.randint(*bounds) + 1)


def _model(rng: random.Random, name: str, lines: list[str]) -> Model:
    layers = (
        Layer(
            length_m=rng.randint(*_LENGTH_M),
            speed_m_per_h={line: round(rng.uniform(*_SPEED_M_PER_H), 1) for line in lines},
        )
        for _ in _count(rng, _LAYERS)
    )
    return Model(id=name, layers=tuple(layers))


def _orders(rng: random.Random, shape: _Shape, models: list[Model], lines: int) -> tuple[Order, ...]:
    wanted = [(rng.choice(models), rng.randint(*_SETS)) for _ in _count(rng, shape.orders)]
    metres = sum(sets * layer.length_m for model, sets in wanted for layer in model.layers)
    horizon_hours = metres / statistics.mean(_SPEED_M_PER_H) / lines
    return tuple(
        Order(id=f"O{number}", model=model.id, quantity=sets, window=_window(rng, horizon_hours))
        for number, (model, sets) in enumerate(wanted, 1)
    )


def _window(rng: random.Random, horizon_hours: float) -> Window:
    c = max(_EARLIEST_DUE_HOURS, round(horizon_hours * rng.uniform(*_DUE_SHARE_OF_HORIZON)))
    b = max(0, c - rng.randint(*_ON_TIME_HOURS))
    return max(0, b - rng.randint(*_RISING_HOURS)), b, c, c + rng.randint(*_FALLING_HOURS)
