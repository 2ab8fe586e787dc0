"""The crayfish that have cooled, the best schedules that any has passed, and how the next one is born."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from application_layer.search.acoa.annealer import AnnealingResult
from application_layer.search.acoa.crayfish import Crayfish, ObjectiveWeights, ProblemScales, between
from application_layer.search.acoa.crowding import survivors
from application_layer.search.acoa.encoding import by_due_date, by_model, crossed, encoded
from application_layer.search.acoa.params import AcoaParams
from application_layer.search.acoa.temperature import (
    COLDEST,
    HOTTEST,
    SUMMER,
    LearnedTemperature,
    RandomTemperature,
)
from application_layer.search.archive import Archive
from application_layer.search.compiled import CompiledProblem
from application_layer.search.edd import edd
from application_layer.search.kernels.layout import Genes
from application_layer.search.kernels.local_archive import COLUMNS, OVERDUE, SCORE_LOST
from plant_model.schedule import Task

_BY_SCORE = ObjectiveWeights(0.0, 0.0, by_score=True)
_FOUNDERS_WEIGHTS = (_BY_SCORE, ObjectiveWeights(0.1, 0.7, satisfaction_first=True))


class Population:
    def __init__(
        self,
        compiled: CompiledProblem,
        scales: ProblemScales,
        params: AcoaParams,
        rng: np.random.Generator,
        opening_iterations: float,
        can_decode: Callable[[Genes], bool],
    ) -> None:
        self._compiled, self._scales, self._params, self._rng = compiled, scales, params, rng
        self._opening_iterations, self._can_decode = opening_iterations, can_decode
        self._members: list[AnnealingResult] = []
        self.archive = Archive[Genes](COLUMNS, first_column=OVERDUE, score_column=SCORE_LOST)
        table = params.q_table
        self.water = RandomTemperature(rng) if table is None else LearnedTemperature(table, rng)

    def founders(self, count: int, warm_start: Sequence[Task]) -> list[Crayfish]:
        """With a warm start they begin there, cool enough to stay near it."""
        warm = encoded(self._compiled, warm_start) if warm_start else None

        def founder(number: int) -> Crayfish:
            weights = _FOUNDERS_WEIGHTS[number] if number < len(_FOUNDERS_WEIGHTS) else self._random_weights()
            if warm is not None and self._can_decode(warm):
                return Crayfish(warm, weights, self._params.birth_age[0], self._opening_iterations / 2)
            return Crayfish(self._new_genes(), weights, 0.0, self._opening_iterations)

        return [founder(number) for number in range(count)]

    def admit(self, result: AnnealingResult) -> None:
        """Add a crayfish that has cooled, keep the fittest, and let the water's temperature learn from it."""
        members = [*self._members, result._replace(found=[])]
        costs = np.array([member.costs for member in members])
        kept = survivors(costs, self._params.population, self._params.crowding)
        self._members = [members[row] for row in kept]
        self.water.update(costs[kept], self.archive.costs)

    def offspring(self) -> Crayfish:
        """The warmer the water, the younger it is born and the longer it lives."""
        params, rng, archive = self._params, self._rng, self.archive
        warmth = (self.water.degrees - COLDEST) / (HOTTEST - COLDEST)
        age = params.birth_age[0] + warmth * (params.birth_age[1] - params.birth_age[0])
        weights = self._random_weights()
        elite = archive.members[self._scales.elite(archive.costs, weights)]
        elite = archive.recommended if weights.by_score and archive.recommended else elite
        member = self._members[rng.integers(len(self._members))].genes
        if self.water.degrees <= SUMMER:  # foraging, at the best food known
            genes = self._perhaps_crossed(elite, member)
        elif not self._scales.goal.move_cost and rng.random() < params.newcomer_rate:  # summer: a new cave,
            genes, age = self._new_genes(), 0.0
        else:  # or a contest for a known one
            rival = archive.members[rng.integers(len(archive.members))]
            genes = self._perhaps_crossed(member if rng.random() < params.challenger_rate else elite, rival)
        cost_left = float(self._scales.weighed(archive.costs, weights).min())
        return Crayfish(
            genes, weights, age, self._opening_iterations * between(params.lifespan, warmth), cost_left
        )

    def _random_weights(self) -> ObjectiveWeights:
        if self._rng.random() < self._params.score_share[self._scales.goal.is_live]:
            return _BY_SCORE
        return ObjectiveWeights.random(self._params, self._rng)

    def _new_genes(self) -> Genes:
        genes = (by_model if self._params.starts_by_model else by_due_date)(self._compiled, self._rng)
        return genes if self._is_valid(genes) else self._edd_genes

    @cached_property
    def _edd_genes(self) -> Genes:
        """`edd` obeys every pin and shift, where genes that are drawn at random may not."""
        return encoded(self._compiled, edd(self._compiled.problem))

    def _is_valid(self, genes: Genes) -> bool:
        return not self._compiled.problem.limiting_keys or self._can_decode(genes)

    def _perhaps_crossed(self, base: Genes, donor: Genes) -> Genes:
        if self._rng.random() >= self._params.crossover_rate:
            return base
        child = crossed(
            self._compiled, base, donor, int(self._rng.integers(len(self._compiled.arrays.workshops)))
        )
        return child if self._is_valid(child) else base
