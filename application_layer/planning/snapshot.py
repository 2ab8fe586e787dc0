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
from application_layer.planning.spacing import FrequentStops, frequent_stops
from application_layer.risk.lines import PlantRecord, plant_record
from data_layer.state.absences import with_absences
from data_layer.state.coils import Coil
from data_layer.state.cutting import is_full
from data_layer.state.dispatch import HEARSAY_MS, is_pending, presumed_end_ms, running_slot
from data_layer.state.lines import LineTrack
from data_layer.state.orders import hour_of
from data_layer.state.pinned import pins_in_effect
from data_layer.state.pins import problem_pins
from data_layer.state.plant import PlantState
from data_layer.state.resources import crew_jobs, setup_end_ms
from data_layer.state.revisions import Slot
from data_layer.state.silence import presumed_slots
from data_layer.state.working_time import after_maintenance_ms
from plant_model.clock import hours_after, ms_at, to_datetime
from plant_model.fields import SetupHours
from plant_model.problem import Committed, Crew, Line, Order, Pin, Problem, Workshop
from plant_model.schedule import Task

SHORT_STOP_HOURS = 0.5


@dataclass(frozen=True)
class PlantSnapshot:
    """A snapshot that needs no lock. Only coils that were begun are committed in its problem.

    On a silent line, so are those that should have been begun by now.
    """

    now_ms: int
    record: PlantRecord
    problem: Problem
    running: list[Slot]
    planned: list[Task]
    """What is left of the revision in force, at the times that it gave."""
    down: frozenset[str]
    """Lines that have a fault, or are in quarantine."""
    short_stops: dict[str, float]
    """By line that has only just stopped: the hour until which that may still be a matter of minutes."""
    silent: frozenset[str]
    unheard_hours: dict[str, float]
    """By line that fell silent at its work: for how long."""
    announced_setups: dict[tuple[str, str], float] | None
    """By line and model: the earliest hour that the crew was told. None before the first plan."""
    frequent_stops: FrequentStops | None
    setups_under_way_ms: dict[str, tuple[int, int]]
    """By line: when its setup began, and when it should end."""
    concessions: Concessions
    """Where the problem departs from the plant, so that it can be solved."""
    ignored_pins: frozenset[Pin]


def take_snapshot(state: PlantState) -> PlantSnapshot:
    now_ms, tracks = state.now_ms, state.lines.values()
    running = [running_slot(coil, leaves_ms(state, coil)) for t in tracks if (coil := state.coil_on(t))]
    presumed = [slot for track in tracks for slot in presumed_slots(state, track)]
    running += presumed
    begun = {slot.id for slot in presumed}
    slots = (
        [s for s in state.in_force.slots if is_pending(state, s) and s.id not in begun]
        if state.in_force
        else []
    )
    concessions: Concessions = {}
    problem = _problem(state, running, presumed, concessions)
    possible = with_possible_pins(with_possible_orders(problem, concessions), concessions)
    return PlantSnapshot(
        now_ms=now_ms,
        record=plant_record(state),
        problem=possible,
        running=running,
        planned=as_tasks(slots, now_ms),
        down=frozenset(track.id for track in tracks if track.fault or track.quarantine),
        short_stops={t.id: hour for t in tracks if (hour := _short_stop_ends_at(t, now_ms)) > 0},
        silent=frozenset(track.id for track in tracks if track.is_out_of_reach(now_ms) and not track.fault),
        unheard_hours={
            t.id: hours_after(t.heard_ms or now_ms, now_ms) for t in tracks if t.silence and t.silence.begun
        },
        announced_setups=_announced_setups(slots, now_ms) if state.in_force else None,
        frequent_stops=frequent_stops(state),
        setups_under_way_ms={
            t.id: (t.setup.start_ms, setup_end_ms(state, t))
            for t in tracks
            if t.setup and all(slot.line != t.id for slot in presumed)
        },
        concessions=concessions,
        ignored_pins=frozenset(problem.pins) - frozenset(possible.pins),
    )


def _short_stop_ends_at(track: LineTrack, now_ms: int) -> float:
    fault = track.fault
    return hours_after(now_ms, fault.since_ms) + SHORT_STOP_HOURS if fault and not fault.back_ms else 0.0


def _announced_setups(slots: Sequence[Slot], now_ms: int) -> dict[tuple[str, str], float]:
    """Where a line has several changes to one model, the first counts."""
    return {
        (slot.line, slot.model): hours_after(now_ms, slot.announced_ms or slot.setup_start_ms)
        for slot in reversed(slots)
        if slot.setup_start_ms < slot.start_ms
    }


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
    track = state.lines[coil.line]
    if (silence := track.silence) and silence.begun and silence.slots[0].id == coil.task and not track.fault:
        return silence.slots[0].end_ms
    full_ms = _full_after_maintenance_ms(state, coil)
    above_ms = 0.0
    if coil.counts and state.is_wanted(coil.key):
        for key in state.keys_of(state.orders[coil.order], coil.set)[: -coil.layer]:
            above = state.coils.counting(key)
            if not (above and above.ended_ms) and (presumed_ms := presumed_end_ms(state, key)):
                above_ms = max(above_ms, presumed_ms + HEARSAY_MS)
            elif above:
                above_ms = max(above_ms, above.ended_ms or _full_after_maintenance_ms(state, above))
            else:
                slot = state.in_force and state.in_force.slot_by_id.get(state.coils.next_task(key))
                above_ms = max(above_ms, slot.end_ms if slot else math.inf)
    held_from_ms = track.still_since_ms if track.still_since_ms and is_full(track, coil) else full_ms
    return max(state.now_ms, full_ms, int(min(above_ms, ms_at(held_from_ms, state.tracking.hold_hours))))


def _full_after_maintenance_ms(state: PlantState, coil: Coil) -> int:
    track = state.lines[coil.line]
    from_ms = state.back_ms(track) if track.fault else state.now_ms
    return after_maintenance_ms(state, coil.line, from_ms, state.full_length_ms(coil))


def _problem(
    state: PlantState, running: Sequence[Slot], presumed: Sequence[Slot], concessions: Concessions
) -> Problem:
    now_ms, open_orders = state.now_ms, state.open_orders()
    ends_ms = {(slot.line, slot.id): slot.end_ms for slot in running}
    busy_until_ms = {slot.line: slot.end_ms for slot in running}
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
            end=hour_of(now_ms, coil.ended_ms or ends_ms[coil.line, coil.task]),
        )
        for coil in filter(None, map(state.coils.counting, keys))
    ]
    committed += (
        Committed(order=s.order, set=s.set, layer=s.layer, line=s.line, end=hour_of(now_ms, s.end_ms))
        for s in presumed
    )
    plant = with_real_setups(state, with_absences(state.plant, state.absences.values(), now_ms))
    mounted, ordered = mounted_dies(state, concessions), {order.model for order in orders}
    mounted |= {slot.line: slot.model for slot in presumed}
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
    back_ms = state.back_ms(track)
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
