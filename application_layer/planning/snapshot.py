"""Turns the plant's state into a problem whose hour 0 is now."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from application_layer.planning.feasibility import (
    Concessions,
    at_real_speed,
    mounted_dies,
    with_possible_orders,
    with_possible_pins,
    with_real_setups,
)
from data_layer.state.absences import with_absences
from data_layer.state.coils import Coil
from data_layer.state.dispatch import is_pending, running_slot
from data_layer.state.orders import hour_of
from data_layer.state.pinned import pins_in_effect
from data_layer.state.pins import problem_pins
from data_layer.state.plant import PlantState
from data_layer.state.resources import crew_jobs, setup_end_ms
from data_layer.state.revisions import Slot
from plant_model.clock import hours_after, ms_at, to_datetime
from plant_model.problem import Committed, Crew, Line, Order, Pin, Problem, SetupHours, Workshop
from plant_model.schedule import Task
from plant_model.timing import end_paused_by, merged


@dataclass(frozen=True)
class PlantSnapshot:
    """A snapshot that needs no lock. Only coils that were begun are committed in its problem."""

    now_ms: int
    problem: Problem
    running: list[Slot]
    planned: list[Task]
    """What is left of the revision in force, at the times that it gave."""
    down: frozenset[str]
    silent: frozenset[str]
    setups_under_way_ms: dict[str, tuple[int, int]]
    """By line: when its setup began, and when it should end."""
    concessions: Concessions
    """Where the problem departs from the plant, so that it can be solved."""
    ignored_pins: frozenset[Pin]


def take_snapshot(state: PlantState) -> PlantSnapshot:
    now_ms, tracks = state.now_ms, state.lines.values()
    running = [running_slot(coil, leaves_ms(state, coil)) for t in tracks if (coil := state.coil_on(t))]
    slots = state.in_force.slots if state.in_force else []
    concessions: Concessions = {}
    problem = _problem(state, {slot.line: slot.end_ms for slot in running}, concessions)
    possible = with_possible_pins(with_possible_orders(problem, concessions), concessions)
    return PlantSnapshot(
        now_ms=now_ms,
        problem=possible,
        running=running,
        planned=as_tasks([slot for slot in slots if is_pending(state, slot)], now_ms),
        down=frozenset(track.id for track in tracks if track.fault),
        silent=frozenset(track.id for track in tracks if track.is_out_of_reach(now_ms) and not track.fault),
        setups_under_way_ms={t.id: (t.setup.start_ms, setup_end_ms(state, t)) for t in tracks if t.setup},
        concessions=concessions,
        ignored_pins=frozenset(problem.pins) - frozenset(possible.pins),
    )


def as_tasks(slots: Sequence[Slot], origin_ms: int) -> list[Task]:
    def hour(ms: int) -> float:
        return hours_after(origin_ms, ms)

    return [
        Task(
            *s.key, s.line, hour(s.start_ms), hour(s.end_ms), hour(s.setup_start_ms) if s.begins_run else None
        )
        for s in slots
    ]


def leaves_ms(state: PlantState, coil: Coil) -> int:
    """When a running coil should leave its line: at full length, and after any hold for the layers above."""
    full_ms = _full_after_maintenance_ms(state, coil)
    above_ms = 0.0
    if coil.counts and state.is_wanted(coil.key):
        for key in state.keys_of(state.orders[coil.order], coil.set)[: -coil.layer]:
            if above := state.coils.counting(key):
                above_ms = max(above_ms, above.ended_ms or _full_after_maintenance_ms(state, above))
            else:
                slot = state.in_force and state.in_force.slot_by_id.get(state.coils.next_task(key))
                above_ms = max(above_ms, slot.end_ms if slot else math.inf)
    return max(state.now_ms, full_ms, int(min(above_ms, ms_at(full_ms, state.tracking.hold_hours))))


def _full_after_maintenance_ms(state: PlantState, coil: Coil) -> int:
    full_ms = state.full_length_ms(coil)
    if state.lines[coil.line].fault:
        return full_ms
    stops = merged((down.start_ms, down.end_ms) for down in state.downtime.values() if down.line == coil.line)
    return round(end_paused_by(stops, state.now_ms, full_ms))


def _problem(state: PlantState, busy_until_ms: dict[str, int], concessions: Concessions) -> Problem:
    now_ms, open_orders = state.now_ms, state.open_orders()
    orders = [order.in_hours(now_ms) for order in open_orders]
    keys = (
        key for o in open_orders for number in range(1, o.quantity + 1) for key in state.keys_of(o, number)
    )
    committed = [
        Committed(
            order=coil.order,
            set=coil.set,
            layer=coil.layer,
            line=coil.line,
            end=hour_of(now_ms, coil.ended_ms or busy_until_ms[coil.line]),
        )
        for coil in filter(None, map(state.coils.counting, keys))
    ]
    plant = with_real_setups(state, with_absences(state.plant, state.absences.values(), now_ms))
    mounted, ordered = mounted_dies(state, concessions), {order.model for order in orders}
    workshops = [
        workshop.changed(
            lines=tuple(
                _line(state, line, mounted[line.id], busy_until_ms.get(line.id, 0)) for line in workshop.lines
            )
        )
        for workshop in plant.workshops
    ]
    return plant.changed(
        starts_at=to_datetime(now_ms),
        workshops=workshops,
        models=[at_real_speed(state, plant, m, concessions if m.id in ordered else {}) for m in plant.models],
        crews=[_with_setups_under_way(state, crew) for crew in plant.crews],
        setup_hours=without_gaps(plant.setup_hours, workshops, orders),
        orders=orders,
        committed=committed,
        pins=problem_pins(pins_in_effect(state)),
    )


def _line(state: PlantState, line: Line, mounted: str | None, busy_until_ms: int) -> Line:
    now_ms, track = state.now_ms, state.lines[line.id]
    back_ms = track.back_ms(now_ms, state.tracking.repair_hours)
    ready_ms = max(track.free_ms, busy_until_ms, back_ms, setup_end_ms(state, track) if track.setup else 0)
    ahead = (down for down in state.downtime.values() if down.line == line.id and down.end_ms > now_ms)
    ranges = ((hour_of(now_ms, down.start_ms), hour_of(now_ms, down.end_ms)) for down in ahead)
    return line.changed(
        mounted=mounted,
        ready_at=hour_of(now_ms, ready_ms),
        downtime=tuple(sorted([*line.downtime, *((down, up) for down, up in ranges if down < up)])),
    )


def _with_setups_under_way(state: PlantState, crew: Crew) -> Crew:
    now_ms = state.now_ms
    spans = ((hour_of(now_ms, job.start_ms), hour_of(now_ms, job.end_ms)) for job in crew_jobs(state, crew))
    return crew.changed(busy=(*crew.busy, *((begin, end) for begin, end in spans if begin < end)))


def without_gaps(given: SetupHours, workshops: Sequence[Workshop], orders: Sequence[Order]) -> SetupHours:
    """A line may mount a die that no order foresaw. A change with no entry takes as long as the longest."""
    ordered = sorted({order.model for order in orders})
    mounted = sorted({line.mounted for workshop in workshops for line in workshop.lines if line.mounted})
    longest = max((hours for row in given.values() for hours in row.values()), default=0.0)
    gaps = {before: {after: longest for after in ordered if after != before} for before in ordered + mounted}
    return given | {before: row | given.get(before, {}) for before, row in gaps.items() if row}
