"""Learns how long setups really take, and how much scrap a start makes. Both begin at nominal.

Each line keeps its own record, but a line has few setups in a week, so the estimates are the whole plant's.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from data_layer.state.lines import LineTrack, Tally
from data_layer.state.plant import PlantState
from data_layer.telemetry.cleaning import Step
from data_layer.telemetry.counter import RESOLUTION_M
from plant_model.clock import MINUTE_MS, ms_at

PRIOR_SETUPS = 2.0
PRIOR_STARTS = 1.0
SHORTEST_SETUP, LONGEST_SETUP = 0.4, 2.5
"""As shares of nominal. One report that came hours late must not stretch every setup in the plan."""
STANDSTILL_MS = 30 * MINUTE_MS
"""After a shorter pause, a line may go on without a run-in."""
MOST_SCRAP = 0.1
"""As a share of a coil. More than this is a coil that was missed or cut short, and not a start."""


@dataclass(frozen=True)
class Changeovers:
    """The plant's estimates."""

    setup_factor: float
    start_scrap_m: float

    @classmethod
    def of(cls, state: PlantState) -> "Changeovers":
        tracks = state.lines.values()
        return cls(
            round(_pooled((track.setup_factors for track in tracks), 1.0, PRIOR_SETUPS), 2),
            round(_pooled((track.start_scrap_m for track in tracks), 0.0, PRIOR_STARTS), 1),
        )

    @property
    def are_nominal(self) -> bool:
        return self.setup_factor == 1 and not self.start_scrap_m

    def hours(self, state: PlantState, model: str, nominal_hours: float) -> float:
        """From the start of a setup to the first good plank. A change that takes no time is no setup."""
        if self.are_nominal or not nominal_hours:
            return nominal_hours
        layer = state.plant.model_by_id[model].layers[0]
        coil_hours = fmean([hours for line in state.lines if (hours := layer.hours_on(line))] or [0])
        return round(nominal_hours * self.setup_factor + coil_hours * self.start_scrap_m / layer.length_m, 3)


def _pooled(tallies: Iterable[Tally], prior: float, prior_count: float) -> float:
    count, total = prior_count, prior * prior_count
    for tally in tallies:
        count, total = count + tally.count, total + tally.total
    return total / count


def nominal_setup_ms(state: PlantState, track: LineTrack, model: str) -> int:
    """For the change from the die that is really on the line. One with no entry takes the longest time."""
    try:
        hours = state.plant.setup(track.id, track.mounted, model)
    except KeyError:
        hours = max((hours for row in state.plant.setup_hours.values() for hours in row.values()), default=0)
    return ms_at(0, hours)


def learn_setup(state: PlantState, track: LineTrack, model: str, at_ms: int) -> None:
    """Call it when a die change is reported. One that a fault or maintenance broke into says nothing."""
    setup = track.last_setup
    if not setup or setup.model != model or not setup.nominal_ms or at_ms <= setup.start_ms:
        return
    nominal_ms, setup.nominal_ms = setup.nominal_ms, 0
    fault = track.last_fault
    had_fault = fault and fault.since_ms < at_ms and (fault.cleared_ms or at_ms) > setup.start_ms
    stops = (down for down in state.downtime.values() if down.line == track.id)
    had_stop = any(down.start_ms < at_ms and down.end_ms > setup.start_ms for down in stops)
    if not (had_fault or had_stop or setup.withdrawn or track.free_ms > setup.start_ms):
        track.setup_factors.add(
            min(max((at_ms - setup.start_ms) / nominal_ms, SHORTEST_SETUP), LONGEST_SETUP)
        )


def follow_run_in(track: LineTrack, step: Step, coil_m: float | None) -> None:
    """On a line that reports its starts, the plank between two coils is scrap.

    `coil_m` is the length of the coil that the step is about, if there is one.
    """
    if coil_m is not None:
        if track.run_in_m is not None:
            learn_start(track, track.run_in_m, coil_m)
        track.run_in_m = None
    elif not step.heard or track.other_work:
        track.run_in_m = None
    elif track.run_in_m is not None:
        track.run_in_m += step.metres
    elif not step.moving and step.end_ms - track.moved_ms >= STANDSTILL_MS:
        track.run_in_m = 0.0


def learn_start(track: LineTrack, scrap_m: float, coil_m: float) -> None:
    if scrap_m <= MOST_SCRAP * coil_m:
        track.start_scrap_m.add(scrap_m if scrap_m > RESOLUTION_M else 0.0)
