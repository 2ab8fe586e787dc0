"""The whole plant's state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from data_layer.state.absences import Absence
from data_layer.state.coils import Coil, Correction, Ledger
from data_layer.state.lines import Downtime, LineTrack, Span
from data_layer.state.logbook import LotEntry, Release, Stop, Stretch
from data_layer.state.orders import PlacedOrder
from data_layer.state.pins import PlacedPin
from data_layer.state.revisions import Revision
from plant_model.clock import hours_after, ms_at, to_datetime
from plant_model.fields import TimeOfDay
from plant_model.messages import ClockTick
from plant_model.parsing import Document
from plant_model.problem import Limits, Problem, TaskKey

Hours = Annotated[float, Field(ge=0, le=10_000)]
TriggerTopic = Literal[
    "start", "fault", "recovery", "drift", "coil", "order", "maintenance", "request", "timer"
]
AlarmKind = Literal[
    "fault",
    "temperature",
    "sensor",
    "clock",
    "coil",
    "handover",
    "search",
    "platform",
    "limits",
    "silence",
    "quarantine",
    "write_off",
    "approval",
]


class Tracking(Document):
    """Settings for following the lines."""

    hold_hours: Hours = 2.0
    """How long a line holds a finished coil for the layers above it."""
    repair_hours: Hours = 4.0
    """The usual repair time of a line that has not yet shown its own."""
    stop_minutes: Hours = 15.0
    """A stop in mid-coil that lasts this long is a fault, reported or not."""
    out_of_limits_minutes: Hours = 10.0
    limits: Limits = Limits()
    """Temperature limits for models that give none."""
    shift_starts: tuple[TimeOfDay, ...] = ()
    """For reports: when shifts change. With none, a line's calendar says, or else 06:00, 14:00 and 22:00."""


@dataclass(frozen=True)
class ReplanTrigger:
    """A reason to plan again."""

    topic: TriggerTopic
    text: str


@dataclass(slots=True)
class Alarm:
    id: int
    kind: AlarmKind
    subject: str
    """Tells apart alarms of one kind on one line: a measure, a task or a service."""
    line: str | None
    text: str
    raised_ms: int
    cleared_ms: int | None = None


@dataclass
class PlantMetadata:
    """The plant's own record: what it was seeded with, and what is not about any one line or order."""

    seed: Problem
    epoch_ms: int
    simulated: bool
    tick: ClockTick | None = None
    weights: tuple[float, float, float] | None = None
    triggers: Annotated[list[ReplanTrigger], Field(alias="news")] = field(default_factory=list)
    """What the schedule in force does not yet answer. Its column is `news`."""
    last_numbers: dict[str, int] = field(default_factory=dict)
    sheet_columns: dict[str, list[str]] | None = None
    """The headings of the plant's order file, by our column, as a planner last mapped them."""


Record = (
    PlantMetadata
    | Problem
    | PlacedOrder
    | Coil
    | Correction
    | LineTrack
    | Span
    | Stretch
    | Stop
    | LotEntry
    | Release
    | Downtime
    | Absence
    | PlacedPin
    | Alarm
    | Revision
)


@lru_cache(20_000)
def _keys_of(order: str, number: int, layers: int) -> tuple[TaskKey, ...]:
    return tuple(TaskKey(order, number, layer) for layer in range(layers, 0, -1))


