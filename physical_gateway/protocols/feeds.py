"""A plant's own MQTT feeds: which line a topic speaks for, and where each measure is in its payload."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from physical_gateway.protocols.json_paths import ABSENT, find_holder, find_value, starts_in_a_list
from physical_gateway.protocols.payloads import read_instant, read_json, read_measure
from physical_gateway.protocols.quality import Flag, is_good
from physical_gateway.protocols.sensors import BadSample, MeasureSensors, Scan, Sensor
from plant_model.errors import unknown
from plant_model.fields import Id, TimeZone
from plant_model.messages import SensorStyle

TIME_KEYS = ("ts", "timestamp_ms", "timestamp", "time")
VALUE_KEY = "value"

_QUALITY_KEYS = {"quality", "q", "statuscode", "status_code", "status"}
_LINE = "{line}"
_LONGEST_BARE_BYTES = 100


def _valid_pattern(topic: str) -> str:
    levels = topic.split("/")
    if any(wildcard in level and level != wildcard for level in levels for wildcard in "+#"):
        raise ValueError("+ and # must each stand alone between slashes")
    if "#" in levels[:-1]:
        raise ValueError("# must come last")
    if re.search("[{}]", topic.replace(_LINE, "", 1)):
        raise ValueError(f"may hold {_LINE} once, and no other braces; + stands for any one level")
    if not topic.isprintable():
        raise ValueError("should hold no control characters")
    return topic


Text = Annotated[str, Field(min_length=1, max_length=1000)]


class Tag(Sensor):
    """A sensor in a message or a row. With no `path`, it is the bare number, or the key `value`."""

    path: Text | None = None
    quality: Text | None = None
    """The path of its own quality flag."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_path_alone(cls, data: Any) -> Any:
        return {"path": data} if isinstance(data, str) else data

    def find(self, entry: Any) -> Any:
        if self.path or isinstance(entry, dict):
            return find_value(entry, self.path or VALUE_KEY)
        return entry


