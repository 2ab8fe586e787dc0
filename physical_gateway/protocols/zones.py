"""Makes one temperature of several zones, so that no zone can hide behind the others."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from statistics import median

from physical_gateway.protocols.sensors import TEMPERATURES, Sample
from plant_model.clock import MINUTE_MS
from plant_model.messages import MEASURES, Reading

Setpoints = Mapping[tuple[str, str], float | None]
"""By line and measure, the middle of the limits in force. Its owner may change it at any time."""

POSSIBLE_C = (-50.0, 600.0)
HOLD_MS = 30 * MINUTE_MS


def is_possible(value_c: float) -> bool:
    return POSSIBLE_C[0] <= value_c <= POSSIBLE_C[1]


def worst(zones_c: Collection[float], aim_c: float | None) -> float:
    """The zone farthest from the setpoint. If any zone is outside limits centred there, so is this one.

    A broken sensor would always be the farthest, and cleaning would then drop the whole measure.
    """
    if len(zones_c) == 1:
        return next(iter(zones_c))
    working = list(filter(is_possible, zones_c)) or zones_c
    centre_c = median(working) if aim_c is None else aim_c
    return max(working, key=lambda value: (round(abs(value - centre_c), 6), value))


class Zones:
    """Holds each zone's last value for `HOLD_MS`, since zones need not speak in the same message."""

    def __init__(self, setpoints: Setpoints) -> None:
        self._setpoints = setpoints
        self._held: defaultdict[tuple[str, str], dict[str, tuple[int, float]]] = defaultdict(dict)

    def reading(self, line: str, ts_ms: int, samples: Iterable[Sample]) -> Reading:
        said: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for measure, zone, value in samples:
            said[measure].setdefault(zone, value)
        values = {
            measure: self._combine(line, measure, ts_ms, zones)
            if measure in TEMPERATURES
            else next(iter(zones.values()))
            for measure, zones in said.items()
        }
        return Reading(line, ts_ms, *map(values.get, MEASURES))

    def forget(self, line: str, measure: str, zone: str) -> None:
        self._held[line, measure].pop(zone, None)

    def has_others(self, line: str, measure: str, zone: str) -> bool:
        return any(other != zone for other in self._held[line, measure])

    def _combine(self, line: str, measure: str, ts_ms: int, said: dict[str, float]) -> float | None:
        held = self._held[line, measure]
        others = [entry for zone, entry in held.items() if zone not in said]
        for zone, value in said.items():
            is_late = zone in held and 0 < held[zone][0] - ts_ms <= HOLD_MS
            if not is_late:
                held[zone] = ts_ms, value
        if any(held_ms == ts_ms for held_ms, _ in others):
            return (
                None  # This instant has its value, which is never rewritten. These zones count in the next.
            )
        fresh = [value for held_ms, value in others if abs(ts_ms - held_ms) <= HOLD_MS]
        return worst([*said.values(), *fresh], self._setpoints.get((line, measure)))
