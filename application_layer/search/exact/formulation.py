"""The scheduling problem as a mixed-integer linear program, on HiGHS.

A program cannot call `plant_model.timing`, so it states those rules again as constraints. Its answer is then
timed by them.

Each task chooses a line, and the task that it directly follows there. Names in the MPS file count tasks,
sets, lines and workshops from 0, in the problem's own order.
"""

import math
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from application_layer.search.compiled import CompiledProblem
from application_layer.search.edd import repair_schedule
from application_layer.search.kernels.layout import Floats, Record
from application_layer.search.run import refuse_limits
from plant_model.errors import InputError
from plant_model.objectives import completions, satisfaction
from plant_model.problem import Problem
from plant_model.schedule import DECIMALS, Task

MAX_PAIRS = 25_000
"""Of tasks that could follow each other on a line. Each is a binary variable."""
Term = Any
"""A variable of HiGHS, or a linear expression of them."""


class Formulation:
    """Raises InputError for a problem that is far too large, or has keys that it cannot obey."""

    def __init__(self, problem: Problem) -> None:
        refuse_limits(problem, "milp")
        self._compiled = CompiledProblem.of(problem)
        self._arrays = arrays = self._compiled.arrays
        self._workshop_of = np.repeat(np.arange(len(arrays.workshops)), arrays.workshops["lines"])
        self._hours = arrays.hours[arrays.tasks["layer"]]
        self._possible = np.isfinite(self._hours) & arrays.allowed[arrays.tasks["set"]][:, self._workshop_of]
        if (pairs := int((self._possible.sum(axis=0) ** 2).sum())) > MAX_PAIRS:
            cause = f"{pairs:,} pairs of tasks could share a line, and it takes at most {MAX_PAIRS:,}"
            raise InputError(f"the problem is too large: {cause}; use acoa", "milp")
        self.highs: Any = highspy.Highs()
        self.highs.silent()
        self._horizon = self._latest_useful_hour()
        self._end = [self._real(f"end_{task}", self._horizon) for task in range(len(arrays.tasks))]
        self._on = [
            {line: self._binary(f"on_{task}_{line}") for line in np.flatnonzero(lines).tolist()}
            for task, lines in enumerate(self._possible)
        ]
        self._arcs: dict[tuple[int, int | None, int], Term] = {}
        """By task, the task before it if there is one, and line."""
        self._follows, self._setup = self._sequences()
        self._begin = [end - self._running(task) - self._setup[task] for task, end in enumerate(self._end)]
        for rule in (
            self._sets_stay_in_one_workshop,
            self._lines_do_one_thing_at_a_time,
            self._layers_end_top_first,
            self._tasks_wait_for_their_release,
            self._work_avoids_downtime,
        ):
            rule()
        worth = [self._satisfaction(number, set_) for number, set_ in enumerate(arrays.sets)]
        self.satisfaction = self._total("satisfaction", [*worth, _completed_satisfaction(problem)])
        self.setup_hours = self._total("setup_hours", self._setup)
        self.load_deviation_hours = self._real("load_deviation_hours")
        self._loads = self._workshop_loads()
        unit = np.eye(len(self._loads))
        for one, other in permutations(unit, 2):
            self.bound_deviation_along(one - other)
        for one in unit if len(unit) > 2 else ():
            self.bound_deviation_along(one)
            self.bound_deviation_along(-one)

    def bound_deviation_along(self, loads: Floats) -> None:
        """Add the tangent plane that makes the deviation exact for these loads, which must be uneven.

        A standard deviation is not linear, but it is convex, so no tangent cuts off a schedule.
        """
        slopes = ((loads - loads.mean()) / loads.std() / len(loads)).round(8).tolist()
        tangent = self.highs.qsum(slope * load for slope, load in zip(slopes, self._loads, strict=True))
        self.highs.addConstr(self.load_deviation_hours >= tangent)

    def start_from(self, tasks: Sequence[Task]) -> None:
        """Give the next solve a schedule's lines and sequences. HiGHS works out the rest."""
        problem = self._compiled.problem
        number_of = {key: number for number, key in enumerate(problem.open_tasks)}
        chosen = set()
        for line, id_ in enumerate(problem.line_by_id):
            queue = sorted((task for task in tasks if task.line == id_), key=lambda task: task.start)
            numbers = [None, *(number_of[task.key] for task in queue)]
            chosen |= {(task, before, line) for before, task in pairwise(numbers)}
        columns = np.array([arc.index for arc in self._arcs.values()], np.int32)
        self.highs.setSolution(len(columns), columns, np.array([key in chosen for key in self._arcs], float))

    def loads(self) -> Floats:
        """In the last solution."""
        return np.array(self.highs.vals(self._loads))

    def tasks(self) -> list[Task]:
        """The last solution's lines and sequences, timed again, since it lets tasks drift for no reason."""
        values = np.array(self.highs.getSolution().col_value)
        lines = [max(on, key=lambda line: values[on[line].index]) for on in self._on]
        ends = values[[end.index for end in self._end]].round(DECIMALS)
        return repair_schedule(self._compiled.problem, self._compiled.tasks(np.array(lines), ends))

    def to_mps(self) -> bytes:
        """With satisfaction as the objective."""
        self.highs.setObjective(self.satisfaction, highspy.ObjSense.kMaximize)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "pultra.mps")
            self.highs.writeModel(str(path))
            return path.read_bytes()

    def _sequences(self) -> tuple[dict[tuple[int, int], Term], list[Term]]:
        """Whether each task directly follows each other one on any line, and the setup before each task."""
        arrays, add, total = self._arrays, self.highs.addConstr, self.highs.qsum
        models = arrays.sets["model"][arrays.tasks["set"]]
        follows: defaultdict[tuple[int, int], list[Term]] = defaultdict(list)
        setups: list[list[Term]] = [[] for _ in self._end]
        for number, line in enumerate(arrays.lines):
            tasks, hours = np.flatnonzero(self._possible[:, number]).tolist(), arrays.setups[line["setups"]]
            opens = {task: self._binary(f"opens_{task}_{number}") for task in tasks}
            into = {task: [opens[task]] for task in tasks}
            out_of: dict[int, list[Term]] = {task: [] for task in tasks}
            for task in tasks:
                self._arcs[task, None, number] = opens[task]
                setups[task].append(float(hours[models[task], line["die"]]) * opens[task])
            for before, task in permutations(tasks, 2):
                if task < before and arrays.tasks["set"][task] == arrays.tasks["set"][before]:
                    continue  # a higher layer cannot follow a lower one
                arc = self._arcs[task, before, number] = self._binary(f"follows_{task}_{before}_{number}")
                for arcs in (into[task], out_of[before], follows[task, before]):
                    arcs.append(arc)
                setups[task].append(float(hours[models[task], models[before]]) * arc)
            add(total(opens.values()) <= 1)
            for task in tasks:
                add(total(into[task]) == self._on[task][number])
                add(total(out_of[task]) <= self._on[task][number])
        return {pair: total(arcs) for pair, arcs in follows.items()}, [total(each) for each in setups]

    def _sets_stay_in_one_workshop(self) -> None:
        add, total = self.highs.addConstr, self.highs.qsum
        for number, set_ in enumerate(self._arrays.sets):
            workshops = np.flatnonzero(self._arrays.allowed[number]).tolist()
            homes = {workshop: self._binary(f"home_{number}_{workshop}") for workshop in workshops}
            add(total(homes.values()) == 1)
            for on in self._on[set_["first"] : set_["stop"]]:
                for workshop, workshop_of in homes.items():
                    add(total(on[line] for line in on if self._workshop_of[line] == workshop) == workshop_of)

    def _lines_do_one_thing_at_a_time(self) -> None:
        add, free_at = self.highs.addConstr, self._arrays.lines["free_at"].tolist()
        for begin, on in zip(self._begin, self._on, strict=True):
            add(begin >= self.highs.qsum(free_at[line] * on[line] for line in on))
        for (task, before), follows in self._follows.items():
            add(self._begin[task] >= self._end[before] - self._horizon * (1 - follows))

    def _layers_end_top_first(self) -> None:
        for number, task in enumerate(self._arrays.tasks):
            if number > self._arrays.sets[task["set"]]["first"]:
                self.highs.addConstr(self._end[number] >= self._end[number - 1])
            if task["floor"] > 0:
                self.highs.addConstr(self._end[number] >= float(task["floor"]))

    def _tasks_wait_for_their_release(self) -> None:
        for task, release in enumerate(self._arrays.sets["release"][self._arrays.tasks["set"]].tolist()):
            if release > 0:
                self.highs.addConstr(self._end[task] - self._running(task) >= release)

    def _work_avoids_downtime(self) -> None:
        arrays, add = self._arrays, self.highs.addConstr
        for task, on in enumerate(self._on):
            for line in on:
                for span in range(arrays.lines[line]["first_downtime"], arrays.lines[line]["stop_downtime"]):
                    down, up = arrays.downtime[span].tolist()
                    before = self._binary(f"before_{task}_{span}")
                    add(self._end[task] <= down + (self._horizon - down) * (1 - before))
                    add(self._begin[task] >= up * (on[line] - before))

    def _satisfaction(self, number: int, set_: Record) -> Term:
        """A set that counts is complete between a and d, and has no more than either slope gives."""
        a, b, c, d = (float(set_[edge]) for edge in "abcd")
        completion, add = self._completion(number, set_), self.highs.addConstr
        share, counts = self._real(f"share_{number}", 1), self._binary(f"counts_{number}")
        add(share <= counts)
        add((d - c) * share <= d - completion + max(0.0, self._horizon - d) * (1 - counts))
        if b > 0:
            add((b - a) * share <= completion - a + max(0.0, a) * (1 - counts))
        return float(set_["weight"]) * share

    def _completion(self, number: int, set_: Record) -> Term:
        """The later of the last open task's end and the last committed one's."""
        end, committed, add = self._end[set_["stop"] - 1], float(set_["committed_end"]), self.highs.addConstr
        if committed <= 0:
            return end
        completion, is_open = self._real(f"complete_{number}"), self._binary(f"ends_open_{number}")
        add(completion >= end)
        add(completion >= committed)
        add(completion <= end + self._horizon * (1 - is_open))
        add(completion <= committed + self._horizon * is_open)
        return completion

    def _workshop_loads(self) -> list[Term]:
        shares, terms = self._arrays.workshops["load_share"], defaultdict(list)
        for task, on in enumerate(self._on):
            for line in on:
                workshop = self._workshop_of[line]
                terms[workshop].append(float(self._hours[task, line] * shares[workshop]) * on[line])
        return [self._total(f"load_{workshop}", terms[workshop]) for workshop in range(len(shares))]

    def _latest_useful_hour(self) -> float:
        """Time for every task in a row, after the last thing that is worth waiting for."""
        arrays = self._arrays
        waits = [arrays.lines["free_at"], arrays.downtime["end"]]
        waits += [arrays.sets[hour] for hour in ("release", "committed_end", "b")]
        slowest = np.where(self._possible, self._hours, 0).max(axis=1)
        return float(np.concatenate(waits).max() + (slowest + arrays.setups.max(initial=0)).sum())

    def _running(self, task: int) -> Term:
        return self.highs.qsum(float(self._hours[task, line]) * on for line, on in self._on[task].items())

    def _total(self, name: str, terms: list[Term]) -> Term:
        variable = self._real(name)
        self.highs.addConstr(variable == self.highs.qsum(terms))
        return variable

    def _real(self, name: str, most: float = math.inf) -> Term:
        return self.highs.addVariable(0, most, name=name)

    def _binary(self, name: str) -> Term:
        return self.highs.addBinary(name=name)


def _completed_satisfaction(problem: Problem) -> float:
    """Of the sets that are wholly committed."""
    still_open, orders = {key[:2] for key in problem.open_tasks}, problem.order_by_id
    return sum(
        orders[order].weight * satisfaction(orders[order].window, end)
        for (order, number), end in completions(problem, ()).items()
        if (order, number) not in still_open
    )
