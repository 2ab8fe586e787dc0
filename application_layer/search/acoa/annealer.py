"""The typed front of the annealing kernels."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import numba
import numpy as np

from application_layer.search.archive import CAPACITY
from application_layer.search.compiled import CompiledProblem
from application_layer.search.compiled_limits import limits_of, with_setup_starts
from application_layer.search.kernels import annealing
from application_layer.search.kernels.annealing import TALLY, AnnealingParams, Move
from application_layer.search.kernels.jit import announcing_compilation
from application_layer.search.kernels.layout import (
    NO_PRICES,
    STEP,
    Floats,
    Genes,
    Indices,
    Records,
    new_candidate,
    new_solution,
    padded,
)
from application_layer.search.kernels.local_archive import RECOMMENDED, new_local_archive
from application_layer.search.kernels.totals import ScorePrices
from plant_model.schedule import Task

AnnealingJob = tuple[Genes, AnnealingParams]
"""Where to start, and how to anneal."""

_LAPS_A_JOB, _MOST_LAPS = 50, 25


class AnnealingResult(NamedTuple):
    genes: Genes
    """Where the annealing ended."""
    costs: Floats
    found: list[Genes]
    """The solutions on the way that nothing known beats, and last the best by the plant's score."""
    found_costs: Floats
    tally: Records
    """What each kind of move did."""


