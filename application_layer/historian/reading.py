"""From the text of an export to samples, with a word on every row that gives none."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, NamedTuple

from application_layer.historian.columns import Binding, Choices, Columns, cells_in
from application_layer.historian.times import ClockStep, TimeReader, clock_steps
from data_layer.sheets.settings import Sheets
from data_layer.sheets.text import csv_rows
from data_layer.sheets.values import DecimalMark, decimal_marks_in, parse_number
from data_layer.state.observing import CLOCK_FLOOR_MS, CLOCK_LEAD_MS
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.payloads import says_no_value
from physical_gateway.protocols.sensors import Sample
from plant_model.errors import InputError

Outcome = Literal["added", "already there", "conflicting", "no value", "wrong clock", "unreadable", "empty"]


class HistorianSample(NamedTuple):
    ts_ms: int
    row: int
    sample: Sample


@dataclass
class HistorianExport:
    entries: defaultdict[str, list[HistorianSample]] = field(default_factory=lambda: defaultdict(list))
    """By line, in the order of the file."""
    outcomes: Counter[Outcome] = field(default_factory=Counter)
    """Of the rows that gave no entry, until loading adds the rest."""
    left_out: list[tuple[int, str]] = field(default_factory=list)
    """A row's number, and why it or one of its values is not stored."""
    clock_steps: list[ClockStep] = field(default_factory=list)
    columns: dict[str, None] = field(default_factory=dict)
    """How each column was taken, in words."""
    used_zone: bool = False

    def leave_out(self, row: int, outcome: Outcome, cause: str) -> None:
        self.outcomes[outcome] += 1
        self.left_out.append((row, cause))


class _Row(NamedTuple):
    number: int
    cells: list[str]
    time: str
    source: tuple[str, str]
    bindings: list[Binding]


def read_export(
    text: str,
    feeds: Sequence[Feed],
    choices: Choices,
    lines: Collection[str],
    zone: tzinfo,
    sheets: Sheets,
    now_ms: int,
) -> HistorianExport:
    export, numbered = HistorianExport(), csv_rows(text)
    columns = Columns(numbered, feeds, choices, lines)
    rows = [row for number, cells in numbered if (row := _bound(export, columns, number, cells))]
    clock = TimeReader([row.time for row in rows], zone, sheets)
    values = {cells_in(row.cells, binding[:1]) for row in rows for binding in row.bindings}
    marks = {sheets.decimal_mark} if sheets.decimal_mark else decimal_marks_in(values)
    mark = marks.pop() if len(marks) == 1 else None
    times: defaultdict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for row in rows:
        before = times[row.source]
        try:
            ts_ms = clock.read(row.time, before[-1][1] if before else None)
        except ValueError as error:
            export.leave_out(row.number, "unreadable", str(error) if row.time else "has no time")
            continue
        if CLOCK_FLOOR_MS <= ts_ms <= now_ms + CLOCK_LEAD_MS:
            before.append((row.number, ts_ms))
            _read_values(export, columns.header, row, ts_ms, mark)
        else:
            when = "before 2000" if ts_ms < CLOCK_FLOOR_MS else "in the future"
            export.leave_out(row.number, "wrong clock", f"the time {row.time} is {when}")
    export.clock_steps = sorted(step for series in times.values() for step in clock_steps(series))
    export.used_zone = clock.used_zone
    for bindings in {row.source: row.bindings for row in rows}.values():
        for column, _, measure, tag in bindings:
            export.columns[
                f"{columns.header[column]} is {measure}{f', from {tag.unit}' * bool(tag.unit)}"
            ] = None
    return export


def _bound(export: HistorianExport, columns: Columns, number: int, cells: list[str]) -> _Row | None:
    if not "".join(cells).strip():
        export.outcomes["empty"] += 1
    elif "".join(cells[len(columns.header) :]).strip():  # Such as a decimal comma between commas.
        export.leave_out(number, "unreadable", "has more cells than the header")
    elif isinstance(bindings := columns.bindings(*(source := columns.source_of(cells))), str):
        export.leave_out(number, "unreadable", bindings)
    else:
        return _Row(number, cells, cells_in(cells, columns.time), source, bindings)
    return None


def _read_values(
    export: HistorianExport, header: list[str], row: _Row, ts_ms: int, mark: DecimalMark | None
) -> None:
    outcome: Outcome = "no value"
    gave = False
    for column, line, measure, tag in row.bindings:
        cell = cells_in(row.cells, [column])
        try:
            value = None if says_no_value(cell) else tag.convert(measure, parse_number(cell, mark))
        except InputError as error:
            export.left_out.append((row.number, f"{header[column]}: {error}"))
            value, outcome = None, "unreadable"
        if value is not None:
            export.entries[line].append(
                HistorianSample(ts_ms, row.number, Sample(measure, f"{row.source[0]} {column}", value))
            )
            gave = True
    if not gave:
        export.outcomes[outcome] += 1
