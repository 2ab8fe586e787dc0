"""What a new schedule means for each order, and for the plant's figures."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from application_layer.planning.context import ReplanContext
from application_layer.planning.snapshot import PlantSnapshot, as_tasks
from application_layer.search.score import PlantScore, Preferences
from data_layer.state.plant import PlantState
from data_layer.state.revisions import OrderChange, Revision, Slot
from plant_model.clock import MINUTE_MS, ms_at
from plant_model.objectives import completions, measure
from plant_model.schedule import Objectives, Schedule, Task

WORTH_NAMING_MS = 15 * MINUTE_MS

Direction = Literal["later", "earlier", "added", "removed"]
SetEnds = Mapping[tuple[str, int], int]
"""When each set is complete, by order id and set number."""


@dataclass(frozen=True)
class Standing:
    """How good a plan for all the work that is not begun is."""

    objectives: Objectives
    score: float
    ends_ms: SetEnds


@dataclass(frozen=True)
class PlanComparison:
    """A revision that is not issued, beside the schedule in force timed for the same moment."""

    revision: Revision
    before: Standing
    after: Standing


def standing_of(snapshot: PlantSnapshot, tasks: Sequence[Task], preferences: Preferences) -> Standing:
    problem = snapshot.problem
    schedule = Schedule(measure(problem, tasks), tuple(tasks))
    ends_ms = {key: ms_at(snapshot.now_ms, end) for key, end in completions(problem, tasks).items()}
    return Standing(schedule.objectives, PlantScore(problem, preferences).of(schedule), ends_ms)


def standing_in_force(context: ReplanContext, preferences: Preferences) -> Standing:
    return standing_of(context.snapshot, [*context.frozen, *context.incumbent], preferences)


def compared(
    state: PlantState, snapshot: PlantSnapshot, revision: Revision, before: Standing, preferences: Preferences
) -> PlanComparison:
    """The revision was made on this snapshot. Its order changes then count from `before`."""
    tasks = as_tasks(revision.slots[len(snapshot.running) :], snapshot.now_ms)
    after = standing_of(snapshot, tasks, preferences)
    revision.order_changes = order_changes(state, before.ends_ms, after.ends_ms)
    return PlanComparison(revision, before, after)


def set_ends_ms(slots: Iterable[Slot]) -> SetEnds:
    ends: dict[tuple[str, int], int] = {}
    for slot in slots:
        ends[slot.order, slot.set] = max(slot.end_ms, ends.get((slot.order, slot.set), 0))
    return ends


def order_changes(state: PlantState, before: SetEnds, after: SetEnds) -> list[OrderChange]:
    """The orders that end at another time, or have another number of late sets. The worst is first."""
    was, now = _by_order(before), _by_order(after)
    changes = []
    for order in filter(None, map(state.orders.get, was | now)):
        old, new = was.get(order.id, {}), {} if order.cancelled_ms else now.get(order.id, {})
        if not new and (not old or state.finished_ms(order)):
            continue
        late_ms = order.c_ms + MINUTE_MS
        change = OrderChange(
            order.id,
            was_ms=max(old.values(), default=None),
            completion_ms=max(new.values(), default=None),
            wanted_from_ms=order.b_ms,
            due_ms=order.c_ms,
            was_late_sets=sum(end > late_ms for number, end in old.items() if number in new),
            late_sets=sum(end > late_ms for end in new.values()),
        )
        if not (old and new) or abs(_delay_ms(change)) >= WORTH_NAMING_MS or _more_late_sets(change):
            changes.append(change)
    return sorted(changes, key=_gravity, reverse=True)


def direction_of(change: OrderChange) -> Direction:
    if change.was_ms is None or change.completion_ms is None:
        return "added" if change.was_ms is None else "removed"
    delay_ms = _delay_ms(change)
    is_later = delay_ms > 0 if abs(delay_ms) >= WORTH_NAMING_MS else _more_late_sets(change) > 0
    return "later" if is_later else "earlier"


def _by_order(ends: SetEnds) -> dict[str, dict[int, int]]:
    by_order: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for (order, number), end in ends.items():
        by_order[order][number] = end
    return by_order


def _delay_ms(change: OrderChange) -> int:
    return change.completion_ms - change.was_ms if change.completion_ms and change.was_ms else 0


def _more_late_sets(change: OrderChange) -> int:
    return change.late_sets - change.was_late_sets


def _gravity(change: OrderChange) -> tuple[int, int, int]:
    """Orders that get more late, then those that get less late, then those that stay on time."""
    was_late_ms, late_ms = (max(0, (ms or 0) - change.due_ms) for ms in (change.was_ms, change.completion_ms))
    gained_ms = late_ms - was_late_ms
    more = gained_ms if abs(gained_ms) >= WORTH_NAMING_MS else _more_late_sets(change)
    return 2 if more > 0 else 1 if more else 0, abs(gained_ms), abs(_delay_ms(change))
