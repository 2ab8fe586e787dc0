"""The crayfish that have cooled, the best schedules that any has passed, and how the next one is born."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from application_layer.search.acoa.annealer import AnnealingResult
from application_layer.search.acoa.crayfish import Crayfish, ObjectiveWeights, ProblemScales, between
from application_layer.search.acoa.crowding import survivors
from application_layer.search.acoa.encoding import by_due_date, by_model, encoded
from application_layer.search.acoa.params import COLDEST, HOTTEST, SUMMER, AcoaParams
from application_layer.search.archive import Archive
from application_layer.search.compiled import CompiledProblem
from application_layer.search.edd import edd
from application_layer.search.kernels.layout import Genes
from application_layer.search.kernels.local_archive import COLUMNS, OVERDUE, SCORE_LOST
from plant_model.schedule import Task

_BY_SCORE = ObjectiveWeights(0.0, 0.0, by_score=True)
_SATISFACTION_FIRST = ObjectiveWeights(0.05, 0.4, satisfaction_first=True)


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
        corners = [ObjectiveWeights(*pair) for pair in params.corners if len(compiled.arrays.workshops) > 1]
        self._corners = [_BY_SCORE, *corners[:1], _SATISFACTION_FIRST, *corners[1:]]
        """The weights of the first crayfish. Random ones might leave a corner of the front unvisited."""
        if scales.goal.is_live:
            self._corners = [_BY_SCORE, _SATISFACTION_FIRST]
        self.degrees = rng.uniform(COLDEST, HOTTEST)
        """Of the water. It is drawn afresh for each new crayfish."""

    def founders(self, count: int, warm_start: Sequence[Task]) -> list[Crayfish]:
        """With a warm start they begin there, cool enough to stay near it."""
        warm = encoded(self._compiled, warm_start) if warm_start else None

        def founder() -> Crayfish:
            weights = self._next_weights()
            if warm is not None and self._can_decode(warm):
                return Crayfish(warm, weights, self._params.birth_age[0], self._opening_iterations / 2)
            return Crayfish(self._new_genes(weights), weights, 0.0, self._opening_iterations)

        return [founder() for _ in range(count)]

    def admit(self, result: AnnealingResult) -> None:
        """Add a crayfish that has cooled, and keep the fittest."""
        members = [*self._members, result._replace(found=[])]
        costs = np.array([member.costs for member in members])
        kept = survivors(costs, self._params.population, self._params.crowding)
        self._members = [members[row] for row in kept]

    def offspring(self) -> Crayfish:
        """The warmer the water, the younger it is born and the longer it lives."""
        params, rng, archive = self._params, self._rng, self.archive
        self.degrees = rng.uniform(COLDEST, HOTTEST)
        warmth = (self.degrees - COLDEST) / (HOTTEST - COLDEST)
        age = params.birth_age[0] + warmth * (params.birth_age[1] - params.birth_age[0])
        if self._corners:
            age, warmth = params.birth_age[1], 1.0
        weights = self._next_weights()
        elite = archive.members[self._scales.elite(archive.costs, weights)]
        elite = archive.recommended if weights.by_score and archive.recommended else elite
        member = self._members[rng.integers(len(self._members))].genes
        if self.degrees <= SUMMER:  # foraging, at the best food known
            genes = elite
        elif not self._scales.goal.move_cost and rng.random() < params.newcomer_rate:  # summer: a new cave,
            newcomer = self._new_genes(weights)
            genes, age = (newcomer, 0.0) if self._is_valid(newcomer) else (elite, age)
        else:  # or a contest for a known one
            genes = member if rng.random() < params.challenger_rate else elite
        weights = weights._replace(refines=weights.by_score and genes is elite)
        return Crayfish(genes, weights, age, self._opening_iterations * between(params.lifespan, warmth))

    def _next_weights(self) -> ObjectiveWeights:
        if self._corners:
            return self._corners.pop(0)
        if self._rng.random() < self._params.score_share[self._scales.goal.is_live]:
            return _BY_SCORE
        return ObjectiveWeights.random(self._params, len(self._compiled.arrays.workshops), self._rng)

    def _new_genes(self, weights: ObjectiveWeights) -> Genes:
        if self._params.starts_by_model:
            defers = self._params.defers_late_sets and not (weights.by_score or self._scales.goal.is_live)
            genes = by_model(self._compiled, self._rng, defers)
        else:
            genes = by_due_date(self._compiled, self._rng)
        return genes if self._is_valid(genes) else self._edd_genes

    @cached_property
    def _edd_genes(self) -> Genes:
        """`edd` obeys every pin and shift, where genes that are drawn at random may not."""
        return encoded(self._compiled, edd(self._compiled.problem))

    def _is_valid(self, genes: Genes) -> bool:
        return not self._compiled.problem.limiting_keys or self._can_decode(genes)
