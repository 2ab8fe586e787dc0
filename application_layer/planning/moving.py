"""A planner moves a task to another line or turn, or a set to another workshop."""

from collections.abc import Sequence
from dataclasses import dataclass

from application_layer.planning.comparing import PlanComparison, compared, standing_in_force
from application_layer.planning.context import ReplanContext, replan_context
from application_layer.planning.issuing import CandidateSchedule, revise
from application_layer.planning.pinning import in_words, require_possible
from application_layer.planning.placing import with_sets_placed_anew
from application_layer.planning.replanner import preferences_of
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import take_snapshot
from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore
from data_layer.state.coils import key_of
from data_layer.state.lifecycle import add_pin, drop_pins
from data_layer.state.pinned import tidy_pins
from data_layer.state.pins import problem_pins
from data_layer.state.plant import PlantState
from plant_model.errors import ConflictError, InputError, require_known
from plant_model.problem import Pin, Problem
from plant_model.schedule import Task

_JUST_HOURS = 0.001


@dataclass(frozen=True)
class BoardMove:
    """With a `workshop`, the task's whole set goes there. Otherwise the task goes to the `line`."""

    task: str
    workshop: str | None = None
    line: str | None = None
    before: str | None = None
    """The task that is to follow it. With none, it goes last."""
    pin_turn: bool = False


def make_move(state: PlantState, planning: Planning, move: BoardMove) -> PlanComparison:
    """Pins what is moved, and gives the revision, which is not yet issued. For a preview, pass a copy."""
    if not state.in_force:
        raise ConflictError("no schedule is in force yet")
    planning = planning.changed(frozen_hours=0.0)  # A person may move whatever is not begun.
    tidy_pins(state)
    context, preferences = replan_context(take_snapshot(state), planning), preferences_of(state, planning)
    tasks = sorted([*context.frozen, *context.incumbent], key=lambda task: task.start)
    task = _planned(state, tasks, move.task, "task")
    if move.workshop is not None:
        pin = _pin_set(state, context, tasks, task, move.workshop)
        score = PlantScore(_with_new_pins(state, context), preferences)
        moved: Sequence[Task] = with_sets_placed_anew(score, tasks, {task[:2]}).tasks
    else:
        pin, tasks = _pin_task(state, context, tasks, task, move)
        moved = repair_schedule(_with_new_pins(state, context), tasks)
    reason = f"A planner {'placed' if pin.turn is not None else 'pinned'} {in_words(pin)}"
    candidate = CandidateSchedule(reason, "planner", state.now_ms, moved, state.in_force.leeway)
    before = standing_in_force(context, preferences)
    return compared(state, context.snapshot, revise(state, planning, candidate), before, preferences)


def _planned(state: PlantState, tasks: Sequence[Task], id_: str, place: str) -> Task:
    key = key_of(id_)
    task = next((task for task in tasks if task.key == key), None)
    if not task or state.coils.next_task(task.key) != id_:
        raise ConflictError(f"{key or repr(id_[:200])} was begun already, or is not planned", place)
    return task


def _with_new_pins(state: PlantState, context: ReplanContext) -> Problem:
    """The problem with narrowed windows and nothing frozen. Pins that are ignored already stay so."""
    problem = context.snapshot.problem
    pins = [pin for pin in problem_pins(state.pins.values()) if pin not in context.snapshot.ignored_pins]
    require_possible(problem, pins)
    return problem.changed(orders=context.buffered_problem.orders, pins=pins)


def _pin_set(
    state: PlantState, context: ReplanContext, tasks: Sequence[Task], task: Task, workshop: str
) -> Pin:
    problem, what = context.snapshot.problem, f"order {task.order}, set {task.set}"
    require_known("workshop", [workshop], [shop.id for shop in problem.workshops], "workshop")
    home = problem.workshop_of[task.line].id
    if workshop == home:
        raise InputError(f"{what} is in {home} already")
    if any(done.key[:2] == task[:2] for done in problem.committed):
        raise ConflictError(f"{what} was begun in {home}, and a set stays in one workshop")
    for own in (other for other in tasks if other[:2] == task[:2]):
        _require_free(context, tasks, own)
    drop_pins(state, (each for each in state.pins.values() if (each.pin.order, each.pin.set) == task[:2]))
    tidy_pins(state)
    return add_pin(state, Pin(order=task.order, set=task.set, workshop=workshop)).pin


