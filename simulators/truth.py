"""What really happened in the simulated plant. The platform never sees this."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from plant_model.objectives import satisfaction
from plant_model.problem import Order, Problem, TaskKey
from plant_model.schedule import DECIMALS, Task
from simulators.scenario import with_order

LineState = Literal["running", "setup", "idle", "stopped"]
Shortage = Literal["die", "crew", "shift"]
"""Why a line waits though it was told to begin."""


class TrueSpan(NamedTuple):
    """A stretch of one line's time. A line that holds a full coil is idle."""

    state: LineState
    from_ms: int
    to_ms: int
    metres: float


def extend_spans(spans: list[TrueSpan], span: TrueSpan) -> None:
    if spans and spans[-1].state == span.state:
        spans[-1] = spans[-1]._replace(to_ms=span.to_ms, metres=spans[-1].metres + span.metres)
    elif span.to_ms > span.from_ms:
        spans.append(span)


class TrueSetup(NamedTuple):
    line: str
    model: str
    from_ms: int
    to_ms: int | None
    """None while it goes on."""
    die_from: str | None
    """The line that the die was taken off, if it did not come from the store."""


class TrueCoil(NamedTuple):
    """A coil that has left its line."""

    task: Task
    good: bool
    hold_ran_out: bool


class TrueLedger:
    """The orders, and the coils made for them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        """With every order so far, also the cancelled ones."""
        self.cancelled: set[str] = set()
        self.missing = set(problem.open_tasks)
        """The layers of live orders that have no good coil yet."""
        self._coils: list[TrueCoil] = []

    def add_order(self, order: Order) -> None:
        self.problem = with_order(self.problem, order)
        self.missing.update(key for key in self.problem.open_tasks if key.order == order.id)

    def cancel(self, order_id: str) -> None:
        self.cancelled.add(order_id)
        self.missing = {key for key in self.missing if key.order != order_id}

    def add_coil(self, coil: TrueCoil) -> None:
        self._coils.append(coil)
        if coil.good:
            self.missing.discard(coil.task.key)

    def report(self, now_hours: float) -> dict[str, Any]:
        """Cancelled orders count for nothing. An unfinished set satisfies no one, and is late until now."""
        coils = sorted(self._coils, key=lambda coil: (coil.task.end, coil.task.line))
        first: dict[TaskKey, TrueCoil] = {}
        for coil in self._in_one_workshop([coil for coil in coils if coil.good]):
            if coil.task.key not in self.problem.committed_by_key:
                first.setdefault(coil.task.key, coil)
        ends = {task.key: task.end for task in self.problem.committed if task.end <= now_hours}
        ends |= {key: coil.task.end for key, coil in first.items()}
        completions = list(self._completions(ends))
        sets = [(order, end) for order, _, end in completions]
        early = [coil for coil in first.values() if self._left_early(coil.task, ends)]
        spoiled = {coil.task.key[:2] for coil in early}
        worth = {
            (order.id, number): order.weight * satisfaction(order.window, end)
            for order, number, end in completions
            if end is not None
        }
        late = sum(o.weight * max(0.0, (now_hours if end is None else end) - o.window[2]) for o, end in sets)
        return {
            "satisfaction": round(float(sum(worth.values())), DECIMALS),
            "late_hours": round(float(late), DECIMALS),
            "makespan_hours": round(max([0.0, *(end for _, end in sets if end is not None)]), DECIMALS),
            "sets": len(sets),
            "unfinished_sets": sum(end is None for _, end in sets),
            "out_of_order_coils": sum(coil.hold_ran_out for coil in early),
            "released_early_coils": sum(not coil.hold_ran_out for coil in early),
            "spoiled_sets": len(spoiled),
            "spoiled_satisfaction": round(float(sum(worth.get(key, 0) for key in sorted(spoiled))), DECIMALS),
            "bad_coils": [coil.task.to_json() for coil in coils if not coil.good],
            "made_twice": [c.task.to_json() for c in coils if c.good and c is not first.get(c.task.key)],
            "tasks": [coil.task.to_json() for coil in first.values()],
        }

    def _in_one_workshop(self, coils: list[TrueCoil]) -> list[TrueCoil]:
        """A set belongs to the first workshop that has all its layers, or else to the last to make one."""
        problem = self.problem
        homes: dict[tuple[str, int], str] = {}
        made: dict[tuple[str, int, str], set[TaskKey]] = {}
        complete: set[tuple[str, int]] = set()
        for task in (coil.task for coil in coils if coil.task[:2] not in complete):
            homes[task[:2]] = home = problem.workshop_of[task.line].id
            keys = made.setdefault((*task[:2], home), set())
            keys.add(task.key)
            order = problem.order_by_id.get(task.order)
            if order and keys.issuperset(problem.keys_of(order, task.set)):
                complete.add(task[:2])
        return [coil for coil in coils if problem.workshop_of[coil.task.line].id == homes[coil.task[:2]]]

    def _completions(self, ends: dict[TaskKey, float]) -> Iterator[tuple[Order, int, float | None]]:
        for order, number in self.problem.sets():
            if order.id not in self.cancelled:
                keys = self.problem.keys_of(order, number)
                is_complete = all(key in ends for key in keys)
                yield order, number, max(ends[key] for key in keys) if is_complete else None

    def _left_early(self, task: Task, ends: dict[TaskKey, float]) -> bool:
        order = self.problem.order_by_id.get(task.order)
        if order is None or order.id in self.cancelled:
            return False
        above = (key for key in self.problem.keys_of(order, task.set) if key.layer > task.layer)
        return any(key not in ends or ends[key] > task.end for key in above)
