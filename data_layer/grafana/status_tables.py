"""Tables of how things stand now.

InfluxDB 3 can neither delete a point nor be trusted to overwrite one. So a table is written whole as a new
edition, and only then is that edition named as the current one. Panels read that edition alone.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from data_layer.grafana.colours import SETUP_BAR, bar_of
from data_layer.grafana.history_points import span_fields
from data_layer.grafana.snapshot import Snapshot
from data_layer.production.oee import LineOee
from data_layer.state.dispatch import queue_of
from data_layer.state.lines import LineTrack, Span
from data_layer.state.plant import PlantState
from data_layer.state.revisions import Slot
from data_layer.timeseries import Point
from plant_model.clock import LATEST_MS, MINUTE_MS

Board = Literal["schedule", "lines", "alarms", "risks", "chances", "dies", "oee"]
"""A status table. InfluxDB stores it under this word."""
OEE_RANGES = {1: "24 hours", 7: "7 days"}
"""By their days."""


class TableRow(NamedTuple):
    line: str | None
    fields: Mapping[str, float | str | None]


class Risk(NamedTuple):
    """How an open order stands. One that cannot be planned has no times and no chance."""

    order: str
    due_ms: int
    completion_ms: int | None
    late_hours: float
    why: str
    """Empty unless it is at risk."""
    on_time_probability: float | None
    p90_completion_ms: int | None


def edition_points(
    snapshot: Snapshot, board: Board, rows: Sequence[TableRow], edition_ms: int
) -> Iterator[Point]:
    """Rows are a millisecond apart, where a tag for the edition would add series without end."""
    edition = {"edition": str(edition_ms)}
    for index, row in enumerate(rows):
        yield Point(f"board_{board}", snapshot.tags(row.line), {**row.fields, **edition}, edition_ms + index)


def edition_mark(snapshot: Snapshot, board: Board, rows: int, edition_ms: int) -> Point:
    fields: dict[str, float | str] = {"edition": str(edition_ms), "rows": rows, "as_of_ms": snapshot.now_ms}
    if board == "schedule" and snapshot.in_force:
        fields["revision"] = snapshot.in_force.number
    return Point("edition", snapshot.tags() | {"board": board}, fields, edition_ms)


def schedule_rows(snapshot: Snapshot) -> list[TableRow]:
    """No two bars of a line overlap, since the panel would cut the later one short."""
    rows = []
    for line, slots in snapshot.in_force.slots_by_line.items() if snapshot.in_force else ():
        free_ms = 0
        for slot in slots:
            task = bar_of(snapshot.plant, slot.model, slot.key)
            for bar, from_ms, end_ms in (
                (SETUP_BAR, slot.setup_start_ms, slot.start_ms),
                (task, slot.start_ms, slot.end_ms),
            ):
                if (start_ms := max(from_ms, free_ms)) < end_ms:
                    rows.append(TableRow(line, {"bar": bar, "start_ms": start_ms, "end_ms": end_ms}))
                    free_ms = end_ms
    return rows


def line_rows(snapshot: Snapshot) -> list[TableRow]:
    """Each line's open span with its coil, then its silence, which a backlog may yet fill."""
    rows = []
    for line, now in snapshot.lines.items():
        span = now.span or Span(line, "no_data", min(snapshot.epoch_ms, snapshot.now_ms), snapshot.now_ms)
        fields = span_fields(span) | {"task": "None"}
        if coil := now.coil:
            fields |= {"task": str(coil.key), "progress": min(1.0, now.metres / coil.length_m)}
        rows.append(TableRow(line, fields))
        if now.silent and span.end_ms < snapshot.now_ms:
            rows.append(TableRow(line, span_fields(Span(line, "no_data", span.end_ms, snapshot.now_ms))))
    return rows


def alarm_rows(snapshot: Snapshot) -> list[TableRow]:
    newest_first = sorted(snapshot.alarms, key=lambda alarm: -alarm.raised_ms)
    return [
        TableRow(a.line, {"raised_ms": a.raised_ms, "kind": a.kind, "text": a.text}) for a in newest_first
    ]


def risk_rows(risks: Sequence[Risk]) -> list[TableRow]:
    """The worst first."""
    rows = []
    for risk in sorted(risks, key=lambda risk: -risk.late_hours if risk.completion_ms else -math.inf):
        if risk.why:
            late = {"completion_ms": risk.completion_ms, "late_hours": risk.late_hours}
            rows.append(
                TableRow(None, {"order": risk.order, "why": risk.why, **(late if risk.completion_ms else {})})
            )
    return rows


def chance_rows(risks: Sequence[Risk]) -> list[TableRow]:
    """The least likely first. Times are whole minutes, so that the table does not change with every round."""
    return [
        TableRow(
            None,
            {
                "order": risk.order,
                "due_ms": risk.due_ms,
                "on_time_probability": risk.on_time_probability,
                "p90_completion_ms": (ms := risk.p90_completion_ms) and ms // MINUTE_MS * MINUTE_MS,
            },
        )
        for risk in sorted(risks, key=lambda risk: (risk.on_time_probability or 0, risk.due_ms))
    ]


def die_rows(state: PlantState) -> list[TableRow]:
    """Each line's next die change, the soonest first. A line with none has a row too."""
    changes = [(track, _next_die_change(state, track)) for track in state.lines.values()]
    changes.sort(key=lambda change: change[1].setup_start_ms if change[1] else LATEST_MS)
    rows = []
    for track, slot in changes:
        next_die, start_ms = (slot.model, slot.setup_start_ms) if slot else (None, None)
        fields = {"die": track.mounted or "None", "next_die": next_die, "start_ms": start_ms}
        rows.append(TableRow(track.id, fields))
    return rows


def _next_die_change(state: PlantState, track: LineTrack) -> Slot | None:
    die = track.mounted
    for slot in queue_of(state, track.id):
        needs_no_mounting = die is None and slot.setup_start_ms == slot.start_ms
        if slot.model != die and not needs_no_mounting:
            return slot
        die = slot.model
    return None


def oee_rows(days: int, lines: Sequence[LineOee]) -> list[TableRow]:
    shown = ("oee", "availability", "performance", "quality", "running_hours")
    return [
        TableRow(line.line, {"days": days} | {name: getattr(line, name) for name in shown}) for line in lines
    ]
