"""Makes readings and notices of what sensors say, by the contract in `plant_model.sink`. No I/O."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from physical_gateway.protocols.holding import CLOCK_TOLERANCE_MS, HeldLine
from physical_gateway.protocols.sensors import NO_VALUE, TEMPERATURES, BadSample, Sample, Scan
from physical_gateway.protocols.zones import Setpoints, Zones, is_possible
from plant_model.clock import LATEST_MS, MINUTE_MS, to_rfc3339
from plant_model.messages import SensorFault, SensorStyle
from plant_model.sink import Batch, Notice

_YEAR_2000_MS = 946_684_800_000
_REORDERING_MS = 2 * MINUTE_MS
_QUIET_MS = 10_000
_IN_TRANSIT_MS = 2000
_LONGEST_FAULT = 500


@dataclass(slots=True)
class SampledLine:
    """What a sampler knows of one line. It can be stored."""

    held: HeldLine | None = None
    styles: dict[str, SensorStyle] = field(default_factory=dict)
    """By measure, as last announced."""
    faults: dict[str, dict[str, str]] = field(default_factory=dict)
    """By subject and zone."""


class ArrivalTimes:
    """Dates values that have no time. Those that arrive in one millisecond stay apart, and in order."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[int, dict[object, float]]] = {}

    def date(self, line: str, arrival_ms: int, values: dict[object, float]) -> int:
        last_ms, said = self._last.get(line, (0, {}))
        if not 0 <= last_ms - arrival_ms < MINUTE_MS:
            last_ms, said = arrival_ms, {}
        elif any(said.get(sensor, value) != value for sensor, value in values.items()):
            last_ms, said = last_ms + 1, {}
        self._last[line] = last_ms, said | values
        return last_ms


def time_of_change(measured_ms: int | None, sent_ms: int | None) -> int | None:
    """A value's own time, unless that is far from when it was sent: then it is that of an earlier change."""
    return (
        measured_ms if measured_ms and not (sent_ms and abs(sent_ms - measured_ms) > MINUTE_MS) else sent_ms
    )


def scans_of(
    line: str,
    source: str,
    styles: Mapping[str, SensorStyle],
    timed: Iterable[tuple[int | None, Sample | BadSample]],
) -> list[Scan]:
    """One for each time, in order, with the undated first. A sensor that speaks twice starts another."""
    scans: list[Scan] = []
    for own_ms, sample in sorted(timed, key=lambda pair: pair[0] or 0):
        said = [other[:2] for other in (*scans[-1].samples, *scans[-1].bad)] if scans else []
        own_ms = own_ms and min(own_ms, LATEST_MS)
        if not scans or scans[-1].own_ms != own_ms or sample[:2] in said:
            scans.append(Scan(line, source, own_ms, styles))
        scans[-1].add(sample)
    return scans


