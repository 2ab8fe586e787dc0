"""Makes a revision of a candidate schedule, on the plant as it is now, and puts it in force."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from application_layer.planning.comparing import order_changes, set_ends_ms
from application_layer.planning.context import ReplanContext, replan_context
from application_layer.planning.disturbance import moved_tasks
from application_layer.planning.feasibility import with_only
from application_layer.planning.notice import with_notice
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import PlantSnapshot, as_tasks, take_snapshot
from application_layer.planning.spacing import spaced
from application_layer.search.edd import repair_schedule
from data_layer.state.coils import Coil
from data_layer.state.dispatch import holders_of
from data_layer.state.plant import PlantState
from data_layer.state.revisions import Change, Revision, Slot
from plant_model.clock import hours_after, ms_at
from plant_model.errors import ConflictError
from plant_model.schedule import Task
from plant_model.setups import with_setups
from plant_model.verify import verified

_ROUNDING_MS = 1_000


@dataclass(frozen=True)
class CandidateSchedule:
    """Lines and sequences that were found some time ago. With no tasks, those of the schedule in force."""

    reason: str
    made_by: str
    origin_ms: int = 0
    tasks: Sequence[Task] | None = None
    leeway: float = 0.0
    keep_starts: bool = False
    gives_notice: bool = False
    """Whether its setups wait for the crews' notice. Those of the schedule in force always do."""
    is_approved_work: bool = False
    """Sets that were never in force are left out."""


def revise(state: PlantState, planning: Planning, candidate: CandidateSchedule) -> Revision:
    """The candidate as it would go out now, verified but not yet numbered. The state is not changed."""
    snapshot = take_snapshot(state)
    context = replan_context(
        _approved_part(state, snapshot) if candidate.is_approved_work else snapshot,
        planning,
        keep_starts=candidate.keep_starts,
        with_new_work=candidate.tasks is None,
    )
    tasks = context.incumbent
    if candidate.tasks is not None:
        age = hours_after(candidate.origin_ms, state.now_ms)
        tasks = repair_schedule(
            context.buffered_problem,
            (task.shifted(-age) for task in candidate.tasks),
        )
        if candidate.gives_notice:
            tasks = with_notice(snapshot, context.buffered_problem, tasks, planning.notice_hours)
        if candidate.made_by not in ("planner", "quote"):  # Those go out as they were shown.
            tasks = spaced(context.buffered_problem, tasks, snapshot.frequent_stops)
    schedule = verified(context.problem, tasks)
    to_come = [*context.frozen, *tasks]
    slots = [*context.snapshot.running, *_slots(state, context, to_come)]
    promised = set_ends_ms(state.in_force.slots if state.in_force else ())
    changes = _changes(state, snapshot, to_come)
    return Revision(
        number=0,
        issued_ms=state.now_ms,
        status="proposed",
        reason=candidate.reason,
        made_by=candidate.made_by,
        objectives=schedule.objectives,
        slots=slots,
        changes=changes,
        problem=context.problem.to_json(),
        leeway=candidate.leeway,
        order_changes=order_changes(state, promised, set_ends_ms(slots)),
    )


def _approved_part(state: PlantState, snapshot: PlantSnapshot) -> PlantSnapshot:
    quantities: dict[tuple[str, str], int] = {}
    works: Iterable[Slot | Coil] = chain(state.in_force.slots if state.in_force else (), state.coils)
    for work in works:
        quantities[work.order, work.model] = max(work.set, quantities.get((work.order, work.model), 0))
    orders = [
        order.changed(quantity=min(order.quantity, quantity))
        for order in snapshot.problem.orders
        if (quantity := quantities.get((order.id, order.model)))
    ]
    return replace(snapshot, problem=with_only(snapshot.problem, orders))


def withdraw_proposal(state: PlantState) -> None:
    if state.proposal:
        state.proposal.status = "outdated"
        state.touch(state.proposal)
        state.proposal = None


def issue_beside_proposal(state: PlantState, revision: Revision) -> None:
    """New times go out, and what waits for approval goes on waiting."""
    revision.number = state.next_number("revision")
    _put_in_force(state, revision)


def issue(state: PlantState, revision: Revision, *, wait_for_approval: bool) -> None:
    withdraw_proposal(state)
    revision.number = state.next_number("revision")
    if wait_for_approval:
        state.proposal = revision
        state.touch(revision)
    else:
        _put_in_force(state, revision)


