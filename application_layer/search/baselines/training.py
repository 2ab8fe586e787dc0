"""Trains the Q-table that `acoa-published` starts from."""

from collections.abc import Iterable

import numpy as np

from application_layer.search.baselines.coa import acoa_published
from application_layer.search.baselines.evolution import Evolution
from application_layer.search.baselines.params import GENERATIONS, BaselineParams
from application_layer.search.baselines.temperature import ACTIONS, STATES, QTable
from application_layer.search.run import Run
from plant_model.problem import Problem


def trained_table(problems: Iterable[Problem]) -> QTable:
    """Search each problem on the paper's budget, carrying one table from zeros through them all."""
    table = np.zeros((len(STATES), len(ACTIONS)))
    for seed, problem in enumerate(problems):
        run = Run(problem, iterations=GENERATIONS, seed=seed)
        acoa_published(Evolution(run, tuned_decoder=False), BaselineParams(), table)
    return table
