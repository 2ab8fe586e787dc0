"""When each order is expected, how sure that is, and for one at risk, why."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

from application_layer.planning.context import ReplanContext, replan_context
from application_layer.planning.settings import Planning
from application_layer.planning.snapshot import as_tasks, take_snapshot
from application_layer.planning.waits import Wait, Waits
from application_layer.risk.orders import OrderRisk, order_risks
from data_layer.live import LivePlant
from data_layer.state.plant import Alarm, PlantState
from plant_model.clock import HOUR_MS, hours_after, ms_at
from plant_model.objectives import completions, satisfaction
from plant_model.problem import Order
from plant_model.schedule import Task

STOPS_REMEMBERED_MS = 7 * 24 * HOUR_MS
SLOW = 0.95
NAMED = 4
WORTH_NAMING_HOURS = 0.05


@dataclass(frozen=True)
class OrderForecast:
    completion_ms: int | None
    """Of its last set. None for an order that cannot be planned now."""
    satisfaction: float
    """The mean over its sets, from 0 to 1."""
    late_hours: float
    why: list[str]
    """Empty unless a set is expected after the window's c, or after the deadline."""
    on_time_probability: float | None = None
    """That its last set is complete by the window's c, and by the deadline. None if it cannot be planned."""
    likely_completion_ms: int | None = None
    p90_completion_ms: int | None = None
    """Half, and nine in ten, of the simulated runs are complete by these."""

    @property
    def at_risk(self) -> bool:
        return bool(self.why)


@contextmanager
def forecasting(
    plant: LivePlant, planning: Planning
) -> Iterator[tuple[PlantState, dict[str, OrderForecast]]]:
    """The state, and each open order's forecast. Timing new work can take seconds, so it holds no lock."""
    with plant.reading() as state:
        snapshot, run, ordered = take_snapshot(state), state.run, _ids_of_open_orders(state)
    context = replan_context(snapshot, planning)
    risks = _risks(context)
    past_faults = plant.history.faults_since(snapshot.now_ms - STOPS_REMEMBERED_MS)
    with plant.reading() as state:
        if state.run != run or _ids_of_open_orders(state) != ordered:
            context = replan_context(take_snapshot(state), planning)
            risks = _risks(context)
        yield state, order_forecasts(state, context, past_faults, risks)


def _risks(context: ReplanContext) -> dict[str, OrderRisk]:
    return order_risks(
        context.snapshot.problem, [*context.frozen, *context.incumbent], context.snapshot.record
    )


def _ids_of_open_orders(state: PlantState) -> set[str]:
    return {order.id for order in state.open_orders()}


def order_forecasts(
    state: PlantState, context: ReplanContext, past_faults: Sequence[Alarm], risks: Mapping[str, OrderRisk]
) -> dict[str, OrderForecast]:
    """For each open order, on the schedule in force timed again for the plant as it is."""
    problem, now_ms = context.problem, context.snapshot.now_ms
    ends = completions(problem, context.incumbent)
    causes = _Causes(state, context, past_faults)
    found = {
        order.id: OrderForecast(None, 0.0, 0.0, [context.snapshot.concessions[None, f"order {order.id}"]])
        for order in state.open_orders()
        if (None, f"order {order.id}") in context.snapshot.concessions
    }
    for order in problem.orders:
        set_ends = [ends[order.id, number] for number in range(1, order.quantity + 1)]
        late_hours = max(0.0, max(set_ends) - order.window[2])
        missed_hours = state.orders[order.id].past_deadline_hours(ms_at(now_ms, max(set_ends)))
        misses = [f"{missed_hours:.1f} h after its deadline"] if missed_hours > 0.01 else []
        misses += [f"{late_hours:.1f} h after its window"] if late_hours > 0.01 else []
        why = causes.of(order, set_ends.index(max(set_ends)) + 1, " and ".join(misses)) if misses else []
        mean = sum(satisfaction(order.window, end) for end in set_ends) / order.quantity
        found[order.id] = OrderForecast(ms_at(now_ms, max(set_ends)), mean, late_hours, why)
    for id_, risk in risks.items():
        found[id_] = replace(
            found[id_],
            on_time_probability=risk.on_time_probability,
            likely_completion_ms=ms_at(now_ms, risk.likely_hours),
            p90_completion_ms=ms_at(now_ms, risk.p90_hours),
        )
    return found


