"""What the lines share: the dies and the crews. A line that is due to begin work asks here for its turn."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, get_args

from plant_model.clock import HOUR_MS, MINUTE_MS, hours_after, ms_at
from plant_model.problem import Problem
from plant_model.schedule import DECIMALS
from simulators.line import SimulatedLine
from simulators.physics import DueWork
from simulators.shifts import Shifts
from simulators.truth import Shortage

_ROUNDING_MS = 1_000
"""Planned times are rounded, so a setup that fits exactly may seem this much too long."""
_OVERTIME_MS = 15 * MINUTE_MS
"""A line begins a coil that it expects to end this long after its shift."""

_Spans = list[tuple[int, int]]


class ShopFloor:
    def __init__(self, problem: Problem, start_ms: int, lines: Iterable[SimulatedLine]) -> None:
        def in_ms(spans: Iterable[tuple[float, float]]) -> _Spans:
            return [(ms_at(start_ms, begin), ms_at(start_ms, end)) for begin, end in spans]

        self._problem = problem
        self._start_ms = self._served_ms = start_ms
        self._lines = list(lines)
        self._busy_ms = {crew.id: in_ms(crew.busy) for crew in problem.crews}
        self._away_ms = {model.id: in_ms(model.away) for model in problem.models}
        self._committed_ms = [(model, ms_at(start_ms, end)) for model, end in _committed_dies(problem)]
        self._line_shifts = {line.id: Shifts(problem, line.calendar) for line in problem.line_by_id.values()}
        self._setup_shifts = {
            line: Shifts(problem, problem.line_by_id[line].calendar, crew.calendar if crew else None)
            for line, crew in problem.crew_of.items()
        }
        self._waiting: dict[SimulatedLine, Shortage | None] = {}
        """In the order in which they came."""
        self._waited_ms = dict.fromkeys(get_args(Shortage), 0)
        self.next_change_ms: float = math.inf
        """When `serve` is next due, if no line changes before."""

    def serve(self, now_ms: int, schedules_may_follow: bool = False) -> None:
        """Let each line that is due begin its work, first come first served, if it has all that it needs.

        A revision reaches the lines one by one. While `schedules_may_follow`, the dies and the crews stay
        where they are, and `serve` is due again at the same instant.
        """
        self._waited_ms = self._waited_until(now_ms)
        self._served_ms = now_ms
        while self._serve_one(now_ms, schedules_may_follow):
            pass
        if schedules_may_follow and self._waiting:
            self.next_change_ms = now_ms
        else:
            self.next_change_ms = min((ms for ms in self._edges(now_ms) if ms > now_ms), default=math.inf)

    def report(self, now_ms: int) -> dict[str, Any]:
        def hour(ms: int | None) -> float | None:
            return None if ms is None else round(hours_after(self._start_ms, ms), DECIMALS)

        setups = sorted((one for line in self._lines for one in line.setups), key=lambda one: one.from_ms)
        return {
            f"waited_for_{cause}_hours": round(waited_ms / HOUR_MS, DECIMALS)
            for cause, waited_ms in self._waited_until(now_ms).items()
        } | {
            "setups": [
                {
                    "line": setup.line,
                    "model": setup.model,
                    "start": hour(setup.from_ms),
                    "end": hour(setup.to_ms),
                    "crew": crew.id if (crew := self._problem.crew_of[setup.line]) else None,
                    "die_from": setup.die_from,
                }
                for setup in setups
                if setup.to_ms != setup.from_ms
            ]
        }

    def _waited_until(self, now_ms: int) -> dict[Shortage, int]:
        causes = list(self._waiting.values())
        return {
            cause: waited_ms + causes.count(cause) * (now_ms - self._served_ms)
            for cause, waited_ms in self._waited_ms.items()
        }

    def _serve_one(self, now_ms: int, schedules_may_follow: bool) -> bool:
        due = {line: work for line in self._lines if (work := line.due_work(now_ms))}
        self._waiting = dict.fromkeys(line for line in (*self._waiting, *due) if line in due)
        for line in self._waiting:
            work = due[line]
            if schedules_may_follow and self._is_shared(line, work):
                continue
            self._waiting[line] = self._shortage(line, work, now_ms)
            if self._waiting[line] is None:
                donors = self._donors(line, work.model, now_ms) or []
                for donor in donors:
                    donor.die = None
                del self._waiting[line]
                line.begin(work, now_ms, die_from=donors[0].id if donors else None)
                return True
            if line.die == work.model and self._waiting[line] == "die":
                line.die = None  # It is the one that goes away.
                return True
        return False

    def _is_shared(self, line: SimulatedLine, work: DueWork) -> bool:
        needs_crew = work.is_setup and self._problem.crew_of[line.id] is not None
        return needs_crew or bool(self._dies_short(line, work.model, self._served_ms))

    def _shortage(self, line: SimulatedLine, work: DueWork, now_ms: int) -> Shortage | None:
        overtime_ms = _ROUNDING_MS if work.is_setup else _OVERTIME_MS
        if work.expected_ms and not self._line_shifts[line.id].has_room(
            now_ms, work.expected_ms, overtime_ms
        ):
            return "shift"
        if self._donors(line, work.model, now_ms) is None:
            return "die"
        if work.is_setup and work.expected_ms and not self._has_crew(line, now_ms, work.expected_ms):
            return "crew"
        return None

    def _dies_short(self, line: SimulatedLine, model: str, now_ms: int) -> int:
        """How many dies must come off other lines for this line to have one."""
        dies = self._problem.model_by_id[model].dies
        if dies is None:
            return 0
        elsewhere = sum(other.die == model for other in self._lines if other is not line)
        if line.die != model:
            elsewhere += sum(held == model and now_ms < free_ms for held, free_ms in self._committed_ms)
        return max(0, elsewhere + _count_at(self._away_ms[model], now_ms) + 1 - dies)

    def _donors(self, line: SimulatedLine, model: str, now_ms: int) -> list[SimulatedLine] | None:
        """The lines that give up their die: none if the store has one, and None if too few can."""
        short = self._dies_short(line, model, now_ms)
        if not short:
            return []
        others = (other for other in self._lines if other is not line and other.die == model)
        spare = [other for other in others if not other.uses_die(now_ms)]
        spare.sort(key=SimulatedLine.claim_on_die)
        return spare[:short] if len(spare) >= short else None

    def _has_crew(self, line: SimulatedLine, now_ms: int, setup_ms: float) -> bool:
        """Whether its crew is at work, and has a place, for the whole of a setup."""
        crew = self._problem.crew_of[line.id]
        if crew is None:
            return True
        taken = self._busy_ms[crew.id] + [
            (now_ms, end_ms)
            for other in self._lines
            if self._problem.crew_of[other.id] is crew and (end_ms := other.setup_end_ms(now_ms))
        ]
        instants = [now_ms, *(ms for ms, _ in taken if now_ms < ms < now_ms + setup_ms - _ROUNDING_MS)]
        has_place = all(_count_at(taken, ms) < crew.size for ms in instants)
        return has_place and self._setup_shifts[line.id].has_room(now_ms, setup_ms, _ROUNDING_MS)

    def _edges(self, now_ms: int) -> Iterator[int]:
        """The instants at which a wait may end though no line has changed."""
        if self._waiting:
            yield from (self._setup_shifts[line.id].next_change_ms(now_ms) for line in self._waiting)
            yield from (free_ms for _, free_ms in self._committed_ms)
            for spans in (*self._busy_ms.values(), *self._away_ms.values()):
                yield from (edge_ms for span in spans for edge_ms in span)


def _committed_dies(problem: Problem) -> Iterator[tuple[str, float]]:
    """The dies of committed tasks, other than the `mounted` ones, each with the hour when it is free."""
    ends: dict[tuple[str, str], float] = {}
    for task in problem.committed:
        model = problem.order_by_id[task.order].model
        if model != problem.line_by_id[task.line].mounted:
            ends[model, task.line] = max(task.end, ends.get((model, task.line), 0.0))
    return ((model, end) for (model, _), end in ends.items())


def _count_at(spans: _Spans, instant_ms: int) -> int:
    return sum(begin_ms <= instant_ms < end_ms for begin_ms, end_ms in spans)
