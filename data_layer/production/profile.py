"""A coil along its length: where each stretch of time lies on it, and where it stood still."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

from data_layer.production.line_log import LineLog, MadeCoil, Timeline
from data_layer.state.logbook import Stop, Stretch

CUT_ERROR_M = 1.5
POSITION_ERROR = 0.01


@dataclass
class Part:
    start_ms: int
    end_ms: int
    from_m: float
    to_m: float
    stretch: Stretch | None
    """None where the line was not heard."""
    stop: Stop | None
    stands: bool
    """No plank was pulled. Where that is not known, some may have been."""


class Profile:
    """Its parts fill the coil's time. Where nothing measures the coil, it grows evenly between its faults."""

    def __init__(self, made: MadeCoil, log: LineLog) -> None:
        self._made = made
        stretches = Timeline((each.start_ms, each.end_ms, each) for each in log.stretches)
        start_ms, end_ms = made.coil.started_ms, made.end_ms
        inner = (ms for ms in (*stretches.edges(), *log.stops.edges()) if start_ms < ms < end_ms)
        self.parts: list[Part] = []
        for from_ms, to_ms in pairwise(sorted({start_ms, *inner, max(start_ms, end_ms)})):
            self._add(from_ms, to_ms, stretches.at(from_ms), log.stops.at(from_ms))
        self.fits = abs(self.metres - made.metres) <= max(CUT_ERROR_M, POSITION_ERROR * made.metres)
        """Whether its parts add up to the coil's length."""
        if self.fits and self.parts:
            self._end_at(made.metres)

    @property
    def metres(self) -> float:
        return self.parts[-1].to_m if self.parts else 0.0

    def metre_at(self, ms: int) -> float:
        if (index := bisect_right(self.parts, ms, key=lambda part: part.end_ms)) == len(self.parts):
            return self.metres
        part = self.parts[index]
        return part.from_m + (part.to_m - part.from_m) * max(0, ms - part.start_ms) / (
            part.end_ms - part.start_ms
        )

    def standstills(self) -> Iterator[list[Part]]:
        """Every fault, and every other stop with plank on both sides. The wait at either end is no stop."""
        groups = [(key, list(parts)) for key, parts in groupby(self.parts, key=_is_stopped)]
        for index, (is_stopped, parts) in enumerate(groups):
            goes_on = not self._made.is_ended and parts[-1].stretch and parts[-1].stretch.state == "stopped"
            has_plank_after = any(
                not _is_stopped(p) and p.to_m > p.from_m for _, g in groups[index:] for p in g
            )
            is_inside = parts[0].from_m > 0 and (has_plank_after or goes_on)
            if is_stopped and (is_inside or any(part.stop for part in parts)):
                yield parts

    def _end_at(self, metres: float) -> None:
        """A cut falls between two readings, so a little of the next coil may be in the last part."""
        last_m = min(self.metres, metres)
        for part in self.parts:
            part.from_m, part.to_m = (metres if m >= last_m > 0 else m for m in (part.from_m, part.to_m))

    def _add(self, start_ms: int, end_ms: int, stretch: Stretch | None, stop: Stop | None) -> None:
        made, heard = self._made, stretch if stretch and stretch.state != "no_data" else None
        if not made.conditions.is_measured:
            stands, metres = (
                bool(stop),
                0.0 if stop else made.metres * (end_ms - start_ms) / made.unstopped_ms,
            )
        elif not stretch or stretch.metres is None:
            stands, metres = False, 0.0
        else:
            stands, metres = bool(heard and heard.state != "running"), stretch.metres
            if heard and start_ms == heard.start_ms and self.parts and not self.parts[-1].stretch:
                self.parts[-1].to_m += heard.caught_up_m
                metres -= heard.caught_up_m
            elif heard and start_ms > heard.start_ms:
                metres -= heard.caught_up_m
            metres *= (end_ms - start_ms) / (stretch.end_ms - stretch.start_ms)
        self.parts.append(Part(start_ms, end_ms, self.metres, self.metres + metres, heard, stop, stands))


def _is_stopped(part: Part) -> bool:
    """A line that fails is often switched off, and so is not heard."""
    return part.stands or (part.stop is not None and part.stretch is None)