def approve(state: PlantState, planning: Planning, number: int) -> Revision:
    """The plant has moved on since the proposal, so it is timed and verified again.

    If new times have gone out since, it gets a new number, because the lines' numbers only go up.
    """
    proposal = _take_proposal(state, number)
    tasks = as_tasks(proposal.slots, proposal.issued_ms)
    candidate = CandidateSchedule(proposal.reason, proposal.made_by, proposal.issued_ms, tasks)
    has_fault = any(track.fault or track.quarantine for track in state.lines.values())
    revision = revise(state, planning, replace(candidate, gives_notice=not has_fault))
    revision.leeway = proposal.leeway
    if state.in_force and state.in_force.number > number:
        issue(state, revision, wait_for_approval=False)
    else:
        revision.number, state.proposal = number, None
        _put_in_force(state, revision)
    return revision


def reject(state: PlantState, number: int) -> Revision:
    proposal = _take_proposal(state, number)
    proposal.status, state.proposal = "rejected", None
    state.touch(proposal)
    return proposal


def _take_proposal(state: PlantState, number: int) -> Revision:
    if not state.proposal or state.proposal.number != number:
        raise ConflictError("is not waiting for approval", f"revision {number}")
    return state.proposal


def _put_in_force(state: PlantState, revision: Revision) -> None:
    revision.handovers = _handovers(state, revision)
    if state.in_force:
        state.in_force.status = "superseded"
        state.touch(state.in_force)
    revision.status, state.in_force, state.queues_changed = "in_force", revision, True
    state.touch(revision)


def _handovers(state: PlantState, revision: Revision) -> dict[str, dict[str, int]]:
    """Those that are still unacknowledged, and one for each task that this revision takes off a line."""
    if not (earlier := state.in_force):
        return {}
    handovers = {task: holders for task in earlier.handovers if (holders := holders_of(state, task))}
    for slot in earlier.slots:
        now = revision.slot_by_id.get(slot.id)
        if (not now or now.line != slot.line) and state.coils.next_task(slot.key) == slot.id:
            handovers.setdefault(slot.id, {})[slot.line] = revision.number
    return handovers


def _slots(state: PlantState, context: ReplanContext, tasks: Sequence[Task]) -> list[Slot]:
    problem, now_ms = context.snapshot.problem, state.now_ms
    under_way_ms = dict(context.snapshot.setups_under_way_ms)
    announced = dict(context.snapshot.announced_setups or {})
    slots = []
    for task, setup in with_setups(problem, tasks):
        begun_ms, start_ms = under_way_ms.pop(task.line, None), ms_at(now_ms, task.start)
        setup_ms = (ms_at(now_ms, setup.begin), ms_at(now_ms, setup.end)) if setup else (start_ms, start_ms)
        if begun_ms and not (setup and (setup.hours or state.plant.has_limits)):
            setup_ms = begun_ms
        model = problem.order_by_id[task.order].model
        told_at = announced.pop((task.line, model), None) if setup_ms[0] < start_ms else None
        slots.append(
            Slot(
                state.coils.next_task(task.key),
                *task.key,
                model=model,
                length_m=problem.layer_of(task.key).length_m,
                line=task.line,
                setup_start_ms=setup_ms[0],
                start_ms=start_ms,
                end_ms=ms_at(now_ms, task.end),
                setup_end_ms=setup_ms[1] if setup_ms[1] < start_ms - _ROUNDING_MS else None,
                begins_run=setup is not None,
                announced_ms=None if told_at is None else min(setup_ms[0], ms_at(now_ms, told_at)),
            )
        )
    return sorted(slots, key=lambda slot: slot.start_ms)


def _changes(state: PlantState, snapshot: PlantSnapshot, after: Sequence[Task]) -> list[Change]:
    before, begun = snapshot.planned, {slot.key for slot in snapshot.running}
    was, now = ({task.key: task.line for task in tasks} for tasks in (before, after))
    id_of = state.coils.next_task
    earlier = state.in_force.slots if state.in_force else []
    dropped = (
        s for s in earlier if s.key not in now and s.key not in begun and not state.coils.attempts(s.key)
    )
    return [
        *(Change(id_of(key), "added", None, line) for key, line in now.items() if key not in was),
        *(Change(slot.id, "removed", slot.line, None) for slot in dropped),
        *(
            Change(id_of(key), "resequenced" if was[key] == now[key] else "moved", was[key], now[key])
            for key in moved_tasks(before, after)
        ),
    ]
