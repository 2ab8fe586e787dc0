"""Questions the cells that can be read, but may well mean something else."""

import re
from collections.abc import Mapping, Sequence
from datetime import date

from data_layer.sheets.grids import Cell, Padded
from data_layer.sheets.headings import Header
from data_layer.sheets.layout import TIMES, Layout, folded
from data_layer.sheets.rows import Row
from data_layer.sheets.values import is_date, is_number, looks_like_a_short_date, number_readings, quoted

HIGHEST_USUAL_WEIGHT = 20
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
_PRIORITY = re.compile("prio|urgen|dringlich|优先")


def question_hours(rows: Sequence[Row], layout: Layout) -> None:
    """A bare number in a column of times is hours, but `15.03` may be a day in March."""
    for column in (name for name in layout.measures if name in TIMES):
        cells = [(row, row.cells[column]) for row in rows if column in row.cells]
        bare = [(row, text) for row, cell in cells if (text := _bare_number(cell))]
        if not bare:
            continue
        alike = [(row, text) for row, text in bare if looks_like_a_short_date(text)]
        fractions = {text for _, text in bare if re.search(r"[.,]\d\d", text)}
        if any(isinstance(cell, date) or is_date(str(cell)) for _, cell in cells):
            for row, text in alike:
                row.fault(column, f"{quoted(text)} may be a date or hours; {_remedy(text)}")
            _warn_of_hours(bare, column, "stands among dates")
        elif fractions <= {text for _, text in alike}:  # Beside 30.25, 15.03 is hours too.
            _warn_of_hours(alike, column, "looks like a date")


def question_ids(rows: Sequence[Row], header: Header, cells: Mapping[int, Mapping[int, Cell]]) -> None:
    """An order whose id is spelled otherwise than yesterday is a new order, and the old one is missing."""
    for row in rows:
        if _ROUNDED.match(str(row.cells.get("order", ""))):
            row.warn(
                "order", "looks like a long number that a spreadsheet rounded; format the column as text"
            )
            break
    for at in header.sources["order"][1:]:
        if row_without := next((row for row in rows if at not in cells[row.number]), None):
            row_without.warn(
                "order", f"has an empty {quoted(header.headings[at])}, so its id lacks that part"
            )


def question_weights(rows: Sequence[Row], header: Header, mapped: Sequence[str] | None) -> None:
    """In an ERP file, a weight is kilograms, and what Pultra calls a weight is a priority."""
    read = [folded(header.headings[at]) for at in header.sources.get("weight", ())]
    if not rows or (mapped is not None and read == list(map(folded, mapped))):
        return
    for row in rows:
        readings = number_readings(str(row.cells.get("weight", ""))).values()
        if max(readings, default=0) > HIGHEST_USUAL_WEIGHT:
            row.warn(
                "weight",
                f"{row.cells['weight']} looks like kilograms, but is read as how much the order counts "
                'against others; map weight to a column of priorities, or to "" for none',
            )
            break
    for at, heading in header.headings.items():
        if at not in header.places and _PRIORITY.search(folded(heading)):
            cause = f"{quoted(heading)} is not read; if a higher number is more urgent, map weight to it"
            rows[0].heading.warn(cause)


def _bare_number(cell: Cell) -> str | None:
    """As it was typed. Hour 0 is never in doubt."""
    text = cell.shown if isinstance(cell, Padded) else str(cell).removesuffix(".0")
    return text if is_number(text) and text != "0" and not is_date(text) else None


def _warn_of_hours(found: Sequence[tuple[Row, str]], column: str, why: str) -> None:
    if found:
        row, text = found[0]
        more = f" (and {len(found) - 1:,} more in this column)" if found[1:] else ""
        row.warn(column, f"{quoted(text)} {why}, but is read as hours{more}; {_remedy(text)}")


def _remedy(text: str) -> str:
    return f"write a whole date such as 2027-03-15, or {quoted(f'{text} h')}"
