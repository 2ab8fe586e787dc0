"""Warnings about a problem that can be scheduled, but hardly as its author meant."""

from collections.abc import Iterable
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from plant_model.clock import HOUR_MS, LATEST_MS, hours_after, ms_at, to_datetime, to_ms
from plant_model.problem import Order, Problem, TaskKey
from plant_model.timing import Interval, end_clear_of, merged

_STALE_AFTER = timedelta(days=1)


class _Wait(NamedTuple):
    start: float
    cause: str


def date_text(ms: int, timezone: str | None) -> str:
    """An instant on the plant's clocks, with its year."""
    if not 0 <= ms <= LATEST_MS + 24 * HOUR_MS:
        return "a date before 1970" if ms < 0 else "a date after 2255"
    return f"{to_datetime(ms).astimezone(ZoneInfo(timezone or 'UTC')):%a %d %b %Y %H:%M}"


def hour_text(problem: Problem, hour: float) -> str:
    """A date, if the problem says when hour 0 is."""
    if not problem.starts_at:
        return f"hour {hour:g}"
    return date_text(ms_at(to_ms(problem.starts_at), hour), problem.timezone)


def stale_start(problem: Problem, now_ms: int) -> list[str]:
    if not problem.starts_at or to_datetime(now_ms) - problem.starts_at < _STALE_AFTER:
        return []
    hours = hours_after(to_ms(problem.starts_at), now_ms)
    unmade = {key.order for key in problem.open_tasks}
    overdue = sum(problem.order_by_id[id_].window[2] < hours for id_ in unmade)
    return [
        f"starts_at is {hour_text(problem, 0)}, {hours / 24:.1f} days ago, so the schedule begins in the "
        f"past, and {overdue} of {len(unmade)} open orders are already overdue; set starts_at to now"
    ]


def long_coils(problem: Problem, orders: Iterable[Order]) -> list[str]:
    """A coil is never planned across downtime, so one that fits between no stops waits for the last."""
    stops = {line.id: merged(line.downtime) for line in problem.line_by_id.values()}
    if all(len(each) < 2 for each in stops.values()):
        return []
    unmade: dict[str, dict[int, TaskKey]] = {}
    for key in problem.open_tasks:
        unmade.setdefault(key.order, {})[key.layer] = key
    found: dict[str, list[str]] = {}
    for order in orders:
        for key in unmade.get(order.id, {}).values():
            shops = problem.workshops_for(order, key.set)
            lines = [line for shop in shops for line in problem.lines_for(key, shop)]
            waits = [_wait(problem, key, line, stops[line]) for line in lines]
            if waits and all(waits):
                found.setdefault(min(filter(None, waits)).cause, []).append(order.id)
                break
    return [
        f"order {ids[0]}{f' and {len(ids) - 1:,} more' if ids[1:] else ''}: {cause}"
        for cause, ids in found.items()
    ]


def _wait(problem: Problem, key: TaskKey, line: str, stops: list[Interval]) -> _Wait | None:
    """None unless it lets several stops go by, and is late for it or comes after the last of many."""
    order = problem.order_by_id[key.order]
    hours = problem.layer_of(key).hours_on(line) or 0.0
    what = f"layer {key.layer} of {order.model} takes {hours:g} h"
    if not problem.crews:  # Then the first coil follows its setup at once.
        shortest = min(
            filter(None, (each.hours_on(line) for each in problem.model_by_id[order.model].layers))
        )
        first = problem.setup(line, problem.line_by_id[line].mounted, order.model) + shortest
        if first > hours:
            hours, what = first, f"the setup and the first coil of {order.model} take {first:g} h"
    ready = max(problem.free_at[line], order.release)
    end = end_clear_of(stops, hours, ready + hours)
    passed = [stop for stop in stops if ready < stop[1] < end]
    if len(passed) < 2 or (end <= order.window[2] and (len(passed) < 3 or passed[-1] != stops[-1])):
        return None
    gap = max(after[0] - before[1] for before, after in pairwise(passed))
    return _Wait(
        passed[-1][1],
        f"{what} on line {line}, but downtime leaves at most {gap:g} h between stops, and a coil is not "
        f"planned across a stop; so it cannot begin before {hour_text(problem, passed[-1][1])}",
    )
