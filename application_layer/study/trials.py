"""One run of one algorithm on one problem, and what a study keeps of it."""

import hashlib
import json
import time
from dataclasses import asdict, astuple, dataclass, field
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from application_layer.search.algorithms import algorithm_named
from application_layer.search.archive import OBJECTIVES, Costs, non_dominated
from application_layer.search.baselines.params import GENERATIONS, BaselineParams
from application_layer.search.run import Progress, Run
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.verify import verified

AS_COSTS = np.array([-1, 1, 1])
"""Turns the three objectives into figures to minimise, and back."""
_SAMPLES = 150
_VERSION = version("pultra")


class Case(NamedTuple):
    """A problem, and the group that it is reported in."""

    group: str
    problem: Problem


@dataclass(frozen=True)
class Trial:
    problem: Problem
    algorithm: str
    seed: int
    parameters: BaselineParams = field(default_factory=BaselineParams)
    generations: int = GENERATIONS
    cpu_seconds: float | None = None
    """A budget in place of `generations`."""

    def fingerprint(self) -> str:
        """Changes with anything that could change the outcome."""
        settings = self.algorithm, self.seed, asdict(self.parameters), self.generations, self.cpu_seconds
        text = json.dumps([_VERSION, self.problem.to_json(), settings])
        return hashlib.sha256(text.encode()).hexdigest()[:32]


class ConvergencePoint(NamedTuple):
    """The best of each objective, at one point of a run."""

    done: float
    satisfaction: float
    setup_hours: float
    load_deviation_hours: float
    temperature: float | None


class Outcome(NamedTuple):
    front: list[tuple[float, float, float]]
    """Each schedule's three objectives, by the verifier's figures."""
    evaluations: int
    cpu_seconds: float
    history: list[ConvergencePoint]

    @property
    def costs(self) -> Costs:
        costs: Costs = np.array(self.front) * AS_COSTS
        return costs

    @property
    def best(self) -> list[float]:
        """Of each objective."""
        return list((self.costs.min(axis=0) * AS_COSTS).tolist())


def run_trial(trial: Trial) -> Outcome:
    """On one thread, timed by that thread's own CPU time, so that other work does not eat its budget."""
    samples: dict[int, Progress] = {}

    def sample(progress: Progress) -> None:
        samples[round(progress.done * _SAMPLES)] = progress

    run = Run(
        trial.problem,
        seconds=trial.cpu_seconds,
        iterations=trial.generations,
        seed=trial.seed,
        on_progress=sample,
        clock=time.thread_time,
    )
    with InputError.within(trial.problem.name):
        found = algorithm_named(trial.algorithm, trial.parameters)(run)
    points = np.array([astuple(verified(trial.problem, tasks).objectives)[:OBJECTIVES] for tasks in found])
    front = points[non_dominated(points * AS_COSTS)]
    # Costs count only the satisfaction that can still be missed, so it is measured back from the end.
    most = front[0, 0] + (run.progress.costs[:, 0].min() if samples else 0.0)
    history = [_sample(progress, most) for progress in samples.values()]
    return Outcome(list(map(tuple, front.tolist())), run.progress.moves, run.progress.seconds, history)


def _sample(progress: Progress, most_satisfaction: float) -> ConvergencePoint:
    missed, setup, deviation = progress.costs.min(axis=0).tolist()
    figures = np.round([progress.done, most_satisfaction - missed, setup, deviation], 4).tolist()
    return ConvergencePoint._make([*figures, progress.temperature and round(progress.temperature, 1)])
