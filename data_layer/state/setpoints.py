"""The temperatures that each line should hold. Of several heating zones, the farthest from them counts."""

from collections.abc import Iterable

from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState


def setpoints_of(state: PlantState, tracks: Iterable[LineTrack]) -> dict[tuple[str, str], float | None]:
    """By line and measure: the middle of the limits of the model that the line is on. None with no limits."""
    setpoints = {}
    for track in tracks:
        coil = state.coil_on(track)
        for measure, allowed in state.limits_of(coil.model if coil else track.mounted):
            setpoints[track.id, measure] = sum(allowed) / 2 if allowed else None
    return setpoints
