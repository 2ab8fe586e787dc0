"""What feeds, PLCs and files have in common: the sensors of each measure, with their units and scales."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, Literal, NamedTuple, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from plant_model.messages import MEASURES, SensorStyle
from plant_model.parsing import Document

TEMPERATURES = MEASURES[:2]

NO_VALUE = "has no value"

_DECIMALS = 6
_WIDEST_THAT_WRAPS_BITS = 32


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
    counts: Literal["coil", "total"] = "coil"
    """Whether a length counter restarts with each coil, or never."""
    wraps_at: Annotated[float, Field(gt=0, le=2**64)] | None = None
    """How many raw counts a length counter has before it repeats: 65536 for 16 bits, signed or not."""

    def style(self, measure: str, on_change: bool, bits: int | None = None) -> SensorStyle:
        """`bits` is the width of the integer that carries it, where the protocol says."""
        if measure != "length_m":
            return SensorStyle(measure=measure, on_change=on_change)
        counts = self.wraps_at or (2**bits if bits and bits <= _WIDEST_THAT_WRAPS_BITS else 0)
        span_m = counts * abs(self.scale) * _METRES[self.unit or "m"]
        wraps_at_m = round(span_m, _DECIMALS) or None if math.isfinite(span_m) else None
        return SensorStyle(measure=measure, on_change=on_change, counts=self.counts, wraps_at_m=wraps_at_m)

    def sample(self, measure: str, zone: str, raw: float | None) -> "Sample | BadSample":
        value = None if raw is None else self.convert(measure, raw)
        return BadSample(measure, zone, NO_VALUE) if value is None else Sample(measure, zone, value)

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
            if measure != "length_m" and (sensor.counts == "total" or sensor.wraps_at):
                raise ValueError(f"{measure} is no counter; only length_m takes counts and wraps_at")
            if measure not in TEMPERATURES and len(getattr(self, measure)) > 1:
                raise ValueError(f"{measure} takes one sensor; only temperatures have zones")
        return self


class Sample(NamedTuple):
    """One sensor's value, in the measure's own unit. `zone` tells it from its line's other sensors."""

    measure: str
    zone: str
    value: float


class BadSample(NamedTuple):
    """A sensor that spoke, and gave no value that can be used. `cause` follows its name in a sentence."""

    measure: str
    zone: str
    cause: str


@dataclass(slots=True)
class Scan:
    """What one source says of one line at one time."""

    line: str
    source: str
    own_ms: int | None
    """None if it is to be dated by its arrival."""
    styles: Mapping[str, SensorStyle]
    """By measure. All are on change, or none is."""
    samples: list[Sample] = field(default_factory=list)
    bad: list[BadSample] = field(default_factory=list)

    @property
    def on_change(self) -> bool:
        return next(iter(self.styles.values())).on_change

    def add(self, sample: Sample | BadSample) -> None:
        if isinstance(sample, Sample):
            self.samples.append(sample)
        else:
            self.bad.append(sample)
