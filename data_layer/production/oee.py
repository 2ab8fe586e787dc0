"""Overall equipment effectiveness (OEE), and where the rest of a line's time went."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from data_layer.live import LivePlant
from data_layer.production.line_log import MadeCoil, Timeline
from data_layer.production.periods import Period, TimeCause, periods_of
from data_layer.timeseries import TimeSeries
from plant_model.clock import hours_after

Factor = Literal["availability", "performance", "quality"]
Cause = TimeCause | Literal["slow_running", "marked", "scrapped", "surplus", "unsure"]


@dataclass(frozen=True)
class Loss:
    cause: Cause
    reason: str | None
    """Of a stop, as the operator gave it."""
    lowers: Factor | None
    """None for time that OEE leaves out, such as a setup."""
    hours: float
    """Of coils: the time for their metres at nominal speed."""
    metres: float | None


@dataclass(frozen=True)
class Effectiveness:
    """A share is from 0 to 1, or None if there is nothing to work it out from."""

    availability: float | None
    performance: float | None
    quality: float | None
    oee: float | None
    running_hours: float
    stopped_hours: float
    setup_hours: float
    idle_hours: float
    no_data_hours: float
    speed_m_per_h: float | None
    nominal_speed_m_per_h: float | None
    good_metres: float
    ended_metres: float
    losses: list[Loss]
    """The largest first."""


@dataclass(frozen=True)
class ShiftOee(Effectiveness):
    shift: str


@dataclass(frozen=True)
class LineOee(Effectiveness):
    line: str
    from_reports: bool
    """Nothing measured some of its coils, so their running time is as people or a controller reported it."""
    shifts: list[ShiftOee]


def oee_by_line(
    plant: LivePlant, from_ms: int, to_ms: int, series: TimeSeries | None = None
) -> list[LineOee]:
    """With `series`, readings that came late or from a file count too, as they do in a line's summary."""
    return [line_oee(plant, line, from_ms, to_ms, series) for line in plant.plant.line_by_id]


def line_oee(plant: LivePlant, line: str, from_ms: int, to_ms: int, series: TimeSeries | None) -> LineOee:
    with plant.reading() as state:
        to_ms = max(from_ms, min(to_ms, state.now_ms))
    periods, coils = periods_of(plant, line, from_ms, to_ms, series)
    shifts = Timeline((period.start_ms, period.end_ms, period.shift) for period in periods)
    whole, by_shift = _Tally(), defaultdict[str | None, _Tally](_Tally)
    for period in periods:
        for tally in (whole, by_shift[period.shift]):
            tally.add_period(period)
    for made in coils:
        if made.is_ended and from_ms < made.end_ms <= to_ms:
            for tally in (whole, by_shift[shifts.at(made.end_ms - 1)]):
                tally.add_coil(made)
    names = sorted(filter(None, by_shift))
    return LineOee(
        **vars(whole.effectiveness()),
        line=line,
        from_reports=any(not made.conditions.is_measured for made in coils),
        shifts=[ShiftOee(**vars(by_shift[name].effectiveness()), shift=name) for name in names],
    )


class _Kind(NamedTuple):
    cause: Cause
    reason: str | None
    lowers: Factor | None


@dataclass
class _Tally:
    hours: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    lost_hours: defaultdict[_Kind, float] = field(default_factory=lambda: defaultdict(float))
    lost_metres: defaultdict[_Kind, float] = field(default_factory=lambda: defaultdict(float))
    paced_hours: float = 0.0
    """The running time whose real and nominal speeds are both known."""
    paced_metres: float = 0.0
    nominal_hours: float = 0.0
    """What `paced_metres` take at nominal speed."""
    good_metres: float = 0.0
    ended_metres: float = 0.0

    def add_period(self, period: Period) -> None:
        hours = hours_after(period.start_ms, period.end_ms)
        self.hours[period.state] += hours
        if period.cause:
            lowers: Factor | None = "availability" if period.state == "stopped" else None
            self.lost_hours[_Kind(period.cause, period.reason, lowers)] += hours
        if period.metres is not None and period.nominal_m_per_h:
            self.paced_hours += hours if period.state == "running" else 0.0
            self.paced_metres += period.metres
            self.nominal_hours += period.metres / period.nominal_m_per_h

    def add_coil(self, made: MadeCoil) -> None:
        self.ended_metres += made.metres
        if (grade := made.coil.grade) == "good" or grade == "released":
            self.good_metres += made.metres
        else:
            kind = _Kind(grade, None, "quality")
            self.lost_metres[kind] += made.metres
            self.lost_hours[kind] += made.metres / made.nominal_m_per_h if made.nominal_m_per_h else 0.0

    def effectiveness(self) -> Effectiveness:
        running, stopped = self.hours["running"], self.hours["stopped"]
        availability = _share(running, running + stopped)
        performance = _share(self.nominal_hours, self.paced_hours)
        quality = _share(self.good_metres, self.ended_metres)
        return Effectiveness(
            availability=availability,
            performance=performance,
            quality=quality,
            oee=_product((availability, performance, quality)),
            running_hours=running,
            stopped_hours=stopped,
            setup_hours=self.hours["setup"],
            idle_hours=self.hours["idle"],
            no_data_hours=self.hours["no_data"],
            speed_m_per_h=self.paced_metres / self.paced_hours if self.paced_hours else None,
            nominal_speed_m_per_h=self.paced_metres / self.nominal_hours if self.nominal_hours > 0 else None,
            good_metres=self.good_metres,
            ended_metres=self.ended_metres,
            losses=sorted(self._losses(), key=lambda loss: -loss.hours),
        )

    def _losses(self) -> Iterator[Loss]:
        for kind, hours in self.lost_hours.items():
            yield Loss(*kind, hours, self.lost_metres.get(kind))
        if (slow_hours := round(self.paced_hours - self.nominal_hours, 6)) > 0:
            yield Loss("slow_running", None, "performance", slow_hours, None)


def _share(part: float, whole: float) -> float | None:
    return min(1.0, max(0.0, part / whole)) if whole > 0 else None


def _product(shares: Iterable[float | None]) -> float | None:
    """A line that never ran has an OEE of 0, though its speed and its quality are not known."""
    product, is_known = 1.0, True
    for share in shares:
        product, is_known = (product, False) if share is None else (product * share, is_known)
    return product if is_known or product == 0 else None
