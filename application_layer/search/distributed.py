"""A solve on a Dask cluster: each worker searches alone with a seed of its own, and the fronts are merged."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import wait
from typing import NamedTuple

import numpy as np

from application_layer.executors import cluster_client
from application_layer.search.algorithms import Algorithm, algorithm_named
from application_layer.search.archive import non_dominated
from application_layer.search.run import Goal, Progress, Run
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.schedule import Task

_POLL_SECONDS = 0.5


class _Share(NamedTuple):
    """One worker's part of a run, fit to travel."""

    problem: Problem
    seconds: float | None
    iterations: int
    seed: int
    warm_start: Sequence[Task]
    max_schedules: int
    goal: Goal


def distributed_search(algorithm: str, address: str) -> Algorithm:
    """The algorithm, with worker n of a run as a search of one thread with the run's seed plus n."""
    if algorithm in ("edd", "milp"):
        raise InputError(f"{algorithm} has no independent workers to send there", "cluster")

    def search(run: Run) -> list[Iterable[Task]]:
        share = _Share(
            run.problem, run.seconds, run.iterations, run.seed, run.warm_start, run.max_schedules, run.goal
        )
        with cluster_client(address) as client:
            from distributed import Event

            stop, pool = Event(client=client), client.get_executor(pure=False)
            shares = [share._replace(seed=run.seed + number) for number in range(run.workers)]
            futures = [pool.submit(_search_alone, algorithm, each, stop.name) for each in shares]
            while wait(futures, _POLL_SECONDS).not_done:
                if run.stop.is_set():
                    stop.set()
            results = [future.result() for future in futures]
            stop.clear()
        run.progress = _together([progress for _, progress in results])
        if run.on_progress:
            run.on_progress(run.progress)
        return [tasks for found, _ in results for tasks in found]

    return search


def _search_alone(algorithm: str, share: _Share, stop_name: str) -> tuple[list[Iterable[Task]], Progress]:
    from distributed import Event

    run, stop, asked_at = Run(**share._asdict()), Event(stop_name), -math.inf

    def stop_if_asked(progress: Progress) -> None:
        nonlocal asked_at
        if progress.seconds > asked_at + _POLL_SECONDS:
            asked_at = progress.seconds
            if stop.is_set():
                run.stop.set()

    run.on_progress = stop_if_asked
    return list(algorithm_named(algorithm)(run)), run.progress


def _together(each: list[Progress]) -> Progress:
    costs, slowest = np.concatenate([one.costs for one in each]), min(each, key=lambda one: one.done)
    return slowest._replace(
        moves=sum(one.moves for one in each), costs=costs[non_dominated(costs)], temperature=None
    )
