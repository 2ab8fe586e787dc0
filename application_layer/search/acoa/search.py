"""The tuned adaptive crayfish optimization algorithm.

Each worker carries one crayfish at a time. When its walk is over, it joins the population, the temperature
is set again, and the temperature decides how the next one is born. Every walk feeds one archive.
"""

import math
import sys
from dataclasses import dataclass, field

import numpy as np

from application_layer.search.acoa.annealer import AnnealerPool, AnnealingJob, AnnealingResult
from application_layer.search.acoa.crayfish import Crayfish, ObjectiveWeights, ProblemScales, between
from application_layer.search.acoa.crossover import crossed
from application_layer.search.acoa.crowding import Crowding, improved_crowding, survivors
from application_layer.search.acoa.encoding import by_due_date, by_model, encoded
from application_layer.search.acoa.temperature import (
    COLDEST,
    HOTTEST,
    SUMMER,
    LearnedTemperature,
    QTable,
    RandomTemperature,
    shipped_table,
)
from application_layer.search.archive import OBJECTIVES, Archive
from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels.annealing import Move
from application_layer.search.kernels.layout import Genes
from application_layer.search.kernels.local_archive import COLUMNS
from application_layer.search.run import Run
from plant_model.schedule import Task

_EFFORT = 500_000
"""Of one worker in one iteration."""
_USUAL_SECONDS = 0.01
"""About what that takes."""
_LEAST_ITERATIONS = 5
"""Where `seconds` would not hold this many, they are made smaller."""

_OPENING_TASTES = (ObjectiveWeights(0.8, 0.7), ObjectiveWeights(0.1, 0.7, satisfaction_first=True))
_OPENING_SHARE = 0.3
_ITERATIONS_PER_SQUARED_SET = 0.06
"""A longer walk than this gains less than starting another."""
_TIDYING_SHARE = 0.06

# At the coldest and at the hottest temperature.
_BIRTH_AGE = (0.6, 0.05)
_LIFESPAN = (0.06, 0.3)
"""As a share of the opening walk."""


@dataclass(frozen=True)
class AcoaParams:
    """The parts of the search, so that each can be switched off to see what it is worth."""

    population: int = 12
    crossover_rate: float = 0.4
    newcomer_rate: float = 0.25
    crowding: Crowding = improved_crowding
    q_table: QTable | None = field(default_factory=lambda: shipped_table("acoa"))
    """Learned further in place. With None, the temperature is drawn at random."""
    starts_by_model: bool = True
    has_generations: bool = True
    """Otherwise the opening walks take the whole budget, which is plain annealing."""
    tidies: bool = True
    without_moves: frozenset[Move] = frozenset()


def search(run: Run, settings: AcoaParams | None = None) -> list[list[Task]]:
    compiled = CompiledProblem.of(run.problem, run.warm_start, run.penalties.late_hour)
    with AnnealerPool(compiled, run.workers, never_waits=run.seconds is not None) as annealers:
        school = _School(run, compiled, annealers, settings or AcoaParams())
        for _ in run.generations():
            moves = school.swim()
            run.report(moves, school.archive.costs[:, :OBJECTIVES], school.temperature.degrees)
        return [annealers.tasks(genes) for genes in school.archive.best(run.max_schedules)]


