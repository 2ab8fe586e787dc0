"""Trains the Q-tables that `acoa` and `acoa-published` start from."""

from collections.abc import Iterable

import numpy as np

from application_layer.search.acoa.params import AcoaParams
from application_layer.search.acoa.search import search
from application_layer.search.acoa.temperature import ACTIONS, STATES, QTable
from application_layer.search.baselines.coa import acoa_published
from application_layer.search.baselines.evolution import Evolution
from application_layer.search.baselines.params import GENERATIONS, BaselineParams
from application_layer.search.run import Run
from plant_model.problem import Problem


def trained_table(problems: Iterable[Problem], iterations: int) -> QTable:
    """Search each problem in turn, carrying one table from zeros through them all. It repeats exactly."""
    table = np.zeros((len(STATES), len(ACTIONS)))
    for seed, problem in enumerate(problems):
        search(Run(problem, iterations=iterations, seed=seed, workers=2), AcoaParams(q_table=table))
    return table


def trained_published_table(problems: Iterable[Problem]) -> QTable:
    """The same for `acoa-published`, on the paper's budget."""
    table = np.zeros((len(STATES), len(ACTIONS)))
    for seed, problem in enumerate(problems):
        run = Run(problem, iterations=GENERATIONS, seed=seed)
        acoa_published(Evolution(run, tuned_decoder=False), BaselineParams(), table)
    return table
