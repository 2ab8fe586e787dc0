"""Judges each line by the messages that it sent, for `pultra doctor`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

from data_layer.state.lines import LineTrack
from data_layer.state.observing import CLOCK_FLOOR_MS
from data_layer.state.plant import PlantState
from data_layer.state.sensor_alarms import COILS_IN_A_TOTAL
from data_layer.telemetry.cleaning import POSSIBLE
from data_layer.telemetry.line_clock import CLOCK_TOLERANCE_MS
from plant_model.clock import HOUR_MS, MINUTE_MS, to_rfc3339
from plant_model.messages import MEASURES, Reading, SensorFault, SensorStyle, Status
from plant_model.sink import Batch, Notice, Reject, channel_of

_MOST_TOPICS_NAMED = 10
_REPEATS_OF_A_HEARTBEAT = 3
_GAPS_TO_JUDGE, _UNEVEN, _JITTER_MS = 4, 3, 500
_POSSIBLE = dict(zip(MEASURES, POSSIBLE, strict=True))


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "WRONG"]
    subject: str
    text: str

    def __str__(self) -> str:
        # Ids and topics are other people's text, and must not steer the terminal.
        line = f"{self.verdict:<6}{self.subject:<10} {self.text}"
        return "".join(char if char.isprintable() else repr(char)[1:-1] for char in line)


def values_of(track: LineTrack, readings: Sequence[Reading], now_ms: int) -> dict[str, float]:
    """Each measure that is arriving, with a late value: a possible one, if there was any."""
    recent = [
        measure for measure, ms in track.cleaner.measured_ms.items() if now_ms - ms <= track.cleaner.gap_ms
    ]
    values = {measure: value for measure, value in track.latest.items() if measure in recent}
    for reading in readings:
        for measure, value in zip(MEASURES, reading[2:], strict=True):
            if value is not None and (_is_possible(measure, value) or measure not in values):
                values[measure] = value
    return values


def line_findings(state: PlantState, heard: Batch, now_ms: int) -> Iterator[Finding]:
    for line, track in state.lines.items():
        readings = [reading for reading in heard.readings if reading.line == line]
        values = values_of(track, readings, now_ms)
        notices = [notice for notice in heard.notices if notice.line == line]
        channels = sorted({channel_of(notice) for notice in notices} & {"events", "ack"})
        arriving = [f"{measure} {values[measure]:g}" for measure in MEASURES if measure in values] + channels
        missing = [measure for measure in MEASURES if measure not in values]
        faults = list(_faults(values, readings if not state.metadata.simulated else (), now_ms))
        faults += () if state.metadata.simulated else _lag(readings, notices, now_ms)
        faults += _standing_faults(state, line, notices, bool(readings))
        hints = list(_hints(state, readings, notices, now_ms))
        said = [f"arriving: {', '.join(arriving)}" if arriving else "nothing is arriving"]
        said += [f"missing: {', '.join(missing)}"] if arriving and missing else []
        statuses = [notice.message for notice in notices if isinstance(notice.message, Status)]
        said += ["it says that it is offline"] if statuses and not statuses[-1].online else []
        verdict: Literal["ok", "note"] = "note" if missing or hints else "ok"
        if has_only_a_tablet := track.heard_ms is None and track.is_attended(now_ms) and not arriving:
            said.append("it is followed by its operator's reports")
        elif track.heard_ms is None and not arriving:
            said.append("if it has only a tablet, press Ready there")
        yield Finding(
            "WRONG" if faults or not (values or has_only_a_tablet) else verdict,
            f"line {line}",
            "; ".join(said + faults + hints),
        )


def reject_findings(rejects: Sequence[Reject]) -> Iterator[Finding]:
    by_topic: defaultdict[str, list[str]] = defaultdict(list)
    for reject in rejects:
        by_topic[reject.topic].append(reject.reason)
    for topic, reasons in list(by_topic.items())[:_MOST_TOPICS_NAMED]:
        yield Finding("WRONG", "messages", f"{len(reasons):,} on {topic} cannot be used: {reasons[-1]}")
    if len(by_topic) > _MOST_TOPICS_NAMED:
        yield Finding("WRONG", "messages", f"and some on {len(by_topic) - _MOST_TOPICS_NAMED:,} more topics")


def _faults(values: dict[str, float], readings: Sequence[Reading], now_ms: int) -> Iterator[str]:
    if values and values.keys().isdisjoint(("speed_m_per_min", "length_m")):
        yield "with neither speed nor length, its progress cannot be followed"
    for measure, value in values.items():
        if not _is_possible(measure, value):
            yield f"{measure} cannot be {value:g}: check its sensor, unit and scale"
    if wrong := [r.ts_ms for r in readings if not CLOCK_FLOOR_MS <= r.ts_ms <= now_ms + CLOCK_TOLERANCE_MS]:
        yield f"its clock says {to_rfc3339(wrong[-1])}"


def _lag(readings: Sequence[Reading], notices: Sequence[Notice], now_ms: int) -> Iterator[str]:
    """An old time that stands still may only be that of the last change."""
    on_change = any(isinstance(n.message, SensorStyle) and n.message.on_change for n in notices)
    latest_ms = max((reading.ts_ms for reading in readings), default=now_ms)
    if CLOCK_FLOOR_MS <= latest_ms < now_ms - CLOCK_TOLERANCE_MS:
        old = f"its latest time is {to_rfc3339(latest_ms)}, {(now_ms - latest_ms) / HOUR_MS:.1f} h ago"
        if any(len(set(times_ms)) > 1 for times_ms in _times_by_measure(readings).values()):
            yield f"its clock is behind: {old}; check it, and the feed's timezone"
        elif not on_change:
            yield f"{old}: its clock is behind, or it sends on change and needs on_change = true"


def _standing_faults(state: PlantState, line: str, notices: Sequence[Notice], is_heard: bool) -> list[str]:
    """What the gateway says of the sensors now, and what a serving platform has found over a longer time."""
    latest = {n.message.subject: n.message.fault for n in notices if isinstance(n.message, SensorFault)}
    kinds = ("sensor",) if is_heard else ("sensor", "clock")
    alarms = [
        a.text
        for a in state.alarms.values()
        if a.line == line and a.kind in kinds and a.subject not in latest
    ]
    return [f"{subject}: {fault}" for subject, fault in latest.items() if fault] + alarms


def _hints(
    state: PlantState, readings: Sequence[Reading], notices: Sequence[Notice], now_ms: int
) -> Iterator[str]:
    """Settings that seem to be missing. A few seconds of listening cannot be sure of them."""
    styles = {n.message.measure: n.message for n in notices if isinstance(n.message, SensorStyle)}
    periodic = {
        measure: times_ms
        for measure, times_ms in _times_by_measure(readings).items()
        if not (measure in styles and styles[measure].on_change)
    }
    if looking := [m for m, times_ms in periodic.items() if _looks_on_change(m, times_ms, readings, now_ms)]:
        yield f"{', '.join(looking)} may be sent on change; if so, set on_change = true"
    longest_m = state.longest_coil_m
    counted_m = max((abs(reading.length_m or 0) for reading in readings), default=0)
    is_total = "length_m" in styles and styles["length_m"].counts == "total"
    if counted_m > COILS_IN_A_TOTAL * longest_m and not is_total:
        yield (
            f"length_m is {counted_m:g}, and the longest coil has {longest_m:g} m; "
            'if the counter never restarts, set counts = "total" for it'
        )


def _looks_on_change(measure: str, times_ms: list[int], readings: Sequence[Reading], now_ms: int) -> bool:
    """It repeats one source time, or it comes unevenly and never with the same value twice running."""
    if len(times_ms) >= _REPEATS_OF_A_HEARTBEAT and len(set(times_ms[-_REPEATS_OF_A_HEARTBEAT:])) == 1:
        return times_ms[-1] < now_ms - MINUTE_MS  # A recent one may be that of their arrival.
    values = [value for reading in readings if (value := getattr(reading, measure)) is not None]
    gaps_ms = [later - earlier for earlier, later in pairwise(times_ms)]
    if len(gaps_ms) < _GAPS_TO_JUDGE or any(before == after for before, after in pairwise(values)):
        return False
    return max(gaps_ms) > _UNEVEN * max(median(gaps_ms), _JITTER_MS)


def _times_by_measure(readings: Sequence[Reading]) -> dict[str, list[int]]:
    return {m: [reading.ts_ms for reading in readings if getattr(reading, m) is not None] for m in MEASURES}


def _is_possible(measure: str, value: float) -> bool:
    low, high = _POSSIBLE[measure]
    return low <= value <= high
