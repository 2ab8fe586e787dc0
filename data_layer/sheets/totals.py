"""Finds the rows of totals in a list of orders."""

import re
from collections.abc import Mapping

from data_layer.sheets.grids import Cell
from data_layer.sheets.headings import Header
from data_layer.sheets.values import number_readings

_LABEL = re.compile(
    r"\b((sub|grand ?)?total(s|e|es)?|totaal|totaux|sum|suma|(zwischen|gesamt)?summe|gesamt"
    r"|(gesamt)?ergebnis|razem|toplam|итого|всего)\b|[合总小總][计計]|汇总",
    re.IGNORECASE,
)


def totals_in(rows: Mapping[int, Mapping[int, Cell]], header: Header) -> list[int]:
    """Their numbers. A total has no due date, and says what it is or is the last row and adds up."""
    picked = {number: header.pick(cells) for number, cells in rows.items()}
    totals = [
        number
        for number, ours in picked.items()
        if ours
        and all(_is_label(ours[column]) for column in ("model", "due") if column in ours)
        and any(map(_is_label, rows[number].values()))
    ]
    labelled = set(totals)
    rest = {number: ours for number, ours in picked.items() if "quantity" in ours and number not in labelled}
    if len(rest) > 1:
        number, last = rest.popitem()
        above = sum(_whole(ours["quantity"]) for ours in rest.values())
        if not {"order", "model", "due"} & set(last) and _whole(last["quantity"]) == above:
            totals.append(number)
    return totals


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_LABEL.search(cell))


def _whole(cell: Cell) -> float:
    return min((n for n in number_readings(str(cell)).values() if n.is_integer()), default=0.0)
