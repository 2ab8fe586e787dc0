"""The little that the dashboards need of the live state, copied so that the lock is held for a moment."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from hashlib import sha256

from data_layer.live import LivePlant
from data_layer.state.coils import Coil
from data_layer.state.lines import LineTrack, Span
from data_layer.state.logbook import Conditions
from data_layer.state.plant import Alarm, PlantState
from data_layer.state.recording import conditions_now
from data_layer.state.revisions import Revision
from plant_model.problem import Problem
from plant_model.topics import encode_id


@dataclass(frozen=True, slots=True)
class LineNow:
    span: Span | None
    coil: Coil | None
    metres: float
    """Of that coil. Where nothing measures them, they are worked out from the time."""
    silent: bool


@dataclass(frozen=True)
class Snapshot:
    plant: Problem
    run: str | None
    simulated: bool
    epoch_ms: int
    now_ms: int
    lines: dict[str, LineNow]
    alarms: list[Alarm]
    in_force: Revision | None
    """Not a copy: a revision's number and slots never change."""
    conditions_now: Callable[[Coil], Conditions]
    """Its hours and limits come from the seed and the settings, so it needs no lock."""
    totalling_lines: frozenset[str]
    """Those whose counter never restarts."""

    @property
    def awaits_run(self) -> bool:
        """A simulated plant has no time of its own until its first tick."""
        return self.simulated and self.run is None

    @property
    def annotation_tag(self) -> str:
        """Grafana gives a meaning to some characters of a tag, so no id goes into one."""
        return uid_of(self.plant.name, self.run or "")

    def tags(self, line: str | None = None) -> dict[str, str]:
        where = {"line": line, "workshop": self.plant.workshop_of[line].id} if line else {}
        return {"run": self.run or "", **where}


def snapshot_of(plant: LivePlant) -> Snapshot:
    with plant.reading() as state:
        return Snapshot(
            plant=state.plant,
            run=state.run,
            simulated=state.metadata.simulated,
            epoch_ms=state.metadata.epoch_ms,
            now_ms=state.now_ms,
            lines={line: _line_now(state, track) for line, track in state.lines.items()},
            alarms=list(state.alarms.values()),
            in_force=state.in_force,
            conditions_now=partial(conditions_now, state),
            totalling_lines=frozenset(t.id for t in state.lines.values() if t.cleaner.counter.is_total),
        )


def _line_now(state: PlantState, track: LineTrack) -> LineNow:
    coil = state.coil_on(track)
    metres = state.metres_at(coil, state.now_ms) if coil else 0.0
    return LineNow(copy(track.span), copy(coil), metres, track.is_silent(state.now_ms))


def is_current(plant: LivePlant, snapshot: Snapshot) -> bool:
    """False once another simulated run has begun. Records read since then may be that run's."""
    with plant.reading() as state:
        return state.run == snapshot.run


def uid_of(*ids: str) -> str:
    """A name that Grafana takes anywhere, whatever the ids hold."""
    return "pultra-" + sha256("/".join(map(encode_id, ids)).encode()).hexdigest()[:12]