class _Causes:
    def __init__(self, state: PlantState, context: ReplanContext, past_faults: Sequence[Alarm]) -> None:
        self._state, self._context, self._past_faults = state, context, past_faults
        running = as_tasks(context.snapshot.running, context.snapshot.now_ms)
        to_come = [*running, *context.frozen, *context.incumbent]
        self._by_line: defaultdict[str, list[Task]] = defaultdict(list)
        self._by_set: defaultdict[tuple[str, int], list[Task]] = defaultdict(list)
        for task in sorted(to_come, key=lambda task: (task.end, -task.layer)):
            self._by_line[task.line].append(task)
            self._by_set[task.order, task.set].append(task)

    def of(self, order: Order, number: int, how_late: str) -> list[str]:
        """Explain an order by its latest set."""
        state, tasks = self._state, self._by_set[order.id, number]
        if not tasks:
            return [f"Set {number} was finished {how_late}."]
        last = tasks[-1]
        why = [f"Set {number} ends {how_late}, with layer {last.layer} on {last.line}."]
        if order.release > 0:
            why.append(f"It may not start before {state.local_time(ms_at(state.now_ms, order.release))}.")
        why += self._about_waits(last)
        for line in state.plant.workshop_of[last.line].lines:
            why += self._about_line(line.id, order, ms_at(state.now_ms, last.end))
        why += self._remakes(order, number)
        ahead = [task.order for task in self._by_line[last.line] if task.start < last.start]
        if others := [id_ for id_ in dict.fromkeys(ahead) if id_ != order.id]:
            more = f" and {len(others) - NAMED} more" if len(others) > NAMED else ""
            why.append(f"Ahead of it on {last.line}: {', '.join(others[:NAMED])}{more}.")
        return why

    @cached_property
    def _waits(self) -> Waits:
        return Waits(self._context.snapshot.problem, [*self._context.frozen, *self._context.incumbent])

    def _about_waits(self, last: Task) -> Iterator[str]:
        """The longest waits for a die or a crew, then all the off-shift time together."""
        waits = [wait for wait in self._waits.behind(last.key) if wait.end - wait.begin >= WORTH_NAMING_HOURS]
        for_setups = [wait for wait in waits if wait.kind in ("die", "crew busy", "crew off shift")]
        for wait in sorted(for_setups, key=lambda wait: wait.begin - wait.end)[:NAMED]:
            task, until = wait.task, self._state.local_time(ms_at(self._state.now_ms, wait.end))
            who = f"Layer {task.layer} on {task.line}"
            if (task.order, task.set) != (last.order, last.set):
                who = f"Before it, set {task.set} of {task.order} on {task.line}"
            yield f"{who} waits {wait.end - wait.begin:.1f} h for {self._awaited(wait)} until {until}."
        if off := [wait for wait in waits if wait.kind == "line off shift"]:
            hours, lines = sum(wait.end - wait.begin for wait in off), sorted({wait.subject for wait in off})
            yield f"Work on {', '.join(lines)} waits through {hours:.1f} h of off-shift time."
        for holiday in self._state.absences.values():
            begin, end = (hours_after(self._state.now_ms, ms) for ms in (holiday.start_ms, holiday.end_ms))
            if any(holiday.closes(self._calendar_of(w)) and w.begin < end and begin < w.end for w in waits):
                yield f"{holiday.title} until {self._state.local_time(holiday.end_ms)}."

    def _calendar_of(self, wait: Wait) -> str | None:
        plant = self._state.plant
        crew = plant.crew_of[wait.task.line] if wait.kind == "crew off shift" else None
        return (crew or plant.line_by_id[wait.task.line]).calendar

    def _awaited(self, wait: Wait) -> str:
        if wait.kind != "die":
            cause = "has no free place" if wait.kind == "crew busy" else "is off shift"
            return f"crew {wait.subject}, which {cause}"
        runs = (run for run in self._waits.runs if run.model == wait.subject)
        holder = next((run.line for run in runs if abs(run.end - wait.end) < 0.01), None)
        away = self._context.snapshot.problem.model_by_id[wait.subject].away
        is_away = any(abs(end - wait.end) < 0.01 for _, end in away)
        where = "which is away" if is_away else f"which {holder} holds" if holder else "of which none is free"
        return f"a die for {wait.subject}, {where}"

    def _about_line(self, line: str, order: Order, until_ms: int) -> Iterator[str]:
        state, track = self._state, self._state.lines[line]
        if track.fault:
            since = state.local_time(track.fault.since_ms)
            back = state.local_time(state.back_ms(track))
            yield f"{line} has been down since {since}, and is expected back {back}."
        for fault in [fault for fault in self._past_faults if fault.line == line][-2:]:
            hours = hours_after(fault.raised_ms, fault.cleared_ms or state.now_ms)
            yield f"{line} lost {hours:.1f} h to a stop from {state.local_time(fault.raised_ms)}."
        if (pace := track.pace.of(order.model)) < SLOW:
            yield f"{line} runs at {pace:.0%} of its nominal speed."
        for down in state.downtime.values():
            if down.line == line and down.end_ms > state.now_ms and down.start_ms < until_ms:
                start, end = state.local_time(down.start_ms), state.local_time(down.end_ms)
                yield f"{line} has maintenance from {start} to {end}."

    def _remakes(self, order: Order, number: int) -> Iterator[str]:
        for key in self._state.keys_of(self._state.orders[order.id], number):
            for coil in self._state.coils.attempts(key):
                if coil.grade in ("marked", "scrapped", "unsure"):
                    yield f"Layer {key.layer} is made again: its coil on {coil.line} was {coil.grade}."
