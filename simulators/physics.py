"""What a line does, a die change, a run-in or a coil, and its temperatures meanwhile."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from plant_model.clock import HOUR_MS, MINUTE_MS
from plant_model.messages import LineTask
from plant_model.problem import Limits, Model, Problem
from simulators.scenario import Scenario

HEAT_UP_MS = (30 * MINUTE_MS, 90 * MINUTE_MS)

_MOLD_LIMITS_C = (170.0, 190.0)
_OVEN_LIMITS_C = (160.0, 180.0)
DEFAULT_LIMITS = Limits(mold_temp_c=_MOLD_LIMITS_C, oven_temp_c=_OVEN_LIMITS_C)
"""Those of a model that gives none."""
_OVERHEAT_C = 25.0
_OVERHEAT_PAST_LIMIT_C = 15.0
_COLD_MOLD_C = 35.0
_STANDBY_OVEN_C = 120.0
_COOLING_MS = 20 * MINUTE_MS


class Heat(NamedTuple):
    """The temperatures that a model is run at."""

    mold_c: float
    oven_c: float
    overheated_mold_c: float


def heat_for(model: Model | None) -> Heat:
    """The middle of the model's limits. An overheated mold is outside them, however wide they are."""
    limits = (model and model.limits) or Limits()
    mold, oven = limits.mold_temp_c or _MOLD_LIMITS_C, limits.oven_temp_c or _OVEN_LIMITS_C
    mold_c = sum(mold) / 2
    return Heat(mold_c, sum(oven) / 2, max(mold_c + _OVERHEAT_C, mold[1] + _OVERHEAT_PAST_LIMIT_C))


def setup_ms_of(scenario: Scenario, line: str, mounted: str | None, model: str) -> int:
    """By the book. A real one may take more or less."""
    problem = scenario.problem
    if mounted is None and problem.model_by_id[model].mount_hours is None:
        return round(scenario.setups.mount_hours * HOUR_MS)
    try:
        hours = problem.setup(line, mounted, model)
    except KeyError:  # The platform may have orders, and so die changes, that the scenario does not.
        hours = max((hours for row in problem.setup_hours.values() for hours in row.values()), default=0)
    return round(hours * HOUR_MS)


def coil_ms_of(problem: Problem, line: str, task: LineTask) -> int:
    hours = problem.model_by_id[task.model].layers[task.layer - 1].hours_on(line)
    assert hours is not None, "the controller refuses a schedule with such a task"
    return round(hours * HOUR_MS)


class DueWork(NamedTuple):
    """What a line's schedule tells it to begin."""

    task: LineTask
    kind: Literal["setup", "run-in", "coil"]
    expected_ms: float
    """How much of a shift it needs."""

    @property
    def is_setup(self) -> bool:
        return self.kind == "setup"

    @property
    def model(self) -> str:
        return self.task.model


@dataclass
class Work:
    """Its size is in milliseconds at nominal speed."""

    total_ms: float
    left_ms: float


@dataclass
class DieChange(Work):
    model: str
    heat: Heat
    heat_up_ms: float

    def temperatures(self, before: Heat, left_ms: float) -> tuple[float, float]:
        """Mold and oven: they cool while the die is swapped, then climb to the new model's."""
        heat_up_ms = min(self.heat_up_ms, self.total_ms / 2)
        warmth = math.exp(-(self.total_ms - max(left_ms, heat_up_ms)) / _COOLING_MS)
        mold_c = _between(_COLD_MOLD_C, before.mold_c, warmth)
        oven_c = _between(_STANDBY_OVEN_C, before.oven_c, warmth)
        heated = max(0.0, 1 - left_ms / heat_up_ms)
        return _between(mold_c, self.heat.mold_c, heated), _between(oven_c, self.heat.oven_c, heated)


@dataclass
class Plank(Work):
    """What is being pulled. Unless it is a coil, it is the scrap of a run-in."""

    length_m: float

    def metres_in(self, nominal_ms: float) -> float:
        return self.length_m * nominal_ms / self.total_ms


@dataclass
class Pull(Plank):
    """A coil on the line."""

    task: LineTask
    started_ms: int
    overheated_ms: int = 0
    hold_until_ms: int | None = None
    """Set when the coil reaches its full length."""
    cut_ms: int | None = None
    """When it is cut off. Set with `hold_until_ms`."""


def _between(start: float, end: float, share: float) -> float:
    return start + (end - start) * share