class Annealer:
    """Scratch memory for decoding and annealing. Each thread needs its own. The first one compiles."""

    def __init__(self, compiled: CompiledProblem) -> None:
        self._compiled, self._arrays = compiled, compiled.arrays
        self._limits = limits_of(compiled) if compiled.needs_plant_decoder else None
        sides = max(2, len(self._arrays.workshops)) if self._limits else 2
        self._solution, self._candidate = new_solution(self._arrays), new_candidate(self._arrays, sides)
        self._archive = new_local_archive(self._arrays, CAPACITY)
        self._rng, self._tally = padded(1, np.uint64), padded(len(Move), TALLY)
        # numpy copies records field by field, with the GIL held. Plain bytes go much faster.
        self._solution_steps = self._solution.steps.view(f"V{STEP.itemsize}")
        self._found_steps = self._archive.steps.view(f"V{STEP.itemsize}")
        genes = Genes(np.zeros(0, STEP), self._solution.line)
        params = AnnealingParams(
            0, 1.0, 1.0, NO_PRICES, ScorePrices(0.0, 0.0, 0.0, 0.0, 0.0), np.zeros(1, np.uint8), 0, False
        )
        self._memory = memory = self._arrays, self._limits, self._solution, self._candidate
        with announcing_compilation():
            self._load_kernel = _specialised(annealing.load, *memory, genes)
            self._anneal_kernel = _specialised(
                annealing.anneal, *memory, self._archive, self._rng, params, self._tally
            )

    def anneal(
        self,
        genes: Genes,
        params: AnnealingParams,
        seed: int,
        known: Floats,
        is_early: Callable[[], bool] = lambda: False,
    ) -> AnnealingResult:
        """Anneal from some genes. `known` holds the costs of the solutions that are already archived.

        Afterwards it goes on at the last temperature, in short laps, for as long as it `is_early`.
        """
        solution, found = self._solution, self._archive
        self._load(genes)
        self._rng[0], self._tally[:] = seed, 0
        found.costs[: RECOMMENDED + 1] = np.inf
        found.costs[RECOMMENDED + 1 : RECOMMENDED + 1 + len(known)] = known
        found.known[:2] = RECOMMENDED + 1 + len(known), 0
        costs = self._anneal_kernel(*self._memory, found, self._rng, params, self._tally)
        lap = params._replace(effort=params.effort // _LAPS_A_JOB, first_temperature=params.last_temperature)
        for _ in range(_MOST_LAPS):
            if not is_early():
                break
            costs = self._anneal_kernel(*self._memory, found, self._rng, lap, self._tally)
        slots = np.flatnonzero(found.costs[: RECOMMENDED + 1, 0] < np.inf)
        return AnnealingResult(
            _genes(
                [row[:count] for row, count in zip(self._solution_steps, solution.length, strict=True)],
                solution.line,
            ),
            np.array(costs),
            [_genes([self._found_steps[slot, : found.length[slot]]], found.line[slot]) for slot in slots],
            found.costs[slots],
            self._tally.copy(),
        )

    def costs(self, many: Sequence[Genes]) -> Floats:
        """The three objectives and the late hours of each, as it stands."""
        workshops = np.arange(len(self._arrays.workshops))
        lengths = np.empty((len(many), len(workshops)), np.intp)
        last_steps = np.empty(lengths.shape, self._solution_steps.dtype)
        for row, genes in enumerate(many):
            self._load(genes)
            lengths[row] = self._solution.length
            last_steps[row] = self._solution_steps[workshops, lengths[row] - 1]
        loss, setup, load, late = (
            np.where(lengths, last_steps.view(STEP)[total], 0.0)
            for total in ("loss", "setup", "load", "late")
        )
        deviation = (load * self._arrays.workshops["load_share"]).std(axis=1)
        return np.column_stack([loss.sum(axis=1), setup.sum(axis=1), deviation, late.sum(axis=1)])

    def tasks(self, genes: Genes) -> list[Task]:
        self._load(genes)
        arrays, solution = self._arrays, self._solution
        first_line = arrays.workshops["first_line"][solution.workshop_of[arrays.tasks["set"]]]
        tasks = self._compiled.tasks(first_line + solution.line, solution.end)
        return (
            with_setup_starts(self._compiled.problem, tasks, self._limits.setup_begin)
            if self._limits
            else tasks
        )

    def can_decode(self, genes: Genes) -> bool:
        """False if they break a pin, or put work where no shift fits it."""
        return bool(self._load_kernel(*self._memory, genes))

    def _load(self, genes: Genes) -> None:
        if not self.can_decode(genes):
            raise AssertionError("the search made genes that break a rule")


class AnnealerPool:
    """An annealer for each worker. The calling thread is the first.

    One that `never_waits` for the others anneals on instead, so the result depends on the threads' speed.
    """

    def __init__(self, compiled: CompiledProblem, workers: int, *, never_waits: bool = False) -> None:
        self._never_waits = never_waits
        self._annealers = [Annealer(compiled) for _ in range(workers)]
        self._pool = ThreadPoolExecutor(workers, "search")
        self.tasks, self.can_decode = self._annealers[0].tasks, self._annealers[0].can_decode

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def anneal(
        self, jobs: Sequence[AnnealingJob], rng: np.random.Generator, known: Floats
    ) -> list[AnnealingResult]:
        """Do the jobs side by side."""
        seeds, workers = rng.integers(2**63, size=len(jobs)).tolist(), len(self._annealers)
        still_working = set(range(workers)) if self._never_waits and len(jobs) == workers else set()

        def share_of(worker: int) -> list[AnnealingResult]:
            def is_early() -> bool:
                still_working.discard(worker)
                return bool(still_working)

            annealer, own = self._annealers[worker], range(worker, len(jobs), workers)
            return [annealer.anneal(*jobs[job], seeds[job], known, is_early) for job in own]

        others = self._pool.map(share_of, range(1, workers))
        shares = [share_of(0), *others]
        return [shares[job % workers][job // workers] for job in range(len(jobs))]


def _specialised(kernel: Any, *arguments: object) -> Any:
    """The kernel for arguments of these types. Working them out again at each call would hold the GIL."""
    return kernel.compile(tuple(map(numba.typeof, arguments)))


def _genes(steps: list[Records], line: Indices) -> Genes:
    return Genes(np.concatenate(steps).view(STEP), line.copy())
