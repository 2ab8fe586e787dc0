"""Runs the search in a process of its own, so that it can neither slow intake nor bring it down."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from itertools import count
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from application_layer.planning.settings import Planning
from application_layer.search.run import Goal
from plant_model.problem import Problem
from plant_model.schedule import Front, Task

PATIENCE_SECONDS = 300.0
"""Beyond the search time. It covers a first compile on a busy machine."""
SPARE_NICENESS = 10


class SearchStoppedError(BaseException):
    """The platform is stopping. It is no Exception, since it is no failure to fall back from."""


class SearchFailedError(RuntimeError):
    """The search raised an error, or its process died or hung."""


class SearchWorker:
    """A `replanner.Search`. A process that dies or hangs fails that search, and the next gets a new one."""

    def __init__(self, planning: Planning, with_limits: bool = False, *, is_spare: bool = False) -> None:
        """`with_limits` says which kernels to load first. A spare worker yields the processor to all else."""
        self._planning, self._with_limits, self._is_spare = planning, with_limits, is_spare
        self._lock = threading.Lock()
        self._stopped = False
        self._child: tuple[BaseProcess, Connection] | None = None

    def start(self) -> Connection:
        with self._lock:
            if self._stopped:
                raise SearchStoppedError
            if not self._child or not self._child[0].is_alive():
                context = multiprocessing.get_context("spawn")
                ours, theirs = context.Pipe()
                process = context.Process(
                    target=_serve,
                    args=(theirs, self._planning, self._with_limits, self._is_spare),
                    name="search",
                    daemon=True,
                )
                process.start()
                theirs.close()
                self._child = process, ours
            return self._child[1]

    def stop(self) -> None:
        self._stopped = True
        self._kill()

    def __call__(self, problem: Problem, warm_start: Sequence[Task], goal: Goal) -> Front:
        pipe = self.start()
        try:
            pipe.send((problem, warm_start, goal))
            answer = pipe.recv() if pipe.poll(self._planning.search_seconds + PATIENCE_SECONDS) else "it hung"
        except (EOFError, OSError):
            answer = "its process died"
        if isinstance(answer, Front):
            return answer
        self._kill()
        raise SearchStoppedError if self._stopped else SearchFailedError(answer)

    def _kill(self) -> None:
        with self._lock:
            if self._child:
                self._child[0].kill()
                self._child[0].join()
                self._child = None


def _serve(pipe: Connection, planning: Planning, with_limits: bool, is_spare: bool) -> None:
    if is_spare and hasattr(os, "nice"):
        os.nice(SPARE_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent decides.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    from application_layer.search.solver import compile_kernels, solve

    compile_kernels(with_limits)
    for seed in count():
        try:
            problem, warm_start, goal = pipe.recv()
        except EOFError:
            return
        try:
            seconds, workers = planning.search_seconds, planning.workers
            pipe.send(
                solve(
                    problem,
                    seconds=seconds,
                    seed=seed,
                    workers=workers,
                    warm_start=warm_start,
                    goal=goal,
                )
            )
        except Exception as error:
            pipe.send(f"{type(error).__name__}: {error}")


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
