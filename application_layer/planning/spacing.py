"""Protects the packing order, in a plant whose lines often stop.

A line holds a full coil for only so long. If two layers of a set are to end together, one stop of the upper
line spoils their order. So the search looks for sequences that leave gaps between the layers, and the gaps
are kept as far as that makes no set late.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from heapq import nlargest
from statistics import fmean

from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore
from data_layer.state.plant import PlantState
from plant_model.objectives import TOLERANCE_HOURS, measure
from plant_model.problem import Problem, TaskKey
from plant_model.schedule import Schedule, Task
from plant_model.setups import with_setups

RESERVE_HOURS = 2.0
"""A set is not put off to within this of its due time."""
FEWEST_REPAIRS = 2
RARE_HOURS = 400.0
"""Failures that are further apart than this, in running time, are worth no gap between layers."""
LONGEST_GAP_HOURS = 4.0
SEARCHED_GAP_REPAIRS, SEARCHED_GAP_COILS = 0.7, 0.25
"""The search's gap is at most these shares of a repair and of a coil. The first halves the risk."""
SPACED_SCHEDULES = 3


@dataclass(frozen=True)
class FrequentStops:
    """The whole plant's means."""

    hours_between: float
    repair_hours: float
    hold_hours: float

    def spoiled_weight(self, problem: Problem, tasks: Iterable[Task]) -> float:
        """The weight of the sets in which a stop is expected to outlast the gap and the hold."""
        sets: defaultdict[tuple[str, int], list[Task]] = defaultdict(list)
        for task in sorted(tasks, key=lambda task: -task.layer):
            sets[task[:2]].append(task)
        weight = 0.0
        for (order, _), layers in sets.items():
            stops = 0.0
            for turn, task in enumerate(layers):
                if below := next((other for other in layers[turn:] if other.line != task.line), None):
                    outlasts = math.exp(-(self.hold_hours + below.end - task.end) / self.repair_hours)
                    stops += outlasts * (task.end - task.start) / self.hours_between
            weight += problem.order_by_id[order].weight * -math.expm1(-stops)
        return weight


@dataclass(frozen=True)
class PackingScore(PlantScore):
    """The plant's score, less the sets that stops are expected to spoil."""

    stops: FrequentStops

    def of(self, schedule: Schedule) -> float:
        return super().of(schedule) - self.prices[0] * self.stops.spoiled_weight(self.problem, schedule.tasks)

    def best_spaced(self, found: Iterable[Schedule]) -> list[Schedule]:
        """The best few, timed as they would be issued."""
        best = (
            repair_schedule(self.problem, each.tasks) for each in nlargest(SPACED_SCHEDULES, found, self.of)
        )
        timed = (spaced(self.problem, tasks, self.stops) for tasks in best)
        return [Schedule(measure(self.problem, tasks), tuple(tasks)) for tasks in timed]


def frequent_stops(state: PlantState) -> FrequentStops | None:
    """None until the plant has shown that its lines often fail."""
    records = [track.reliability for track in state.lines.values()]
    repairs = [min(hours, LONGEST_GAP_HOURS * 2) for each in records for hours in each.recent_repair_hours]
    running_hours, failures = sum(r.running_hours for r in records), sum(r.repairs for r in records)
    if len(repairs) < FEWEST_REPAIRS or running_hours > RARE_HOURS * failures:
        return None
    repair_hours = min(LONGEST_GAP_HOURS, fmean([*repairs, state.tracking.repair_hours]))
    # As in a line's own estimates, one more failure is taken to have come after a long calm.
    hours_between = (running_hours + RARE_HOURS) / (failures + 1)
    return FrequentStops(hours_between, repair_hours, state.tracking.hold_hours) if repair_hours else None


def searched_gap_hours(score: PlantScore, incumbent: Sequence[Task], stops: FrequentStops | None) -> float:
    """Deadlines come first. So there is no gap while the plan misses one."""
    if not stops or measure(score.problem, incumbent).past_deadline_hours > TOLERANCE_HOURS:
        return 0.0
    return min(SEARCHED_GAP_REPAIRS * stops.repair_hours, SEARCHED_GAP_COILS * score.coil_hours)


def spaced(problem: Problem, tasks: Sequence[Task], stops: FrequentStops | None) -> list[Task]:
    """The same lines and sequences, with gaps of up to a mean repair."""
    if not stops:
        return list(tasks)
    gap_hours = stops.repair_hours
    in_turn = sorted(tasks, key=lambda task: (round(task.end, 4), -task.layer))
    hours = {
        t.key: t.end - t.start + (setup.hours if setup else 0) for t, setup in with_setups(problem, tasks)
    }
    latest, free_at = _latest_ends(problem, in_turn, hours), dict(problem.free_at)
    placed = {task.key: (task.line, task.end) for task in problem.committed}
    later = []
    for task in in_turn:
        above = map(placed.get, problem.keys_of(problem.order_by_id[task.order], task.set)[: -task.layer])
        floors = (end + gap_hours * (line != task.line and end > 0) for line, end in filter(None, above))
        end = max(task.end, min(latest[task.key], max([free_at[task.line] + hours[task.key], *floors])))
        placed[task.key], free_at[task.line] = (task.line, end), end
        later.append(task.shifted(end - task.end))
    timed = repair_schedule(problem, later, keep_starts=True, new_work_at=None)
    was, now = measure(problem, tasks), measure(problem, timed)
    harms = (
        was.satisfaction - now.satisfaction,
        now.late_hours - was.late_hours,
        now.past_deadline_hours - was.past_deadline_hours,
        now.setup_hours - was.setup_hours,
    )
    return list(tasks) if max(harms) > 100 * TOLERANCE_HOURS else timed


def _latest_ends(
    problem: Problem, in_turn: Sequence[Task], hours: dict[TaskKey, float]
) -> dict[TaskKey, float]:
    by_line: dict[str, float] = {}
    by_set: dict[tuple[str, int], float] = {}
    latest = {}
    for task in reversed(in_turn):
        due = problem.order_by_id[task.order].due_hour - RESERVE_HOURS
        end = max(task.end, min(by_set.get(task[:2], due), by_line.get(task.line, math.inf)))
        latest[task.key] = by_set[task[:2]] = end
        by_line[task.line] = end - hours[task.key]
    return latest
