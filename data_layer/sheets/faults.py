"""Everything that is wrong with a spreadsheet, told at once."""

from collections.abc import Sequence
from dataclasses import dataclass

from plant_model.errors import InputError

MAX_FAULTS = 1_000


@dataclass(frozen=True)
class CellError:
    cause: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    """Its letter, then its name: `C (quantity)`."""

    def __str__(self) -> str:
        parts = (("sheet", self.sheet), ("row", self.row), ("column", self.column))
        place = ", ".join(f"{noun} {name}" for noun, name in parts if name)
        return f"{place}: {self.cause}" if place else self.cause


class SheetError(InputError):
    def __init__(self, faults: Sequence[CellError], complete: bool = True) -> None:
        sheets = list(dict.fromkeys(fault.sheet for fault in faults))
        self.faults = sorted(faults, key=lambda fault: (sheets.index(fault.sheet), fault.row or 0))
        count = f"{len(faults):,} errors" if complete else f"the first {len(faults):,} errors"
        super().__init__("\n  ".join(map(str, [count, *self.faults] if faults[1:] else faults)))


class Findings:
    """What a reading has found so far. Reading goes on past a fault, up to MAX_FAULTS."""

    def __init__(self) -> None:
        self.faults: list[CellError] = []
        self.ignored: list[str] = []
        """Columns and sheets that were not read. Users are told, in case one is misspelt."""
        self.warnings: list[str] = []
        """What was read, but may not be what was meant."""
        self.headings: list[str] = []
        """Those of the orders, for a planner to map."""
        self.columns: dict[str, list[str]] = {}
        """Which of those headings each of our columns was read from."""

    def add(self, fault: CellError) -> None:
        if len(self.faults) == MAX_FAULTS:
            raise SheetError(self.faults, complete=False)
        self.faults.append(fault)

    def has_cause(self, cause: str) -> bool:
        return any(fault.cause == cause for fault in self.faults)

    def require_none(self) -> None:
        if self.faults:
            raise SheetError(self.faults)
