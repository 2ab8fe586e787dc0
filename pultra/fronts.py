"""Reads a front file back. Keys that it does not need are ignored, since the format may gain more."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from plant_model.errors import InputError
from plant_model.fields import Hour, Id, Ordinal
from plant_model.parsing import parse, parse_json
from plant_model.problem import Problem
from plant_model.schedule import Schedule, Task
from plant_model.verify import BrokenRuleError, verified
from pultra.files import read_bytes


class _Task(BaseModel):
    order: Id
    set: Ordinal
    layer: Ordinal
    line: Id
    start: Hour
    end: Hour
    setup_start: Hour | None = None


class _Schedule(BaseModel):
    tasks: list[_Task]


class _Front(BaseModel):
    format: Literal[1]
    chosen: Annotated[int, Field(ge=0)]
    schedules: list[_Schedule]


def load_chosen(path: Path, problem: Problem) -> Schedule:
    """Raises InputError unless it keeps every rule of the problem."""
    with InputError.within(path):
        front = parse(_Front, parse_json(read_bytes(path)))
        if front.chosen >= len(front.schedules):
            raise InputError(f"there is no schedule {front.chosen}", "chosen")
        try:
            return verified(problem, (Task(**dict(task)) for task in front.schedules[front.chosen].tasks))
        except BrokenRuleError as error:
            raise InputError(f"is not a schedule of {problem.name}: {error}") from None
