"""The person at a simulated line: the mistakes that they make, and what they tap on their tablet."""

from collections.abc import Callable, Sequence
from typing import Any

from plant_model.clock import MINUTE_MS
from plant_model.messages import LineEvent, LineTask
from simulators import random_events
from simulators.scenario import Operators

SendReport = Callable[[str, dict[str, Any]], None]
"""Takes a line, and the body of its report."""


class SimulatedOperator:
    """On a line with no sensors they report everything at once. Elsewhere they correct a wrong screen."""

    def __init__(self, habits: Operators, line: str, seed: int, send: SendReport) -> None:
        self._habits, self._line, self._send = habits, line, send
        self._rng = random_events.stream(seed, line, "operator")
        self.reports_all = line in habits.lines_without_sensors
        self.wrong_tasks = 0
        self._unchecked: tuple[int, str] | None = None
        """When they will next look at their tablet, and the task that is really on the line."""
        if self.reports_all:
            send(line, {"type": "cleared"})

    def take(self, planned: LineTask, others: Sequence[LineTask], now_ms: int) -> LineTask:
        """The task that they really begin. `others` fit the die on the line."""
        task = planned
        if others and self._rng.random() < self._habits.wrong_task:
            task = others[int(self._rng.random() * len(others))]
            self.wrong_tasks += 1
        if not self.reports_all:
            self._unchecked = now_ms + round(self._habits.notice_minutes * MINUTE_MS), task.id
        return task

    def see(self, event: LineEvent, *, is_spoiled: bool = False) -> None:
        if self.reports_all:
            body = event.model_dump(exclude_unset=True)
            self._send(self._line, body | {"type": "scrapped"} if is_spoiled else body)
        elif event.type == "finished":
            self._unchecked = None

    def look(self, now_ms: int, shown: str | None) -> None:
        """Once in each coil, they compare the task that the tablet shows with the one on the line."""
        if self._unchecked and now_ms >= self._unchecked[0]:
            (_, task), self._unchecked = self._unchecked, None
            if shown != task:
                self._send(self._line, {"type": "started", "task": task})
