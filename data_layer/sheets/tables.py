"""Finds a sheet in a book, and its header among titles and notes."""

from collections import Counter
from datetime import tzinfo
from difflib import get_close_matches
from itertools import islice

from openpyxl.utils import get_column_letter

from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.grids import Book, Cell, Grid
from data_layer.sheets.layout import LATER_LAYOUTS, Layout, folded
from data_layer.sheets.rows import HOURS_UNIT, Heading, Row
from data_layer.sheets.settings import Sheets
from data_layer.sheets.values import date_orders_in, decimal_marks_in, quoted
from plant_model.errors import InputError

HEADER_WITHIN_ROWS = 50


def sheet_named(book: Book, layout: Layout, findings: Findings) -> str | None:
    names = [name for name in book if layout.is_named(name)]
    for name in names[1:]:
        findings.add(CellError(f"is a second {layout.name} sheet, beside {quoted(names[0])}", name))
    return names[0] if names else None


def read_rows(
    book: Book, sheet: str, layout: Layout, sheets: Sheets, zone: tzinfo, findings: Findings
) -> list[Row] | None:
    """The rows below the header, or None if the sheet has a fault that keeps them from being read."""
    try:
        grid = book[sheet]()
    except InputError as error:
        findings.add(CellError(str(error), sheet))
        return None
    top, columns = _header(grid, layout)
    if layout in LATER_LAYOUTS and _holds_other_things(grid.rows.get(top, {}), columns, layout):
        findings.ignored.append(f"sheet {sheet}, which lacks the columns {', '.join(layout.columns)}")
        return []
    if faults := _header_faults(sheet, top, columns, layout):
        for fault in faults:
            findings.add(fault)
        return None
    header = grid.rows[top]
    below = {number: cells for number, cells in grid.rows.items() if number > top and cells != header}
    _note_unread(sheet, grid, header, columns, below, findings)
    ours = {n: {name: cells[at] for at, name in columns.items() if at in cells} for n, cells in below.items()}
    texts = {
        c for cells in ours.values() for name in layout.measures if isinstance(c := cells.get(name), str)
    }
    marks, orders = decimal_marks_in(HOURS_UNIT.sub("", text) for text in texts), date_orders_in(texts)
    heading = Heading(
        sheet=sheet,
        positions={name: at for at, name in columns.items()},
        findings=findings,
        zone=zone,
        date_order=sheets.date_order or (next(iter(orders)) if len(orders) == 1 else None),
        decimal_mark=next(iter(marks)) if len(marks) == 1 else sheets.decimal_mark,
        points_are_decimal=grid.delimiter == "," and not marks,
    )
    return [Row(heading, number, cells) for number, cells in ours.items() if cells]


def _header(grid: Grid, layout: Layout) -> tuple[int, dict[int, str]]:
    """The first row that has every required column, or else the one that comes nearest."""
    candidates = [
        (number, layout.columns_in({at: cell for at, cell in cells.items() if isinstance(cell, str)}))
        for number, cells in islice(grid.rows.items(), HEADER_WITHIN_ROWS)
    ]
    return max(candidates, key=lambda row: len(set(layout.required) & set(row[1].values())), default=(0, {}))


def _holds_other_things(header: dict[int, Cell], columns: dict[int, str], layout: Layout) -> bool:
    """Whether a sheet only shares its name with ours. One with a missing or misspelt heading is ours."""
    others = [folded(str(heading)) for at, heading in header.items() if at not in columns]
    is_misspelt = any(get_close_matches(name, others, cutoff=0.7) for name in layout.required)
    return not columns or (len(columns) == 1 and bool(others) and not is_misspelt)


def _header_faults(sheet: str, top: int, columns: dict[int, str], layout: Layout) -> list[CellError]:
    if not columns:
        return [CellError(f"has no header row with the columns {', '.join(layout.required)}", sheet)]
    counts = Counter(columns.values())
    missing = [
        CellError(f"has no column {name!r}", sheet, top) for name in layout.required if name not in counts
    ]
    return missing + [
        CellError("is not the only column with this name", sheet, top, f"{get_column_letter(at)} ({name})")
        for at, name in columns.items()
        if counts[name] > 1
    ]


def _note_unread(
    sheet: str,
    grid: Grid,
    header: dict[int, Cell],
    columns: dict[int, str],
    below: dict[int, dict[int, Cell]],
    findings: Findings,
) -> None:
    findings.ignored += [
        f"sheet {sheet}, column {get_column_letter(at)} ({quoted(str(name))})"
        for at, name in header.items()
        if at not in columns
    ]
    if grid.delimiter == ",":  # An unquoted 1,5 shifts the cells after it, and what is left may look valid.
        for number, cells in below.items():
            if max(cells) > max(header):
                cause = "has no heading; put a value with a comma in quotes, or give the column a name"
                findings.add(CellError(cause, sheet, number, get_column_letter(max(cells))))
