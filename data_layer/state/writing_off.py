"""Gives up a coil or a whole set, so that it is made again. Each coil gets a correction."""

from data_layer.state.coils import WRITTEN_OFF, Coil, Correction
from data_layer.state.correcting import coil_numbered, scrap
from data_layer.state.plant import PlantState
from plant_model.errors import ConflictError


def coils_of_set(state: PlantState, order: str, number: int) -> list[Coil]:
    """Those that count, top layer first."""
    return list(filter(None, map(state.coils.counting, state.keys_of(state.orders[order], number))))


def write_off(state: PlantState, id_: int, why: str) -> Correction:
    coil = coil_numbered(state, id_)
    if not coil.counts:
        raise ConflictError(f"is {coil.grade}, so it does not count already", f"coil {id_}")
    track = state.lines[coil.line]
    track.written_off = [*(each for each in track.written_off if each in state.coils.by_id), coil.id]
    state.touch(track)
    return scrap(state, coil, WRITTEN_OFF + why)
