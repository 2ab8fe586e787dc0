"""Whether a line or a crew is at work."""

from plant_model.calendars import longest_shift_hours, off_shift_ms
from plant_model.clock import HOUR_MS
from plant_model.problem import Problem

_LOOK_AHEAD_MS = 7 * 24 * HOUR_MS


class Shifts:
    """The times at which all of some calendars work. With none, that is always."""

    def __init__(self, problem: Problem, *calendars: str | None) -> None:
        self._calendars = [problem.calendar_by_id[name] for name in calendars if name is not None]
        self._timezone = problem.zone.key
        self._longest_ms = longest_shift_hours(*self._calendars) * HOUR_MS

    def has_room(self, now_ms: int, work_ms: float, overtime_ms: int = 0) -> bool:
        """Work that is longer than every shift may begin with the longest, so that none waits for ever."""
        needed_ms = max(1, round(min(work_ms, self._longest_ms)) - overtime_ms)
        return not self._stops(now_ms, now_ms + needed_ms)

    def next_change_ms(self, now_ms: int) -> int:
        """When a shift next begins or ends, or else when to ask again."""
        until_ms = now_ms + _LOOK_AHEAD_MS
        edges = (edge_ms for stop in self._stops(now_ms, until_ms) for edge_ms in stop)
        return min((edge_ms for edge_ms in edges if edge_ms > now_ms), default=until_ms)

    def _stops(self, from_ms: int, to_ms: int) -> list[tuple[int, int]]:
        return [
            stop for each in self._calendars for stop in off_shift_ms(each, self._timezone, from_ms, to_ms)
        ]
