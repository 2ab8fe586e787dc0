"""How the routes show a revision, also one that is only previewed."""

from collections import Counter

from pydantic import BaseModel

from application_layer.api.common import Timestamp
from application_layer.planning.comparing import Direction, PlanComparison, direction_of, set_ends_ms
from data_layer.records.history import RevisionHead
from data_layer.state.orders import hour_of
from data_layer.state.revisions import Change, OrderChange, Revision, RevisionStatus
from plant_model.schedule import DECIMALS, Objectives


class TaskView(BaseModel):
    """As in a front file, with times in hours from the schedule's `issued_at`."""

    id: str
    order: str
    set: int
    layer: int
    model: str
    line: str
    setup_start: float
    setup_end: float
    """It is before `start` if the line waits between its setup and the task."""
    start: float
    end: float
    late_hours: float
    """By how much its set ends after the order is due."""


class OrderChangeView(BaseModel):
    """An order that ends at another time than before, or has another number of late sets."""

    order: str
    kind: Direction
    completion_before: Timestamp | None
    completion: Timestamp | None
    wanted_from: Timestamp | None
    due: Timestamp
    late_sets_before: int
    late_sets: int


class RevisionView(BaseModel):
    revision: int
    issued_at: Timestamp
    status: RevisionStatus
    reason: str
    made_by: str
    objectives: Objectives
    change_counts: dict[str, int]
    order_change_counts: dict[str, int] | None
    """How many orders end `later` or `earlier`, or are `added` or `removed`. Null in a revision of 0.1.0."""


class ScheduleView(RevisionView):
    """`tasks` has the coils that were running when it was issued, then all that were to come."""

    tasks: list[TaskView]
    changes: list[Change]
    order_changes: list[OrderChangeView]
    """Those that get more late come first."""


class ComparisonView(ScheduleView):
    """A schedule that is not in force, beside the one that is. Both count all work that is not begun."""

    score: float
    objectives_before: Objectives
    score_before: float


def revision_view(revision: Revision | RevisionHead) -> RevisionView:
    orders = revision.order_changes
    return RevisionView(
        revision=revision.number,
        issued_at=revision.issued_ms,
        status=revision.status,
        reason=revision.reason,
        made_by=revision.made_by,
        objectives=revision.objectives,
        change_counts=dict(Counter(change.kind for change in revision.changes)),
        order_change_counts=None if orders is None else dict(Counter(map(direction_of, orders))),
    )


def schedule_view(revision: Revision) -> ScheduleView:
    late_hours = _late_hours_by_set(revision)
    tasks = [
        TaskView(
            id=slot.id,
            order=slot.order,
            set=slot.set,
            layer=slot.layer,
            model=slot.model,
            line=slot.line,
            setup_start=hour_of(revision.issued_ms, slot.setup_start_ms),
            setup_end=hour_of(revision.issued_ms, slot.setup_end_ms or slot.start_ms),
            start=hour_of(revision.issued_ms, slot.start_ms),
            end=hour_of(revision.issued_ms, slot.end_ms),
            late_hours=late_hours.get((slot.order, slot.set), 0.0),
        )
        for slot in revision.slots
    ]
    orders = list(map(_order_change, revision.order_changes or ()))
    return ScheduleView(
        **dict(revision_view(revision)), tasks=tasks, changes=revision.changes, order_changes=orders
    )


def comparison_view(comparison: PlanComparison) -> ComparisonView:
    before, after = comparison.before, comparison.after
    return ComparisonView(
        **dict(schedule_view(comparison.revision)) | {"objectives": after.objectives},
        score=round(after.score, DECIMALS),
        objectives_before=before.objectives,
        score_before=round(before.score, DECIMALS),
    )


def _late_hours_by_set(revision: Revision) -> dict[tuple[str, int], float]:
    due = {order["id"]: order["window"][2] for order in revision.problem["orders"]}
    return {
        key: round(max(0.0, hour_of(revision.issued_ms, end_ms) - due[key[0]]), DECIMALS)
        for key, end_ms in set_ends_ms(revision.slots).items()
        if key[0] in due
    }


def _order_change(change: OrderChange) -> OrderChangeView:
    return OrderChangeView(
        order=change.order,
        kind=direction_of(change),
        completion_before=change.was_ms,
        completion=change.completion_ms,
        wanted_from=change.wanted_from_ms,
        due=change.due_ms,
        late_sets_before=change.was_late_sets,
        late_sets=change.late_sets,
    )
