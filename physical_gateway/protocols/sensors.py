"""What feeds, PLCs and files have in common: the sensors of each measure, with their units and scales."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Generic, NamedTuple, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from plant_model.messages import MEASURES
from plant_model.parsing import Document

TEMPERATURES = MEASURES[:2]

_DECIMALS = 6


class _Unit(NamedTuple):
    factor: float
    zero: float = 0.0


_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}
_DEGREES = {"°C": _Unit(1.0), "°F": _Unit(5 / 9, 32.0), "K": _Unit(1.0, 273.15)}
UNITS = {
    "mold_temp_c": _DEGREES,
    "oven_temp_c": _DEGREES,
    "speed_m_per_min": {
        f"{length}/{time}": _Unit(metres / minutes)
        for length, metres in _METRES.items()
        for time, minutes in _MINUTES.items()
    },
    "length_m": {name: _Unit(metres) for name, metres in _METRES.items()},
}
_PLAIN_DEGREES = {"c": "°C", "degc": "°C", "℃": "°C", "f": "°F", "degf": "°F", "℉": "°F", "k": "K"}


def usual_spelling(unit: Any) -> Any:
    """So that nobody has to find ° on a keyboard."""
    if not isinstance(unit, str):
        return unit
    plain = "".join(unit.lower().split()).lstrip("°º")
    return _PLAIN_DEGREES.get(plain, plain)


class Sensor(Document):
    """A raw number is multiplied by `scale`, then `offset` is added, and the result is in `unit`."""

    unit: Annotated[str | None, BeforeValidator(usual_spelling)] = None
    scale: float = 1.0
    offset: float = 0.0

    def convert(self, measure: str, raw: float) -> float | None:
        """In the measure's own unit, or None if that is no finite number."""
        factor, zero = UNITS[measure][self.unit] if self.unit else (1.0, 0.0)
        value = (raw * self.scale + self.offset - zero) * factor
        if not math.isfinite(value):
            return None
        return value if value == raw else round(value, _DECIMALS)


SensorT = TypeVar("SensorT", bound=Sensor)

_ONE_OR_SEVERAL = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class MeasureSensors(Document, Generic[SensorT]):
    """The sensors of each measure. A temperature may have several, which are its zones."""

    mold_temp_c: Annotated[tuple[SensorT, ...], _ONE_OR_SEVERAL, Field(default=())]
    oven_temp_c: Annotated[tuple[SensorT, ...], _ONE_OR_SEVERAL, Field(default=())]
    speed_m_per_min: Annotated[tuple[SensorT, ...], _ONE_OR_SEVERAL, Field(default=())]
    length_m: Annotated[tuple[SensorT, ...], _ONE_OR_SEVERAL, Field(default=())]

    def sensors(self) -> Iterator[tuple[str, SensorT]]:
        return ((measure, sensor) for measure in MEASURES for sensor in getattr(self, measure))

    @model_validator(mode="after")
    def _has_fitting_sensors(self) -> Self:
        if not any(self.sensors()):
            raise ValueError(f"needs at least one of {', '.join(MEASURES)}")
        for measure, sensor in self.sensors():
            if sensor.unit is not None and sensor.unit not in UNITS[measure]:
                raise ValueError(
                    f"{measure} takes the units {', '.join(UNITS[measure])}, not {sensor.unit!r}"
                )
            if not sensor.scale:
                raise ValueError(f"{measure} has a scale of 0, which would erase it")
            if measure not in TEMPERATURES and len(getattr(self, measure)) > 1:
                raise ValueError(f"{measure} takes one sensor; only temperatures have zones")
        return self


class Sample(NamedTuple):
    """One sensor's value, in the measure's own unit. `zone` tells it from its line's other sensors."""

    measure: str
    zone: str
    value: float
