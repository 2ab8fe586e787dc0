"""The payloads on the MQTT topics. Keys that a reader does not know are ignored."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from plant_model.clock import Instant, UnixMs
from plant_model.fields import Id

MEASURES = ("mold_temp_c", "oven_temp_c", "speed_m_per_min", "length_m")

RESTATE_EVERY_MS = 30_000
"""How often the gateway gives a held value again, as a reading."""

TaskId = Annotated[str, Field(min_length=1, max_length=300)]

Publish = Callable[[str, bytes, bool], None]
"""Sends a payload at QoS 1 without waiting: `publish(topic, payload, retain)`."""


class Reading(NamedTuple):
    """One sample of a line's telemetry. Any measure may be missing."""

    line: str
    ts_ms: int
    mold_temp_c: float | None = None
    oven_temp_c: float | None = None
    speed_m_per_min: float | None = None
    length_m: float | None = None


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_unset=True).encode()


class LineEvent(Message):
    """`die_changed` is sent when the setup is over, and `finished` when the coil has left the line."""

    ts: UnixMs
    type: Literal["started", "finished", "scrapped", "die_changed", "fault", "cleared"]
    task: TaskId | None = None
    model: Id | None = None
    back_at: UnixMs | None = None


class Ack(Message):
    """A line holds this revision, and will start no task that is not in it."""

    revision: Annotated[int, Field(ge=0, lt=2**31)]
    running: TaskId | None = None


class Status(Message):
    online: bool
    planning: bool | None = None
    on_change: bool | None = Field(None, description="The line sends a value only when it changes.")
    counts: Literal["coil", "total"] | None = Field(None, description="What `length_m` counts.")


class SensorStyle(Message):
    """How one measure of a line is sent, from now until the next such notice. The defaults need none."""

    measure: Annotated[str, Field(pattern=f"^({'|'.join(MEASURES)})$")]
    on_change: bool = False
    """Its readings include held values. One that stays the same is not stuck, and no change is a spike."""
    counts: Literal["coil", "total"] = "coil"
    """Of `length_m`: whether it restarts with each coil, or never."""
    wraps_at_m: Annotated[float, Field(gt=0)] | None = None
    """Of `length_m`: take differences modulo this. A signed counter's readings are left negative.

    None means that the width is not known, and not that the counter never wraps.
    """


class SensorFault(Message):
    """What is wrong with a measure's sensors, or the line's clock, from `ts` until the next such notice."""

    ts: UnixMs
    subject: Annotated[str, Field(pattern=f"^({'|'.join(MEASURES)}|clock)$")]
    fault: Annotated[str, Field(max_length=500)] | None
    """It names each sensor and its cause. None when all is well, even if no fault came before."""


class ClockTick(Message):
    """The simulator's time. A new `run` is a new simulated plant, and its first tick is hour 0."""

    run: Id
    ts: UnixMs
    speed: Annotated[float, Field(ge=0)]


class LineTask(Message):
    """A task as its line sees it. `setup_start` and `start` mean not before; with no setup they are equal."""

    id: TaskId
    order: str
    set: int
    layer: int
    model: str
    length_m: float
    setup_start: Instant
    start: Instant
    end: Instant
    may_start: bool
    may_finish: bool


class LineSchedule(Message):
    """A line's running task, then those to come."""

    format: Literal[1]
    revision: int
    issued_at: Instant
    line: str
    tasks: tuple[LineTask, ...]
    die_taken_at: Instant | None = None
    """A new value says that the line is bare, so its next task needs a setup, whatever the model."""
    abandon: str | None = None
    """The running task, if its coil was written off. The line may cut it off, and then sends `scrapped`."""
