"""Finds the cells that keep a problem from being scheduled."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from data_layer.sheets import layout
from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.rows import Row
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.solvable import require_solvable

RowsBySheet = Mapping[str, list[Row]]
_SHEET_OF_PLACE = {"calendars": layout.SHIFTS.name, "pins": layout.PINS.name}


class _ProblemWithMissingSetups(Problem):
    """Notes each missing setup, where a problem stops at the first."""

    @cached_property
    def missing(self) -> dict[tuple[str | None, str], str]:
        return {}

    def setup(self, line: str, before: str | None, after: str) -> float:
        try:
            return super().setup(line, before, after)
        except KeyError:
            self.missing.setdefault((before, after), line)
            return 0.0


def check_solvable(problem: Problem, rows: RowsBySheet, findings: Findings) -> None:
    """Add a fault for each order that no workshop can make, each missing setup, and the first other refusal.

    `rows` has the sheets that were read, which for an import is the orders alone.
    """
    unmakeable, unpinned = set(), problem.changed(pins=()) if problem.pins else problem
    for row in rows[layout.ORDERS.name]:
        order = problem.order_by_id[str(row.id("order"))]
        if not unpinned.workshops_for(order, order.quantity):
            unmakeable.add(order.id)
            among = f" among {', '.join(order.workshops)}" if order.workshops else ""
            cause = f"no workshop{among} can make every layer of {order.model}"
            row.fault("workshops" if order.workshops else "model", cause)
    rest = _ProblemWithMissingSetups(
        **{name: getattr(problem, name) for name in Problem.model_fields}
        | {
            "orders": [order for order in problem.orders if order.id not in unmakeable],
            "committed": [task for task in problem.committed if task.order not in unmakeable],
            "pins": () if unmakeable else problem.pins,
        }
    )
    try:
        require_solvable(rest)
    except InputError as error:
        if cell := next(_cells_of(error, rows), None):
            cell[0].fault(cell[1], error.cause)
        else:
            sheet = _SHEET_OF_PLACE.get(error.place)
            findings.add(CellError(str(error), sheet if sheet in rows else None))
    for (before, after), line in rest.missing.items():
        cause = f"the plant has no setup from {before} to {after}, a change that can occur on line {line}"
        findings.add(CellError(cause, layout.SETUPS.name if layout.SETUPS.name in rows else None))


def _cells_of(error: InputError, rows: RowsBySheet) -> Iterator[tuple[Row, str]]:
    """Those that a refusal of `require_solvable` points to."""
    for sheet, place, column in (
        (layout.ORDERS, "order {}", "model"),
        (layout.DIES, "model {}, dies", "dies"),
        (layout.CREWS, "crew {}, workshops", "workshops"),
    ):
        for row in rows.get(sheet.name, ()):
            if error.place == place.format(row.id(sheet.columns[0])):
                yield row, column
    for index, row in enumerate(rows.get(layout.PINS.name, ())):
        pinned_to = next(column for column in ("workshop", "line") if column in row.cells)
        place, _, column = error.place.partition(".")
        subject = f"order {row.id('order')}, set {row.id('set')}"
        if place == f"pins[{index}]":
            yield row, column or pinned_to
        elif place == "pins" and error.cause.startswith(f"{subject} is pinned"):
            yield row, pinned_to
        elif place == "pins" and f"{subject}, layer {row.id('layer')} is next" in error.cause:
            yield row, "turn"
