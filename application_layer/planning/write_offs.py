"""Gives up a coil that is stranded on a line, or a set in a workshop, if waiting for it costs more."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from application_layer.planning.placing import gain_apart_from_load, with_sets_placed_anew
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import PlantSnapshot
from application_layer.planning.switching import DEADLINE_GAIN_HOURS
from application_layer.search.edd import repair_schedule
from application_layer.search.score import PlantScore, Preferences
from data_layer.state.lines import LineTrack
from data_layer.state.plant import PlantState
from data_layer.state.writing_off import coils_of_set, write_off
from plant_model.clock import hours_after
from plant_model.errors import InputError
from plant_model.objectives import TOLERANCE_HOURS, completions, measure
from plant_model.problem import Problem, TaskKey
from plant_model.schedule import Schedule, Task
from plant_model.solvable import require_solvable

STRANDED_COILS = 1.5
"""A line strands its work if it is free no sooner than this many coils could be made."""
CAUTION = 3.0
"""A stop with no known end is judged as if it would go on this many times as long as it has lasted."""
SETS_TRIED = 6
"""In one replan, the latest first."""

SetKey = tuple[str, int]


class BegunCoil(NamedTuple):
    id: int
    key: TaskKey
    line: str
    share: float
    """Of its length, that is made."""
    is_stranded: bool


@dataclass(frozen=True)
class Stranded:
    """The lines that are out for long, and the sets that have coils in their workshops. It needs no lock."""

    caution_hours: dict[str, float]
    """By line: how much longer than expected it may well be out."""
    sets: dict[SetKey, list[BegunCoil]]


@dataclass(frozen=True)
class WriteOff:
    coils: list[BegunCoil]
    restarts_set: bool
    saved_hours: float

    @property
    def subject(self) -> str:
        key = self.coils[0].key
        return f"Order {key.order}, set {key.set}"


class _Trial(NamedTuple):
    worth: tuple[float, float]
    write_off: WriteOff
    problem: Problem
    schedule: Schedule


def stranded_work(state: PlantState, snapshot: PlantSnapshot) -> Stranded:
    caution = {
        track.id: _caution_hours(state, track)
        for track in state.lines.values()
        if track.id not in snapshot.silent and track.id not in snapshot.short_stops
    }
    problem = snapshot.problem
    caution = {line: hours for line, hours in caution.items() if _is_out(state, problem, line, hours)}
    workshops = {problem.workshop_of[line].id for line in caution}
    begun = {(t.order, t.set) for t in problem.committed if problem.workshop_of[t.line].id in workshops}
    unfinished = {key[:2] for key in problem.open_tasks} | {slot.key[:2] for slot in snapshot.running}
    sets = {}
    for order, number in sorted(begun & unfinished):
        coils = coils_of_set(state, order, number)
        sets[order, number] = [
            BegunCoil(
                coil.id,
                coil.key,
                coil.line,
                min(1.0, state.metres_at(coil, state.now_ms) / coil.length_m),
                coil.ended_ms is None and coil.line in caution,
            )
            for coil in coils
        ]
    return Stranded(caution, sets)


def _caution_hours(state: PlantState, track: LineTrack) -> float:
    if not (fault := track.fault) or (fault.back_ms or 0) > state.now_ms:
        return 0.0
    expected = hours_after(state.now_ms, state.back_ms(track))
    return max(0.0, CAUTION * hours_after(fault.back_ms or fault.since_ms, state.now_ms) - expected)


def _is_out(state: PlantState, problem: Problem, line: str, caution_hours: float) -> bool:
    free_at, coil = problem.free_at[line] + caution_hours, state.coil_on(state.lines[line])
    layers = (layer for model in problem.models for layer in model.layers)
    hours = state.nominal_hours(coil) if coil else max(layer.hours_on(line) or 0.0 for layer in layers)
    stops = (up for down, up in problem.line_by_id[line].downtime if down < free_at + hours)
    return max([free_at, *stops]) > STRANDED_COILS * hours + state.tracking.hold_hours


def worthwhile_write_offs(
    snapshot: PlantSnapshot,
    stranded: Stranded,
    tasks: Sequence[Task],
    preferences: Preferences,
    planning: Planning,
) -> list[WriteOff]:
    """`tasks` is the best plan that waits. The choices are placed in it without a search."""
    if not stranded.sets:
        return []
    problem = _with_caution(snapshot.problem, stranded.caution_hours)
    out = stranded.caution_hours
    held_up = {task[:2] for task in tasks if task.line in out}
    held_up |= {key for key, coils in stranded.sets.items() if any(coil.is_stranded for coil in coils)}
    tasks = repair_schedule(problem, tasks)
    if not _late_sets(problem, tasks, held_up & stranded.sets.keys()):
        return []
    waiting, chosen = with_sets_placed_anew(PlantScore(problem, preferences), tasks, set(), held_up), []
    for key in _late_sets(problem, waiting.tasks, held_up & stranded.sets.keys())[:SETS_TRIED]:
        trials = [
            trial
            for coils, restarts_set in _choices(problem, key, stranded.sets[key])
            if (trial := _trial(problem, waiting, coils, restarts_set, held_up, preferences, planning))
        ]
        if trials:
            _, choice, problem, waiting = max(trials, key=lambda trial: trial.worth)
            chosen.append(choice)
    return chosen


def _trial(
    problem: Problem,
    waiting: Schedule,
    coils: list[BegunCoil],
    restarts_set: bool,
    held_up: set[SetKey],
    preferences: Preferences,
    planning: Planning,
) -> _Trial | None:
    """None if it is not worth it. A set that would be intolerably late is worth the others' delay."""
    without, key = _without(problem, coils), coils[0].key[:2]
    if not _can_be_made(without):
        return None
    score, end = PlantScore(without, preferences), completions(problem, waiting.tasks)[key]
    remade = with_sets_placed_anew(score, waiting.tasks, {key}, held_up)
    deadline_hours, gain = _gain(score, problem, waiting, remade, coils)
    cost = planning.write_off_cost * sum(coil.share for coil in coils)
    worth = (deadline_hours, gain - cost - planning.switch_margin)
    order = problem.order_by_id[key[0]]
    if worth <= (0, 0) and end - order.window[2] > preferences.intolerable_late_hours:
        others = [task for task in waiting.tasks if task[:2] != key]
        tasks = repair_schedule(without, others, new_work_at=0.0)
        remade = Schedule(measure(without, tasks), tuple(tasks))
        saved_hours = end - completions(without, tasks)[key]
        is_worth_it = (
            _gain(score, problem, waiting, remade, coils)[0] >= 0
            and saved_hours > preferences.intolerable_late_hours / 2
            and cost < saved_hours / score.set_hours
        )
    else:
        saved_hours = end - completions(without, remade.tasks)[key]
        is_worth_it = worth > (0, 0) and saved_hours > 0
    return _Trial(worth, WriteOff(coils, restarts_set, saved_hours), without, remade) if is_worth_it else None


