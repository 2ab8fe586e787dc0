"""The adaptive crayfish optimization algorithm, with a compiled annealer inside each crayfish."""

import math
import sys

import numpy as np

from application_layer.search.acoa.annealer import AnnealerPool, AnnealingJob, AnnealingResult
from application_layer.search.acoa.crayfish import Crayfish, ProblemScales
from application_layer.search.acoa.crossover import WorkshopPool
from application_layer.search.acoa.params import AcoaParams
from application_layer.search.acoa.population import Population
from application_layer.search.archive import OBJECTIVES
from application_layer.search.compiled import CompiledProblem
from application_layer.search.edd import edd
from application_layer.search.kernels.layout import Genes
from application_layer.search.run import Run
from plant_model.schedule import Task


def search(run: Run, params: AcoaParams | None = None) -> list[list[Task]]:
    """Each worker anneals one crayfish at a time, and every good schedule on the way goes to one archive.

    Q-learning chooses the moves. A crayfish that has cooled joins the population, and the water's temperature
    decides how the next one is born. Now and then the workshops of all schedules found are crossed. At the
    end, the archive's best schedules are tidied.
    """
    params, rng = params or AcoaParams(), np.random.default_rng(run.seed)
    compiled = CompiledProblem.of(
        run.problem, run.warm_start, run.goal.preferences, run.goal.packing_gap_hours
    )
    params = params.for_budget(run.iterations_left(params.usual_seconds), len(compiled.arrays.sets))
    scales = ProblemScales(compiled, params, run.goal)
    budget = _Budget(run, params, sets=len(compiled.arrays.sets))

    with AnnealerPool(compiled, run.workers, never_waits=run.seconds is not None) as annealers:
        population = Population(
            compiled, scales, params, rng, budget.opening_iterations, annealers.can_decode
        )
        archive, crayfish = population.archive, population.founders(run.workers, run.warm_start)
        if not all(annealers.can_decode(each.genes) for each in crayfish):
            return [edd(run.problem)]  # The shifts leave almost no choice.
        pool = WorkshopPool(compiled, run.goal.is_live, rng)

        def anneal(jobs: list[AnnealingJob]) -> list[AnnealingResult]:
            results = annealers.anneal(jobs, rng, known=archive.costs)
            found = [genes for result in results for genes in result.found]
            archive.add(found, np.concatenate([result.found_costs for result in results]))
            scales.least_missed = float(archive.costs[:, 0].min())
            pool.add(found if budget.crosses else [])
            return results

        def tidy(schedules: list[Genes], effort: int) -> list[AnnealingResult]:
            tidying = scales.tidying(effort * run.workers // max(len(schedules), 1))
            return anneal([(genes, tidying) for genes in schedules]) if schedules else []

        for _ in run.generations():
            if budget.crossover_is_due():
                tidy(pool.children(archive.members, archive.costs), budget.effort // 5)
            if budget.only_tidying_is_left() and archive.members:
                results = tidy(archive.best(run.max_schedules), budget.effort)
            else:
                results = anneal([budget.next_job(each, scales) for each in crayfish])
                for worker, result in enumerate(results):
                    crayfish[worker].genes = result.genes
                    scales.moves.learn(crayfish[worker].age, result.tally)
                    if crayfish[worker].has_cooled:
                        population.admit(result)
                        crayfish[worker] = population.offspring()
            moves = sum(int(result.tally["tries"].sum()) for result in results)
            run.report(moves, archive.costs[:, :OBJECTIVES], population.degrees)
        return [annealers.tasks(genes) for genes in archive.best(run.max_schedules)]


class _Budget:
    """Divides a run among the first crayfish, their offspring and the tidying."""

    def __init__(self, run: Run, params: AcoaParams, sets: int) -> None:
        size = (run.seconds or math.inf) / params.least_iterations / params.usual_seconds
        size = min(max(size, 0.01), 1.0)
        self._run, self._usual_seconds = run, params.usual_seconds * size
        self.effort = round(params.effort * size)
        total = min(run.iterations_left(self._usual_seconds), sys.maxsize)
        self._tidying = (
            max(1, round(params.tidying_share * total)) if params.tidying_share and total > 2 else 0
        )
        opening = min(params.opening_share * total, params.iterations_per_squared_set * sets**2)
        self.opening_iterations = opening if params.has_generations else total
        # A crossover takes about as long as one iteration for every fifty sets.
        can_cross = len(run.problem.workshops) > 1 and not run.problem.shares_resources
        self._crossovers = min(params.crossovers, int(total / max(3, sets / 5))) if can_cross else 0
        self._crossovers_done = 0

    @property
    def crosses(self) -> bool:
        return self._crossovers > 0

    def crossover_is_due(self) -> bool:
        """They are spread evenly, and the last comes just before the tidying."""
        share = 1.0 if self.only_tidying_is_left() else self._run.progress.done
        is_due = self._crossovers_done < int(share * self._crossovers)
        self._crossovers_done = int(share * self._crossovers)
        return is_due and self._run.progress.iterations > 0

    def only_tidying_is_left(self) -> bool:
        return self._tidying > 0 and self._iterations_before_tidying() < 0.5

    def next_job(self, crayfish: Crayfish, scales: ProblemScales) -> AnnealingJob:
        ages = crayfish.grow_older(self._iterations_before_tidying())
        return crayfish.genes, scales.annealing(self.effort, crayfish.weights, *ages)

    def _iterations_before_tidying(self) -> float:
        return self._run.iterations_left(self._usual_seconds) - self._tidying
