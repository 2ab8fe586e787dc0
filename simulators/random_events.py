"""A line's random events. They go by the clock, not the work, so all policies meet the same week."""

import heapq
import math
import random
from collections.abc import Iterable, Iterator
from operator import attrgetter

from simulators.scenario import Breakdown, Event, RandomStops, Scenario, SpeedDrift

_SHORTEST_REPAIR_HOURS = 1 / 60


def stream(seed: int, line: str, purpose: str) -> random.Random:
    """Random numbers that no other line or purpose draws from."""
    return random.Random(f"{seed}/{purpose}/{line}")


def varied(mean: float, spread: float, rng: random.Random) -> float:
    """A log-normal draw: a job may take twice its usual time, but never less than none."""
    variance = math.log1p(spread**2)
    return mean * rng.lognormvariate(-variance / 2, math.sqrt(variance))


def agenda(scenario: Scenario, seed: int) -> Iterator[Event]:
    """What really happens with this seed, in order. With random stops it never ends."""
    rng = stream(seed, "", "repairs")
    given = [
        event.model_copy(update={"hours": varied(event.hours, scenario.repair_spread, rng)})
        if isinstance(event, Breakdown)
        else event
        for event in sorted(scenario.events, key=attrgetter("at"))
    ]
    agendas: list[Iterable[Event]] = [given]
    if stops := scenario.random_stops:
        agendas += (random_stops(stops, n, stream(seed, n, "stops")) for n in scenario.problem.line_by_id)
    return iter(heapq.merge(*agendas, key=attrgetter("at")))


def random_stops(stops: RandomStops, line: str, rng: random.Random) -> Iterator[Breakdown]:
    """A line's breakdowns in order, for ever."""
    at = 0.0
    while True:
        at += rng.expovariate(1 / stops.mean_hours_between)
        hours = max(_SHORTEST_REPAIR_HOURS, rng.expovariate(1 / stops.mean_repair_hours))
        yield Breakdown.model_construct(at=at, line=line, hours=hours)  # a draw may pass a file's limits
        at += hours


def hourly_drift(drift: SpeedDrift, rng: random.Random) -> Iterator[float]:
    """Each hour's share of the nominal speed: an Ornstein-Uhlenbeck process in its logarithm, from 1."""
    kept = math.exp(-1 / drift.memory_hours)
    level = 0.0
    while True:
        yield math.exp(level)
        level = kept * level + rng.gauss(0, drift.spread * math.sqrt(1 - kept**2))
