"""Problems × algorithms × seeds: the trials of a comparison, and what they come to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from application_layer.search.algorithms import algorithm_named, has_generations
from application_layer.search.baselines.params import BaselineParams
from application_layer.study.indicators import ReferenceFront, coverage, shares_of_joint_front
from application_layer.study.ranking import Ranking, ranking
from application_layer.study.trials import Case, Outcome, Trial
from plant_model.errors import InputError

INDICATORS = {"HV": 1, "IGD": -1, "GD": -1, "NR": 1}
SENSES = INDICATORS | {"satisfaction": 1, "setup_hours": -1, "load_deviation_hours": -1}
"""1 where more is better. An objective stands for its best value in a run's front."""
MEASURES = (*SENSES, "evaluations", "cpu_seconds")
Figures = NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    """At equal evaluations, or at equal time if there are `cpu_seconds`. Raises InputError if unfair."""

    cases: Sequence[Case]
    algorithms: Sequence[str]
    runs: int
    parameters: BaselineParams
    generations: int
    cpu_seconds: float | None

    def __post_init__(self) -> None:
        if self.cpu_seconds is not None and not 0 < self.cpu_seconds < math.inf:
            raise InputError(f"must be a finite number above 0, but is {self.cpu_seconds:g}", "seconds")
        if len(set(self.algorithms)) < max(2, len(self.algorithms)):
            raise InputError("needs two or more, each named once", "algorithms")
        for name in self.algorithms:
            algorithm_named(name)
            if self.cpu_seconds is None and not has_generations(name) and name != "edd":
                raise InputError("has no generations to count; compare at equal time, with --seconds", name)

    def trials(self) -> list[Trial]:
        return [
            Trial(case.problem, algorithm, seed, self.parameters, self.generations, self.cpu_seconds)
            for case, seed, algorithm in product(self.cases, range(self.runs), self.algorithms)
        ]


class Standings:
    """A comparison's results. `outcomes` are in the order of its trials."""

    def __init__(self, comparison: Comparison, outcomes: Sequence[Outcome]) -> None:
        self.comparison, remaining = comparison, iter(outcomes)
        self.outcomes = [
            [[next(remaining) for _ in comparison.algorithms] for _ in range(comparison.runs)]
            for _ in comparison.cases
        ]
        """By problem, run and algorithm."""
        self.figures = np.array([_measured(runs) for runs in self.outcomes])
        """By problem, run, algorithm and measure."""
        groups = np.array([case.group for case in comparison.cases], object)
        self.groups = {group: groups == group for group in groups}
        """Which problems are in each."""

    def means(self) -> Figures:
        """By group, algorithm and measure."""
        return np.array([self.figures[problems].mean(axis=(0, 1)) for problems in self.groups.values()])

    def coverage(self) -> Figures:
        """By group, covering algorithm and covered algorithm. Runs with the same seed are paired."""
        shares = np.array([[_coverages(run) for run in runs] for runs in self.outcomes])
        return np.array([shares[problems].mean(axis=(0, 1)) for problems in self.groups.values()])

    def ranking(self, indicator: str) -> Ranking | None:
        """On each problem's mean over its runs."""
        return ranking(-SENSES[indicator] * self.figures[..., MEASURES.index(indicator)].mean(axis=1))


def gains(means: Figures) -> Figures:
    """How much better the first algorithm is than each rival, as a share of the rival's figure.

    From figures by group, algorithm and measure, to a mean over the groups by rival and measure. It is
    below 0 for a loss, and NaN where a rival's figure is 0.
    """
    first, rivals = means[:, :1, : len(SENSES)], means[:, 1:, : len(SENSES)]
    shares: Figures = list(SENSES.values()) * (first - rivals) / np.where(rivals == 0, np.nan, rivals)
    return np.asarray(shares.mean(axis=0))


def _measured(runs: list[list[Outcome]]) -> list[list[list[float]]]:
    reference = ReferenceFront([outcome.costs for run in runs for outcome in run])

    def measures(outcome: Outcome, share: float) -> list[float]:
        front = outcome.costs
        indicators = reference.hv(front), reference.igd(front), reference.gd(front), share
        return [*indicators, *outcome.best, outcome.evaluations, outcome.cpu_seconds]

    return [list(map(measures, run, shares_of_joint_front([each.costs for each in run]))) for run in runs]


def _coverages(run: list[Outcome]) -> list[list[float]]:
    fronts = [outcome.costs for outcome in run]
    return [[coverage(one, other) for other in fronts] for one in fronts]
