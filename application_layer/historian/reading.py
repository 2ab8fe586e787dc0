"""From the text of an export to samples, with a word on every row that gives none."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, NamedTuple, get_args
from zoneinfo import ZoneInfo

from application_layer.historian.columns import Binding, Choices, Columns, cells_in
from application_layer.historian.times import ClockStep, TimeReader, clock_steps
from data_layer.sheets.settings import Sheets
from data_layer.sheets.text import csv_rows
from data_layer.sheets.values import DecimalMark, decimal_marks_in, parse_number, quoted
from data_layer.state.observing import CLOCK_FLOOR_MS
from data_layer.telemetry.line_clock import CLOCK_TOLERANCE_MS
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.payloads import says_no_value
from physical_gateway.protocols.sensors import Sample
from plant_model.errors import InputError

Outcome = Literal["added", "already there", "conflicting", "no value", "wrong clock", "unreadable", "empty"]


class HistorianSample(NamedTuple):
    ts_ms: int
    row: int
    sample: Sample
    on_change: bool


@dataclass
class HistorianExport:
    entries: defaultdict[str, list[HistorianSample]] = field(default_factory=lambda: defaultdict(list))
    """By line, in the order of the file."""
    ends: defaultdict[str, list[tuple[int, str, str]]] = field(default_factory=lambda: defaultdict(list))
    """By line: the time, measure and zone of each bad value that ends a held one."""
    outcomes: Counter[Outcome] = field(default_factory=Counter)
    """Of the rows that gave no entry, until loading adds the rest."""
    left_out: list[tuple[int, str]] = field(default_factory=list)
    """A row's number, and why it or one of its values is not stored."""
    clock_steps: list[ClockStep] = field(default_factory=list)
    columns: dict[str, None] = field(default_factory=dict)
    """How each column was taken, in words."""
    used_zones: dict[tzinfo, None] = field(default_factory=dict)

    def leave_out(self, row: int, outcome: Outcome, cause: str) -> None:
        self.outcomes[outcome] += 1
        self.left_out.append((row, cause))


class _Row(NamedTuple):
    number: int
    cells: list[str]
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
    """`zone` is that of times with no offset, unless a feed has its own."""
    export, columns = HistorianExport(), Columns(csv_rows(text), feeds, choices, lines)
    rows = [row for number, cells in columns.body if (row := _bound(export, columns, number, cells))]
    bindings = [one for each in {row.source: row.bindings for row in rows}.values() for one in each]
    columns.require_one_sensor_in(bindings)
    reader = _RowReader(export, columns, rows, zone, sheets, now_ms)
    for row in rows:
        reader.read(row)
    export.clock_steps = sorted({step for series in reader.times.values() for step in clock_steps(series)})
    export.used_zones = reader.clock.used_zones
    for binding in bindings:
        unit = f", from {binding.tag.unit}" * bool(binding.tag.unit)
        export.columns[f"{columns.header[binding.column]} is {binding.measure}{unit}"] = None
        if (quality := columns.quality_of(binding)) is not None:
            export.columns[
                f"{columns.header[quality]} is the quality of {columns.header[binding.column]}"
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
        return _Row(number, cells, source, bindings)
    return None


class _LeftOutError(Exception):
    def __init__(self, outcome: Outcome, cause: str = "") -> None:
        self.outcome, self.cause = outcome, cause


class _RowReader:
    """Learns from all the rows how times and numbers are written, then reads each row into the export."""

    def __init__(
        self,
        export: HistorianExport,
        columns: Columns,
        rows: list[_Row],
        zone: tzinfo,
        sheets: Sheets,
        now_ms: int,
    ) -> None:
        self._export, self._columns, self._zone, self._now_ms = export, columns, zone, now_ms
        times = {
            cells_in(row.cells, columns.time_of(b.column, b.feed.ts)) for row in rows for b in row.bindings
        }
        self.clock = TimeReader(times, sheets, now_ms)
        values = {cells_in(row.cells, [binding.column]) for row in rows for binding in row.bindings}
        marks = {sheets.decimal_mark} if sheets.decimal_mark else decimal_marks_in(values)
        self._mark: DecimalMark | None = marks.pop() if len(marks) == 1 else None
        self.times: defaultdict[object, list[tuple[int, int]]] = defaultdict(list)
        """The numbers and times of the rows of each source and time column."""

    def read(self, row: _Row) -> None:
        left_out = []
        for binding in row.bindings:
            try:
                self._read_value(row, binding)
            except _LeftOutError as error:
                left_out.append(error)
        causes = dict.fromkeys(error.cause for error in left_out if error.cause)
        self._export.left_out += [(row.number, cause) for cause in causes]
        if len(left_out) == len(row.bindings):
            self._export.outcomes[
                max((error.outcome for error in left_out), key=get_args(Outcome).index)
            ] += 1

    def _read_value(self, row: _Row, binding: Binding) -> None:
        column, line, measure, _, feed = binding
        cell, zone = cells_in(row.cells, [column]), f"{row.source[0]} {column}"
        ts_ms = self._time_of(row, binding, has_value=bool(cell))
        try:
            self._require_good_quality(row, binding)
            value = self._number_in(cell, binding)
        except _LeftOutError:
            if feed.on_change and cell:
                self._export.ends[line].append((ts_ms, measure, zone))
            raise
        sample = HistorianSample(ts_ms, row.number, Sample(measure, zone, value), feed.on_change)
        self._export.entries[line].append(sample)

    def _time_of(self, row: _Row, binding: Binding, *, has_value: bool) -> int:
        where, zone = self._columns.time_of(binding.column, binding.feed.ts), binding.feed.timezone
        text, before = cells_in(row.cells, where), self.times[row.source, where, zone]
        if before and before[-1][0] == row.number:
            return before[-1][1]
        if not text:  # One pen may have fewer values than another.
            raise _LeftOutError("unreadable", "has no time") if has_value else _LeftOutError("no value")
        try:
            ts_ms = self.clock.read(
                text, ZoneInfo(zone) if zone else self._zone, before[-1][1] if before else None
            )
        except ValueError as error:
            raise _LeftOutError("unreadable", str(error)) from None
        if ts_ms % 1000 == 0 and re.fullmatch(
            "[0-9]{1,3}", ms := cells_in(row.cells, self._columns.milliseconds)
        ):
            ts_ms += int(ms)
        if not CLOCK_FLOOR_MS <= ts_ms <= self._now_ms + CLOCK_TOLERANCE_MS:
            when = "before 2000" if ts_ms < CLOCK_FLOOR_MS else "in the future"
            raise _LeftOutError("wrong clock", f"the time {text} is {when}")
        before.append((row.number, ts_ms))
        return ts_ms

    def _require_good_quality(self, row: _Row, binding: Binding) -> None:
        if (column := self._columns.quality_of(binding)) is not None:
            flag = cells_in(row.cells, [column])
            if not self._columns.table.is_good(column, flag, binding.feed.good):
                raise _LeftOutError(
                    "no value", f"{self._columns.header[column]} is {quoted(flag)}, which is not good"
                )

    def _number_in(self, cell: str, binding: Binding) -> float:
        try:
            value = (
                None
                if says_no_value(cell)
                else binding.tag.convert(binding.measure, parse_number(cell, self._mark))
            )
        except InputError as error:
            raise _LeftOutError("unreadable", f"{self._columns.header[binding.column]}: {error}") from None
        if value is None:
            raise _LeftOutError("no value")
        return value
