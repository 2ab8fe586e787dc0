"""The thread that replans whenever it is due."""

import logging
import threading
from collections.abc import Callable, Sequence

from application_layer.planning.replanner import Replanner
from application_layer.planning.worker import SearchStoppedError
from data_layer.state.plant import PlantState, Record
from plant_model.sink import SinkUnavailableError

log = logging.getLogger(__name__)

POLL_SECONDS = 0.1
QUIET_SECONDS = 0.2
LONGEST_BURST_SECONDS = 1.0
RETRY_SECONDS = 5.0


class PlanningLoop:
    def __init__(self, replanner: Replanner, announce: Callable[[bool], None]) -> None:
        """`announce` is told when planning begins and when it ends."""
        self._replanner, self._announce = replanner, announce
        self._trigger_count = 0
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="planning", daemon=True)
        self.planning = False
        self.last_error: str | None = None
        replanner.plant.listeners.append(self._on_change)

    def start(self) -> None:
        self._thread.start()

    def ask_to_stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def join(self) -> None:
        self._thread.join()

    def _on_change(self, state: PlantState, _records: Sequence[Record]) -> None:
        if len(state.metadata.triggers) > self._trigger_count:
            self._woken.set()
        self._trigger_count = len(state.metadata.triggers)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._plan_while_due()
                self.last_error = None
            except SearchStoppedError:
                return
            except SinkUnavailableError as error:
                self._pause_after(error)
            except Exception as error:  # The next snapshot may be fine, and nobody else would plan.
                log.exception("Planning failed")
                self._pause_after(error)
            self._woken.wait(POLL_SECONDS)

    def _plan_while_due(self) -> None:
        try:
            while not self._stopping.is_set() and self._replanner.is_due():
                self._set_planning(True)
                self._let_burst_pass()
                self._replanner.replan()
            self._woken.clear()
        finally:
            self._set_planning(False)

    def _let_burst_pass(self) -> None:
        for _ in range(round(LONGEST_BURST_SECONDS / QUIET_SECONDS)):
            self._woken.clear()
            if self._stopping.wait(QUIET_SECONDS) or not self._woken.is_set():
                return

    def _set_planning(self, planning: bool) -> None:
        if planning != self.planning:
            self.planning = planning
            self._announce(planning)

    def _pause_after(self, error: Exception) -> None:
        self.last_error = str(error) or type(error).__name__
        self._stopping.wait(RETRY_SECONDS)
