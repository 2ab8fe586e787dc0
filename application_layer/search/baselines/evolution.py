"""What the paper's four algorithms have in common: a decoder, the operators, and an external archive."""

import numpy as np

from application_layer.search.archive import OBJECTIVES, Archive, Costs, non_dominated
from application_layer.search.baselines.genomes import Keys, PublishedGenome, TunedGenome
from application_layer.search.baselines.operators import GeneticOperators
from application_layer.search.compiled import CompiledProblem
from application_layer.search.run import Run
from plant_model.schedule import Task


class Evolution:
    """One run of one of them. An iteration is a generation, and there is one thread."""

    def __init__(self, run: Run, tuned_decoder: bool) -> None:
        self.run, self.rng = run, np.random.default_rng(run.seed)
        self._genome = (TunedGenome if tuned_decoder else PublishedGenome)(CompiledProblem.of(run.problem))
        self.operators = GeneticOperators(self._genome, self.rng)
        self.archive = Archive[Keys](columns=OBJECTIVES + 1)

    def evaluate(self, chromosomes: Keys, temperature: float | None = None) -> Costs:
        """Decode a generation, archive its best, and count it against the budget."""
        costs = self._genome.costs(chromosomes)
        best = non_dominated(costs)
        # Copies, since a view would keep its whole generation in memory.
        self.archive.add([chromosomes[row].copy() for row in best], costs[best])
        self.run.report(len(chromosomes), self.archive.costs[:, :OBJECTIVES], temperature)
        return costs[:, :OBJECTIVES]

    def draw_from_archive(self, count: int) -> Keys:
        members = self.archive.members
        return np.array([members[row] for row in self.rng.integers(len(members), size=count).tolist()])

    def best_schedules(self) -> list[list[Task]]:
        return [self._genome.tasks(chromosome) for chromosome in self.archive.best(self.run.max_schedules)]
