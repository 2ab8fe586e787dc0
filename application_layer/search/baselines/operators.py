"""The paper's four operators. Each works in place on the `rows` of a whole population that it is given."""

import numpy as np
from numpy.typing import NDArray

from application_layer.search.baselines.genomes import Genome, Keys

Mask = NDArray[np.bool_]
_A_FEW = 3


class GeneticOperators:
    def __init__(self, genome: Genome, rng: np.random.Generator) -> None:
        self._genome, self._rng = genome, rng
        self._is_line_gene = np.arange(len(genome.set_of_gene)) >= genome.sets

    def random(self, count: int) -> Keys:
        return self._rng.random((count, len(self._is_line_gene)))

    def by_chance(self, rate: float, count: int) -> Mask:
        return self._rng.random(count) < rate

    def exchange_sets(self, ones: Keys, others: Keys, rows: Mask) -> None:
        """X1: exchange a few sets' workshops, with their lines."""
        _swap(ones, others, self._genes_of_a_few_sets(rows))

    def cross_lines(self, ones: Keys, others: Keys, rows: Mask) -> None:
        """X2: cross the line genes of one workshop uniformly."""
        genome = self._genome
        workshop = self._rng.integers(len(genome.arrays.workshops), size=(len(rows), 1))
        sets = (genome.workshops(ones) == workshop) | (genome.workshops(others) == workshop)
        genes = np.flatnonzero((sets & rows[:, None]).take(genome.set_of_gene, axis=1) & self._is_line_gene)
        _swap(ones, others, genes[self.by_chance(0.5, len(genes))])

    def redraw_workshops(self, chromosomes: Keys, rows: Mask) -> None:
        """M1: redraw the workshop and the lines of a few sets."""
        genes = self._genes_of_a_few_sets(rows)
        chromosomes.put(genes, self._rng.random(len(genes)))

    def redraw_lines(self, chromosomes: Keys, rows: Mask) -> None:
        """M2: redraw the lines of a few sets."""
        genes = self._genes_of_a_few_sets(rows)
        genes = genes[self._is_line_gene[genes % len(self._is_line_gene)]]
        chromosomes.put(genes, self._rng.random(len(genes)))

    def _genes_of_a_few_sets(self, rows: Mask) -> NDArray[np.intp]:
        """As indices into the flattened population."""
        draws = np.flatnonzero(rows).repeat(self._rng.integers(1, _A_FEW + 1, size=rows.sum()))
        sets = np.zeros((len(rows), self._genome.sets), np.bool_)
        sets[draws, self._rng.integers(self._genome.sets, size=len(draws))] = True
        return np.flatnonzero(sets.take(self._genome.set_of_gene, axis=1))


def _swap(ones: Keys, others: Keys, genes: NDArray[np.intp]) -> None:
    taken = ones.take(genes)
    ones.put(genes, others.take(genes))
    others.put(genes, taken)
