"""Turns a line's true values into the readings that it sends: noisy, and sometimes worse."""

import heapq
import random

from simulators.scenario import Sensors

_TEMPERATURE_NOISE_C = 0.7
_SPEED_NOISE_SHARE = 0.01
_SPIKE_SIZES = (120.0, 120.0, 3.0, 400.0)
"""The largest spike in each measure. The smallest is a third of it."""
_LATE_PERIODS = (2, 10)


class Instruments:
    """One line's sensors. Their draws do not depend on what the line is doing."""

    def __init__(self, sensors: Sensors, noise: random.Random, faults: random.Random) -> None:
        self.period_ms = round(sensors.sample_seconds * 1000)
        self._sensors = sensors
        self._gauss = noise.gauss
        self._faults = faults
        self._late: list[tuple[int, str]] = []

    def read(self, ts_ms: int, mold_c: float, oven_c: float, m_per_min: float, length_m: float) -> list[str]:
        """The readings to send at this sample, as JSON: none or more, with any late ones now due."""
        gauss, sensors, draw = self._gauss, self._sensors, self._faults.random
        values = [
            gauss(mold_c, _TEMPERATURE_NOISE_C),
            gauss(oven_c, _TEMPERATURE_NOISE_C),
            m_per_min * gauss(1.0, _SPEED_NOISE_SHARE),
            length_m,
        ]
        if draw() < sensors.spike:
            measure = self._faults.randrange(len(values))
            size = _SPIKE_SIZES[measure] * self._faults.uniform(1 / 3, 1)
            values[measure] += self._faults.choice((-size, size))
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
