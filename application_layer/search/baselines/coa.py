"""The paper's adaptive crayfish optimization algorithm, and the plain one that it is measured against."""

import numpy as np

from application_layer.search.acoa.crowding import Crowding, improved_crowding, plain_crowding, survivors
from application_layer.search.acoa.params import SUMMER
from application_layer.search.archive import OBJECTIVES, Costs, scaled
from application_layer.search.baselines.evolution import Evolution
from application_layer.search.baselines.genomes import Keys
from application_layer.search.baselines.operators import Mask
from application_layer.search.baselines.params import BaselineParams
from application_layer.search.baselines.temperature import (
    LearnedTemperature,
    QTable,
    RandomTemperature,
    shipped_table,
)

_LARGEST_FOOD, _TOO_LARGE_TO_EAT = 3.0, 2.0


def acoa_published(evolution: Evolution, parameters: BaselineParams, q_table: QTable | None = None) -> None:
    """A Q-learned temperature and the improved crowding distance. It learns on in `q_table`, if given."""
    table = shipped_table() if q_table is None else q_table
    evolve(evolution, parameters, LearnedTemperature(table, evolution.rng), improved_crowding)


def coa(evolution: Evolution, parameters: BaselineParams) -> None:
    """A random temperature and NSGA-II's crowding distance."""
    evolve(evolution, parameters, RandomTemperature(evolution.rng), plain_crowding)


def evolve(
    evolution: Evolution,
    parameters: BaselineParams,
    temperature: LearnedTemperature | RandomTemperature,
    crowding: Crowding,
) -> None:
    """The frame of both: the temperature picks each generation's stage, and crowding thins its last rank."""
    population, costs = evolution.operators.random(0), np.empty((0, OBJECTIVES))
    for generation in evolution.run.generations():
        if generation == 0:
            children = evolution.operators.random(parameters.population)
        elif temperature.degrees > SUMMER:
            children = _summer_resort(evolution, parameters, population)
        else:
            children = _foraging(evolution, parameters, population, costs)
        costs = np.concatenate([costs, evolution.evaluate(children, temperature.degrees)])
        kept = survivors(costs, parameters.population, crowding)
        population, costs = np.concatenate([population, children])[kept], costs[kept]
        temperature.update(costs, evolution.archive.costs)


def _summer_resort(evolution: Evolution, parameters: BaselineParams, population: Keys) -> Keys:
    """Half of the crayfish mutate. The others meet an archived one, and a few of those start afresh."""
    operators, count = evolution.operators, len(population)
    children, mates = population.copy(), evolution.draw_from_archive(count)
    is_alone = operators.by_chance(0.5, count)
    crosses = ~is_alone & operators.by_chance(parameters.crossover_rate, count)
    operators.exchange_sets(children, mates, crosses)
    _keep_either_child(evolution, children, mates, crosses)
    operators.redraw_workshops(children, is_alone & operators.by_chance(parameters.mutation_rate, count))
    operators.redraw_lines(children, is_alone & operators.by_chance(parameters.mutation_rate, count))
    is_fresh = ~is_alone & operators.by_chance(parameters.mutation_rate, count)
    children[is_fresh] = operators.random(int(is_fresh.sum()))
    return children


def _foraging(evolution: Evolution, parameters: BaselineParams, population: Keys, costs: Costs) -> Keys:
    """With large food, a crayfish takes sets from the elite. With small, lines from an archived one."""
    operators, count = evolution.operators, len(population)
    children, mates = population.copy(), evolution.draw_from_archive(count)
    fitness = 1 + scaled(costs).sum(axis=1)
    is_large = _LARGEST_FOOD * evolution.rng.random(count) * fitness / fitness.min() > _TOO_LARGE_TO_EAT
    mates[is_large] = population[fitness.argmin()]
    crosses = operators.by_chance(parameters.crossover_rate, count)
    operators.exchange_sets(children, mates, crosses & is_large)
    operators.cross_lines(children, mates, crosses & ~is_large)
    _keep_either_child(evolution, children, mates, crosses)
    mutates = operators.by_chance(parameters.mutation_rate, count)
    operators.redraw_workshops(children, mutates & is_large)
    operators.redraw_lines(children, mutates & ~is_large)
    return children


def _keep_either_child(evolution: Evolution, children: Keys, mates: Keys, crosses: Mask) -> None:
    """A crossover makes two children where one is wanted, and the paper does not say which."""
    rows = crosses & evolution.operators.by_chance(0.5, len(children))
    children[rows] = mates[rows]
