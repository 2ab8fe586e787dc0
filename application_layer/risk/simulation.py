"""Draws what each line is like in each run, and plays a schedule with that.

The figures of a line with a short record are uncertain, so they are drawn anew for each run. The seed is
fixed: the same plant always gets the same answer, and two schedules meet the same luck.
"""

from collections.abc import Sequence

import numpy as np

from application_layer.risk.kernel import LINE_RUN, SET_RUN, RunMemory, play
from application_layer.risk.lines import LineRecord, PlantRecord
from application_layer.risk.plan import plan_of, running_coils
from application_layer.search.kernels.layout import Floats, Records
from data_layer.state.estimates import PRIOR_HOURS, PRIOR_HOURS_BETWEEN_FAILURES
from plant_model.fields import MAX_HOURS
from plant_model.problem import Problem
from plant_model.schedule import Task

PLANT_PRIOR_FAILURES = 0.3
"""The prior of the plant's failure rate counts as this many failures, so that a few real ones outweigh it."""
LINE_PRIOR_FAILURES = 3.0
"""The plant's rate, and its repair time, count as this many failures of each line."""
NEW_PACE_SPREAD, KNOWN_PACE_SPREAD = 0.03, 0.005
"""The standard deviation of a line's pace, as a share: before it has run, and after a long time."""
GIVEN_RETURN_SPREAD = 0.25
"""The same for a repair whose end a person or a controller has given."""


def simulated_set_ends(problem: Problem, tasks: Sequence[Task], record: PlantRecord, runs: int) -> Floats:
    """When each set is complete: a row for each run, and a column for each of `problem.sets()`."""
    plan, line_runs = plan_of(problem, tasks, record), _line_runs(problem, record, runs)
    seeds = rng_for("seeds").integers(2**64, size=(runs, len(plan.lines) + 1), dtype=np.uint64)
    sets = len(plan.made_by)
    run = RunMemory(np.zeros(sets, SET_RUN), np.zeros(len(plan.steps)), seeds[0].copy())
    set_ends = np.empty((runs, sets))
    play(plan, line_runs, run, seeds, set_ends)
    return np.minimum(set_ends, MAX_HOURS, out=set_ends)


def rng_for(purpose: str) -> np.random.Generator:
    return np.random.default_rng(list(purpose.encode()))


def _line_runs(problem: Problem, record: PlantRecord, runs: int) -> Records:
    lines = [record.lines[id_] for id_ in problem.line_by_id]
    drawn = np.zeros((runs, len(lines)), LINE_RUN)
    drawn["hours_between_failures"] = _hours_between_failures(lines, runs)
    drawn["hours_to_next_failure"] = drawn["hours_between_failures"] * rng_for("first").exponential(
        size=drawn.shape
    )
    drawn["hours_to_repair"] = _hours_to_repair(lines, record.nominal_repair_hours, runs)
    unknown = PRIOR_HOURS / (PRIOR_HOURS + np.array([line.running_hours for line in lines]))
    spread = np.sqrt(KNOWN_PACE_SPREAD**2 + unknown * NEW_PACE_SPREAD**2)
    drawn["hours_factor"] = rng_for("pace").lognormal(0.0, spread, drawn.shape)
    running = running_coils(problem, record)
    for column, (id_, line) in enumerate(zip(problem.line_by_id, lines, strict=True)):
        free_at = 0.0 if id_ in running else max(0.0, problem.free_at[id_] - line.down_hours)
        drawn["free_at"][:, column] = free_at + _down_hours(id_, line, drawn["hours_to_repair"][:, column])
    return drawn


def _hours_between_failures(lines: Sequence[LineRecord], runs: int) -> Floats:
    """Gamma posteriors. A line with little data is like the plant, and a new plant is like the prior."""
    failures, hours = np.array([(line.failures, line.running_hours) for line in lines]).T
    plant_failures = rng_for("plant").gamma(PLANT_PRIOR_FAILURES + failures.sum(), size=(runs, 1))
    plant_hours_between = (PLANT_PRIOR_FAILURES * PRIOR_HOURS_BETWEEN_FAILURES + hours.sum()) / plant_failures
    own_failures = rng_for("failures").gamma(LINE_PRIOR_FAILURES + failures, size=(runs, len(lines)))
    drawn: Floats = (LINE_PRIOR_FAILURES * plant_hours_between + hours) / own_failures
    return drawn


def _hours_to_repair(lines: Sequence[LineRecord], nominal_hours: float, runs: int) -> Floats:
    """Inverse gamma, round a mean between the line's own estimate and the plant's."""
    failures, own = np.array([(line.failures, line.hours_to_repair) for line in lines]).T
    plant = (nominal_hours + failures @ own) / (1 + failures.sum())
    weight = LINE_PRIOR_FAILURES + failures
    total = LINE_PRIOR_FAILURES * plant + failures * own
    drawn: Floats = total / rng_for("repairs").gamma(weight + 1, size=(runs, len(lines)))
    return drawn


def _down_hours(id_: str, line: LineRecord, hours_to_repair: Floats) -> Floats | float:
    """For how much longer a line is down. A repair that has run over is likely to be a long one."""
    if not line.down_hours:
        return 0.0
    rng = rng_for(f"return of {id_}")
    if line.is_return_given:
        return line.down_hours * rng.lognormal(0.0, GIVEN_RETURN_SPREAD, len(hours_to_repair))
    return rng.exponential(np.maximum(hours_to_repair, line.down_so_far_hours))
