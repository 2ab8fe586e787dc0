"""What a Gantt chart shows of the shifts, the crews and the dies."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from plant_model.calendars import off_shift
from plant_model.objectives import TOLERANCE_HOURS
from plant_model.problem import Problem
from plant_model.schedule import Task
from plant_model.setups import die_runs, setups_of


class _Use(NamedTuple):
    begin: float
    end: float
    line: str | None = None
    """None for a crew that is busy or a die that is away."""
    model: str | None = None


def off_shift_until(problem: Problem, calendar: str | None, hour: float) -> list[tuple[float, float]]:
    stops = takewhile(lambda stop: stop.begin < hour, off_shift(problem, calendar))
    return [(round(begin, 2), round(min(end, hour), 2)) for begin, end in stops]


def resource_rows(problem: Problem, tasks: Sequence[Task]) -> list[dict[str, Any]]:
    """A row for each place of a crew and each counted die, as far as the schedule uses them."""
    rows = []
    setups = setups_of(problem, tasks) if problem.crews else []
    for crew in problem.crews:
        own = (setup for setup in setups if problem.crew_of[setup.task.line] is crew)
        uses = [_Use(setup.begin, setup.end, setup.task.line, setup.model) for setup in own]
        for row in _rows([*uses, *(_Use(*span) for span in crew.busy)], crew.size):
            rows.append({"kind": "crew", "id": crew.id, "calendar": crew.calendar} | row)
    runs = die_runs(problem, tasks) if any(model.dies for model in problem.models) else []
    for model in problem.models:
        if model.dies:
            uses = [_Use(run.begin, run.end, run.line, run.model) for run in runs if run.model == model.id]
            for row in _rows([*uses, *(_Use(*span) for span in model.away)], model.dies):
                rows.append({"kind": "die", "id": model.id, "calendar": None} | row)
    return rows


def _rows(uses: Iterable[_Use], count: int) -> Iterator[dict[str, Any]]:
    """Each use goes in the first row that is free for it."""
    rows: list[list[_Use]] = [[]]
    for use in sorted((use for use in uses if use.end > max(use.begin, 0.0)), key=lambda use: use.begin):
        free = next((row for row in rows if not row or row[-1].end <= use.begin + TOLERANCE_HOURS), None)
        if free is None:
            rows.append(free := [])
        free.append(use)
    for number, row in enumerate(rows, 1):
        spans = [[round(use.begin, 2), round(use.end, 2), use.line, use.model] for use in row]
        yield {"number": number, "of": count, "uses": spans}