class Feed(MeasureSensors[Tag]):
    """One with no `topic` only describes the columns of a file."""

    topic: Annotated[Text, AfterValidator(_valid_pattern)] | None = None
    line: Id | None = None
    lines: dict[str, Id] | None = None
    """The line for each name that stands at {line}. Names that are not listed are other machines."""
    ts: Text | None = None
    timezone: TimeZone | None = None
    """Of times with no offset. By default, the plant's."""
    on_change: bool = False
    quality: Text | Literal[False] | None = None
    """The path of a quality flag for all its sensors. By default one is looked for; False stops that."""
    good: tuple[Flag, ...] = ()
    """The flags that mean good, where they are not the usual ones."""

    @cached_property
    def styles(self) -> dict[str, SensorStyle]:
        return {measure: tag.style(measure, self.on_change) for measure, tag in self.sensors()}

    @model_validator(mode="after")
    def _yields_one_line(self) -> Self:
        if self.topic and (_LINE in self.topic) == (self.line is not None):
            raise ValueError(f"needs either {_LINE} in its topic or the key line, and not both")
        if self.line and self.lines is not None:
            raise ValueError("takes line or lines, and not both")
        return self

    @property
    def subscription(self) -> str | None:
        return self.topic and "/".join("+" if _LINE in level else level for level in self.topic.split("/"))

    def subscriptions_for(self, lines: Collection[str]) -> list[str]:
        """The topics on which it speaks for these lines, and no wildcard for the line."""
        if not self.topic or self.line:
            return [self.topic] if self.topic and self.line in lines else []
        names = lines if self.lines is None else [name for name, line in self.lines.items() if line in lines]
        fitting = (name for name in names if name.isprintable() and not re.search("[/+#]", name))
        return [self.topic.replace(_LINE, name) for name in fitting]

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        pattern = re.escape(self.topic or "").replace(r"/\#", "(?:/.*)?").replace(r"\#", ".*")
        return re.compile(pattern.replace(r"\+", "[^/]*").replace(re.escape(_LINE), "([^/]+)"), re.DOTALL)

    @cached_property
    def _indexes_the_payload(self) -> bool:
        return any(starts_in_a_list(tag.path) for _, tag in self.sensors() if tag.path)

    def line_of(self, topic: str, known: Collection[str]) -> str | None:
        """None if the topic is not this feed's. Raises ValueError if it is, but names no known line."""
        match = self._pattern.fullmatch(topic) if self.topic else None
        return self.line_named(match[1] if match.groups() else "", known) if match else None

    def line_named(self, name: str, known: Collection[str]) -> str | None:
        line = self.line or (name if self.lines is None else self.lines.get(name))
        if line is not None and line not in known:
            raise ValueError(unknown("line", line, sorted(known)))
        return line

    def entries(self, payload: bytes) -> list[Any]:
        """A message is one entry or a list of them. Raises ValueError."""
        try:
            data = read_json(payload)
        except ValueError:
            if all(tag.path for _, tag in self.sensors()) or len(payload) > _LONGEST_BARE_BYTES:
                raise
            data = payload.decode(errors="replace").rstrip("\0")  # Such as +018.5 or nan, which JSON forbids.
        return data if isinstance(data, list) and not self._indexes_the_payload else [data]

    def time_of(self, entry: Any, plants_timezone: str | None, arrival_ms: int) -> int | None:
        """None if the entry has no time. Raises ValueError."""
        for path in (self.ts,) if self.ts else TIME_KEYS:
            try:
                if (value := find_value(entry, path)) is not ABSENT and value is not None:
                    return read_instant(value, self.timezone or plants_timezone, arrival_ms)
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from None
        return None

    def read_into(self, scan: Scan, entry: Any, faults: list[str]) -> None:
        """Adds what is wrong to `faults`, and the rest to `scan`."""
        found = False
        for measure, tag in self.sensors():
            zone = f"{scan.source} {tag.path}" if tag.path else scan.source
            try:
                raw = tag.find(entry)
                # A gateway may leave out a value that is bad. A flag for a whole message cannot say which.
                if (raw is not ABSENT or not tag.path) and (doubt := self._doubt_about(tag, entry)):
                    scan.add(BadSample(measure, zone, doubt))
                elif raw is ABSENT:
                    continue
                else:
                    scan.add(tag.sample(measure, zone, read_measure(raw)))
            except ValueError as error:
                faults.append(f"{tag.path or measure}: {error}")
                scan.add(tag.sample(measure, zone, None))
            found = True
        if not found:
            faults.append(f"has none of {', '.join(tag.path or VALUE_KEY for _, tag in self.sensors())}")

    def _doubt_about(self, tag: Tag, entry: Any) -> str | None:
        """What the sensor's quality flag says against its value."""
        if path := tag.quality or self.quality:
            flags = [(path, find_value(entry, path))]
        elif self.quality is None:
            holder = find_holder(entry, tag.path) if tag.path else entry
            flags = _flags_in(holder) or (_flags_in(entry) if holder is not entry else [])
        else:
            return None
        for key, flag in flags:
            if flag is ABSENT or flag is None:
                continue
            verdict = is_good(flag, zero_is_good="status" in key.lower(), good=self.good)
            if not verdict:
                advice = "; if that is good, list it in the feed's `good`" * (verdict is None or flag == 0)
                return f"has the {key} {str(flag)[:60]}{advice}"
        return None


def _flags_in(holder: Any) -> list[tuple[str, Any]]:
    """`q` and `status` have other uses too, so they count only where they clearly are flags."""
    if not isinstance(holder, dict):
        return []
    flags = []
    for key, flag in holder.items():
        if (name := key.lower()) not in _QUALITY_KEYS:
            continue
        is_word = isinstance(flag, str) and flag.strip().lower().startswith(("good", "bad", "uncertain"))
        if is_word or name not in ("q", "status") or (name == "q" and ("v" in holder or VALUE_KEY in holder)):
            flags.append((key, flag))
    return flags
