"""The exact method, for tiny problems: each objective alone, and then the trade-offs by ε-constraint.

An iteration is one subproblem. The search ends early when there is none left.
"""

import math
import time
from collections import deque
from typing import Any, NamedTuple

import highspy
import numpy as np

from application_layer.search.archive import OBJECTIVES, Archive
from application_layer.search.edd import edd
from application_layer.search.exact.formulation import Formulation
from application_layer.search.run import Run
from plant_model.schedule import DECIMALS, Objectives, Schedule, Task
from plant_model.verify import verified

_NAMES = ("satisfaction", "setup_hours", "load_deviation_hours")
_TOLERANCE = 1e-4
_NODES = 10_000
"""Of one subproblem, where the budget is iterations. Unlike a time limit, it repeats exactly."""
_TIGHTENING, _LEAST_TIGHTENING_HOURS = 0.1, 0.01
_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,  # It is multiplied by the horizon, and must stay below a time's own.
}
_STATUS = highspy.HighsModelStatus
_HAS_A_BOUND = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)


class _Subproblem(NamedTuple):
    prices: tuple[float, float, float]
    """Of satisfaction missed, setup hours and load deviation."""
    most_setup_hours: float = math.inf
    most_deviation_hours: float = math.inf


_ALONE = (_Subproblem((1, 0, 0)), _Subproblem((0, 1, 0)), _Subproblem((0, 0, 1)))
_TRADE_OFF = _Subproblem((1, 1e-4, 1e-4))
"""The small prices settle ties in satisfaction."""


def search(run: Run) -> list[tuple[Task, ...]]:
    """Notes each objective's best value, bound and gap. `edd` stands in until HiGHS does better."""
    solver, bounds = _Solver(run), [0.0] * OBJECTIVES
    waiting = deque([*_ALONE, _TRADE_OFF])
    seen = set(waiting)
    for _ in run.generations():
        subproblem = waiting.popleft()
        found, bound = solver.solve(subproblem)
        if subproblem in _ALONE:
            bounds[_ALONE.index(subproblem)] = bound
        elif found:
            tighter = [each for each in _tighter(subproblem, found, bounds) if each not in seen]
            waiting += tighter
            seen.update(tighter)
        run.report(1, solver.archive.costs[:, :OBJECTIVES])
        if not waiting:
            break
    run.notes["bounds"] = _gaps(solver.archive.costs.min(axis=0).tolist(), bounds, solver.most_satisfaction)
    return [schedule.tasks for schedule in solver.archive.best(run.max_schedules)]


def _tighter(subproblem: _Subproblem, found: Objectives, bounds: list[float]) -> list[_Subproblem]:
    """Ask for fewer setup hours than were found, and for a smaller deviation, where there may be any."""
    setup, deviation = (
        round(hours - max(_TIGHTENING * hours, _LEAST_TIGHTENING_HOURS), DECIMALS)
        for hours in (found.setup_hours, found.load_deviation_hours)
    )
    options = subproblem._replace(most_setup_hours=setup), subproblem._replace(most_deviation_hours=deviation)
    return [
        each
        for each in options
        if each.most_setup_hours >= bounds[1] and each.most_deviation_hours >= bounds[2]
    ]


def _gaps(costs: list[float], bounds: list[float], most_satisfaction: float) -> dict[str, dict[str, float]]:
    """A gap is a share of the larger of the best value and its bound."""
    gaps = {}
    for name, cost, least in zip(_NAMES, costs, bounds, strict=False):
        best, bound = cost, cost if math.isclose(cost, least, abs_tol=2 * _TOLERANCE) else least
        if name == "satisfaction":
            best, bound = most_satisfaction - best, most_satisfaction - bound
        gap = 0.0 if best == bound else abs(best - bound) / max(best, bound)
        figures = {"best": best, "bound": bound, "gap": gap}
        gaps[name] = {key: round(value, DECIMALS) for key, value in figures.items()}
    return gaps


class _Solver:
    def __init__(self, run: Run) -> None:
        self._run, self._model = run, Formulation(run.problem)
        self._highs = self._model.highs
        for option, value in (_OPTIONS | {"random_seed": run.seed % 2**31}).items():
            self._highs.setOptionValue(option, value)
        if run.seconds is None:
            self._highs.setOptionValue("mip_max_nodes", _NODES)
        self._highs.cbMipInterrupt.subscribe(self._stop_if_asked)
        self.most_satisfaction = sum(order.weight * order.quantity for order in run.problem.orders)
        self.archive = Archive[Schedule](columns=OBJECTIVES + 1)
        self._keep(edd(run.problem))

    def solve(self, subproblem: _Subproblem) -> tuple[Objectives | None, float]:
        """The schedule found within the limits, if any, and a price below which there is none."""
        model, highs, (missed, setup, deviation) = self._model, self._highs, subproblem.prices
        highs.changeColBounds(model.setup_hours.index, 0, subproblem.most_setup_hours)
        highs.changeColBounds(model.load_deviation_hours.index, 0, subproblem.most_deviation_hours)
        price = (
            missed * (self.most_satisfaction - model.satisfaction)
            + setup * model.setup_hours
            + deviation * model.load_deviation_hours
        )
        highs.setObjective(price, highspy.ObjSense.kMinimize)
        deadline, bound = time.monotonic() + self._seconds_allowed(), 0.0
        while not self._run.stop.is_set() and (seconds := deadline - time.monotonic()) > 0:
            highs.setOptionValue("time_limit", seconds)
            self._start_from_archive(subproblem)
            highs.solve()
            info = highs.getInfo()
            if highs.getModelStatus() in _HAS_A_BOUND:
                bound = max(bound, info.mip_dual_bound)
            if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
                break
            found, loads = self._keep(model.tasks()), model.loads()
            assumed = subproblem.most_deviation_hours
            if subproblem == _ALONE[-1]:
                assumed = highs.val(model.load_deviation_hours)
            if loads.std() <= assumed + _TOLERANCE:
                return found, bound
            model.bound_deviation_along(loads)
        return None, bound

    def _start_from_archive(self, subproblem: _Subproblem) -> None:
        costs = self.archive.costs[:, :OBJECTIVES]
        fits = (costs[:, 1:] <= (subproblem.most_setup_hours, subproblem.most_deviation_hours)).all(axis=1)
        if fits.any():
            best = np.where(fits, costs @ subproblem.prices, np.inf).argmin()
            self._model.start_from(self.archive.members[best].tasks)

    def _seconds_allowed(self) -> float:
        """Half of what is left, so that one hard subproblem does not starve the others."""
        if self._run.seconds is None:
            return math.inf
        left = self._run.seconds - self._run.progress.seconds
        return min(left, max(left / 2, self._run.seconds / 10))

    def _keep(self, tasks: list[Task]) -> Objectives:
        schedule = verified(self._run.problem, tasks)
        found = schedule.objectives
        missed = self.most_satisfaction - found.satisfaction
        costs = [missed, found.setup_hours, found.load_deviation_hours, found.late_hours]
        self.archive.add([schedule], np.array([costs]))
        return found

    def _stop_if_asked(self, event: Any) -> None:
        if self._run.stop.is_set():
            event.interrupt()
