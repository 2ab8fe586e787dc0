"""Which of a file's headings hold our columns: by their names, or as `sheets.columns` maps them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from data_layer.sheets.grids import Cell, Unreadable
from data_layer.sheets.layout import Layout, folded
from data_layer.sheets.rows import text_of
from data_layer.sheets.spelling import read_id, spell_id

ID_JOINER = "-"


@dataclass(frozen=True)
class Header:
    """A row, taken as the header of a sheet."""

    row: int
    headings: dict[int, str]
    sources: dict[str, list[int]]
    """Where each of our columns is. Only a mapped id is rightly in several places."""
    repeated: dict[int, str]
    """The places that compete for one column."""
    absent: dict[str, str]
    """By our column, a mapped heading that is not there, with nothing to stand in for it."""

    @property
    def places(self) -> set[int]:
        return {at for places in self.sources.values() for at in places}

    def pick(self, cells: Mapping[int, Cell]) -> dict[str, Cell]:
        """A row's cells by our columns. An id whose first part is empty is empty."""
        return {
            column: _joined([cells[at] for at in places if at in cells])
            for column, places in self.sources.items()
            if places[0] in cells
        }


def match_header(
    row: int, cells: Mapping[int, Cell], layout: Layout, mapping: Mapping[str, Sequence[str]]
) -> Header:
    """A column whose mapped headings are all absent is sought by its own name."""
    headings = {at: cell for at, cell in cells.items() if isinstance(cell, str)}
    sources: dict[str, list[int]] = {}
    repeated: dict[int, str] = {}
    absent: dict[str, str] = {}
    settled = set()
    for column, names in () if _is_ours(headings, layout, mapping) else mapping.items():
        found = [_places_of(name, headings) for name in names]
        repeated |= {at: column for places in found if places[1:] for at in places}
        if not all(found):
            absent[column] = names[found.index([])]
        elif found:
            sources[column] = [places[0] for places in found]
        if any(found) or not names:
            settled.add(column)
    taken = {at for places in sources.values() for at in places}
    named = layout.columns_in({at: text for at, text in headings.items() if at not in taken})
    for column in dict.fromkeys(name for name in named.values() if name not in settled):
        places = [at for at, name in named.items() if name == column]
        if places[1:] and column == "customer":  # It is only for show, and no reason to refuse a file.
            continue
        sources[column] = places[:1]
        repeated |= dict.fromkeys(places if places[1:] else (), column)
        absent.pop(column, None)
    return Header(row, headings, sources, repeated, absent)


def _places_of(name: str, headings: Mapping[int, str]) -> list[int]:
    """`Order` and `Order #` are one name, unless the file has both."""
    exact = [at for at, text in headings.items() if text == name]
    return exact or [at for at, text in headings.items() if folded(text) == folded(name) != ""]


def _is_ours(headings: Mapping[int, str], layout: Layout, mapping: Mapping[str, Sequence[str]]) -> bool:
    """Whether the sheet is in Pultra's own form, which a mapping for another file must leave alone."""
    names = {folded(text) for text in headings.values()}
    if not mapping or not set(map(folded, layout.required)) <= names <= set(map(folded, layout.columns)):
        return False
    return folded("ideal_from") in names or not set(map(folded, mapping.get("order", ()))) <= names


def _joined(parts: Sequence[Cell]) -> Cell:
    unfit = next((part for part in parts if isinstance(part, Unreadable | date)), None)
    if unfit or len(parts) == 1:
        return unfit or parts[0]
    return spell_id(ID_JOINER.join(map(_id_part, parts)))


def _id_part(cell: Cell) -> str:
    """Item 10 must give the same id each day, also if it is saved as 10.0 or in full-width digits."""
    text = read_id(text_of(cell))
    whole = re.fullmatch(r"([0-9]+)([.,]0)?", unicodedata.normalize("NFKC", text))
    return whole[1] if whole else text
