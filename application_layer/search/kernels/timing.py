"""The timing rules of `plant_model.timing`, compiled for the decoders, and what a set's timing is worth."""

from typing import Any

from application_layer.search.kernels.jit import also_compiled, expanded, inlined
from application_layer.search.kernels.layout import ProblemArrays, Record
from plant_model import timing
from plant_model.objectives import TOLERANCE_HOURS

earliest_start = also_compiled(timing.earliest_start)
earliest_end = also_compiled(timing.earliest_end)
end_clear_of = also_compiled(timing.end_clear_of)
end_in_working_time = also_compiled(timing.end_in_working_time)
also_compiled(timing.full_until)
busy_until = also_compiled(timing.busy_until, inline=False)
time_with_setup = also_compiled(timing.time_with_setup, inline=False)


@expanded
def downtime_of(problem: ProblemArrays, line: int) -> Any:
    return problem.downtime[problem.lines[line].first_downtime : problem.lines[line].stop_downtime]


@inlined
def clear_of_downtime(problem: ProblemArrays, line: int, hours: float, end: float) -> float:
    """The soonest end, from `end` on, of unbroken work on a line."""
    return end_clear_of(downtime_of(problem, line), hours, end)


@inlined
def missed_share(set_: Record, completion: float) -> float:
    """1 − μ."""
    if completion > set_.c + TOLERANCE_HOURS:
        return float(min(1.0, (completion - set_.c) / (set_.d - set_.c)))
    if completion < set_.b - TOLERANCE_HOURS:
        return float(min(1.0, (set_.b - completion) / (set_.b - set_.a)))
    return 0.0
