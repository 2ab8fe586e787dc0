"""A baseline: pymoo's NSGA-II, with the paper's four operators."""

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from application_layer.search.archive import OBJECTIVES
from application_layer.search.baselines.evolution import Evolution
from application_layer.search.baselines.genomes import Keys
from application_layer.search.baselines.operators import GeneticOperators
from application_layer.search.baselines.params import BaselineParams


def nsga2(evolution: Evolution, parameters: BaselineParams) -> None:
    first = evolution.operators.random(parameters.population)
    algorithm = NSGA2(
        pop_size=parameters.population,
        sampling=first,
        crossover=_Crossover(evolution.operators, parameters.crossover_rate),
        mutation=_Mutation(evolution.operators, parameters.mutation_rate),
        eliminate_duplicates=False,
    )
    problem = Problem(n_var=first.shape[1], n_obj=OBJECTIVES)
    algorithm.setup(problem, termination=NoTermination(), seed=int(evolution.rng.integers(2**32)))
    for _ in evolution.run.generations():
        children = algorithm.ask()
        algorithm.tell(children.set("F", evolution.evaluate(children.get("X"))))


class _Crossover(Crossover):  # type: ignore[misc]
    def __init__(self, operators: GeneticOperators, rate: float) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=1.0)
        self._operators, self._rate = operators, rate

    def _do(self, problem: Problem, parents: Keys, *args: Any, **kwargs: Any) -> Keys:
        children = parents.copy()
        ones, others = children
        for operator in (self._operators.exchange_sets, self._operators.cross_lines):
            operator(ones, others, self._operators.by_chance(self._rate, len(ones)))
        return children


class _Mutation(Mutation):  # type: ignore[misc]
    def __init__(self, operators: GeneticOperators, rate: float) -> None:
        super().__init__(prob=1.0)
        self._operators, self._rate = operators, rate

    def _do(self, problem: Problem, parents: Keys, *args: Any, **kwargs: Any) -> Keys:
        children = parents.copy()
        for operator in (self._operators.redraw_workshops, self._operators.redraw_lines):
            operator(children, self._operators.by_chance(self._rate, len(children)))
        return children
