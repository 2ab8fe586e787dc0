"""The typed front of the paper's decoder.

A chromosome is one row of whole numbers: each set's workshop, then each task's line.
"""

import numpy as np
from numpy.typing import NDArray

from application_layer.search.archive import Costs
from application_layer.search.compiled import CompiledProblem
from application_layer.search.kernels import paper_decoder
from application_layer.search.kernels.jit import announcing_compilation
from application_layer.search.kernels.layout import QUEUE
from plant_model.schedule import Task

Chromosome = NDArray[np.int64]


class PublishedDecoder:
    """Compiled when it is made. Each thread needs its own."""

    def __init__(self, compiled: CompiledProblem) -> None:
        arrays = compiled.arrays
        self._compiled, self._sets = compiled, len(arrays.sets)
        self._sequence = np.argsort([-key.layer for key in compiled.problem.open_tasks], kind="stable")
        self._timetable = paper_decoder.DecodedTimes(
            np.zeros(len(arrays.tasks)), np.zeros(len(arrays.lines), QUEUE), np.zeros(len(arrays.workshops))
        )
        with announcing_compilation():
            paper_decoder.decode(arrays, self._sequence[:0], self._sequence, self._sequence, self._timetable)

    def costs(self, chromosomes: NDArray[np.int64]) -> Costs:
        """Each row's three objectives and late hours. Repairs the rows' line genes in place."""
        return np.array([self._decode(chromosome) for chromosome in chromosomes])

    def tasks(self, chromosome: Chromosome) -> list[Task]:
        self._decode(chromosome)
        return self._compiled.tasks(chromosome[self._sets :], self._timetable.end)

    def _decode(self, chromosome: Chromosome) -> tuple[float, ...]:
        workshop_of, line = chromosome[: self._sets], chromosome[self._sets :]
        return paper_decoder.decode(self._compiled.arrays, self._sequence, workshop_of, line, self._timetable)
