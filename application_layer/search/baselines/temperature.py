"""The water's temperature, which sends crayfish to explore or to forage. The paper sets it by Q-learning."""

import json
from importlib.resources import files

import moocore
import numpy as np
from numpy.typing import NDArray

from application_layer.search.acoa.params import COLDEST, HOTTEST
from application_layer.search.archive import OBJECTIVES, Costs, scaled

STATES = ("fell", "held", "rose")
"""What the population's distance to the archive did."""
ACTIONS = {"warmer": 2.0, "cooler": -2.0, "hold": 0.0}
_REWARDS = (1.0, 0.0, -1.0)
_LEARNING_RATE, _DISCOUNT, _EXPLORATION = 0.1, 0.9, 0.1

QTable = NDArray[np.float64]
"""The worth of each action (columns) in each state (rows)."""


def shipped_table() -> QTable:
    table = json.loads((files(__package__) / "q_table.json").read_text())
    return np.array([[table[state][action] for action in ACTIONS] for state in STATES])


def table_to_json(table: QTable) -> dict[str, dict[str, float]]:
    """As `q_table.json` holds it."""
    rows = zip(STATES, table.round(4).tolist(), strict=True)
    return {state: dict(zip(ACTIONS, row, strict=True)) for state, row in rows}


class LearnedTemperature:
    """Goes on learning during a search, in the table that it is given."""

    def __init__(self, table: QTable, rng: np.random.Generator) -> None:
        self.degrees = rng.uniform(COLDEST, HOTTEST)
        self._table, self._rng = table, rng
        self._distance: float | None = None
        self._state, self._action = STATES.index("held"), list(ACTIONS).index("hold")

    def update(self, population: Costs, archive: Costs) -> None:
        """Reward the last action by what the population has done since, and take the next."""
        distance = _distance(population, archive)
        if self._distance is not None:
            state = 1 + int(np.sign(round(distance - self._distance, 9)))
            target = _REWARDS[state] + _DISCOUNT * self._table[state].max()
            self._table[self._state, self._action] += _LEARNING_RATE * (
                target - self._table[self._state, self._action]
            )
            self._state = state
        self._distance = distance
        explores = self._rng.random() < _EXPLORATION
        self._action = int(
            self._rng.integers(len(ACTIONS)) if explores else self._table[self._state].argmax()
        )
        self.degrees = min(max(self.degrees + list(ACTIONS.values())[self._action], COLDEST), HOTTEST)


class RandomTemperature:
    """The plain crayfish algorithm's: drawn afresh each generation."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self.degrees = rng.uniform(COLDEST, HOTTEST)

    def update(self, population: Costs, archive: Costs) -> None:
        self.degrees = self._rng.uniform(COLDEST, HOTTEST)


def _distance(population: Costs, archive: Costs) -> float:
    """IGD: the mean distance from an archived point to the nearest of the population."""
    points = scaled(np.concatenate([population[:, :OBJECTIVES], archive[:, :OBJECTIVES]]))
    return float(moocore.igd(points[: len(population)], ref=points[len(population) :]))
