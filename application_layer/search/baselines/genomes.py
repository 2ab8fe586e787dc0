"""What the genes of the paper's four algorithms mean, on the published decoder and on the tuned one.

A chromosome is a row of keys from 0 to 1, and each key picks among its gene's options. The first keys are
the sets' workshops. So one set of operators, and the whales' arithmetic, serve both decoders.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from application_layer.search.acoa.annealer import Annealer
from application_layer.search.acoa.encoding import whole_sets
from application_layer.search.archive import Costs
from application_layer.search.baselines.decoder import PublishedDecoder
from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels.layout import Genes
from plant_model.schedule import Task

Keys = NDArray[np.float64]
"""A chromosome, or a row for each."""
Numbers = NDArray[np.int64]
_BITS = 64


class Genome(ABC):
    """Each thread needs its own."""

    def __init__(self, compiled: CompiledProblem, set_of_later_gene: Numbers) -> None:
        self.arrays = arrays = compiled.arrays
        self.sets = len(arrays.sets)
        self.set_of_gene = np.concatenate([np.arange(self.sets), set_of_later_gene])
        self._allowed_first = np.argsort(~arrays.allowed, axis=1, kind="stable")
        self._allowed_count = arrays.allowed.sum(axis=1)

    def workshops(self, chromosomes: Keys) -> Numbers:
        """By chromosome and set."""
        picks = _picks(chromosomes[:, : self.sets], self._allowed_count)
        return self._allowed_first[np.arange(self.sets), picks]

    @abstractmethod
    def costs(self, chromosomes: Keys) -> Costs:
        """Each row's three objectives and late hours."""

    @abstractmethod
    def tasks(self, chromosome: Keys) -> list[Task]: ...


class PublishedGenome(Genome):
    """After the workshops, a line of its set's workshop for each task."""

    def __init__(self, compiled: CompiledProblem) -> None:
        super().__init__(compiled, compiled.arrays.tasks["set"].astype(np.int64))
        self._decoder = PublishedDecoder(compiled)

    def costs(self, chromosomes: Keys) -> Costs:
        return self._decoder.costs(self._numbered(chromosomes))

    def tasks(self, chromosome: Keys) -> list[Task]:
        return self._decoder.tasks(self._numbered(chromosome[None])[0])

    def _numbered(self, chromosomes: Keys) -> Numbers:
        homes, set_of_task = self.workshops(chromosomes), self.set_of_gene[self.sets :]
        first, count = (
            self.arrays.workshops[field][homes].take(set_of_task, axis=1) for field in ("first_line", "lines")
        )
        lines = first + _picks(chromosomes[:, self.sets :], count)
        return np.ascontiguousarray(np.hstack([homes, lines]))


class TunedGenome(Genome):
    """After the workshops, each set's place in the sequence, and then whether each line is open to it."""

    def __init__(self, compiled: CompiledProblem) -> None:
        arrays, sets = compiled.arrays, np.arange(len(compiled.arrays.sets))
        self._bits = 1 << np.arange(min(int(arrays.workshops["lines"].max()), _BITS))
        super().__init__(compiled, np.concatenate([sets, sets.repeat(len(self._bits))]))
        self._annealer = Annealer(compiled)
        first_lines = arrays.workshops["first_line"].astype(np.int64)
        numbers = np.arange(len(arrays.lines)) - first_lines.repeat(arrays.workshops["lines"])
        can_make = np.isfinite(arrays.hours[arrays.tasks["layer"]])
        self._able = np.bitwise_or.reduceat(can_make * (1 << numbers % _BITS), first_lines, axis=1)

    def costs(self, chromosomes: Keys) -> Costs:
        return self._annealer.costs(self._genes(chromosomes))

    def tasks(self, chromosome: Keys) -> list[Task]:
        return self._annealer.tasks(self._genes(chromosome[None])[0])

    def _genes(self, chromosomes: Keys) -> list[Genes]:
        homes, sequences = self.workshops(chromosomes), chromosomes[:, self.sets : 2 * self.sets].argsort()
        is_open = chromosomes[:, 2 * self.sets :].reshape(len(chromosomes), self.sets, -1) < 0.5
        lines = self._repaired(is_open @ self._bits, homes)
        steps = whole_sets(self.arrays, sequences.ravel()).reshape(sequences.shape)
        steps["workshop"] = np.take_along_axis(homes, sequences, axis=1)
        steps["lines"] = np.take_along_axis(lines, sequences, axis=1)
        unassigned = np.zeros(len(self.arrays.tasks), np.uint32)
        return [Genes(row, unassigned) for row in steps]

    def _repaired(self, lines: Numbers, homes: Numbers) -> Numbers:
        """Where none of a set's lines can make one of its layers, open those that can."""
        set_of_task = self.arrays.tasks["set"]
        able = self._able[np.arange(len(set_of_task)), homes[:, set_of_task]]
        lacking = np.where(lines[:, set_of_task] & able, 0, able)
        added: Numbers = np.bitwise_or.reduceat(lacking, self.arrays.sets["first"], axis=1)
        return lines | added


def _picks(keys: Keys, options: Numbers) -> Numbers:
    """A key of exactly 1 picks the last option."""
    return (keys * (options - 1e-9)).astype(np.int64)
