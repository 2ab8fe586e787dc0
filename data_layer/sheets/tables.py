"""Finds a sheet in a book, and its header among titles and notes."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from difflib import get_close_matches
from itertools import islice

from openpyxl.utils import get_column_letter

from data_layer.sheets.doubts import question_hours, question_ids, question_weights
from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.grids import Book, Cell, Grid
from data_layer.sheets.headings import Header, match_header
from data_layer.sheets.layout import LATER_LAYOUTS, ORDERS, Layout, folded
from data_layer.sheets.rows import HOURS_UNIT, Heading, Row
from data_layer.sheets.settings import Sheets
from data_layer.sheets.totals import totals_in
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
    header = find_header(grid, layout, sheets.columns if layout is ORDERS else {})
    if layout in LATER_LAYOUTS and _holds_other_things(grid, header, layout):
        findings.ignored.append(f"sheet {sheet}, which lacks the columns {', '.join(layout.columns)}")
        return []
    if layout is ORDERS:
        _note_headings(grid, header, findings)
        findings.columns |= {name: [] for name, headings in sheets.columns.items() if not headings}
    if faults := _header_faults(sheet, header, layout):
        for fault in faults:
            findings.add(fault)
        return None
    top = grid.rows[header.row]
    below = {number: cells for number, cells in grid.rows.items() if number > header.row and cells != top}
    _note_unread(sheet, grid, header, below, findings)
    for number in totals_in(below, header) if layout is ORDERS else ():
        findings.ignored.append(f"sheet {sheet}, row {number}, which is a total")
        del below[number]
    ours = {number: header.pick(cells) for number, cells in below.items()}
    measured = (cells[name] for cells in ours.values() for name in layout.measures if name in cells)
    positions = {name: places[0] for name, places in header.sources.items()}
    heading = heading_of(grid, sheet, positions, measured, sheets, zone, findings)
    rows = [Row(heading, number, cells) for number, cells in ours.items() if cells.keys() - {"customer"}]
    for column, name in header.absent.items():
        heading.warn(f"has no column {quoted(name)}, so {column} is not read")
    question_hours(rows, layout)
    if layout is ORDERS:
        question_ids(rows, header, below)
        question_weights(rows, header, sheets.columns.get("weight"))
    return rows


def heading_of(
    grid: Grid,
    sheet: str,
    positions: dict[str, int],
    measured: Iterable[Cell],
    sheets: Sheets,
    zone: tzinfo,
    findings: Findings,
) -> Heading:
    """`measured` are the sheet's numbers and dates, which tell its decimal mark and its date order."""
    texts = {cell for cell in measured if isinstance(cell, str)}
    marks, orders = decimal_marks_in(HOURS_UNIT.sub("", text) for text in texts), date_orders_in(texts)
    return Heading(
        sheet=sheet,
        positions=positions,
        findings=findings,
        zone=zone,
        date_order=sheets.date_order or (next(iter(orders)) if len(orders) == 1 else None),
        decimal_mark=next(iter(marks)) if len(marks) == 1 else sheets.decimal_mark,
        points_are_decimal=grid.delimiter == "," and not marks,
    )


def find_header(grid: Grid, layout: Layout, mapping: Mapping[str, Sequence[str]]) -> Header:
    """The first row that has every required column, or else the one that comes nearest."""
    rows = islice(grid.rows.items(), HEADER_WITHIN_ROWS)
    return max(
        (match_header(number, cells, layout, mapping) for number, cells in rows),
        key=lambda header: len(set(layout.required) & set(header.sources)),
        default=Header(0, {}, {}, {}, {}),
    )


def _note_headings(grid: Grid, header: Header, findings: Findings) -> None:
    """Where hardly a heading is known, the header is taken to be the first row with the most words."""
    findings.columns = {
        name: [header.headings[at] for at in places] for name, places in header.sources.items()
    }
    candidates = [list(header.headings.values())]
    if len(set(ORDERS.required) & set(header.sources)) < 2:
        candidates = [
            [cell for cell in cells.values() if isinstance(cell, str) and any(map(str.isalpha, cell))]
            for cells in islice(grid.rows.values(), HEADER_WITHIN_ROWS)
        ]
    widest: list[str] = max(candidates, key=len, default=[])
    findings.headings = list(dict.fromkeys(widest))


def _holds_other_things(grid: Grid, header: Header, layout: Layout) -> bool:
    """Whether a sheet only shares its name with ours. One with a missing or misspelt heading is ours."""
    places = header.places | set(header.repeated)
    others = [folded(str(cell)) for at, cell in grid.rows.get(header.row, {}).items() if at not in places]
    is_misspelt = any(get_close_matches(name, others, cutoff=0.7) for name in layout.required)
    return not places or (len(places) == 1 and bool(others) and not is_misspelt)


def _header_faults(sheet: str, header: Header, layout: Layout) -> list[CellError]:
    hint = "; map other headings in [sheets.columns] or on the page" if layout is ORDERS else ""
    if not header.sources:
        return [CellError(f"has no header row with the columns {', '.join(layout.required)}{hint}", sheet)]
    causes = [
        f"has no column {quoted(header.absent[name])}, to which {name} is mapped"
        if name in header.absent
        else f"has no column {name!r}{hint}"
        for name in layout.required
        if name not in header.sources
    ]
    return [CellError(cause, sheet, header.row) for cause in causes] + [
        CellError(
            "is not the only column with this name", sheet, header.row, f"{get_column_letter(at)} ({name})"
        )
        for at, name in sorted(header.repeated.items())
    ]


def _note_unread(
    sheet: str, grid: Grid, header: Header, below: dict[int, dict[int, Cell]], findings: Findings
) -> None:
    top = grid.rows[header.row]
    findings.ignored += [
        f"sheet {sheet}, column {get_column_letter(at)} ({quoted(str(name))})"
        for at, name in top.items()
        if at not in header.places
    ]
    if grid.delimiter == ",":  # An unquoted 1,5 shifts the cells after it, and what is left may look valid.
        for number, cells in below.items():
            if max(cells) > max(top):
                cause = "has no heading; put a value with a comma in quotes, or give the column a name"
                findings.add(CellError(cause, sheet, number, get_column_letter(max(cells))))
