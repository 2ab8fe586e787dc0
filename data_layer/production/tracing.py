"""From a lot to the coils that were made with it."""

import unicodedata
from dataclasses import dataclass
from itertools import groupby

from data_layer.live import LivePlant
from data_layer.production.coil_records import metres_between, profile_of
from data_layer.production.lots import lots_in_use
from data_layer.state.coils import Grade
from data_layer.state.logbook import Material
from plant_model.clock import LATEST_MS, Instant


@dataclass(frozen=True)
class TracedCoil:
    id: int
    order: str
    customer: str | None
    set: int
    layer: int
    line: str
    start: Instant
    end: Instant | None
    grade: Grade
    material: Material
    from_m: float
    to_m: float


@dataclass(frozen=True)
class LotTrace:
    lot: str
    entered: bool
    """Whether any line has an entry for it."""
    items: list[TracedCoil]
    """Oldest first. A coil comes twice if the lot was taken off and put on again."""
    coils_without_lots: list[int]
    """Made since the lot was first used, with no entry for its material. It may be in these too."""


def trace_lot(plant: LivePlant, lot: str) -> LotTrace:
    """Capitals, and spaces at either end, do not matter."""
    history, wanted = plant.history, _likeness(lot)
    items, first_ms, firsts_ms = [], dict[Material, int](), dict[tuple[str, Material], int]()
    for line in plant.plant.line_by_id:
        uses = lots_in_use(history.lot_entries(line), 0, LATEST_MS)
        by_lot = groupby(uses, key=lambda use: (use[2].material, wanted in map(_likeness, use[2].lots)))
        for (material, has_it), group in by_lot:
            run = list(group)
            from_ms, to_ms = run[0][0], run[-1][1]
            firsts_ms.setdefault((line, material), from_ms)
            if has_it:
                first_ms[material] = min(from_ms, first_ms.get(material, from_ms))
                items += _coils_between(plant, line, material, from_ms, to_ms)
    without = {
        coil.id
        for material, from_ms in first_ms.items()
        for line in plant.plant.line_by_id
        if (known_ms := firsts_ms.get((line, material), LATEST_MS)) > from_ms
        for coil in history.coils_on(line, from_ms + 1, known_ms - 1)
    }
    items.sort(key=lambda each: (each.start, each.id, each.from_m))
    return LotTrace(lot, bool(first_ms), items, sorted(without - {each.id for each in items}))


def _coils_between(
    plant: LivePlant, line: str, material: Material, from_ms: int, to_ms: int
) -> list[TracedCoil]:
    traced = []
    for found in plant.history.coils_on(line, from_ms + 1, to_ms - 1):
        (made, profile), order = profile_of(plant, found.id), plant.history.order(found.order)
        coil, customer = made.coil, order.customer if order else None
        place = coil.id, coil.order, customer, coil.set, coil.layer, line
        times = coil.started_ms, coil.ended_ms if made.is_ended else None
        traced.append(
            TracedCoil(*place, *times, coil.grade, material, *metres_between(profile, from_ms, to_ms))
        )
    return traced


def _likeness(lot: str) -> str:
    return unicodedata.normalize("NFKC", lot).strip().casefold()
