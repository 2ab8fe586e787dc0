"""What an algorithm's four parameters are worth: by Taguchi's L9 design, or varied one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from application_layer.search.algorithms import PAPERS_FOUR, algorithm_named, has_generations
from application_layer.search.baselines.params import GENERATIONS, BaselineParams
from application_layer.study.indicators import ReferenceFront
from application_layer.study.trials import Case, Outcome, Trial
from plant_model.errors import InputError

RESPONSES = {"HV": 1, "satisfaction": 1, "setup_hours": -1, "load_deviation_hours": -1}
"""1 where more is better. An objective stands for its best value in a run's front."""
Figures = NDArray[np.float64]


class Setting(NamedTuple):
    population: int = BaselineParams.population
    generations: int = GENERATIONS
    crossover_rate: float = BaselineParams.crossover_rate
    mutation_rate: float = BaselineParams.mutation_rate


_PAPERS_LEVELS = ((50, 100, 150), (100, 150, 200), (0.8, 0.85, 0.9), (0.05, 0.1, 0.15))
_WIDE_LEVELS = ((25, 50, 100, 200), (50, 100, 150, 300), (0.4, 0.6, 0.85, 1.0), (0.02, 0.1, 0.3, 0.6, 1.0))
_LEAST_RESPONSE = 1e-3
"""A response of 0 would make a signal-to-noise ratio infinite."""


def orthogonal_settings() -> list[Setting]:
    """L9: every level of each parameter meets every level of each other one exactly once."""
    rows = [(i, j, (i + j) % 3, (2 * i + j) % 3) for i, j in product(range(3), repeat=2)]
    return [Setting._make(levels[n] for levels, n in zip(_PAPERS_LEVELS, row, strict=True)) for row in rows]


def settings_in_turn() -> list[Setting]:
    """The defaults, and then each parameter at its other levels."""
    varied = (
        Setting._make((Setting()._asdict() | {name: level}).values())
        for name, levels in zip(Setting._fields, _WIDE_LEVELS, strict=True)
        for level in levels
    )
    return list(dict.fromkeys([Setting(), *varied]))


class Effect(NamedTuple):
    """One level of one parameter. Its figures are by response."""

    parameter: str
    level: float
    mean: Figures
    signal_to_noise_db: Figures
    standard_error: Figures
    """Of the mean, from the scatter between runs on the same problem and setting."""


@dataclass(frozen=True)
class Experiment:
    cases: Sequence[Case]
    algorithm: str
    runs: int
    is_orthogonal: bool
    """The L9 design. Otherwise each parameter is varied in turn."""

    def __post_init__(self) -> None:
        algorithm_named(self.algorithm)
        if not has_generations(self.algorithm):
            raise InputError(f"has no such parameters; use one of {', '.join(PAPERS_FOUR)}", self.algorithm)

    @property
    def settings(self) -> list[Setting]:
        return orthogonal_settings() if self.is_orthogonal else settings_in_turn()

    def trials(self) -> list[Trial]:
        return [
            Trial(case.problem, self.algorithm, seed, BaselineParams(population, *rates), generations)
            for case, (population, generations, *rates), seed in product(
                self.cases, self.settings, range(self.runs)
            )
        ]

    def responses(self, outcomes: Sequence[Outcome]) -> Figures:
        """By problem, setting, run and response, from outcomes in the order of the trials."""
        rows, each = [], len(outcomes) // len(self.cases)
        for first in range(0, len(outcomes), each):
            of_problem = outcomes[first : first + each]
            reference = ReferenceFront([outcome.costs for outcome in of_problem])
            rows += [[reference.hv(outcome.costs), *outcome.best] for outcome in of_problem]
        return np.array(rows).reshape(len(self.cases), -1, self.runs, len(RESPONSES))

    def main_effects(self, responses: Figures) -> list[Effect]:
        effects, ratios = [], signal_to_noise_db(responses)
        for name in Setting._fields:
            for level in sorted({getattr(setting, name) for setting in self.settings}):
                rows = [self._shows(setting, name, level) for setting in self.settings]
                found = responses[:, rows]
                variance = found.var(axis=2, ddof=1).mean(axis=(0, 1))
                error = np.sqrt(variance / found[..., 0].size)
                effects.append(
                    Effect(name, level, found.mean(axis=(0, 1, 2)), ratios[:, rows].mean(axis=(0, 1)), error)
                )
        return effects

    def _shows(self, setting: Setting, name: str, level: float) -> bool:
        if self.is_orthogonal:
            return bool(getattr(setting, name) == level)
        return setting._asdict() == Setting()._asdict() | {name: level}


def signal_to_noise_db(responses: Figures) -> Figures:
    """Taguchi's larger-is-better or smaller-is-better ratio over the runs: the last axis but one."""
    powers = -2.0 * np.array(list(RESPONSES.values()))
    return np.asarray(-10 * np.log10((np.maximum(responses, _LEAST_RESPONSE) ** powers).mean(axis=-2)))
