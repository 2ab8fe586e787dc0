"""Where a plant's state begins, and how old things leave it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from data_layer.state.absences import Absence, AbsenceKind
from data_layer.state.coils import Coil
from data_layer.state.lines import Downtime, LineTrack
from data_layer.state.orders import PlacedOrder
from data_layer.state.pins import PlacedPin
from data_layer.state.plant import PlantMetadata, PlantState, Tracking
from plant_model.clock import HOUR_MS, ms_at
from plant_model.messages import ClockTick
from plant_model.problem import Committed, Line, Order, Pin

ARCHIVE_AFTER_MS = 14 * 24 * HOUR_MS
"""Long enough for a silent line's backlog, or a late mark on a coil, to reopen an order."""


def seeded(metadata: PlantMetadata, tracking: Tracking, now_ms: int) -> PlantState:
    """The state that the seed problem describes, with its hour 0 at the plant's epoch."""
    state, seed, epoch_ms = PlantState(metadata, tracking, now_ms), metadata.seed, metadata.epoch_ms
    for line in seed.line_by_id.values():
        add_line(state, line, seed.free_at[line.id], epoch_ms)
    for crew in seed.crews:
        add_absences(state, "crew", crew.id, crew.busy, epoch_ms)
    for model in seed.models:
        add_absences(state, "die", model.id, model.away, epoch_ms)
    for order in seed.orders:
        place(state, order, epoch_ms)
    for pin in seed.pins:
        add_pin(state, pin)
    for task in seed.committed:
        _take_as_made(state, task)
    state.request_replan("start", "First plan")
    return state


def next_run(old: PlantState, tick: ClockTick) -> PlantState:
    """A new simulated run is the seed plant again, with hour 0 at its first tick."""
    was = old.metadata
    metadata = PlantMetadata(was.seed, tick.ts, True, tick, was.weights, last_numbers=dict(was.last_numbers))
    metadata.sheet_columns = was.sheet_columns
    state = seeded(metadata, old.tracking, tick.ts)
    if was.tick is None:  # Orders entered while waiting for the first run are meant for it.
        for order in old.orders.values():
            place(state, order.in_hours(was.epoch_ms), tick.ts)
            state.orders[order.id].cancelled_ms = order.cancelled_ms and tick.ts
    return state


def add_line(state: PlantState, line: Line, free_at: float, origin_ms: int) -> None:
    state.lines[line.id] = LineTrack(line.id, line.mounted, ms_at(origin_ms, free_at))
    state.touch(state.lines[line.id])
    for down, up in line.downtime:
        add_downtime(state, line.id, ms_at(origin_ms, down), ms_at(origin_ms, up))


def place(state: PlantState, order: Order, origin_ms: int) -> None:
    """Enter an order, in place of any with its id."""
    known = state.orders.get(order.id)
    placed = PlacedOrder.of(order, known.number if known else state.next_number("order"), origin_ms)
    placed.imported = bool(known and known.imported)
    state.touched.pop(id(known), None)
    state.orders[order.id] = placed
    state.touch(placed)
    state.queues_changed = True


def add_downtime(state: PlantState, line: str, start_ms: int, end_ms: int) -> Downtime:
    downtime = Downtime(state.next_number("downtime"), line, start_ms, end_ms)
    state.downtime[downtime.id] = downtime
    state.touch(downtime)
    return downtime


def add_absence(state: PlantState, absence: Absence) -> Absence:
    """Enter it under the next number, whatever its `id`."""
    numbered = replace(absence, id=state.next_number("absence"))
    state.absences[numbered.id] = numbered
    state.touch(numbered)
    state.queues_changed = True
    return numbered


def add_absences(
    state: PlantState, kind: AbsenceKind, subject: str, spans: Iterable[tuple[float, float]], origin_ms: int
) -> None:
    """Take a problem's `busy` or `away`, so that a planner can see each span and remove it."""
    for (begin, end), count in Counter(spans).items():
        add_absence(state, Absence(0, kind, subject, ms_at(origin_ms, begin), ms_at(origin_ms, end), count))


def add_pin(state: PlantState, pin: Pin, *, is_support: bool = False) -> PlacedPin:
    placed = PlacedPin(state.next_number("pin"), pin, is_support)
    state.pins[placed.id] = placed
    state.touch(placed)
    return placed


def drop_pins(state: PlantState, pins: Iterable[PlacedPin]) -> None:
    for placed in list(pins):
        del state.pins[placed.id]
        placed.cancelled = True
        state.touch(placed)


def _take_as_made(state: PlantState, task: Committed) -> None:
    """A seed's committed tasks are facts, also those that end in the future. No line is told of them."""
    layer, end_ms = state.plant.layer_of(task.key), ms_at(state.metadata.epoch_ms, task.end)
    coil = Coil(
        state.next_number("coil"),
        state.coils.next_task(task.key),
        *task.key,
        model=state.orders[task.order].model,
        length_m=layer.length_m,
        line=task.line,
        started_ms=ms_at(end_ms, -(layer.hours_on(task.line) or 0.0)),
        progress_ms=end_ms,
        metres=layer.length_m,
        ended_ms=end_ms,
    )
    state.coils.add(coil)
    state.touch(coil)


def archive(state: PlantState) -> None:
    """Drop from memory, though not from the records, what ended long ago."""
    before_ms = state.now_ms - ARCHIVE_AFTER_MS
    on_lines = {coil.order for track in state.lines.values() if (coil := state.coil_on(track))}
    for order in list(state.orders.values()):
        closed_ms = order.cancelled_ms or state.finished_ms(order)
        if closed_ms and closed_ms < before_ms and order.id not in on_lines:
            order.archived = True
            state.touch(order)
            state.coils.forget(order.id)
            del state.orders[order.id]
    state.downtime = {id_: down for id_, down in state.downtime.items() if down.end_ms >= before_ms}
    state.absences = {id_: absence for id_, absence in state.absences.items() if absence.end_ms >= before_ms}
