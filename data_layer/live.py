"""The plant's state behind one lock, and stored at every change."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from sqlalchemy import Connection, Engine

from data_layer.records import storing
from data_layer.records.database import migrate, transaction
from data_layer.records.history import History
from data_layer.records.lease import Lease
from data_layer.state.cutting import note_displaced_tasks
from data_layer.state.dispatch import Permission, line_schedule, permission_of
from data_layer.state.granting import grant_setups
from data_layer.state.lifecycle import next_run, seeded
from data_layer.state.lines import Span
from data_layer.state.observing import observe, pass_time
from data_layer.state.plant import PlantMetadata, PlantState, Record, Tracking
from data_layer.state.recording import record_conditions
from plant_model.clock import Clock, to_ms
from plant_model.errors import InputError
from plant_model.messages import ClockTick, LineSchedule
from plant_model.problem import Problem
from plant_model.sink import Batch, Reject

Listener = Callable[[PlantState, Sequence[Record]], None]


class LivePlant:
    """The gateway's sink, and the one way to the state for everything else.

    A change is stored before anything hears of it. If it cannot be stored it is undone, and
    SinkUnavailableError is raised. With a `lease`, nothing is stored or published once that is lost.
    """

    def __init__(
        self,
        engine: Engine,
        clock: Clock,
        tracking: Tracking,
        seed: Problem | None,
        *,
        simulated: bool = False,
        lease: Lease | None = None,
    ) -> None:
        self.history = History(engine)
        self.publish: Callable[[LineSchedule], None] | None = None
        """Sends a line its schedule, without waiting."""
        self.listeners: list[Listener] = []
        """Called under the lock with the records of each stored change, so they must be quick."""
        self._engine, self._clock, self._tracking = engine, clock, tracking
        self._lease = lease
        self._lock = threading.RLock()
        self._published: dict[str, LineSchedule] = {}
        self._permissions: dict[str, Permission | None] = {}
        migrate(engine)
        self._state = self._load() or self._seed(seed, simulated)
        if self._state.metadata.simulated != simulated:
            held, flag = ("a real", "without") if simulated else ("a simulated", "with")
            raise InputError(
                f"holds {held} plant; serve it {flag} --clock simulated, or name another", "data"
            )
        self._stale = False

    @property
    def plant(self) -> Problem:
        return self._state.plant

    @contextmanager
    def reading(self) -> Iterator[PlantState]:
        with self._lock:
            if self._stale:
                self._state, self._stale = self._load() or self._state, False
            state = self._state
            state.now_ms = state.metadata.tick.ts if state.metadata.tick else self._clock()
            yield state

    @contextmanager
    def changing(self, rejects: Sequence[Reject] = ()) -> Iterator[PlantState]:
        with self.reading() as state:
            try:
                in_force = state.in_force
                yield state
                if in_force and state.in_force is not in_force:
                    note_displaced_tasks(state, in_force)
                grant_setups(state)
                record_conditions(state)
                records = self._store(state, rejects)
            except BaseException as error:
                self._stale = bool(state.touched) or not isinstance(error, InputError)
                raise
            self._dispatch(state)
            for listener in self.listeners:
                listener(state, records)

    def copy(self) -> PlantState:
        """The state now, to try things on. Nothing that is done to it is stored or published."""
        with self.reading() as state:
            copy = self._load()
            assert copy
            copy.now_ms = state.now_ms
            return copy

    def accept(self, batch: Batch) -> None:
        with self._lock:
            if batch.tick:
                self._follow_run(batch.tick)
            with self.changing(batch.rejects) as state:
                if batch.tick and batch.tick != state.metadata.tick:
                    state.metadata.tick, state.now_ms = batch.tick, batch.tick.ts
                    state.touch(state.metadata)
                observe(state, batch)
                pass_time(state)

    def spans(self, line: str, from_ms: int, to_ms: int) -> list[Span]:
        """How a line spent a range, oldest first, with the span that is still open.

        Call it without the lock, since a range may be long. A span that closes meanwhile is in the records.
        """
        with self.reading() as state:
            last = (span := state.lines[line].span) and replace(span)
        spans = self.history.spans(line, from_ms, to_ms)
        is_stored = last and any(each.start_ms == last.start_ms for each in spans)
        if last and not is_stored and last.end_ms > from_ms and last.start_ms < to_ms:
            spans.append(last)
        return spans

    def _load(self) -> PlantState | None:
        with transaction(self._engine) as connection:
            return storing.load(connection, self._tracking, self._clock())

    def _seed(self, seed: Problem | None, simulated: bool) -> PlantState:
        if seed is None:
            raise InputError("holds no plant yet; give one with --problem", "data")
        now_ms = self._clock()
        epoch_ms = to_ms(seed.starts_at) if seed.starts_at else now_ms
        state = seeded(PlantMetadata(seed, epoch_ms, simulated), self._tracking, now_ms)
        self._store(state)
        return state

    def _follow_run(self, tick: ClockTick) -> None:
        with self.reading() as old:
            if old.run == tick.run:
                return
            state = next_run(old, tick)
            with self._writing() as connection:
                storing.erase_run(connection)
                storing.save(connection, state.touched.values())
            self._state = state

    def _store(self, state: PlantState, rejects: Sequence[Reject] = ()) -> list[Record]:
        records = list(state.touched.values())
        if records or rejects:
            with self._writing() as connection:
                storing.save(connection, records)
                if rejects:
                    storing.save_rejects(connection, rejects)
            state.touched.clear()
        return records

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        with transaction(self._engine) as connection:
            if self._lease:
                self._lease.check(connection)
            yield connection

    def _dispatch(self, state: PlantState) -> None:
        if not (self.publish and state.in_force):
            return
        if state.plant.has_limits:  # The mere passing of time can change these.
            permissions = {line: permission_of(state, track) for line, track in state.lines.items()}
            state.lines_changed.update(line for line, _ in permissions.items() - self._permissions.items())
            self._permissions = permissions
        lines = list(state.lines) if state.queues_changed else sorted(state.lines_changed)
        state.queues_changed, state.lines_changed = False, set()
        for line in lines:
            schedule = line_schedule(state, state.in_force, line)
            if schedule != self._published.get(line) and (not self._lease or self._lease.holds):
                self._published[line] = schedule
                self.publish(schedule)
