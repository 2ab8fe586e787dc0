"""Tries changes on a copy of the plant. Nothing reaches the lines until they are applied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

from application_layer.planning.comparing import PlanComparison, compared, standing_of
from application_layer.planning.context import ReplanContext, replan_context
from application_layer.planning.disturbance import moved_tasks
from application_layer.planning.issuing import CandidateSchedule, issue, revise
from application_layer.planning.replanner import Search, preferences_of
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import take_snapshot
from application_layer.planning.switching import replacement, with_familiar_numbers
from application_layer.search.run import Goal
from application_layer.search.score import PlantScore, Preferences
from data_layer.live import LivePlant
from data_layer.state.plant import PlantState
from data_layer.state.revisions import Revision
from plant_model.errors import ConflictError, InputError
from plant_model.schedule import Task

KEPT_WHAT_IFS = 10
LONGEST_SEARCH_SECONDS = 15.0
"""A request waits for up to two searches."""

Edit = Callable[[PlantState], str]
"""Changes the plant as a planner's command does, and says what it did."""


@dataclass(frozen=True)
class WhatIf:
    id: int
    comparison: PlanComparison
    is_before_in_force: bool
    """Otherwise it is compared with a better schedule, which a search found for the unchanged plant."""


@dataclass(frozen=True)
class _Tried:
    edits: Sequence[Edit]
    candidate: CandidateSchedule
    facts: str
    planned: Sequence[Task]


class WhatIfs:
    """`solve` is for one thread at a time."""

    def __init__(self, plant: LivePlant, planning: Planning, search: Search) -> None:
        self._plant, self._planning, self._search = plant, planning, search
        self._tried: dict[int, _Tried] = {}
        with plant.reading() as state:
            self._ids = count(state.now_ms)  # No id of an earlier start is given again.

    def solve(self, edits: Sequence[Edit]) -> WhatIf:
        """Plans the changed copy as the platform would, so a schedule changes only where that pays."""
        with self._plant.reading() as state:
            copy, facts, planning = self._plant.copy(), _facts(state), self._planning
        if not copy.in_force:
            raise ConflictError("no schedule is in force yet, so there is nothing to compare with")
        preferences = preferences_of(copy, planning)
        unchanged = replan_context(take_snapshot(copy), planning)
        reason = f"A what-if: {'; '.join(_edit(copy, edits))}"
        context = replan_context(take_snapshot(copy), planning)
        tasks = self._planned(context, preferences, copy.in_force.leeway)
        # What a search would gain in any case must not look like a gain from the changes.
        was_rearranged = bool(moved_tasks(context.incumbent, tasks))
        rival = self._planned(unchanged, preferences, 0.0) if was_rearranged else unchanged.incumbent
        before = standing_of(unchanged.snapshot, [*unchanged.frozen, *rival], preferences)
        candidate = CandidateSchedule(reason, "planner", copy.now_ms, [*context.frozen, *tasks])
        comparison = compared(copy, context.snapshot, revise(copy, planning, candidate), before, preferences)
        id_, latest = next(self._ids), list(self._tried.items())[1 - KEPT_WHAT_IFS :]
        self._tried = dict(latest) | {id_: _Tried(edits, candidate, facts, unchanged.snapshot.planned)}
        return WhatIf(id_, comparison, is_before_in_force=not moved_tasks(unchanged.incumbent, rival))

    def _planned(self, context: ReplanContext, preferences: Preferences, leeway: float) -> Sequence[Task]:
        if not context.incumbent:
            return ()
        problem, goal = context.buffered_problem, Goal(preferences, self._planning.move_cost, is_live=True)
        found = with_familiar_numbers(context, self._search(problem, context.incumbent, goal).schedules)
        better = replacement(context, PlantScore(problem, preferences), self._planning, found, leeway)
        return better.tasks if better else context.incumbent

    def apply(self, id_: int) -> Revision:
        """Make all the changes, or none, and put the schedule that was shown in force."""
        if not (tried := self._tried.get(id_)):
            raise ConflictError("is not known any more; solve it again", "what-if")
        with self._plant.changing() as state:
            if _facts(state) != tried.facts or moved_tasks(tried.planned, take_snapshot(state).planned):
                raise ConflictError("the plant has changed since it was solved; solve it again", "what-if")
            triggers = len(state.metadata.triggers)
            _edit(state, tried.edits)
            del state.metadata.triggers[triggers:]
            revision = revise(state, self._planning, tried.candidate)
            issue(state, revision, wait_for_approval=False)
        self._tried = {other: each for other, each in self._tried.items() if other != id_}
        return revision


def _edit(state: PlantState, edits: Sequence[Edit]) -> list[str]:
    said = []
    for number, edit in enumerate(edits, 1):
        with InputError.within(f"change {number}"):
            said.append(edit(state))
    return said


def _facts(state: PlantState) -> str:
    """What a what-if rests on, apart from the progress of the lines."""
    down = [track.id for track in state.lines.values() if track.fault]
    entered = state.orders, state.downtime, state.absences, state.metadata.last_numbers.get("pin")
    return repr((state.run, state.plant.to_json(), entered, down, state.metadata.weights))
