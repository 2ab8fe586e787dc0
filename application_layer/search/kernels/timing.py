"""The rules of time that every decoder shares."""

from application_layer.search.kernels.jit import inlined
from application_layer.search.kernels.layout import ProblemArrays, Record
from plant_model.objectives import TOLERANCE_HOURS

_DRIFT_HOURS = TOLERANCE_HOURS / 2


@inlined
def clear_of_downtime(problem: ProblemArrays, line: int, hours: float, end: float) -> float:
    """The soonest end, from `end` on, of an unbroken stretch of work on a line."""
    for index in range(problem.lines[line].first_downtime, problem.lines[line].stop_downtime):
        downtime = problem.downtime[index]
        if end <= downtime.down + _DRIFT_HOURS:
            break
        end = max(end, downtime.up + hours)
    return end


@inlined
def missed_share(set_: Record, completion: float) -> float:
    """1 − μ."""
    if completion > set_.c + TOLERANCE_HOURS:
        return float(min(1.0, (completion - set_.c) / (set_.d - set_.c)))
    if completion < set_.b - TOLERANCE_HOURS:
        return float(min(1.0, (set_.b - completion) / (set_.b - set_.a)))
    return 0.0
