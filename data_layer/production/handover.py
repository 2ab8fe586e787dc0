"""What one shift tells the next."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from data_layer.live import LivePlant
from data_layer.production.delivery import delivery
from data_layer.production.line_log import LineLog, line_log
from data_layer.production.oee import LineOee, oee_by_line
from data_layer.production.profile import Profile
from data_layer.state.coils import Grade
from data_layer.state.plant import AlarmKind
from data_layer.state.revisions import Revision
from data_layer.timeseries import TimeSeries
from plant_model.clock import HOUR_MS, LATEST_MS, MINUTE_MS, Instant

WORTH_NAMING_MS = 15 * MINUTE_MS
LEAST_AHEAD_MS = 8 * HOUR_MS


@dataclass(frozen=True)
class ShiftCoil:
    id: int
    line: str
    order: str
    set: int
    layer: int
    end: Instant | None
    """Null if it was still on its line at the handover."""
    length_m: float
    metres: float
    """Those that were pulled in the shift."""
    grade: Grade
    note: str | None


@dataclass(frozen=True)
class Trouble:
    line: str | None
    kind: AlarmKind
    text: str
    start: Instant
    end: Instant | None
    """Null if it still stood at the handover."""


@dataclass(frozen=True)
class MovedOrder:
    order: str
    change: Literal["later", "earlier", "added", "finished", "cancelled", "unplanned"]
    due: Instant
    was: Instant | None
    """Its planned completion when the shift began."""
    completion: Instant | None


@dataclass(frozen=True)
class NextWork:
    line: str
    kind: Literal["running", "coil", "die_change", "maintenance"]
    start: Instant
    end: Instant | None
    order: str | None = None
    set: int | None = None
    layer: int | None = None
    model: str | None = None


@dataclass(frozen=True)
class Handover:
    start: Instant
    end: Instant
    """Now, if the shift is not over."""
    lines: list[LineOee]
    made: list[ShiftCoil]
    troubles: list[Trouble]
    moved: list[MovedOrder]
    next: list[NextWork]
    """By line, as it was planned at the handover."""
    missing: list[str]


def handover(plant: LivePlant, from_ms: int, to_ms: int, series: TimeSeries | None = None) -> Handover:
    with plant.reading() as state:
        now_ms, epoch_ms = state.now_ms, state.metadata.epoch_ms
    end_ms, ahead_ms = max(from_ms, min(to_ms, now_ms)), to_ms + max(to_ms - from_ms, LEAST_AHEAD_MS)
    before, after = (plant.history.revision_at(ms, epoch_ms) for ms in (from_ms, end_ms))
    missing = []
    if not after:
        missing.append("No schedule from that time is kept. Moved orders and coming work are not known.")
    elif not before:
        before = plant.history.first_revision_since(max(from_ms, epoch_ms))
        missing.append(
            "No schedule from the shift's start is kept. Orders are compared with the first after it."
        )
    since_ms = min(from_ms, after.issued_ms) if after else from_ms
    logs = {line: line_log(plant, line, since_ms, end_ms) for line in plant.plant.line_by_id}
    made = [coil for log in logs.values() for coil in _made(log, from_ms, end_ms)]
    return Handover(
        start=from_ms,
        end=end_ms,
        lines=oee_by_line(plant, from_ms, end_ms, series),
        made=made,
        troubles=sorted(_troubles(plant, logs, from_ms, end_ms), key=lambda each: each.start),
        moved=_moved(plant, before, after, from_ms, end_ms) if before and after else [],
        next=[work for line in logs for work in _next(plant, line, logs[line], after, end_ms, ahead_ms)],
        missing=missing,
    )


def _made(log: LineLog, from_ms: int, to_ms: int) -> Iterator[ShiftCoil]:
    for each in log.coils:
        coil, has_ended = each.coil, each.is_ended and each.end_ms <= to_ms
        if each.end_ms > from_ms and (has_ended or coil.started_ms < to_ms):
            profile = Profile(each, log)
            metres = round(profile.metre_at(to_ms) - profile.metre_at(from_ms), 2)
            end_ms = each.end_ms if has_ended else None
            yield ShiftCoil(
                coil.id, coil.line, *coil.key, end_ms, coil.length_m, metres, coil.grade, coil.note
            )


def _troubles(plant: LivePlant, logs: dict[str, LineLog], from_ms: int, to_ms: int) -> Iterator[Trouble]:
    """Faults come from the logbook, which outlives the alarms."""
    for line, log in logs.items():
        for _, _, stop in log.stops.within(from_ms, to_ms):
            is_over = stop is not log.standing and stop.end_ms <= to_ms
            text = f"{line} stopped" + (f": {stop.reason}" if stop.reason else "")
            yield Trouble(line, "fault", text, stop.start_ms, stop.end_ms if is_over else None)
    for alarm in plant.history.alarms_between(from_ms, to_ms):
        if alarm.kind != "fault":
            end_ms = alarm.cleared_ms if alarm.cleared_ms is not None and alarm.cleared_ms <= to_ms else None
            yield Trouble(alarm.line, alarm.kind, alarm.text, alarm.raised_ms, end_ms)


def _completions_ms(revision: Revision) -> dict[str, int]:
    by_end = sorted(revision.slots, key=lambda slot: slot.end_ms)
    return {slot.order: min(slot.end_ms, LATEST_MS) for slot in by_end}


def _moved(plant: LivePlant, before: Revision, after: Revision, from_ms: int, to_ms: int) -> list[MovedOrder]:
    """The one that slipped most comes first."""
    was, planned = _completions_ms(before), _completions_ms(after)
    delivered = delivery(plant, min(from_ms, before.issued_ms), to_ms).items
    finished = {each.order: each.finished for each in delivered if each.finished and each.finished <= to_ms}
    moved = []
    for order in filter(None, map(plant.history.order, was | planned)):
        old, new, due_ms = was.get(order.id), planned.get(order.id), min(max(order.c_ms, 0), LATEST_MS)
        closed_ms = finished.get(order.id) or order.cancelled_ms
        if closed_ms and closed_ms <= to_ms:
            if closed_ms > from_ms:
                new = finished.get(order.id)
                moved.append(MovedOrder(order.id, "finished" if new else "cancelled", due_ms, old, new))
        elif old is None or new is None:
            moved.append(MovedOrder(order.id, "added" if old is None else "unplanned", due_ms, old, new))
        elif abs(new - old) >= WORTH_NAMING_MS:
            moved.append(MovedOrder(order.id, "later" if new > old else "earlier", due_ms, old, new))
    return sorted(moved, key=lambda each: each.was - each.completion if each.was and each.completion else 0)


def _next(
    plant: LivePlant, line: str, log: LineLog, revision: Revision | None, from_ms: int, to_ms: int
) -> list[NextWork]:
    slots = {slot.id: slot for slot in (revision.slots_by_line.get(line, []) if revision else [])}
    work = []
    for each in log.coils:
        coil, slot = each.coil, slots.pop(each.coil.task, None)
        if not each.is_ended or each.end_ms > from_ms:
            end_ms = min(slot.end_ms, LATEST_MS) if slot and slot.end_ms > from_ms else None
            work.append(NextWork(line, "running", coil.started_ms, end_ms, *coil.key, coil.model))
    for slot in slots.values():
        if slot.setup_start_ms >= to_ms:
            break
        start_ms, end_ms = min(slot.start_ms, LATEST_MS), min(slot.end_ms, LATEST_MS)
        ready_ms = min(slot.setup_end_ms or start_ms, LATEST_MS)
        if slot.setup_start_ms < ready_ms and (work or ready_ms > from_ms):
            work.append(NextWork(line, "die_change", slot.setup_start_ms, ready_ms, model=slot.model))
        work.append(NextWork(line, "coil", start_ms, end_ms, *slot.key, slot.model))
    downtime = plant.history.downtime(line, from_ms, to_ms)
    work += (NextWork(line, "maintenance", max(0, d.start_ms), min(d.end_ms, LATEST_MS)) for d in downtime)
    return sorted(work, key=lambda each: (each.kind != "running", each.start))
