"""Tables of how things stand now.

InfluxDB 3 can neither delete a point nor be trusted to overwrite one. So a table is written whole as a new
edition, and only then is that edition named as the current one. Panels read that edition alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from data_layer.grafana.colours import SETUP_BAR, bar_of
from data_layer.grafana.history_points import span_fields
from data_layer.grafana.snapshot import Snapshot
from data_layer.state.lines import Span
from data_layer.timeseries import Point

Board = Literal["schedule", "lines", "alarms", "risks"]
"""A status table. InfluxDB stores it under this word."""


class TableRow(NamedTuple):
    line: str | None
    fields: Mapping[str, float | str]


class Risk(NamedTuple):
    """An order that is expected after its window."""

    order: str
    completion_ms: int
    late_hours: float
    why: str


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
            fields |= {"task": str(coil.key), "progress": min(1.0, coil.metres / coil.length_m)}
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
    return [TableRow(None, risk._asdict()) for risk in sorted(risks, key=lambda risk: -risk.late_hours)]
