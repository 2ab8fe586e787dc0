"""Where each die is, and what each crew is doing."""

from collections.abc import Iterator
from dataclasses import dataclass

from data_layer.state.absences import Absence, AbsenceKind
from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState
from plant_model.clock import MINUTE_MS
from plant_model.problem import Crew, Model

OVERRUN_MS = 10 * MINUTE_MS
"""A setup that should be over, and is not, is expected to need this much longer."""


@dataclass(frozen=True)
class DiePlaces:
    """Where a model's dies are now."""

    lines: list[str]
    """The lines that have one, or are getting one."""
    away: int
    in_store: int | None
    """None if the model has any number of dies."""


@dataclass(frozen=True)
class CrewJob:
    """A setup that a crew was sent to."""

    line: str
    model: str
    start_ms: int
    end_ms: int
    """As now expected."""


def die_places(state: PlantState, model: Model) -> DiePlaces:
    lines, away = lines_holding(state, model.id), absent_at(state, "die", model.id, state.now_ms)
    return DiePlaces(lines, away, None if model.dies is None else max(0, model.dies - len(lines) - away))


def crew_jobs(state: PlantState, crew: Crew) -> list[CrewJob]:
    """The crew stays with a line that fails during its setup. It leaves a silent line at the planned time."""
    jobs = []
    for track in state.lines.values():
        setup = track.setup
        own = state.plant.crew_of[track.id]
        if not setup or setup.end_ms == setup.start_ms or not own or own.id != crew.id:
            continue
        if track.fault or state.now_ms < setup.end_ms or not track.is_out_of_reach(state.now_ms):
            jobs.append(CrewJob(track.id, setup.model, setup.start_ms, setup_end_ms(state, track)))
    return jobs


def setup_end_ms(state: PlantState, track: LineTrack) -> int:
    """When the setup in progress is expected to be over. It stands still while its line is down."""
    setup = track.setup
    assert setup
    if fault := track.fault:
        left_ms = max(0, setup.end_ms - max(setup.start_ms, fault.since_ms))
        return state.back_ms(track) + left_ms
    is_overdue = setup.end_ms <= state.now_ms and state.plant.has_limits
    return state.now_ms + OVERRUN_MS if is_overdue else setup.end_ms


def lines_holding(state: PlantState, model: str) -> list[str]:
    return [track.id for track in state.lines.values() if model in _dies_held_by(state, track)]


def absences_of(state: PlantState, kind: AbsenceKind, subject: str) -> list[Absence]:
    """Those that are not over."""
    ahead = (absence for absence in state.absences.values() if absence.end_ms > state.now_ms)
    return [absence for absence in ahead if (absence.kind, absence.subject) == (kind, subject)]


def absent_at(state: PlantState, kind: AbsenceKind, subject: str, ms: int) -> int:
    """How many of a model's dies, or of a crew's places, are missing at an instant from now on."""
    return sum(each.count for each in absences_of(state, kind, subject) if each.start_ms <= ms < each.end_ms)


def _dies_held_by(state: PlantState, track: LineTrack) -> Iterator[str | None]:
    if setup := track.setup:
        yield setup.model
    if not setup or setup.start_ms >= state.now_ms:
        yield track.mounted
    if track.free_ms > state.now_ms and state.plant.committed:  # The seed's, which no line reports.
        yield from (c.model for c in state.coils if c.line == track.id and (c.ended_ms or 0) > state.now_ms)
