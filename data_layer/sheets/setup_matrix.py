"""Setups as plants keep them: a row for each model that is taken off, a column for each that is put on."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, tzinfo
from itertools import islice

from data_layer.sheets.faults import Findings
from data_layer.sheets.grids import Cell, Grid
from data_layer.sheets.layout import SETUPS, folded
from data_layer.sheets.rows import Row, text_of
from data_layer.sheets.settings import Sheets
from data_layer.sheets.spelling import likeness, read_id
from data_layer.sheets.tables import HEADER_WITHIN_ROWS, find_header, heading_of

_NO_CHANGE = re.compile(r"[-–—/\\x×]+|n/?a", re.IGNORECASE)


def matrix_rows(
    grid: Grid, sheet: str, models: Collection[str], sheets: Sheets, zone: tzinfo, findings: Findings
) -> list[Row] | None:
    """A row of the `setups` sheet for each filled cell. None if the sheet is not a matrix."""
    if len(set(SETUPS.required) & set(find_header(grid, SETUPS, {}).sources)) > 1:
        return None
    top = next((n for n, cells in islice(grid.rows.items(), HEADER_WITHIN_ROWS) if _heads(cells, models)), 0)
    below = {number: cells for number, cells in grid.rows.items() if number > top and len(cells) > 1}
    if not top or not below:
        return None
    header = grid.rows[top]
    left = min(min(cells) for cells in below.values())
    corner = folded(str(header.get(left, "")))
    down, across = ("to", "from") if corner == "to" or re.match("to.*from", corner) else ("from", "to")
    texts = {cell for cells in below.values() for at, cell in cells.items() if at > left}
    heading = heading_of(grid, sheet, {}, texts, sheets, zone, findings)
    rows = []
    for number, cells in below.items():
        for at, hours in cells.items():
            if at > left and not _NO_CHANGE.fullmatch(str(hours)):
                ours = {down: cells.get(left), across: header.get(at), "hours": hours}
                placed = replace(heading, positions={down: left, across: at, "hours": at})
                rows.append(Row(placed, number, {name: c for name, c in ours.items() if c is not None}))
    hours_of = {(row.cells.get("from"), row.cells.get("to")): row.cells["hours"] for row in rows}
    is_symmetric = all(hours_of.get(pair[::-1]) == hours for pair, hours in hours_of.items())
    if not is_symmetric and down == "from" and not corner.startswith("from"):
        heading.warn(
            "is read as from the row's model to the column's; write 'from/to' in its corner, "
            "or 'to/from' for the other way"
        )
    return rows


def _heads(cells: Mapping[int, Cell], models: Collection[str]) -> bool:
    """Whether at least half of a row is models, so that a misspelt one is told as that."""
    ids = [read_id(text_of(cell)) for cell in cells.values() if not isinstance(cell, date)]
    known = set(map(likeness, models))
    return len(ids) > 1 and 2 * sum(likeness(id_) in known for id_ in ids) >= len(ids)
