"""Turns a past range of a plant's records into a scenario whose hour 0 is the start of the range."""

from collections.abc import Iterator
from typing import Any

from application_layer.planning.snapshot import without_gaps
from data_layer.records.history import History, RevisionHead
from data_layer.state.absences import with_absences
from data_layer.state.changeovers import Changeovers
from data_layer.state.coils import Coil, key_of
from data_layer.state.orders import PlacedOrder, hour_of
from data_layer.state.plant import PlantState
from plant_model.clock import LATEST_MS, ms_at, to_datetime
from plant_model.errors import InputError
from plant_model.problem import Committed, Line, Problem
from pultra.simulation.past_lines import PastLine, cure_minutes
from simulators.scenario import parse_scenario

_PAGE = 200


def scenario_of(state: PlantState, history: History, from_ms: int, to_ms: int) -> dict[str, Any]:
    """As a scenario file holds it. Raises InputError if the records do not cover the range."""
    if to_ms <= from_ms:
        raise InputError("must be after --from", "--to")
    if to_ms > state.now_ms:
        raise InputError(f"must be in the past, but it is now {state.local_time(state.now_ms)}", "--to")
    scenario = _Past(state, history, from_ms, to_ms).scenario()
    with InputError.within("the range does not fit the plant as it is today"):
        parse_scenario(scenario)
    return scenario


