"""What the lines have shown about their failures, repairs and pace."""

from dataclasses import dataclass
from typing import NamedTuple

from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState
from plant_model.clock import hours_after
from plant_model.problem import TaskKey


class LineRecord(NamedTuple):
    """One line's past, and what it has in hand now."""

    running_hours: float = 0.0
    failures: int = 0
    hours_to_repair: float = 0.0
    down_hours: float = 0.0
    """For how much longer the plan takes it to be down."""
    down_so_far_hours: float = 0.0
    is_return_given: bool = False
    """A person or a controller has said when it will be back."""
    coil: TaskKey | None = None
    coil_hours: float = 0.0
    """The running time that this coil still needs."""


@dataclass(frozen=True)
class PlantRecord:
    """A copy that needs no lock."""

    lines: dict[str, LineRecord]
    nominal_repair_hours: float
    hold_hours: float


def plant_record(state: PlantState) -> PlantRecord:
    lines = {track.id: _line_record(state, track) for track in state.lines.values()}
    return PlantRecord(lines, state.tracking.repair_hours, state.tracking.hold_hours)


def _line_record(state: PlantState, track: LineTrack) -> LineRecord:
    now_ms, nominal_hours = state.now_ms, state.tracking.repair_hours
    fault, coil, reliability = track.fault, state.coil_on(track), track.reliability
    back_ms = state.back_ms(track) if fault else now_ms
    return LineRecord(
        running_hours=reliability.running_hours,
        # Failures give no rate on a line whose running time nobody measures.
        failures=reliability.repairs + bool(fault) if reliability.running_hours else 0,
        hours_to_repair=reliability.mean_hours_to_repair(nominal_hours),
        down_hours=hours_after(now_ms, back_ms),
        down_so_far_hours=max(0.0, hours_after(fault.since_ms, now_ms)) if fault else 0.0,
        is_return_given=bool(fault and fault.back_ms == back_ms),
        coil=coil.key if coil else None,
        coil_hours=max(0.0, hours_after(back_ms, state.full_length_ms(coil))) if coil else 0.0,
    )