def _with_caution(problem: Problem, hours: dict[str, float]) -> Problem:
    committed = [
        task.changed(end=task.end + hours.get(task.line, 0.0)) if task.end > 0 else task
        for task in problem.committed
    ]
    lines = (problem.line_by_id[line] for line in hours)
    later = problem.with_lines(line.changed(ready_at=line.ready_at + hours[line.id]) for line in lines)
    return later.changed(committed=committed)


def _late_sets(problem: Problem, tasks: Sequence[Task], sets: set[SetKey]) -> list[SetKey]:
    ends = completions(problem, tasks)
    late = {key: ends[key] - problem.order_by_id[key[0]].due_hour for key in sorted(sets)}
    return sorted((key for key in late if late[key] > TOLERANCE_HOURS), key=lambda key: -late[key])


def _choices(problem: Problem, key: SetKey, coils: list[BegunCoil]) -> Iterator[tuple[list[BegunCoil], bool]]:
    if stranded := [coil for coil in coils if coil.is_stranded]:
        yield stranded, False
    if coils != stranded and key not in problem.pinned_workshops and len(problem.workshops) > 1:
        yield coils, True


def _without(problem: Problem, coils: list[BegunCoil]) -> Problem:
    keys = {coil.key for coil in coils}
    return problem.changed(committed=[task for task in problem.committed if task.key not in keys])


def _can_be_made(problem: Problem) -> bool:
    """A remake may need a die or a shift that is no longer there."""
    try:
        if problem.has_limits or problem.pins:
            require_solvable(problem)
    except InputError:
        return False
    return True


def _gain(
    score: PlantScore, problem: Problem, waiting: Schedule, remade: Schedule, coils: list[BegunCoil]
) -> tuple[float, float]:
    """In hours past deadlines, and in score. Both plans are priced alike."""
    kept = (Task(*coil.key, coil.line, 0.0, problem.committed_by_key[coil.key].end) for coil in coils)
    hours = waiting.objectives.past_deadline_hours - remade.objectives.past_deadline_hours
    gain = gain_apart_from_load(score, replace(waiting, tasks=(*waiting.tasks, *kept)), remade)
    return hours if abs(hours) >= DEADLINE_GAIN_HOURS else 0.0, gain


def carry_out(state: PlantState, planning: Planning, write_offs: Sequence[WriteOff]) -> bool:
    """Makes those that need no approval, and raises an alarm for each of the others. True if any was made."""
    proposed: dict[tuple[str | None, str], str] = {}
    is_done = False
    for each in write_offs:
        was_taken_back = any(coil.id in state.lines[coil.line].written_off for coil in each.coils)
        if was_taken_back or _is_outdated(state, each):
            continue
        sooner = f"about {each.saved_hours:.0f} h sooner"
        if planning.approval or planning.write_offs == "approval" or _is_in_doubt(state, each):
            lines = ", ".join(coil.line for coil in each.coils)
            what = (
                "Start it again in another workshop"
                if each.restarts_set
                else f"Write off its coil on {lines}"
            )
            proposed[each.coils[0].line, each.subject] = (
                f"{each.subject} waits for a line that is out. {what}, and it is made {sooner}."
            )
            continue
        how = "starts again in another workshop" if each.restarts_set else "does not wait for its line"
        for coil in each.coils:
            write_off(state, coil.id, f"so that its set {how}, and is made {sooner}")
        state.request_replan("fault", f"{each.subject} {how}")
        is_done = True
    state.replace_alarms("write_off", proposed)
    return is_done


def _is_outdated(state: PlantState, write_off: WriteOff) -> bool:
    """The plant moves on during the search. One more coil would keep the set in its workshop."""
    key = write_off.coils[0].key
    counting = {coil.id: coil for coil in coils_of_set(state, key.order, key.set)}
    if write_off.restarts_set and len(counting) != len(write_off.coils):
        return True
    return any(c.id not in counting or (c.is_stranded and counting[c.id].ended_ms) for c in write_off.coils)


def _is_in_doubt(state: PlantState, write_off: WriteOff) -> bool:
    """A line that sends no data may be at work again, unless a planner says that it is down."""
    workshop = state.plant.workshop_of[write_off.coils[0].line]
    lines = (
        [line.id for line in workshop.lines] if write_off.restarts_set else [c.line for c in write_off.coils]
    )
    tracks = (state.lines[line] for line in lines)
    return any(t.is_out_of_reach(state.now_ms) and not (t.fault and t.fault.confirmed) for t in tracks)
