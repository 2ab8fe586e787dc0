"""The lots of fibre and resin on each line, as people entered them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Annotated, get_args

from pydantic import Field, StringConstraints

from data_layer.production.line_log import Timeline
from data_layer.records.history import History
from data_layer.state.lines import LineTrack
from data_layer.state.logbook import LotEntry, Material
from data_layer.state.plant import PlantState
from plant_model.clock import HOUR_MS, LATEST_MS, Instant
from plant_model.errors import ConflictError, InputError, NotFoundError
from plant_model.parsing import Document

MOST_LOTS = 20
CORRECTABLE_MS = 8 * HOUR_MS
"""For this long, an operator can correct the latest entry."""

Lot = Annotated[str, StringConstraints(strict=True, strip_whitespace=True, min_length=1, max_length=100)]


class NewLots(Document):
    material: Material
    lots: Annotated[list[Lot], Field(min_length=1, max_length=MOST_LOTS)]
    """All of this material that the line uses, and not only the new one."""
    since: Instant | None = None
    """By default now, or the time of the entry that it replaces."""
    replaces: Annotated[int | None, Field(strict=True, ge=0, lt=2**31)] = None
    """The id of an entry that was wrong."""


def enter_lots(
    state: PlantState, history: History, track: LineTrack, new: NewLots, who: str | None, *, is_operator: bool
) -> LotEntry:
    """An operator's entry reaches back to the start of the coil on the line, or corrects the latest entry."""
    own = [entry for entry in history.lot_entries(track.id) if entry.material == new.material]
    wrong = next((entry for entry in own if entry.id == new.replaces), None)
    if new.replaces is not None and not wrong:
        raise NotFoundError(f"{track.id} has no entry {new.replaces} for {new.material}", "replaces")
    if is_operator and wrong and (wrong is not own[-1] or wrong.since_ms < state.now_ms - CORRECTABLE_MS):
        raise ConflictError("is an earlier entry, so only a planner can correct it", "replaces")
    since_ms = new.since if new.since is not None else wrong.since_ms if wrong else state.now_ms
    if since_ms > state.now_ms:
        raise InputError("should not be in the future", "since")
    coil, kept = state.coil_on(track), [entry for entry in own if entry is not wrong]
    earliest_ms = max([coil.started_ms if coil else state.now_ms, *(entry.since_ms for entry in kept)])
    if is_operator and new.since is not None and since_ms < earliest_ms:
        cause = f"should not be before {state.local_time(earliest_ms)}; a planner can enter earlier lots"
        raise ConflictError(cause, "since")
    lots = list(dict.fromkeys(new.lots))
    if not wrong and own and own[-1].lots == lots and own[-1].since_ms <= since_ms:
        return own[-1]
    if wrong:
        state.touch(replace(wrong, withdrawn=True))
    entry = LotEntry(state.next_number("lot"), track.id, new.material, lots, since_ms, state.now_ms, who)
    state.touch(entry)
    return entry


def withdraw_lots(state: PlantState, history: History, id_: int) -> LotEntry:
    """The entry before it then holds for its time too."""
    if not (entry := history.lot_entry(id_)):
        raise NotFoundError(f"unknown lot entry {id_}")
    state.touch(replace(entry, withdrawn=True))
    return entry


def lots_in_use(entries: Iterable[LotEntry], from_ms: int, to_ms: int) -> Iterator[tuple[int, int, LotEntry]]:
    """Of one line's entries, oldest first: those that held in the range, each after its part of it."""
    entries = list(entries)
    for material in get_args(Material):
        own = [entry for entry in entries if entry.material == material]
        ends_ms = [*(entry.since_ms for entry in own[1:]), LATEST_MS]
        held = Timeline((entry.since_ms, end_ms, entry) for entry, end_ms in zip(own, ends_ms, strict=False))
        yield from held.within(from_ms, max(to_ms, from_ms + 1))