class _School:
    """The crayfish that are swimming, those that have finished, and the best that any has passed."""

    def __init__(
        self, run: Run, compiled: CompiledProblem, annealers: AnnealerPool, settings: AcoaParams
    ) -> None:
        self._run, self._plant, self._annealers, self._settings = run, compiled.plant, annealers, settings
        self._rng = rng = np.random.default_rng(run.seed)
        self._scales = ProblemScales(compiled.plant, run.penalties.moved_task, settings.without_moves)
        self._population: list[AnnealingResult] = []
        self.archive = Archive[Genes](columns=COLUMNS)
        table = settings.q_table
        self.temperature = RandomTemperature(rng) if table is None else LearnedTemperature(table, rng)
        size = min(max((run.seconds or math.inf) / _LEAST_ITERATIONS / _USUAL_SECONDS, 0.01), 1.0)
        self._effort, self._usual_seconds = round(_EFFORT * size), _USUAL_SECONDS * size
        budget = min(run.iterations_left(self._usual_seconds), sys.maxsize)
        self._tidying = max(1, round(_TIDYING_SHARE * budget)) if settings.tidies and budget > 2 else 0
        longest = _ITERATIONS_PER_SQUARED_SET * len(compiled.plant.sets) ** 2
        self._opening = min(_OPENING_SHARE * budget, longest) if settings.has_generations else budget
        self._warm = encoded(compiled, run.warm_start) if run.warm_start else None
        self._swimming = [self._opener(number) for number in range(run.workers)]

    def swim(self) -> int:
        """One iteration. Returns how many moves it tried."""
        iterations_left = self._run.iterations_left(self._usual_seconds) - self._tidying
        if iterations_left < 0.5 and self._tidying and self.archive.members:
            return sum(walk.moves for walk in self._walk(self._tidying_jobs()))
        walks = self._walk(
            [(each.genes, each.swim(self._scales, self._effort, iterations_left)) for each in self._swimming]
        )
        for number, (crayfish, walk) in enumerate(zip(self._swimming, walks, strict=True)):
            crayfish.genes = walk.genes
            if crayfish.age == 1:
                self._admit(walk)
                self._swimming[number] = self._newborn()
        return sum(walk.moves for walk in walks)

    def _walk(self, jobs: list[AnnealingJob]) -> list[AnnealingResult]:
        walks = self._annealers.walk(jobs, self._rng, known=self.archive.costs)
        found = [genes for walk in walks for genes in walk.found]
        self.archive.add(found, np.concatenate([walk.found_costs for walk in walks]))
        return walks

    def _tidying_jobs(self) -> list[AnnealingJob]:
        best = self.archive.best(self._run.max_schedules)
        params = self._scales.tidying(self._effort * self._run.workers // len(best))
        return [(genes, params) for genes in best]

    def _opener(self, number: int) -> Crayfish:
        weights = (
            _OPENING_TASTES[number] if number < len(_OPENING_TASTES) else ObjectiveWeights.random(self._rng)
        )
        if self._warm is not None:  # cool enough to stay near it
            return Crayfish(self._warm, weights, _BIRTH_AGE[0], self._opening / 2)
        return Crayfish(self._newcomer(), weights, 0.0, self._opening)

    def _newcomer(self) -> Genes:
        return (by_model if self._settings.starts_by_model else by_due_date)(self._plant, self._rng)

    def _admit(self, walk: AnnealingResult) -> None:
        walks = [*self._population, walk._replace(found=[])]
        costs = np.array([each.costs for each in walks])
        kept = survivors(costs, self._settings.population, self._settings.crowding)
        self._population = [walks[row] for row in kept]
        self.temperature.update(costs[kept], self.archive.costs)

    def _newborn(self) -> Crayfish:
        """The warmer the water, the hotter and longer its walk."""
        warmth = (self.temperature.degrees - COLDEST) / (HOTTEST - COLDEST)
        age = _BIRTH_AGE[0] + warmth * (_BIRTH_AGE[1] - _BIRTH_AGE[0])
        weights = ObjectiveWeights.random(self._rng)
        elite = self.archive.members[self._scales.elite(self.archive.costs, weights)]
        other = self._population[self._rng.integers(len(self._population))].genes
        may_move = not self._run.penalties.moved_task
        if self.temperature.degrees <= SUMMER:  # foraging, at the best food known
            genes = self._perhaps_crossed(elite, other)
        elif may_move and self._rng.random() < self._settings.newcomer_rate:  # summer: a new cave,
            genes, age = self._newcomer(), 0.0
        else:  # or a contest for a known one
            rival = self.archive.members[self._rng.integers(len(self.archive.members))]
            genes = self._perhaps_crossed(other if self._rng.random() < 0.3 else elite, rival)
        return Crayfish(genes, weights, age, self._opening * between(_LIFESPAN, warmth))

    def _perhaps_crossed(self, base: Genes, donor: Genes) -> Genes:
        if self._rng.random() >= self._settings.crossover_rate:
            return base
        return crossed(self._plant, base, donor, int(self._rng.integers(len(self._plant.workshops))))
