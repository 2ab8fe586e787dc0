"""Finds the columns that say whose value a row holds, when it was taken, and whether it is good.

Historians name these columns as they like, so what they hold counts as much as what they are called.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import groupby

from data_layer.sheets.values import is_number
from physical_gateway.protocols.quality import Flag, is_good

TAG_NAMES = (
    "topic",
    "tag",
    "tagname",
    "tagpath",
    "varname",
    "tagid",
    "tagindex",
    "itemid",
    "nodeid",
    "pointname",
)

_QUALITY_NAME = re.compile(r"(?P<stem>.*?)(opc)?(quality(code)?|dataintegrity|validity|statuscode)")
_STATUS_NAME = re.compile(r"(?P<stem>.*?)status")
_TIME_NAME = re.compile(r"(?P<stem>.+?)(date)?time(stamp)?")
_QUALITY_WORD = re.compile(r"good|bad|uncertain", re.IGNORECASE)
_CLASSIC_CODES = {str(code) for code in (0, 4, 8, 12, 16, 20, 24, 28, 32, 64, 68, 80, 84, 88, 192, 216)}
_UA_CODE = re.compile(r"0x[\da-f]{8}|-?\d{10}", re.IGNORECASE)


def folded(header: str) -> str:
    return re.sub(r"[\s_]+", "", header.casefold())


def names_a_time(header: str) -> bool:
    """As `Die Time` does."""
    return _TIME_NAME.fullmatch(folded(header)) is not None


class ExportTable:
    """An export's header and rows, column by column."""

    def __init__(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.header = header
        self.names = [folded(name) for name in header]
        self._rows = [row for row in rows if "".join(row).strip()]
        self.distinct = cache(self._distinct)

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() if column < len(row) else "" for row in self._rows]

    def _distinct(self, column: int) -> list[str]:
        return list(dict.fromkeys(filter(None, self.cells(column))))

    def holding_topics(self, is_topic: Callable[[str], bool], taken: Collection[int]) -> list[int]:
        """The columns in which some feed's topic stands. Numbers count only where the name is a tag's."""
        return [
            column
            for column, name in enumerate(self.names)
            if column not in taken
            and any(
                (name in TAG_NAMES or not is_number(cell)) and is_topic(cell)
                for cell in self.distinct(column)
            )
        ]

    def seems_to_name_sensors(self, column: int, times: Sequence[int], *, beside_any_value: bool) -> bool:
        """Whether its few names take turns, or tell apart the rows of one instant."""
        cells, names = self.cells(column), self.distinct(column)
        if len(names) < 2 or not all(cells):
            return False
        instants = list(zip(*map(self.cells, times), strict=True))
        if not any(map(is_number, names)):
            if names_a_time(self.header[column]) or all(re.fullmatch(r"[\d\W]+", name) for name in names):
                return False
            if beside_any_value or sum(1 for _ in groupby(cells)) > max(len(names), len(cells) / 2):
                return True
        crowded = sum(count for count in Counter(instants).values() if count > 1)
        is_key = len(set(zip(instants, cells, strict=True))) == len(cells)
        return is_key and 2 * crowded > len(cells) and 2 * len(names) <= len(cells)

    def quality_stems(self, taken: Collection[int], *, beside_any_value: bool) -> dict[int, str]:
        """The quality columns, each with what its name says before `Quality`.

        `Status` is often the machine's, so the name is enough only where each row holds one sensor's value.
        """
        stems = {}
        for column, name in enumerate(self.names):
            if column not in taken:
                named = _QUALITY_NAME.fullmatch(name)
                status = _STATUS_NAME.fullmatch(name)
                if named or (status and beside_any_value) or self._holds_flags(column):
                    stems[column] = match["stem"] if (match := named or status) else ""
        return stems

    def time_stems(self) -> dict[int, str]:
        """The columns that hold the times of one pen, as `Die Time` does for `Die ValueY`."""
        return {
            column: match["stem"]
            for column, name in enumerate(self.names)
            if (match := _TIME_NAME.fullmatch(name)) and any(map(_may_be_a_time, self.distinct(column)[:5]))
        }

    def partner(self, column: int, stems: dict[int, str]) -> int | None:
        """The one of `stems` whose name begins like this column's."""
        fitting = [other for other, stem in stems.items() if stem and self.names[column].startswith(stem)]
        return max((o for o in fitting if o != column), key=lambda other: len(stems[other]), default=None)

    def quality_of(self, column: int, stems: dict[int, str]) -> int | None:
        """Its own, or else the next to its right that belongs to no other column, or else the last such."""
        if (own := self.partner(column, stems)) is not None:
            return own
        owned = {self.partner(other, stems) for other in range(len(self.names))}
        free = [other for other in stems if other not in owned]
        return next((other for other in free if other > column), free[-1] if free else None)

    def is_good(self, column: int, cell: str, good: Collection[Flag]) -> bool:
        """An empty flag is good: some historians mark only what is wrong."""
        return not cell or bool(is_good(cell, zero_is_good=self._zero_is_good(column), good=good))

    def _zero_is_good(self, column: int) -> bool:
        flags = list(map(_without_decimals, self.distinct(column)[: len(_CLASSIC_CODES)]))
        return "192" not in flags and ("status" in self.names[column] or any(map(_UA_CODE.fullmatch, flags)))

    def _holds_flags(self, column: int) -> bool:
        flags = list(map(_without_decimals, self.distinct(column)))
        if "192" in flags and _CLASSIC_CODES.issuperset(flags):
            return True
        return 2 * sum(1 for flag in flags if _QUALITY_WORD.match(flag)) >= max(1, len(flags))


def _without_decimals(cell: str) -> str:
    return re.sub(r"[.,]0*$", "", cell)


def _may_be_a_time(cell: str) -> bool:
    """Unlike a duration, such as a cure time."""
    return bool(re.search(r"\d[-/.]\w+[-/.]\d|^\d{5}", cell))
