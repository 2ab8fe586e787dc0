"""Every coil that was begun. This ledger, not the schedule, says what is made."""

from bisect import insort
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from data_layer.state.logbook import Conditions
from plant_model.problem import TaskKey

Grade = Literal["good", "marked", "released", "scrapped", "surplus", "unsure"]
Doubt = Literal["short", "too_long", "other_length", "unseen", "finished_early"]

WRITTEN_OFF = "written off, "
"""How the note of such a coil begins."""


@dataclass(slots=True)
class Coil:
    id: int
    task: str
    order: str
    set: int
    layer: int
    model: str
    length_m: float
    line: str
    started_ms: int
    progress_ms: int
    """The instant at which it had `metres`."""
    metres: float = 0.0
    ended_ms: int | None = None
    grade: Grade = "good"
    note: str | None = None
    doubt: Doubt | None = None
    """Why it is, or was, unsure."""
    removed: bool = False
    """It was entered by mistake, and is no longer in the ledger."""
    conditions: Conditions | None = None

    @property
    def key(self) -> TaskKey:
        return TaskKey(self.order, self.set, self.layer)

    @property
    def counts(self) -> bool:
        """Whether it fills its place in its set. If not, the layer is made again."""
        return self.grade in ("good", "released")

    @property
    def is_usable(self) -> bool:
        """It counts, or would if no other coil did."""
        return self.counts or self.grade == "surplus"

    @property
    def is_written_off(self) -> bool:
        """It was scrapped for the plan's sake, so it says nothing about its line or its resin."""
        return self.grade == "scrapped" and (self.note or "").startswith(WRITTEN_OFF)

    def is_done(self, now_ms: int) -> bool:
        return self.ended_ms is not None and self.ended_ms <= now_ms


@dataclass(frozen=True, slots=True)
class CoilFacts:
    """What a planner can correct."""

    task: str
    grade: Grade
    note: str | None
    started_ms: int
    ended_ms: int | None
    metres: float

    @classmethod
    def of(cls, coil: Coil) -> "CoilFacts":
        return cls(coil.task, coil.grade, coil.note, coil.started_ms, coil.ended_ms, coil.metres)


@dataclass(slots=True)
class Correction:
    id: int
    coil: int
    at_ms: int
    text: str
    before: CoilFacts | None
    """None for a coil that was added."""
    after: CoilFacts
    undone: bool = False


def key_of(task: str) -> TaskKey | None:
    """Read a task id. It carries its own meaning, so one from any old revision is still understood."""
    order, *numbers = task.rsplit("/", 3)
    if len(numbers) == 3 and all(number.isdecimal() for number in numbers):
        return TaskKey(order, int(numbers[0]), int(numbers[1]))
    return None


class Ledger:
    def __init__(self, coils: Iterable[Coil] = ()) -> None:
        self.by_id: dict[int, Coil] = {}
        self._by_key: dict[TaskKey, list[Coil]] = {}
        for coil in coils:
            self.add(coil)

    def __iter__(self) -> Iterator[Coil]:
        return iter(self.by_id.values())

    def add(self, coil: Coil) -> None:
        self.by_id[coil.id] = coil
        insort(self._by_key.setdefault(coil.key, []), coil, key=lambda each: each.id)

    def remove(self, coil: Coil) -> None:
        del self.by_id[coil.id]
        self._unlist(coil)

    def rename(self, coil: Coil, task: str, key: TaskKey) -> None:
        self._unlist(coil)
        coil.task, (coil.order, coil.set, coil.layer) = task, key
        self.add(coil)

    def _unlist(self, coil: Coil) -> None:
        self._by_key[coil.key].remove(coil)
        if not self._by_key[coil.key]:
            del self._by_key[coil.key]

    def forget(self, order: str) -> None:
        self.by_id = {id_: coil for id_, coil in self.by_id.items() if coil.order != order}
        self._by_key = {key: coils for key, coils in self._by_key.items() if key.order != order}

    def attempts(self, key: TaskKey) -> list[Coil]:
        return self._by_key.get(key, [])

    def counting(self, key: TaskKey) -> Coil | None:
        for coil in self._by_key.get(key, ()):
            if coil.counts:
                return coil
        return None

    def next_task(self, key: TaskKey) -> str:
        """The id under which this layer is to be made: the same in every revision, and new for a remake."""
        attempts = self.attempts(key)
        number = len(attempts) + 1
        while attempts and any(coil.task.endswith(f"/{number}") for coil in attempts):
            number += 1  # An earlier attempt was corrected to another task.
        return f"{key.order}/{key.set}/{key.layer}/{number}"