@dataclass
class PlantState:
    """Holds only what is open or recent, so nothing that reads it slows down as history grows.

    Whoever changes a record calls `touch`, and the change is stored with the transaction.
    """

    metadata: PlantMetadata
    tracking: Tracking
    now_ms: int
    lines: dict[str, LineTrack] = field(default_factory=dict)
    orders: dict[str, PlacedOrder] = field(default_factory=dict)
    coils: Ledger = field(default_factory=Ledger)
    downtime: dict[int, Downtime] = field(default_factory=dict)
    absences: dict[int, Absence] = field(default_factory=dict)
    pins: dict[int, PlacedPin] = field(default_factory=dict)
    alarms: dict[tuple[AlarmKind, str | None, str], Alarm] = field(default_factory=dict)
    in_force: Revision | None = None
    proposal: Revision | None = None
    touched: dict[int, Record] = field(default_factory=dict)
    queues_changed: bool = True
    """Something happened that may change what any line is told."""
    lines_changed: set[str] = field(default_factory=set)
    """The same, for these lines only."""
    passed_ms: int = 0
    """Up to when the passing of time has been noticed."""

    @property
    def plant(self) -> Problem:
        """The workshops, lines and models at nominal speed. Its orders and pins are those of its file."""
        return self.metadata.seed

    @property
    def run(self) -> str | None:
        """The simulated run, if it is one."""
        return self.metadata.tick.run if self.metadata.tick else None

    @property
    def longest_coil_m(self) -> float:
        return max(layer.length_m for model in self.plant.models for layer in model.layers)

    def limits_of(self, model: str | None) -> Limits:
        own, default = self.plant.model_by_id[model].limits if model else None, self.tracking.limits
        if not own:
            return default
        return Limits.model_construct(
            mold_temp_c=own.mold_temp_c or default.mold_temp_c,
            oven_temp_c=own.oven_temp_c or default.oven_temp_c,
        )

    def touch(self, record: Record) -> None:
        self.touched[id(record)] = record

    def next_number(
        self,
        series: Literal[
            "order", "coil", "correction", "downtime", "absence", "pin", "alarm", "revision", "lot", "release"
        ],
    ) -> int:
        numbers = self.metadata.last_numbers
        numbers[series] = numbers.get(series, 0) + 1
        self.touch(self.metadata)
        return numbers[series]

    def request_replan(self, topic: TriggerTopic, text: str) -> None:
        self.metadata.triggers.append(ReplanTrigger(topic, text))
        self.touch(self.metadata)

    def raise_alarm(
        self, kind: AlarmKind, line: str | None, text: str, subject: str = "", at_ms: int | None = None
    ) -> None:
        """Raise an alarm, unless the same one is standing."""
        if (kind, line, subject) not in self.alarms:
            alarm = Alarm(self.next_number("alarm"), kind, subject, line, text, at_ms or self.now_ms)
            self.alarms[kind, line, subject] = alarm
            self.touch(alarm)

    def clear_alarm(
        self, kind: AlarmKind, line: str | None, subject: str = "", at_ms: int | None = None
    ) -> None:
        if alarm := self.alarms.pop((kind, line, subject), None):
            alarm.cleared_ms = max(at_ms or self.now_ms, alarm.raised_ms)
            self.touch(alarm)

    def replace_alarms(self, kind: AlarmKind, texts: Mapping[tuple[str | None, str], str]) -> None:
        """Of this kind, only these stand from now on. They are by line and subject."""
        for standing, line, subject in list(self.alarms):
            if standing == kind and (line, subject) not in texts:
                self.clear_alarm(kind, line, subject)
        for (line, subject), text in texts.items():
            self.raise_alarm(kind, line, text, subject)

    def coil_on(self, track: LineTrack) -> Coil | None:
        return None if track.coil is None else self.coils.by_id[track.coil]

    def previous_coil_on(self, track: LineTrack) -> Coil | None:
        """None also once that coil's order is archived."""
        return self.coils.by_id.get(track.previous_coil or 0)

    def back_ms(self, track: LineTrack) -> int:
        return track.back_ms(self.now_ms, self.tracking.repair_hours)

    def keys_of(self, order: PlacedOrder, number: int) -> tuple[TaskKey, ...]:
        """A set's tasks, top layer first."""
        return _keys_of(order.id, number, len(self.plant.model_by_id[order.model].layers))

    def is_wanted(self, key: TaskKey) -> bool:
        order = self.orders.get(key.order)
        return order is not None and order.cancelled_ms is None and key.set <= order.quantity

    def finished_ms(self, order: PlacedOrder) -> int | None:
        """When the order's last coil was done, or None while any is still to come."""
        last_ms = 0
        for number in range(order.quantity, 0, -1):
            for key in reversed(self.keys_of(order, number)):
                coil = self.coils.counting(key)
                if not coil or coil.ended_ms is None or coil.ended_ms > self.now_ms:
                    return None
                last_ms = max(last_ms, coil.ended_ms)
        return last_ms

    def open_orders(self) -> list[PlacedOrder]:
        return [o for o in self.orders.values() if o.cancelled_ms is None and self.finished_ms(o) is None]

    def nominal_hours(self, coil: Coil) -> float:
        """A line that makes a layer it is not listed for is taken to be as fast as the others."""
        layer = self.plant.model_by_id[coil.model].layers[coil.layer - 1]
        if hours := layer.hours_on(coil.line):
            return hours
        others = [hours for line in self.lines if (hours := layer.hours_on(line))]
        return sum(others) / len(others)

    def full_length_ms(self, coil: Coil) -> int:
        """When a running coil reaches its length, at its line's real speed and after any repair."""
        track = self.lines[coil.line]
        from_ms = coil.progress_ms
        hours = self.nominal_hours(coil) * track.hours_factor(coil.model)
        left_hours = hours * max(0.0, 1 - coil.metres / coil.length_m)
        if fault := track.fault:
            left_hours -= min(left_hours, max(0.0, hours_after(from_ms, fault.since_ms)))
            from_ms = self.back_ms(track)
        return ms_at(from_ms, left_hours)

    def metres_at(self, coil: Coil, ms: int) -> float:
        """Where nothing measures a running coil, it is taken to be on time."""
        track = self.lines[coil.line]
        if coil.ended_ms is not None or track.is_measured:
            return coil.metres
        until_ms = min(ms, track.fault.since_ms) if track.fault else ms
        hours = self.nominal_hours(coil) * track.hours_factor(coil.model)
        made_m = coil.length_m * max(0.0, hours_after(coil.progress_ms, until_ms)) / hours
        return min(coil.length_m, coil.metres + made_m)

    def local_time(self, ms: int) -> str:
        """An instant as people at the plant say it."""
        return f"{to_datetime(ms).astimezone(ZoneInfo(self.plant.timezone or 'UTC')):%a %d %b %H:%M %Z}"
