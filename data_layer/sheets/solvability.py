"""Says where in the sheets a problem that cannot be scheduled goes wrong."""

from collections.abc import Mapping
from functools import cached_property

from data_layer.sheets.faults import CellError, Findings
from data_layer.sheets.rows import Row
from plant_model.errors import InputError
from plant_model.problem import Problem
from plant_model.solvable import require_solvable


class _NotingSetups(Problem):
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


def check_solvable(
    problem: Problem, order_rows: Mapping[str, Row], setups_sheet: str | None, findings: Findings
) -> None:
    """Add a fault for each order that no workshop can make, and for each missing setup."""
    unmakeable = set()
    for id_, row in order_rows.items():
        order = problem.order_by_id[id_]
        if not problem.workshops_for(order, order.quantity):
            unmakeable.add(id_)
            among = f" among {', '.join(order.workshops)}" if order.workshops else ""
            cause = f"no workshop{among} can make every layer of {order.model}"
            row.fault("workshops" if order.workshops else "model", cause)
    rest = _NotingSetups(
        **{name: getattr(problem, name) for name in Problem.model_fields}
        | {
            "orders": [order for order in problem.orders if order.id not in unmakeable],
            "committed": [task for task in problem.committed if task.order not in unmakeable],
        }
    )
    try:
        require_solvable(rest)
    except InputError as error:
        findings.add(CellError(str(error)))
    for (before, after), line in rest.missing.items():
        cause = f"the plant has no setup from {before} to {after}, a change that can occur on line {line}"
        findings.add(CellError(cause, setups_sheet))