class Sampler:
    """Belongs to one thread.

    - `lines` is what an earlier sampler knew. With None, the data layer may hold anything, so the first
      sample of each measure announces its style and its health.
    - `vouched` says that the protocol tells when a sender dies. Silence then never ends a held value.
    - A change that is dated more than `lead_ms` ahead is dated by its arrival.
    """

    def __init__(
        self,
        setpoints: Setpoints,
        lines: dict[str, SampledLine] | None = None,
        *,
        vouched: bool = False,
        lead_ms: int = MINUTE_MS,
    ) -> None:
        self.lines = lines or {}
        self.arrivals = ArrivalTimes()
        self._announces_all = lines is None
        self._vouched, self._lead_ms = vouched, lead_ms
        self._zones = Zones(setpoints)

    def take(self, scan: Scan, arrival_ms: int, batch: Batch) -> None:
        known = self.lines.get(scan.line) or self.lines.setdefault(scan.line, SampledLine())
        self._announce_styles(known, scan, batch)
        if scan.on_change and known.held is None:
            known.held = HeldLine()
        held, own_ms = known.held, scan.own_ms
        if held and scan.on_change and self._is_no_news(known, held, scan):
            self.note_beat(scan.line, scan.source, arrival_ms)
            return
        if own_ms is None:
            ts_ms = self.arrivals.date(scan.line, arrival_ms, {s[:2]: s.value for s in scan.samples})
        elif held and scan.on_change:
            ts_ms = self._date_change(known, held, scan, own_ms, arrival_ms, batch)
        else:
            ts_ms = own_ms
        if held and _YEAR_2000_MS <= ts_ms <= arrival_ms + CLOCK_TOLERANCE_MS:
            if scan.on_change:
                ts_ms = held.earliest_for(scan.samples, ts_ms)
            self._restate(scan.line, held, ts_ms, batch)
            self._follow(held, scan, ts_ms, arrival_ms)
        for bad in scan.bad:
            self._zones.forget(scan.line, bad.measure, bad.zone)
        if scan.samples:
            batch.readings.append(self._zones.reading(scan.line, ts_ms, scan.samples))
        self._judge_sensors(known, scan, ts_ms, batch)

    def note_beat(self, line: str, source: str, arrival_ms: int) -> None:
        """The line has shown that it is alive, and has said nothing new."""
        if not self._vouched and (known := self.lines.get(line)) and known.held:
            known.held.note_arrival(source, arrival_ms, is_beat=True)
            known.held.note_life(arrival_ms)

    def holds(self, line: str) -> bool:
        return bool((known := self.lines.get(line)) and known.held and known.held.due_ms)

    def repeats(self, scan: Scan) -> bool:
        """Whether each of its values is held already."""
        known = self.lines.get(scan.line)
        return bool(known and known.held and known.held.is_repeated_by(scan.samples))

    def release(self, line: str, zones: Collection[str] | None = None) -> None:
        """End the held values of these sensors, or of all: their sender is dead, or was not listened to."""
        if (known := self.lines.get(line)) and (held := known.held):
            for measure, values in held.values.items():
                for zone in [zone for zone in values if zones is None or zone in zones]:
                    held.release(measure, zone)
                    self._zones.forget(line, measure, zone)

    def pass_time(self, now_ms: int, batch: Batch) -> None:
        """Call it only while changes can be heard. A line whose backlog may still be arriving waits."""
        for line, known in self.lines.items():
            if known.held and now_ms - known.held.change_arrived_ms >= _QUIET_MS:
                self._restate(line, known.held, now_ms - _IN_TRANSIT_MS, batch)

    def _restate(self, line: str, held: HeldLine, before_ms: int, batch: Batch) -> None:
        batch.readings += [self._zones.reading(line, *due) for due in held.restatements(before_ms)]

    def _follow(self, held: HeldLine, scan: Scan, ts_ms: int, arrival_ms: int) -> None:
        held.change_arrived_ms = arrival_ms
        is_beat = not scan.on_change or (not scan.bad and held.is_repeated_by(scan.samples))
        for bad in scan.bad:
            held.release(bad.measure, bad.zone)
        for sample in scan.samples:
            if scan.on_change:
                held.hold(sample, scan.own_ms, ts_ms)
            else:
                held.release(sample.measure, sample.zone)
        if not self._vouched:
            held.note_arrival(scan.source, arrival_ms, is_beat=is_beat)
            held.revived_ms = min(held.revived_ms, ts_ms)
            held.note_life(ts_ms)

    def _is_no_news(self, known: SampledLine, held: HeldLine, scan: Scan) -> bool:
        """It repeats the held values with their times, or it was overtaken by them."""
        if any(bad.zone not in known.faults.get(bad.measure, ()) for bad in scan.bad):
            return False
        if scan.own_ms is None:
            return not scan.samples
        befores = map(held.value_of, scan.samples)
        ages_ms = [before.own_ms - scan.own_ms if before and before.own_ms else -1 for before in befores]
        is_repeat = held.is_repeated_by(scan.samples)
        overtaken_ms = 0 if self._vouched else _REORDERING_MS  # Such a protocol keeps its messages in order.
        return all(0 < age_ms <= overtaken_ms or (age_ms == 0 and is_repeat) for age_ms in ages_ms)

    def _date_change(
        self, known: SampledLine, held: HeldLine, scan: Scan, own_ms: int, arrival_ms: int, batch: Batch
    ) -> int:
        """Its own time where that fits the readings so far. Otherwise its arrival: a change must count."""
        if held.due_ms and not any(map(held.value_of, scan.samples)) and own_ms <= held.settled_ms:
            return held.settled_ms + 1  # A sensor's first value has the time of its last change, however old.
        held.note_lag(own_ms, arrival_ms)
        fits = max(_YEAR_2000_MS, held.settled_ms - _REORDERING_MS) <= own_ms <= arrival_ms + self._lead_ms
        if fits and not held.is_behind:
            self._set_fault(scan.line, known, "clock", "", None, own_ms, batch)
            return own_ms
        if abs(own_ms - arrival_ms) > CLOCK_TOLERANCE_MS and not known.faults.get("clock"):
            fault = (
                f"a change dated {to_rfc3339(own_ms)} arrived at {to_rfc3339(arrival_ms)}, "
                "so changes are dated by their arrival"
            )
            self._set_fault(scan.line, known, "clock", "", fault, arrival_ms, batch)
        if (
            held.is_behind and held.due_ms
        ):  # The time that the clock has lost is not time in which values held.
            held.due_ms = max(held.due_ms, held.change_arrived_ms)
        ts_ms = max(arrival_ms, held.settled_ms + 1)
        self._restate(scan.line, held, ts_ms, batch)
        held.settled_ms = ts_ms - 1
        return ts_ms

    def _announce_styles(self, known: SampledLine, scan: Scan, batch: Batch) -> None:
        for sample in scan.samples:
            style, before = scan.styles[sample.measure], known.styles.get(sample.measure)
            if style is not before and style != before:
                known.styles[sample.measure] = style
                if before or self._announces_all or style != SensorStyle(measure=style.measure):
                    batch.notices.append(Notice(scan.line, style))

    def _judge_sensors(self, known: SampledLine, scan: Scan, ts_ms: int, batch: Batch) -> None:
        verdicts: list[tuple[Sample | BadSample, str | None]] = []
        for sample in scan.samples:
            is_open = sample.measure in TEMPERATURES and not is_possible(sample.value)
            verdicts.append(
                (sample, f"reads {sample.value:g} °C, which is not possible" if is_open else None)
            )
        verdicts += [(bad, bad.cause) for bad in scan.bad]
        for sample_or_bad, cause in verdicts:
            measure, zone, _ = sample_or_bad
            is_flagged = isinstance(sample_or_bad, BadSample) and sample_or_bad.cause != NO_VALUE
            # A lone periodic sensor's gaps and wild values show in its readings, where cleaning sees them.
            if cause and not (
                is_flagged or scan.on_change or self._zones.has_others(scan.line, measure, zone)
            ):
                continue
            self._set_fault(scan.line, known, measure, zone, cause and f"{zone} {cause}", ts_ms, batch)

    def _set_fault(
        self,
        line: str,
        known: SampledLine,
        subject: str,
        zone: str,
        fault: str | None,
        ts_ms: int,
        batch: Batch,
    ) -> None:
        is_first = self._announces_all and subject not in known.faults
        faults = known.faults.setdefault(subject, {})
        if (zone in faults) == bool(fault) and not is_first:
            return
        if fault:
            faults[zone] = fault
        else:
            faults.pop(zone, None)
        text = "; ".join(faults.values())[:_LONGEST_FAULT] or None
        batch.notices.append(Notice(line, SensorFault(ts=ts_ms, subject=subject, fault=text)))
