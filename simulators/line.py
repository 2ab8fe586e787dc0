"""One simulated line. It jumps from one change to the next, so each has its exact instant."""

import math
from collections.abc import Callable
from typing import Any

from plant_model.clock import MINUTE_MS, hours_after, ms_at
from plant_model.messages import Ack, LineEvent, LineSchedule, Status
from plant_model.schedule import Task
from simulators import random_events
from simulators.conditions import LineConditions
from simulators.controller import SimulatedController
from simulators.operator import SimulatedOperator
from simulators.outbox import Outbox
from simulators.physics import HEAT_UP_MS, DieChange, NextWork, Pull, coil_ms_of, heat_for, setup_ms_of
from simulators.scenario import Breakdown, Disturbance, Scenario, Silence
from simulators.sensors import Instruments
from simulators.truth import LineState, TrueCoil, TrueSetup, TrueSpan, extend_spans

_DOWNTIME_GRACE_MS = 15 * MINUTE_MS
"""Planned maintenance waits for work that is this near its end."""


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
        self._conditions = LineConditions(scenario, line, start_ms, seed)

        self.die = problem.line_by_id[line].mounted
        """The model whose die is on the line, or is going on. Another line's setup may take it."""
        self.setups: list[TrueSetup] = []
        self._die_is_unused = False
        self._die_taken_ms: int | None = None
        self._free_ms = ms_at(start_ms, problem.free_at[line])
        self._heat = heat_for(problem.model_by_id.get(self.die or ""))
        self._work: DieChange | Pull | None = None
        self._counter_m = 0.0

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

    def due_work(self, now_ms: int) -> NextWork | None:
        """What it would begin now, if it needed no die, crew or shift."""
        if self._work or self._conditions.is_broken or not (task := self._controller.next_task()):
            return None
        if now_ms < min(task.setup_start, task.start) or self._conditions.in_downtime(now_ms):
            return None
        setup_ms = setup_ms_of(self._scenario.problem, self.id, self.die, task.model)
        if setup_ms or self.die not in (None, task.model):
            return NextWork(task, True, setup_ms) if now_ms >= task.setup_start else None
        if now_ms < task.start:
            return None
        nominal_ms = coil_ms_of(self._scenario.problem, self.id, task)
        return NextWork(task, False, nominal_ms / self._conditions.pace)

    def begin(self, work: NextWork, now_ms: int, die_from: str | None) -> None:
        if now_ms > self._now_ms:
            self._sample_until(now_ms)
        self._book_progress()
        model = self._scenario.problem.model_by_id[work.model]
        if work.is_setup:
            heat_up_ms = self._heat_up_rng.uniform(*HEAT_UP_MS)
            self._work = DieChange(work.expected_ms, work.expected_ms, model.id, heat_for(model), heat_up_ms)
            self.setups.append(TrueSetup(self.id, model.id, now_ms, None, die_from))
        else:
            task = work.task
            if self._operator:
                task = self._operator.take(task, self._controller.others_like(task), now_ms)
            total_ms = coil_ms_of(self._scenario.problem, self.id, task)
            self._work = Pull(total_ms, total_ms, task, model.layers[task.layer - 1].length_m, now_ms)
            self._instruments.note_cut(self._counter_m)
            self._heat, self._counter_m = heat_for(model), 0.0
            self._controller.note_started(task)
            self._announce(type="started", task=task.id, model=task.model)
        self.die, self._die_is_unused = model.id, work.is_setup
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
        if isinstance(work, Pull):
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
        self._settled_ms = self._now_ms

    def _settle(self) -> None:
        """Make every change that is due now, and find the instant of the next."""
        self._book_progress()
        self._end_what_has_run_out()
        if not self._conditions.is_broken:
            self._end_work()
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
        else:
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

    def _hand_over(self, pull: Pull, hold_ran_out: bool) -> None:
        task = pull.task
        start, end = hours_after(self._start_ms, pull.started_ms), hours_after(self._start_ms, self._now_ms)
        good = pull.overheated_ms < max(1, self._scenario.spoil_minutes * MINUTE_MS)
        self._on_coil(
            TrueCoil(Task(task.order, task.set, task.layer, self.id, start, end), good, hold_ran_out)
        )
        self._announce(not good, type="finished", task=task.id, model=task.model)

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
            instants += (task.setup_start, task.start)
        return instants

    def _announce(self, is_spoiled: bool = False, **fields: Any) -> None:
        event = LineEvent(ts=self._now_ms, **fields)
        self._outbox.add(event)
        if self._operator:
            self._operator.see(event, is_spoiled=is_spoiled)