class _Past:
    def __init__(self, state: PlantState, history: History, from_ms: int, to_ms: int) -> None:
        self._state, self._history, self._from_ms, self._to_ms = state, history, from_ms, to_ms
        self._lines = {line: PastLine(state, history, line, from_ms, to_ms) for line in state.lines}
        self._first, *self._revisions = self._revisions_of_range()
        self._orders = list(self._open_orders())

    def scenario(self) -> dict[str, Any]:
        if not self._orders:
            raise InputError("the plant had no open order in this range")
        lines, changeovers = list(self._lines.values()), Changeovers.of(self._state)
        events = [*self._order_events(), *(event for line in lines for event in line.events())]
        return {
            "format": 1,
            "hold_hours": self._state.tracking.hold_hours,
            "cure_minutes": cure_minutes(lines),
            "start_scrap_m": changeovers.start_scrap_m,
            "setups": {"factor": changeovers.setup_factor},
            "events": sorted(events, key=lambda event: event["at"]),
            "problem": self._problem().to_json(),
            "happened": self._happened(),
        }

    def _hour(self, ms: int) -> float:
        return hour_of(self._from_ms, ms)

    def _revisions_of_range(self) -> list[RevisionHead]:
        """Oldest first, from the last one before the range."""
        found: list[RevisionHead] = []
        oldest = None
        while page := self._history.revisions(oldest.number if oldest else None, _PAGE):
            for head in page:
                if head.issued_ms < self._state.metadata.epoch_ms and self._state.metadata.simulated:
                    break  # It is of an earlier simulated run.
                oldest = head
                if head.issued_ms < self._to_ms:
                    found.append(head)
                if head.issued_ms <= self._from_ms:
                    return found[::-1]
            if oldest is not page[-1]:
                break
        if not oldest:
            raise InputError("the plant has had no schedule yet")
        begins = self._state.local_time(oldest.issued_ms)
        raise InputError(f"must be after the oldest revision that is kept, of {begins}", "--from")

    def _open_orders(self) -> Iterator[tuple[PlacedOrder, int, list[Coil]]]:
        """Each with the time when it came, and its good coils from before the range.

        An order has no record of when it came, but the first revision that plans it follows at once.
        """
        first = self._history.revision(self._first.number)
        came_ms = {order["id"]: self._from_ms for order in (first.problem["orders"] if first else ())}
        for head in self._revisions:
            for key in filter(None, (key_of(change.task) for change in head.changes)):
                came_ms.setdefault(key.order, head.issued_ms)
        for order in filter(None, map(self._history.order, came_ms)):
            sets = (self._history.coils_of(order.id, number) for number in range(1, order.quantity + 1))
            begun = [coil for coils in sets for coil in coils if self._is_begun(coil)]
            good = {coil.key: coil for coil in begun if coil.counts}
            model = self._state.plant.model_by_id.get(order.model)
            ended = [coil for coil in good.values() if coil.is_done(self._from_ms)]
            is_made = model and len(ended) == order.quantity * len(model.layers)
            if not is_made and (order.cancelled_ms or LATEST_MS) > self._from_ms:
                yield order, self._from_ms if begun else came_ms[order.id], list(good.values())

    def _is_begun(self, coil: Coil) -> bool:
        return coil.started_ms < self._from_ms

    def _end_ms(self, coil: Coil) -> int:
        return coil.ended_ms or self._state.full_length_ms(coil)

    def _order_events(self) -> Iterator[dict[str, Any]]:
        for order, came_ms, _ in self._orders:
            if came_ms > self._from_ms:
                body = order.in_hours(self._from_ms).model_dump(mode="json", exclude_defaults=True)
                yield {"at": self._hour(came_ms), "type": "order", "order": body}
            if order.cancelled_ms and order.cancelled_ms < self._to_ms:
                yield {
                    "at": self._hour(max(came_ms, order.cancelled_ms)),
                    "type": "cancel",
                    "order": order.id,
                }

    def _problem(self) -> Problem:
        from_ms = self._from_ms
        plant = with_absences(self._state.plant, self._history.absences(from_ms, LATEST_MS), from_ms)
        starts = {id_: self._start_of(line) for id_, line in self._lines.items()}
        mounted = {id_: model for id_, (model, _) in starts.items() if model in plant.model_by_id}
        for model in (model for model in plant.models if model.dies):
            # The records do not say when a die was taken. The lines that used one last still have theirs.
            holders = sorted((n for n in mounted if mounted[n] == model.id), key=lambda n: -starts[n][1])
            mounted = {id_: die for id_, die in mounted.items() if id_ not in holders[model.dies :]}

        def as_it_was(line: Line) -> Line:
            planned = ((self._hour(down), self._hour(up)) for down, up in self._lines[line.id].downtime)
            return line.changed(
                mounted=mounted.get(line.id),
                ready_at=max(0.0, self._hour(starts[line.id][1])),
                downtime=tuple(sorted([*line.downtime, *planned])),
            )

        workshops = [shop.changed(lines=tuple(map(as_it_was, shop.lines))) for shop in plant.workshops]
        every_order = [order.in_hours(from_ms) for order, _, _ in self._orders]
        return plant.changed(
            starts_at=to_datetime(from_ms),
            workshops=workshops,
            setup_hours=without_gaps(plant.setup_hours, workshops, every_order),
            orders=[order.in_hours(from_ms) for order, came_ms, _ in self._orders if came_ms == from_ms],
            committed=[
                Committed(
                    order=c.order, set=c.set, layer=c.layer, line=c.line, end=self._hour(self._end_ms(c))
                )
                for _, _, coils in self._orders
                for c in coils
            ],
            pins=(),
        )

    def _start_of(self, line: PastLine) -> tuple[str | None, int]:
        """Its die, and when the work that it had begun before the range was over."""
        plant, epoch_ms = self._state.plant, self._state.metadata.epoch_ms
        model: str | None
        if last := self._history.last_coil_on(line.id, self._from_ms):
            model, free_ms = last.model, self._end_ms(last)
        else:
            model, free_ms = plant.line_by_id[line.id].mounted, ms_at(epoch_ms, plant.free_at[line.id])
        following = next((coil for coil in line.coils if not self._is_begun(coil)), None)
        if following and free_ms < self._from_ms:
            spans = self._history.spans(line.id, free_ms, following.started_ms)
            setups = [span for span in spans if span.state == "setup" and span.end_ms > free_ms]
            if setups and setups[0].start_ms < self._from_ms:
                return following.model, setups[-1].end_ms
        return model, free_ms

    def _happened(self) -> dict[str, Any]:
        lines, to_ms = self._lines.values(), self._to_ms
        return {
            "hours": self._hour(to_ms),
            "coils": [
                {"order": c.order, "set": c.set, "layer": c.layer, "line": c.line}
                | {"start": self._hour(c.started_ms), "end": self._hour(self._end_ms(c))}
                | {"good": c.is_usable}
                for line in lines
                for c in line.coils
                if not self._is_begun(c) and c.is_done(to_ms)
            ],
            "stops": [
                {"line": span.line, "state": span.state}
                | {"start": max(0.0, self._hour(span.start_ms)), "end": self._hour(min(span.end_ms, to_ms))}
                for line in lines
                for span in line.spans
                if span.state in ("setup", "stopped")
                and span.start_ms < to_ms
                and span.end_ms > self._from_ms
            ],
            "revisions": [
                {"at": self._hour(head.issued_ms), "reason": head.reason, "moved": head.moved_tasks}
                for head in (self._first, *self._revisions)
                if head.issued_ms >= self._from_ms and head.status in ("in_force", "superseded")
            ],
        }
