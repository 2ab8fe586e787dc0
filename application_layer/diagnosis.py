"""Judges each line by the messages that it sent, for `pultra doctor`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from data_layer.state.lines import LineTrack
from data_layer.state.observing import CLOCK_FLOOR_MS, CLOCK_LEAD_MS
from data_layer.state.plant import PlantState
from data_layer.telemetry.cleaning import POSSIBLE
from plant_model.clock import to_rfc3339
from plant_model.messages import MEASURES, Reading, Status
from plant_model.sink import Batch, Reject, channel_of

_MOST_TOPICS_NAMED = 10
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
        if (alarm := state.alarms.get(("clock", line, ""))) and not readings:
            faults.append(alarm.text)
        said = [f"arriving: {', '.join(arriving)}" if arriving else "nothing is arriving"]
        said += [f"missing: {', '.join(missing)}"] if arriving and missing else []
        statuses = [notice.message for notice in notices if isinstance(notice.message, Status)]
        said += ["it says that it is offline"] if statuses and not statuses[-1].online else []
        verdict: Literal["ok", "note"] = "note" if missing else "ok"
        yield Finding("WRONG" if faults or not values else verdict, f"line {line}", "; ".join(said + faults))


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
    if wrong := [r.ts_ms for r in readings if not CLOCK_FLOOR_MS <= r.ts_ms <= now_ms + CLOCK_LEAD_MS]:
        yield f"its clock says {to_rfc3339(wrong[-1])}"


def _is_possible(measure: str, value: float) -> bool:
    low, high = _POSSIBLE[measure]
    return low <= value <= high
