"""One simulated line. It jumps from one change to the next, so each has its exact instant."""

import math
from collections.abc import Callable
from typing import Any

from plant_model.clock import MINUTE_MS, hours_after, ms_at
from plant_model.messages import Ack, LineEvent, LineSchedule, LineTask, Status
from plant_model.schedule import Task
from simulators import random_events
from simulators.conditions import LineConditions
from simulators.controller import SimulatedController
from simulators.operator import SimulatedOperator
from simulators.outbox import Outbox
from simulators.physics import HEAT_UP_MS, DieChange, DueWork, Plank, Pull, coil_ms_of, heat_for, setup_ms_of
from simulators.scenario import Breakdown, Disturbance, Scenario, Setups, Silence
from simulators.sensors import Instruments
from simulators.truth import LineState, TrueCoil, TrueSetup, TrueSpan, extend_spans

_DOWNTIME_GRACE_MS = 15 * MINUTE_MS
"""Planned maintenance waits for work that is this near its end."""
_WARM_MINUTES = 15.0
"""With no `cure_minutes`, a line that has stood for longer needs a run-in."""


class SimulatedLine:
    """It ends its work by itself. It begins work only when the shop floor lets it."""

    def __init__(
        self,
        scenario: Scenario,
        line: str,
        start_ms: int,
        seed: int,
        outbox: Outbox,
        on_coil: Callable[[TrueCoil], None],
        operator: SimulatedOperator | None,
    ) -> None:
        problem = scenario.problem
        self.id = line
        self._scenario = scenario
        self._start_ms = start_ms
        self._outbox = outbox
        self._on_coil = on_coil
        self._operator = operator
        self._controller = SimulatedController(problem, line)
        self._unheard: LineSchedule | None = None

        self._instruments = Instruments(
            scenario.sensors,
            random_events.stream(seed, line, "noise"),
            random_events.stream(seed, line, "sensor mishaps"),
        )
        self._heat_up_rng = random_events.stream(seed, line, "heat-up")
        self._setup_rng = random_events.stream(seed, line, "setups")
        self._conditions = LineConditions(scenario, line, start_ms, seed)

        self.die = problem.line_by_id[line].mounted
        """The model whose die is on the line, or is going on. Another line's setup may take it."""
        self.setups: list[TrueSetup] = []
        self._die_is_unused = False
        self._die_taken_ms: int | None = None
        self._free_ms = ms_at(start_ms, problem.free_at[line])
        self._heat = heat_for(problem.model_by_id.get(self.die or ""))
        self._work: DieChange | Plank | None = None
        self._counter_m = self.start_scrap_m = 0.0
        is_pulling = any(task.line == line and task.end >= 0 for task in problem.committed)
        self._moved_ms = self._free_ms if is_pulling else None
        """When plank last moved through its die. None if the die is empty."""
        self._is_run_in = False

        # The work, the counter and the spans stand as of `_settled_ms`. From then to `next_change_ms`
        # the state and the pace are constant, so the length of the caller's steps changes nothing.
        self._now_ms = self._settled_ms = self.next_change_ms = start_ms
        self._next_sample_ms = start_ms
        self._state: LineState = "idle"
        self._pace = 0.0
        self._spans: list[TrueSpan] = []
        self._add_status()

    @property
    def has_work(self) -> bool:
        """Whether it will do anything more without a new schedule being sent."""
        return bool(self._work or self._unheard or self._controller.next_task())

    def is_early(self) -> bool:
        """Whether the time of its next task is still to come, permitted or not."""
        task = self._controller.first_open_task()
        return task is not None and self._now_ms < task.start

    def due_work(self, now_ms: int) -> DueWork | None:
        """What it would begin now, if it needed no die, crew or shift."""
        if self._work or self._conditions.is_broken or not (task := self._controller.next_task()):
            return None
        if now_ms < min(task.setup_start, self._run_in_due_ms(task)) or self._conditions.in_downtime(now_ms):
            return None
        setup_ms = setup_ms_of(self._scenario, self.id, self.die, task.model)
        if setup_ms or self.die not in (None, task.model):
            if self._scenario.setups != Setups() and task.setup_start < task.start:
                setup_ms = min(setup_ms, task.start - task.setup_start)  # The plan may know better.
            return DueWork(task, "setup", setup_ms) if now_ms >= task.setup_start else None
        coil_ms = coil_ms_of(self._scenario.problem, self.id, task) / self._conditions.pace
        if self._needs_run_in(max(now_ms, task.start)):
            return DueWork(task, "run-in", coil_ms) if now_ms >= self._run_in_due_ms(task) else None
        return DueWork(task, "coil", 0 if self._is_run_in else coil_ms) if now_ms >= task.start else None

    def begin(self, work: DueWork, now_ms: int, die_from: str | None) -> None:
        if now_ms > self._now_ms:
            self._sample_until(now_ms)
        self._book_progress()
        model = self._scenario.problem.model_by_id[work.model]
        if work.is_setup:
            heat_up_ms = self._heat_up_rng.uniform(*HEAT_UP_MS)
            setups = self._scenario.setups
            mean_ms = setups.factor * setup_ms_of(self._scenario, self.id, self.die, model.id)
            total_ms: float = round(random_events.varied(mean_ms, setups.spread, self._setup_rng))
            self._work = DieChange(total_ms, total_ms, model.id, heat_for(model), heat_up_ms)
            self.setups.append(TrueSetup(self.id, model.id, now_ms, None, die_from))
            self._moved_ms = None
        elif work.kind == "run-in":
            total_ms = self._run_in_ms(work.task)
            self._work = Plank(total_ms, total_ms, self._scenario.start_scrap_m)
        else:
            task = work.task
            if self._operator:
                task = self._operator.take(task, self._controller.others_like(task), now_ms)
            total_ms = coil_ms_of(self._scenario.problem, self.id, task)
            self._work = Pull(total_ms, total_ms, model.layers[task.layer - 1].length_m, task, now_ms)
            self._controller.note_started(task)
            self._announce(type="started", task=task.id, model=task.model)
        if not work.is_setup:
            self._cut()
            self._heat, self._moved_ms = heat_for(model), now_ms
        self.die, self._die_is_unused = model.id, work.is_setup
        self._is_run_in = work.kind == "run-in"
        self._settle()

    def uses_die(self, now_ms: int) -> bool:
        """It also keeps a die that it is due to use, or two lines could take one die back and forth."""
        task = self._controller.next_task()
        is_due = task is not None and task.model == self.die and now_ms >= task.setup_start
        return bool(self._work) or now_ms < self._free_ms or (is_due and not self._conditions.is_broken)

    def claim_on_die(self) -> tuple[int, int]:
        """Least if its next task needs another die, then if that task has time to mount this one again."""
        task = self._controller.first_open_task()
        if task is None or task.model != self.die:
            return 0, 0
        can_mount_again = task.setup_start < task.start and not self._die_is_unused
        return 1 if can_mount_again else 2, -task.start

    def setup_end_ms(self, now_ms: int) -> int | None:
        """The earliest that its setup can end, if it is in one. The crew stays while the line is stopped."""
        if not isinstance(self._work, DieChange):
            return None
        return max(now_ms + 1, (self._settled_ms if self._pace else now_ms) + math.ceil(self._work.left_ms))

    def spans(self) -> list[TrueSpan]:
        spans = self._spans.copy()
        extend_spans(spans, self._open_span())
        return spans

    def receive(self, schedule: LineSchedule) -> None:
        """Raises InputError for a schedule that it cannot work to."""
        self._controller.require_workable(schedule)
        self._unheard = schedule
        if schedule.die_taken_at not in (None, self._die_taken_ms):
            self._die_taken_ms = schedule.die_taken_at
            self._give_up_die()  # People take the die off, so it does not matter whether the line hears.
        self._settle()

    def disturb(self, disturbance: Disturbance) -> None:
        self._book_progress()
        if isinstance(disturbance, Silence):
            self.send()
        elif isinstance(disturbance, Breakdown) and not self._conditions.is_broken:
            self._announce(type="fault")
        self._conditions.disturb(disturbance, self._now_ms)
        self._settle()

    def advance(self, to_ms: int) -> None:
        while self.next_change_ms <= to_ms:
            self._sample_until(self.next_change_ms)
            self._settle()
        self._sample_until(to_ms)

    def send(self) -> None:
        if self._operator:
            self._operator.look(self._now_ms, self._controller.first_id)
        if not self._conditions.is_silent:
            self._add_status()
            self._outbox.send()

    def sign_off(self, going_offline: bool) -> None:
        if going_offline:
            self._outbox.add(Status(online=False))
        self._outbox.send()

    def _run_in_ms(self, task: LineTask) -> float:
        problem = self._scenario.problem
        length_m = problem.model_by_id[task.model].layers[task.layer - 1].length_m
        return coil_ms_of(problem, self.id, task) * self._scenario.start_scrap_m / length_m

    def _run_in_due_ms(self, task: LineTask) -> int:
        """People run a line in ahead of time, so that the coil can begin at its `start`."""
        if not self._scenario.start_scrap_m:
            return task.start
        return task.start - math.ceil(self._run_in_ms(task) / self._conditions.pace)

    def _needs_run_in(self, at_ms: int) -> bool:
        scenario = self._scenario
        warm_ms = (scenario.cut_minutes + (scenario.cure_minutes or _WARM_MINUTES)) * MINUTE_MS
        return bool(scenario.start_scrap_m) and (self._moved_ms is None or at_ms > self._moved_ms + warm_ms)

    def _cut(self) -> None:
        self._instruments.note_cut(self._counter_m)
        self._counter_m = 0.0

    def _cured_ms(self) -> int | None:
        """When the plank that stands unfinished in its die is ruined, if the line does not move before."""
        work, minutes = self._work, self._scenario.cure_minutes
        if not minutes or not isinstance(work, Plank) or not work.left_ms or self._moved_ms is None:
            return None
        return self._moved_ms + math.ceil(minutes * MINUTE_MS)

    def _add_status(self) -> None:
        if status := self._instruments.status(self._now_ms):
            self._outbox.add(status)

    def _sample_until(self, to_ms: int) -> None:
        while (ts_ms := self._next_sample_ms) <= to_ms:
            self._outbox.add_readings(self._instruments.read(ts_ms, *self._true_values(ts_ms)))
            self._next_sample_ms += self._instruments.period_ms
        self._now_ms = to_ms

    def _true_values(self, ts_ms: int) -> tuple[float, float, float, float]:
        """Mold and oven temperature, metres a minute, and the length counter."""
        work, heat = self._work, self._heat
        done_ms = (ts_ms - self._settled_ms) * self._pace
        if isinstance(work, DieChange):
            return *work.temperatures(heat, work.left_ms - done_ms), 0.0, self._counter_m
        mold_c = heat.overheated_mold_c if ts_ms < self._conditions.overheated_until_ms else heat.mold_c
        if work is None:
            return mold_c, heat.oven_c, 0.0, self._counter_m
        m_per_min = work.metres_in(MINUTE_MS * self._pace)
        return mold_c, heat.oven_c, m_per_min, self._counter_m + work.metres_in(done_ms)

    def _open_span(self) -> TrueSpan:
        work, metres = self._work, 0.0
        if isinstance(work, Plank):
            metres = work.metres_in(min(work.left_ms, (self._now_ms - self._settled_ms) * self._pace))
        return TrueSpan(self._state, self._settled_ms, self._now_ms, metres)

    def _book_progress(self) -> None:
        span, work = self._open_span(), self._work
        extend_spans(self._spans, span)
        self._counter_m += span.metres
        if work:
            work.left_ms = max(0.0, work.left_ms - (span.to_ms - span.from_ms) * self._pace)
        if isinstance(work, Pull) and span.state == "running":
            work.overheated_ms += max(0, min(span.to_ms, self._conditions.overheated_until_ms) - span.from_ms)
        else:
            self.start_scrap_m += span.metres
        if span.state == "running":
            self._moved_ms = span.to_ms
        self._settled_ms = self._now_ms

    def _settle(self) -> None:
        """Make every change that is due now, and find the instant of the next."""
        self._book_progress()
        self._end_what_has_run_out()
        if not self._conditions.is_broken:
            self._end_work()
        if self._present_state() == "stopped":
            self._scrap_if_cured()
        self._state = self._present_state()
        self._pace = {"running": self._conditions.pace, "setup": 1.0}.get(self._state, 0.0)
        self.next_change_ms = min(ms for ms in self._instants_of_change() if ms and ms > self._now_ms)

    def _end_what_has_run_out(self) -> None:
        was_broken = self._conditions.is_broken
        self._conditions.end_what_has_run_out(self._now_ms)
        if was_broken and not self._conditions.is_broken:
            self._announce(type="cleared")
        if self._unheard and not self._conditions.is_silent:
            schedule, self._unheard = self._unheard, None
            self._controller.follow(schedule)
            if isinstance(pull := self._work, Pull) and pull.left_ms and pull.task.id == schedule.abandon:
                self._hand_over(pull, hold_ran_out=False)
                self._cut()
                self._work = None
            running = self._work.task.id if isinstance(self._work, Pull) else None
            self._outbox.add(Ack(revision=schedule.revision, running=running))

    def _give_up_die(self) -> None:
        if isinstance(self._work, DieChange) and self._conditions.is_broken:
            self.setups[-1] = self.setups[-1]._replace(to_ms=self._now_ms)
            self._work = None
        if not self._work:
            self.die = None

    def _end_work(self) -> None:
        work = self._work
        if work is None or work.left_ms > 0:
            return
        if isinstance(work, DieChange):
            self._heat = work.heat
            self.setups[-1] = self.setups[-1]._replace(to_ms=self._now_ms)
            self._announce(type="die_changed", model=work.model)
        elif isinstance(work, Pull):
            if work.hold_until_ms is None:
                work.hold_until_ms = ms_at(self._now_ms, self._scenario.hold_hours)
                work.cut_ms = self._now_ms + round(self._scenario.cut_minutes * MINUTE_MS)
            if self._now_ms < (work.cut_ms or 0):
                return
            released = self._controller.may_finish(work.task)
            if not released and self._now_ms < work.hold_until_ms:
                return
            self._hand_over(work, hold_ran_out=not released)
        self._work = None

    def _scrap_if_cured(self) -> None:
        if (cured_ms := self._cured_ms()) is None or self._now_ms < cured_ms:
            return
        if isinstance(self._work, Pull):
            self._hand_over(self._work, hold_ran_out=False)
        self._cut()
        self._work = self._moved_ms = None

    def _hand_over(self, pull: Pull, hold_ran_out: bool) -> None:
        task = pull.task
        start, end = hours_after(self._start_ms, pull.started_ms), hours_after(self._start_ms, self._now_ms)
        good = not pull.left_ms and pull.overheated_ms < max(1, self._scenario.spoil_minutes * MINUTE_MS)
        self._on_coil(
            TrueCoil(Task(task.order, task.set, task.layer, self.id, start, end), good, hold_ran_out)
        )
        self._announce(
            not good, type="scrapped" if pull.left_ms else "finished", task=task.id, model=task.model
        )

    def _present_state(self) -> LineState:
        work = self._work
        if self._conditions.is_broken:
            return "stopped"
        if work is None or work.left_ms == 0:
            return "idle"
        if work.left_ms > _DOWNTIME_GRACE_MS and self._conditions.in_downtime(self._now_ms):
            return "stopped"
        return "setup" if isinstance(work, DieChange) else "running"

    def _instants_of_change(self) -> list[int | None]:
        work, instants = self._work, self._conditions.instants_of_change()
        if work and self._pace:
            instants.append(self._now_ms + math.ceil(work.left_ms / self._pace))
        elif isinstance(work, Pull):
            instants += (work.hold_until_ms, work.cut_ms)
        elif task := self._controller.next_task():
            instants += (task.setup_start, task.start, self._run_in_due_ms(task))
        return instants if self._pace else [*instants, self._cured_ms()]

    def _announce(self, is_spoiled: bool = False, **fields: Any) -> None:
        event = LineEvent(ts=self._now_ms, **fields)
        self._outbox.add(event)
        if self._operator:
            self._operator.see(event, is_spoiled=is_spoiled)