def _pin_task(
    state: PlantState, context: ReplanContext, tasks: Sequence[Task], task: Task, move: BoardMove
) -> tuple[Pin, list[Task]]:
    """Gives the task's pin, and the tasks at times that put them in their new sequence."""
    problem, line = context.snapshot.problem, str(move.line)
    require_known("line", [line], problem.line_by_id, "line")
    if (home := problem.workshop_of[task.line].id) != problem.workshop_of[line].id:
        raise InputError(f"{line} is not in {home}, and a set stays in one workshop; move the whole set")
    queue = [other for other in tasks if other.line == line and other != task]
    follower = None if move.before is None else _planned(state, tasks, move.before, "before")
    if follower and follower not in queue:
        raise ConflictError(f"{follower.key} is not another task on {line}", "before")
    turn = queue.index(follower) if follower else len(queue)
    _require_free(context, tasks, task)
    if follower:
        _require_free(context, tasks, follower)
    _require_packing_order(task, queue, turn)

    drop_pins(state, (each for each in state.pins.values() if each.pin.key == task.key))
    tidy_pins(state)
    with_turn = {each.pin.key for each in state.pins.values() if each.pin.turn is not None}
    pin = Pin(order=task.order, set=task.set, layer=task.layer, line=line)
    if move.pin_turn or line == task.line or any(other.key in with_turn for other in queue[turn:]):
        pin = pin.changed(turn=turn)
        _pin_turns(state, [*queue[:turn], task, *queue[turn:]], pin)
    else:
        add_pin(state, pin)

    earliest = queue[turn - 1].end + _JUST_HOURS if turn else 0.0
    end = max(earliest, task.end if not follower else min(task.end, follower.end - _JUST_HOURS))

    def retimed(other: Task) -> Task:
        if other == task:
            return Task(*task.key, line, end - (task.end - task.start), end)
        is_below = other[:2] == task[:2] and other.layer < task.layer
        return other.shifted(end - other.end) if is_below and other.end < end else other

    return pin, list(map(retimed, tasks))


def _pin_turns(state: PlantState, queue: Sequence[Task], pin: Pin) -> None:
    """Tasks with a turn come first on their line, so all that are ahead of one need a turn too."""
    known = {each.pin.key: each for each in state.pins.values() if each.pin.turn is not None}
    last = max(turn for turn, task in enumerate(queue) if task.key in known or task.key == pin.key)
    for turn, task in enumerate(queue[: last + 1]):
        own = pin.changed(order=task.order, set=task.set, layer=task.layer, turn=turn)
        if placed := known.get(task.key):
            placed.pin = own
            state.touch(placed)
        else:
            add_pin(state, own, is_support=task.key != pin.key)


def _require_free(context: ReplanContext, tasks: Sequence[Task], task: Task) -> None:
    if task.line in context.snapshot.silent:
        raise ConflictError(f"{task.line} sends no data, so it cannot be told; enter its repair time first")
    is_next = task == next(other for other in tasks if other.line == task.line)
    if is_next and task.line in context.snapshot.setups_under_way_ms:
        raise ConflictError(f"the die for {task.key} is being mounted on {task.line}, so it stays next there")


def _require_packing_order(task: Task, queue: Sequence[Task], turn: int) -> None:
    for its_turn, other in enumerate(queue):
        if other[:2] == task[:2] and (other.layer > task.layer) != (its_turn < turn):
            upper, lower = sorted((task.layer, other.layer), reverse=True)
            raise InputError(
                f"layer {upper} of this set must end before layer {lower}, but would follow it there"
            )
