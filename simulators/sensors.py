"""Turns a line's true values into the readings that it sends: noisy, and sometimes worse."""

import heapq
import json
import math
import random

from plant_model.clock import MINUTE_MS
from plant_model.messages import MEASURES, Status
from simulators.scenario import Sensors

_TEMPERATURE_NOISE_C = 0.7
_SPEED_NOISE_SHARE = 0.01
_SPIKE_SIZES = (120.0, 120.0, 3.0, 400.0)
"""The largest spike in each measure. The smallest is a third of it."""
_LATE_PERIODS = (2, 10)
_DEADBANDS = (3.0, 3.0, 0.02, 0.005)
"""With `on_change`, how far each measure must move before it is sent."""
_TOTAL_AT_START_M = 12_345.0
_HEARTBEAT_MS = MINUTE_MS


class Instruments:
    """One line's sensors. Their draws do not depend on what the line is doing."""

    def __init__(self, sensors: Sensors, noise: random.Random, faults: random.Random) -> None:
        self.period_ms = round(sensors.sample_seconds * 1000)
        self._sensors = sensors
        self._gauss = noise.gauss
        self._faults = faults
        self._late: list[tuple[int, str]] = []
        self._sent: list[float | None] = [None] * len(MEASURES)
        self._beat_ms: int | None = None
        self._counter_zero_m = _TOTAL_AT_START_M if sensors.counts == "total" else 0.0

    def status(self, now_ms: int) -> Status | None:
        """The status, if it is due. A line that sends on change repeats it, to show that it is alive."""
        sensors = self._sensors
        if self._beat_ms is not None and (not sensors.on_change or now_ms < self._beat_ms + _HEARTBEAT_MS):
            return None
        self._beat_ms = now_ms
        if sensors.on_change or sensors.counts == "total":
            return Status(online=True, on_change=sensors.on_change, counts=sensors.counts)
        return Status(online=True)

    def note_cut(self, length_m: float) -> None:
        if self._sensors.counts == "total":
            self._counter_zero_m += length_m

    def read(self, ts_ms: int, mold_c: float, oven_c: float, m_per_min: float, length_m: float) -> list[str]:
        """The readings to send at this sample, as JSON: none or more, with any late ones now due."""
        gauss, sensors, draw = self._gauss, self._sensors, self._faults.random
        values = [
            gauss(mold_c, _TEMPERATURE_NOISE_C),
            gauss(oven_c, _TEMPERATURE_NOISE_C),
            m_per_min * gauss(1.0, _SPEED_NOISE_SHARE),
            (self._counter_zero_m + length_m) % (sensors.wraps_at_m or math.inf),
        ]
        if draw() < sensors.spike:
            measure = self._faults.randrange(len(values))
            size = _SPIKE_SIZES[measure] * self._faults.uniform(1 / 3, 1)
            values[measure] += self._faults.choice((-size, size))
        if sensors.on_change:
            return (
                []
                if draw() < sensors.dropout
                else self._changes(ts_ms, values) * (1 + (draw() < sensors.duplicate))
            )
        # Formatted by hand, because `json.dumps` would take longer than all the rest of the simulation.
        reading = (
            f'{{"ts":{ts_ms},"mold_temp_c":{values[0]:.1f},"oven_temp_c":{values[1]:.1f},'
            f'"speed_m_per_min":{values[2]:.4f},"length_m":{values[3]:.2f}}}'
        )
        copies = 0 if draw() < sensors.dropout else 2 if draw() < sensors.duplicate else 1
        readings = [reading] * copies
        if readings and draw() < sensors.late:
            due_ms = ts_ms + self._faults.randint(*_LATE_PERIODS) * self.period_ms
            heapq.heappush(self._late, (due_ms, readings.pop()))
        while self._late and self._late[0][0] <= ts_ms:
            readings.append(heapq.heappop(self._late)[1])
        return readings

    def _changes(self, ts_ms: int, values: list[float]) -> list[str]:
        changes = {}
        for index, (value, sent) in enumerate(zip(values, self._sent, strict=True)):
            if sent is None or abs(value - sent) > _DEADBANDS[index] or (value == 0) != (sent == 0):
                self._sent[index], changes[MEASURES[index]] = value, round(value, 3)
        return [json.dumps({"ts": ts_ms} | changes)] if changes else []
