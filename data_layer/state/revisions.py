"""Schedules as they were issued."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from plant_model.problem import TaskKey
from plant_model.schedule import Objectives

RevisionStatus = Literal["in_force", "superseded", "proposed", "rejected", "outdated"]


@dataclass(frozen=True, slots=True)
class Slot:
    """A task's place in a revision."""

    id: str
    order: str
    set: int
    layer: int
    model: str
    length_m: float
    line: str
    setup_start_ms: int
    start_ms: int
    end_ms: int
    setup_end_ms: int | None = None
    """Given if the line waits between its setup and the task."""
    begins_run: bool = False
    """A die is still to go on for it, perhaps of the model that the line had last."""
    announced_ms: int | None = None
    """The earliest time that any revision has given for its setup."""

    @property
    def key(self) -> TaskKey:
        return TaskKey(self.order, self.set, self.layer)


@dataclass(frozen=True, slots=True)
class Change:
    """How a task differs from the revision before. A task that only shifts in time is no change."""

    task: str
    kind: Literal["added", "removed", "moved", "resequenced"]
    from_line: str | None
    to_line: str | None


@dataclass(frozen=True, slots=True)
class OrderChange:
    """How an order's completion differs from the revision before. None stands for not planned."""

    order: str
    was_ms: int | None
    completion_ms: int | None
    wanted_from_ms: int | None
    due_ms: int
    was_late_sets: int
    late_sets: int


@dataclass
class Revision:
    number: int
    issued_ms: int
    status: RevisionStatus
    reason: str
    made_by: str
    """The algorithm; `kept` for the schedule before, timed again for the plant as it is; or `planner`."""
    objectives: Objectives
    slots: list[Slot]
    """The coils that were running, then the tasks to come, in order of start."""
    changes: list[Change]
    problem: dict[str, Any]
    """The plant when it was issued, as a problem file."""
    handovers: dict[str, dict[str, int]] = field(default_factory=dict)
    """By task id: the lines that had it before, and the revision in which each lost it."""
    leeway: float = 0.0
    """How much worse than the best a planner chose to have it. A search must win by this much more."""
    order_changes: list[OrderChange] | None = None
    """The worst first. A revision that 0.1.0 stored has None."""

    @cached_property
    def slots_by_line(self) -> dict[str, list[Slot]]:
        by_line: dict[str, list[Slot]] = {}
        for slot in self.slots:
            by_line.setdefault(slot.line, []).append(slot)
        return by_line

    @cached_property
    def lines_by_set(self) -> dict[tuple[str, int], set[str]]:
        by_set: dict[tuple[str, int], set[str]] = {}
        for slot in self.slots:
            by_set.setdefault((slot.order, slot.set), set()).add(slot.line)
        return by_set

    @cached_property
    def slot_by_id(self) -> dict[str, Slot]:
        return {slot.id: slot for slot in self.slots}
