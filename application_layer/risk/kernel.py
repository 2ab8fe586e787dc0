"""Plays a schedule many times, each time with other stops, paces and setup times.

All of this package's compiled code must stay in this file. The cache notices an edit only here, in the
search's kernels and in the timing rules.
"""

import math
from typing import NamedTuple

import numpy as np

from application_layer.search.kernels.jit import also_compiled, inlined, kernel
from application_layer.search.kernels.layout import Floats, Record, Records, record
from application_layer.search.kernels.rng import RngState, uniform
from application_layer.search.kernels.timing import end_clear_of, end_in_working_time
from plant_model import timing

end_paused_by = also_compiled(timing.end_paused_by)

NONE = -1
COIL_SPREAD = 0.01
SETUP_SPREAD = 0.1
"""The standard deviation of one coil's or setup's hours, as a share of them."""

STEP = record(
    line=np.int64,
    set=np.int64,  # NONE for a setup
    hours=np.float64,
    not_before=np.float64,
    after_crew=np.int64,  # the step that frees its place in the crew, or NONE
    after_die=np.int64,  # the step that frees its die, or NONE
    has_begun=np.bool_,
)
LINE = record(
    first_downtime=np.int64,  # each pair is a range of `Plan.stops`
    stop_downtime=np.int64,
    first_off_shift=np.int64,
    stop_off_shift=np.int64,
    first_crew_off_shift=np.int64,
    stop_crew_off_shift=np.int64,
)
LINE_RUN = record(
    free_at=np.float64,
    hours_factor=np.float64,
    hours_between_failures=np.float64,
    hours_to_repair=np.float64,
    hours_to_next_failure=np.float64,
)
SET_RUN = record(
    end=np.float64,  # of the layers so far
    expected_end=np.float64,  # the same, as it was expected before the stop at `stopped_at`
    stopped_at=np.float64,
)


class Plan(NamedTuple):
    steps: Records
    """Setups and coils. Each comes after all that it waits for."""
    lines: Records
    stops: Records
    made_by: Floats
    """By set: the end of its committed layers that are not steps."""
    hold_hours: float
    overtime_hours: float


class RunMemory(NamedTuple):
    """Room for one run."""

    sets: Records
    step_ends: Floats
    rngs: RngState
    """One for each line's failures, so that two schedules meet the same ones. The last is for all else."""


@kernel
def play(plan: Plan, line_runs: Records, run: RunMemory, seeds: RngState, set_ends: Floats) -> None:
    """Fill a row of `set_ends` for each row of `line_runs` and `seeds`. `line_runs` is used up."""
    for number in range(len(line_runs)):
        for index in range(len(run.rngs)):
            run.rngs[index] = seeds[number, index]
        for index in range(len(run.sets)):
            run.sets[index].end = run.sets[index].expected_end = plan.made_by[index]
            run.sets[index].stopped_at = math.inf
        for index in range(len(plan.steps)):
            step = plan.steps[index]
            line = line_runs[number, step.line]
            line.free_at = _setup(plan, run, step, line) if step.set == NONE else _coil(plan, run, step, line)
            run.step_ends[index] = line.free_at
        for index in range(len(run.sets)):
            set_ends[number, index] = run.sets[index].end


@inlined
def _setup(plan: Plan, run: RunMemory, step: Record, line: Record) -> float:
    """When the die is on. A setup begins only if all of it is expected to fit its crew's shift."""
    begin: float = max(line.free_at, step.not_before)
    if step.after_crew != NONE:
        begin = max(begin, run.step_ends[step.after_crew])
    if step.after_die != NONE:
        begin = max(begin, run.step_ends[step.after_die])
    ranges = plan.lines[step.line]
    crew_off_shift = plan.stops[ranges.first_crew_off_shift : ranges.stop_crew_off_shift]
    while step.hours > 0 and begin < math.inf:
        begin = _working_start(plan, step.line, step.hours, begin)
        end = end_clear_of(crew_off_shift, step.hours, begin + step.hours)  # type: ignore[arg-type]
        if end <= begin + step.hours:
            break
        begin = end - step.hours
    return begin + _varied(run, step.hours, SETUP_SPREAD)


@inlined
def _coil(plan: Plan, run: RunMemory, step: Record, line: Record) -> float:
    """When the coil leaves its line. It starts late enough to follow the layers above, as far as is known."""
    set_, hours = run.sets[step.set], step.hours * line.hours_factor
    start: float = max(line.free_at, step.not_before)
    if not step.has_begun:
        start = max(start, set_.expected_end - hours)
        if set_.stopped_at <= start:
            start, set_.expected_end, set_.stopped_at = max(start, set_.end - hours), set_.end, math.inf
        start = _working_start(plan, step.line, max(0.0, hours - plan.overtime_hours), start)
    hours = _varied(run, hours, COIL_SPREAD)
    if line.hours_to_next_failure < hours:
        set_.stopped_at = min(set_.stopped_at, start + line.hours_to_next_failure)
    set_.expected_end = max(set_.expected_end, _paused(plan, step.line, start, start + hours))
    full = _paused(plan, step.line, start, start + hours + _repair_hours(run, step.line, line, hours))
    leaves: float = max(full, min(set_.end, full + plan.hold_hours))
    set_.end = max(set_.end, full)
    return leaves


@inlined
def _repair_hours(run: RunMemory, index: int, line: Record, running_hours: float) -> float:
    """What the line loses to failures while it runs for so long."""
    rng, lost = run.rngs[index : index + 1], 0.0
    line.hours_to_next_failure -= running_hours
    while line.hours_to_next_failure < 0:
        lost -= line.hours_to_repair * math.log(uniform(rng))
        line.hours_to_next_failure -= line.hours_between_failures * math.log(uniform(rng))
    return lost


@inlined
def _varied(run: RunMemory, hours: float, spread: float) -> float:
    """From a triangular distribution, which costs less than a normal one and has no negative tail."""
    rng = run.rngs[len(run.rngs) - 1 :]
    return hours * (1 + spread * math.sqrt(6) * (uniform(rng) - uniform(rng)))


@inlined
def _working_start(plan: Plan, line: int, hours: float, start: float) -> float:
    ranges = plan.lines[line]
    downtime = plan.stops[ranges.first_downtime : ranges.stop_downtime]
    off_shift = plan.stops[ranges.first_off_shift : ranges.stop_off_shift]
    end = end_in_working_time(downtime, off_shift, hours, start + hours)  # type: ignore[arg-type]
    return start if end == start + hours else end - hours


@inlined
def _paused(plan: Plan, line: int, start: float, end: float) -> float:
    """A coil that runs into maintenance stands still. One that runs past its shift is finished."""
    downtime = plan.stops[plan.lines[line].first_downtime : plan.lines[line].stop_downtime]
    grace = plan.overtime_hours
    return end_paused_by(downtime, start, end - grace) + grace  # type: ignore[arg-type]
