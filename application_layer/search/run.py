"""What every algorithm is given: the problem, a budget, and a way to say how far it has got."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from application_layer.search.score import Preferences
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.schedule import Task


class Progress(NamedTuple):
    """The search after one iteration."""

    iterations: int
    seconds: float
    done: float
    """The share of the budget that is spent."""
    moves: int
    """Schedules tried so far."""
    costs: NDArray[np.float64]
    """Each archived schedule's satisfaction missed, setup hours and load deviation."""
    temperature: float | None


class Goal(NamedTuple):
    """What the caller wants of a search, beside the front. Only `acoa` looks for it."""

    preferences: Preferences = Preferences()
    move_cost: float = 0.0
    """In sets, for each task on another line than the warm start has it."""
    is_live: bool = False
    """The recommended schedule gets most of the time, and the front counts lateness against satisfaction."""
    packing_gap_hours: float = 0.0
    """Each layer ends this long after the one above it. The warm start then has no place in the front."""


def refuse_limits(problem: Problem, algorithm: str) -> None:
    """For the algorithms that know only the paper's rules."""
    if keys := problem.limiting_keys:
        raise InputError(f"cannot obey the problem's {', '.join(keys)}; use acoa or edd", algorithm)


@dataclass
class Run:
    """One solve. Its budget is `seconds` or `iterations`, and it ends early if `stop` is set."""

    problem: Problem
    seconds: float | None = None
    iterations: int = 1
    """Counts only where there are no `seconds`."""
    seed: int = 0
    workers: int = 1
    warm_start: Sequence[Task] = ()
    """A valid schedule of the problem, or nothing."""
    goal: Goal = field(default_factory=Goal)
    max_schedules: int = 50
    on_progress: Callable[[Progress], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    clock: Callable[[], float] = time.perf_counter
    """What `seconds` are counted on."""
    notes: dict[str, Any] = field(init=False, default_factory=dict)
    """What the algorithm adds to the front's record of the search."""
    progress: Progress = field(init=False, default=Progress(0, 0.0, 0.0, 0, np.empty((0, 3)), None))
    _started: float = field(init=False, default=0.0)

    def generations(self) -> Iterator[int]:
        """Start the clock, and count iterations from 0 while the budget lasts. There is at least one.

        The algorithm calls `report` at the end of each.
        """
        self._started = self.clock()
        while True:
            yield self.progress.iterations
            if self.progress.done >= 1 or self.stop.is_set():
                return

    def iterations_left(self, usual_seconds: float) -> float:
        """At the pace so far, or at first the usual one. It counts the iteration that is about to run."""
        iterations, seconds = self.progress.iterations, self.progress.seconds
        if self.seconds is None:
            return self.iterations - iterations
        return (self.seconds - seconds) * (iterations + 1) / (seconds + usual_seconds)

    def report(self, moves: int, costs: NDArray[np.float64], temperature: float | None = None) -> None:
        """Close an iteration that tried this many schedules."""
        iterations, seconds = self.progress.iterations + 1, self.clock() - self._started
        done = iterations / self.iterations if self.seconds is None else seconds / self.seconds
        moves += self.progress.moves
        self.progress = Progress(iterations, seconds, min(done, 1.0), moves, costs, temperature)
        if self.on_progress:
            self.on_progress(self.progress)
