"""Schedules, and the front file that holds the best trade-offs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from plant_model.problem import TaskKey

DECIMALS = 6


class _TaskFields(NamedTuple):
    order: str
    set: int
    layer: int
    line: str
    start: float
    end: float


class Task(_TaskFields):
    """One layer of one set on one line. `start` is after the setup.

    It is a tuple of six fields. `setup_start` is not one of them, since programs unpack the tuple.
    """

    setup_start: float | None = None
    """Given if the line waits after its setup, or mounts the model that it had last once more."""

    def __new__(
        cls,
        order: str,
        set: int,
        layer: int,
        line: str,
        start: float,
        end: float,
        setup_start: float | None = None,
    ) -> Self:
        task = tuple.__new__(cls, (order, set, layer, line, start, end))
        if setup_start is not None:
            task.setup_start = setup_start
        return task

    def _replace(self, **fields: Any) -> Self:
        return type(self)(**self._asdict() | vars(self) | fields)

    @property
    def key(self) -> TaskKey:
        return TaskKey(self.order, self.set, self.layer)

    def shifted(self, hours: float) -> "Task":
        """The same task, so many hours later."""
        setup_start = None if self.setup_start is None else self.setup_start + hours
        return Task(*self.key, self.line, self.start + hours, self.end + hours, setup_start)

    def to_json(self) -> dict[str, Any]:
        times = {"start": self.start, "end": self.end, "setup_start": self.setup_start}
        return self._asdict() | {
            key: round(hour, DECIMALS) for key, hour in times.items() if hour is not None
        }


@dataclass(frozen=True)
class Objectives:
    """The three objectives, then the figures that are reported beside them."""

    satisfaction: float
    setup_hours: float
    load_deviation_hours: float
    late_hours: float
    makespan_hours: float
    past_deadline_hours: float = 0.0
    """Summed over the sets. It counts before every objective."""
    latest_set_hours: float | None = None
    """The most that any set is late. A revision that 0.1.0 stored does not have it."""


@dataclass(frozen=True)
class Schedule:
    """Made by `verify.verified`, so that none exists that breaks a rule."""

    objectives: Objectives
    tasks: tuple[Task, ...]

    def to_json(self) -> dict[str, Any]:
        return {"objectives": asdict(self.objectives), "tasks": [task.to_json() for task in self.tasks]}


@dataclass(frozen=True)
class Front:
    """Schedules of which none beats another on all three objectives."""

    problem: str
    schedules: tuple[Schedule, ...]
    chosen: int
    search: Mapping[str, Any] = field(default_factory=dict)
    """How the front was found: the algorithm, its seed and its budget."""

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "problem": self.problem,
            "chosen": self.chosen,
            "search": dict(self.search),
            "schedules": [schedule.to_json() for schedule in self.schedules],
        }
