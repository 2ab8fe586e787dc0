"""One replan: take a snapshot, search, judge, and issue what is still true."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from application_layer.planning.close_calls import safest_first
from application_layer.planning.context import ReplanContext, replan_context
from application_layer.planning.disturbance import moved_tasks
from application_layer.planning.issuing import (
    CandidateSchedule,
    issue,
    issue_beside_proposal,
    revise,
    withdraw_proposal,
)
from application_layer.planning.outages import in_an_outage
from application_layer.planning.pinning import costly_pins
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import take_snapshot
from application_layer.planning.spacing import PackingScore, searched_gap_hours
from application_layer.planning.switching import (
    begins_other_work,
    replacement_with_notice,
    with_familiar_numbers,
)
from application_layer.planning.triggers import differs, due_triggers, in_words, is_worth_issuing
from application_layer.planning.write_offs import carry_out, stranded_work, worthwhile_write_offs
from application_layer.search.choice import DEFAULT_WEIGHTS, Weights
from application_layer.search.edd import edd
from application_layer.search.run import Goal
from application_layer.search.score import PlantScore, Preferences
from data_layer.live import LivePlant
from data_layer.state.pinned import tidy_pins
from data_layer.state.plant import PlantState, ReplanTrigger
from data_layer.state.revisions import Revision
from plant_model.clock import ms_at
from plant_model.errors import ConflictError, NotFoundError
from plant_model.objectives import measure
from plant_model.problem import Problem
from plant_model.schedule import Front, Schedule, Task
from plant_model.verify import verified

log = logging.getLogger(__name__)

Policy = Literal["replan", "static", "edd"]
Search = Callable[[Problem, Sequence[Task], Goal], Front]
"""Solves a problem from a warm start."""

MAX_OUTDATED_IN_A_ROW = 3
KEPT_FRONTS = 20
KEPT_TASKS = 400_000
"""A person takes a while to pick, so earlier fronts are kept, within these two limits."""


@dataclass(frozen=True)
class TradeOffs:
    """A front, from which a planner may pick. Its objectives are on the true windows."""

    id: int
    origin_ms: int
    schedules: list[Schedule]
    scores: list[float]

    @property
    def best(self) -> int:
        return self.scores.index(max(self.scores))


def weights_of(state: PlantState) -> Weights:
    return state.metadata.weights or DEFAULT_WEIGHTS


def preferences_of(state: PlantState, planning: Planning) -> Preferences:
    return Preferences(weights_of(state), planning.intolerable_late_hours)


class Replanner:
    """`replan` is for one thread. `static` and `edd` are the baselines that a replay compares it with."""

    def __init__(
        self, plant: LivePlant, planning: Planning, search: Search, policy: Policy = "replan"
    ) -> None:
        self.plant, self.planning = plant, planning
        self.weighs_risk = False
        """Set it once the risk's kernel is loaded, so that no schedule waits for a compiler."""
        self.trade_offs: TradeOffs | None = None
        self._pickable: dict[int, TradeOffs] = {}
        self.search, self._policy = search, policy
        self._outdated_in_a_row = 0
        self._put_off: tuple[int, str] | None = None
        """Until when a better schedule waits for a line that may be back in minutes, and for which."""
        with plant.reading() as state:
            self._checked_ms = state.now_ms

    def is_due(self) -> bool:
        with self.plant.reading() as state:
            return bool(self._due(state))

    def _due(self, state: PlantState) -> list[ReplanTrigger]:
        triggers = due_triggers(state, self.planning, self._checked_ms)
        if self._put_off and self._put_off[0] <= state.now_ms and state.lines[self._put_off[1]].fault:
            triggers.append(ReplanTrigger("fault", f"{self._put_off[1]} is still down"))
        return triggers

    def replan(self) -> Revision | None:
        """Gives the new revision, or None if there was nothing to say or a trigger outdated the result.

        The lock is free during the search. Triggers stay in the state until a revision answers them.
        """
        with self.plant.reading() as state:
            triggers, mark = self._due(state), _mark(state)
            snapshot, in_force = take_snapshot(state), state.in_force
            preferences, stranded = preferences_of(state, self.planning), stranded_work(state, snapshot)
        if not triggers:
            return None
        context = replan_context(snapshot, self.planning)
        candidate = self._candidate(context, preferences, in_force, triggers)
        tasks = candidate.tasks or context.incumbent
        costly, write_offs = costly_pins(context, tasks, preferences), []
        if self._policy == "replan":
            to_come = [*context.frozen, *tasks]
            write_offs = worthwhile_write_offs(snapshot, stranded, to_come, preferences, self.planning)
        with self.plant.changing() as state:
            state.replace_alarms("limits", snapshot.concessions | costly)
            tidy_pins(state)
            if _mark(state) != mark:
                return self._after_outdated_search(state)
            if not carry_out(state, self.planning, write_offs):
                return self._answer(state, triggers, candidate)
        return self.replan()  # With the remakes.

    def _after_outdated_search(self, state: PlantState) -> Revision | None:
        self._outdated_in_a_row += 1
        if self._outdated_in_a_row < MAX_OUTDATED_IN_A_ROW or not state.metadata.triggers:
            return None
        # Triggers come faster than searches end. The lines get new times now, and a search follows.
        triggers = list(state.metadata.triggers)
        revision = self._answer(state, triggers, CandidateSchedule(in_words(triggers), "kept"))
        state.request_replan("timer", "A search after many changes")
        return revision

    def _answer(
        self, state: PlantState, triggers: Sequence[ReplanTrigger], candidate: CandidateSchedule
    ) -> Revision | None:
        revision = revise(state, self.planning, candidate)
        state.metadata.triggers.clear()
        state.touch(state.metadata)
        self._checked_ms, self._outdated_in_a_row = state.now_ms, 0
        if self.planning.approval and state.in_force:
            return self._answer_with_approval(state, triggers, revision, state.in_force.leeway)
        if not is_worth_issuing(triggers, revision, state.in_force, self.planning.slip_hours):
            return None
        issue(state, revision, wait_for_approval=self.planning.approval)
        log.info("Revision %d: %s", revision.number, revision.reason)
        return revision

    def _answer_with_approval(
        self, state: PlantState, triggers: Sequence[ReplanTrigger], revision: Revision, leeway: float
    ) -> Revision | None:
        """New times and remakes decide nothing, so they go out at once. The rest is proposed."""
        kept = CandidateSchedule(revision.reason, "kept", leeway=leeway, is_approved_work=True)
        shifted, issued = revise(state, self.planning, kept), None
        if differs(shifted, state.in_force, self.planning.slip_hours):
            issue_beside_proposal(state, issued := shifted)
        if set(revision.changes) == set(shifted.changes):
            withdraw_proposal(state)
        elif not state.proposal or any(item.topic != "timer" for item in triggers):
            issue(state, issued := revision, wait_for_approval=True)
        if issued:
            log.info("Revision %d: %s", issued.number, issued.reason)
        return issued

    def preview(self, trade_offs_id: int, index: int) -> Revision:
        with self.plant.reading() as state:
            return revise(state, self.planning, self._picked(trade_offs_id, index))

    def pick(self, trade_offs_id: int, index: int) -> Revision:
        """Put a point of the front in force. Later searches respect what it gave up."""
        with self.plant.changing() as state:
            revision = revise(state, self.planning, self._picked(trade_offs_id, index))
            issue(state, revision, wait_for_approval=False)
        return revision

    def forget_trade_offs(self) -> None:
        """For a change that no search follows. Their figures would be those of another plant."""
        self.trade_offs, self._pickable = None, {}

    def _picked(self, trade_offs_id: int, index: int) -> CandidateSchedule:
        if not (front := self._pickable.get(trade_offs_id)):
            raise ConflictError("newer searches or changes have replaced these; pick again", "trade-offs")
        if not 0 <= index < len(front.schedules):
            raise NotFoundError(f"has no schedule {index}", "trade-offs")
        leeway = front.scores[front.best] - front.scores[index]
        return CandidateSchedule(
            "A planner chose this trade-off", "planner", front.origin_ms, front.schedules[index].tasks, leeway
        )

    def _candidate(
        self,
        context: ReplanContext,
        preferences: Preferences,
        in_force: Revision | None,
        triggers: Sequence[ReplanTrigger],
    ) -> CandidateSchedule:
        now_ms, reason, topics = context.snapshot.now_ms, in_words(triggers), {t.topic for t in triggers}
        self._put_off = None
        kept = CandidateSchedule(reason, "kept", leeway=in_force.leeway if in_force else 0.0)
        if self._policy == "static" and in_force:
            return replace(kept, keep_starts=True)
        if self._policy == "edd":
            gives_notice = topics.isdisjoint(("fault", "request"))
            return CandidateSchedule(
                reason, "edd", now_ms, edd(context.buffered_problem), gives_notice=gives_notice
            )
        if not context.incumbent:
            self.trade_offs = None
            return kept
        plant_score = PlantScore(context.buffered_problem, preferences)
        stops = context.snapshot.frequent_stops
        gap_hours = searched_gap_hours(plant_score, context.incumbent, stops)
        move_cost = self.planning.move_cost if in_force else 0.0
        goal = Goal(preferences, move_cost, is_live=True, packing_gap_hours=gap_hours)
        made_by, found = self._front(context, goal)
        schedules = with_familiar_numbers(context, found)
        scores = [plant_score.of(schedule) for schedule in schedules]
        on_true_windows = [Schedule(measure(context.problem, s.tasks), s.tasks) for s in schedules]
        self._offer(
            TradeOffs(max(now_ms, max(self._pickable, default=0) + 1), now_ms, on_true_windows, scores)
        )
        if self.weighs_risk:
            schedules = safest_first(context, plant_score, goal.move_cost, schedules)
        judge = plant_score
        if stops and gap_hours:
            judge = PackingScore(context.buffered_problem, preferences, stops)
            schedules = judge.best_spaced(schedules)
        is_asked, leeway = "request" in topics, in_force.leeway if in_force else None
        planning = self.planning.changed(notice_hours=0.0) if is_asked else self.planning
        better, gives_notice = replacement_with_notice(
            context, judge, planning, schedules, leeway, has_fault="fault" in topics
        )
        tasks: Sequence[Task] = better.tasks if better else context.incumbent
        if not kept.leeway:
            tasks = in_an_outage(context, plant_score, planning, tasks)
        if tasks is context.incumbent or (in_force and not is_asked and self._puts_off(context, tasks)):
            return kept
        leeway = 0.0 if moved_tasks(context.snapshot.planned, tasks) else kept.leeway
        return CandidateSchedule(
            reason, made_by, now_ms, tasks, leeway, gives_notice=gives_notice and not is_asked
        )

    def _puts_off(self, context: ReplanContext, tasks: Sequence[Task]) -> bool:
        """Work that is begun or frozen cannot be moved back, so none is for a stop that may last minutes."""
        if short_stops := context.snapshot.short_stops:
            line = min(short_stops, key=short_stops.__getitem__)
            if begins_other_work(context, tasks, max(short_stops.values()) + self.planning.frozen_hours):
                self._put_off = ms_at(context.snapshot.now_ms, short_stops[line]) + 1, line
        return self._put_off is not None

    def _offer(self, front: TradeOffs) -> None:
        room = min(KEPT_FRONTS, KEPT_TASKS // sum(len(schedule.tasks) for schedule in front.schedules))
        self._pickable = {kept.id: kept for kept in [*self._pickable.values(), front][-max(1, room) :]}
        self.trade_offs = front

    def _front(self, context: ReplanContext, goal: Goal) -> tuple[str, Sequence[Schedule]]:
        try:
            front = self.search(context.buffered_problem, context.incumbent, goal)
        except Exception as error:  # Whatever went wrong, the lines still need a schedule.
            log.exception("The search failed")
            with self.plant.changing() as state:
                state.raise_alarm("search", None, f"The search failed, so edd plans instead: {error}")
            return "edd", [verified(context.buffered_problem, edd(context.buffered_problem))]
        with self.plant.changing() as state:
            state.clear_alarm("search", None)
        return "acoa", front.schedules


def _mark(state: PlantState) -> tuple[int, int, str | None]:
    """Changes when anything happens that outdates a search."""
    return len(state.metadata.triggers), state.in_force.number if state.in_force else 0, state.run
