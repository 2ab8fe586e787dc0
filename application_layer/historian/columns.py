"""Which column of an export holds what."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import NamedTuple

from application_layer.historian.roles import TAG_NAMES, ExportTable, folded, names_a_time
from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.feeds import TIME_KEYS, VALUE_KEY, Feed, Tag
from physical_gateway.protocols.sensors import UNITS, usual_spelling
from plant_model.errors import InputError, unknown
from plant_model.messages import MEASURES
from plant_model.parsing import parse

_ROWS_ABOVE_HEADER = 50
_VALUE_NAMES = (VALUE_KEY, "varvalue", "floatvalue", "val")
_ROLES = ("ts", "line", "tag", "quality")
_NONE = "none"
_NATIVE = parse(Feed, {measure: measure for measure in MEASURES})


class Binding(NamedTuple):
    """A column is this sensor of this line."""

    column: int
    line: str
    measure: str
    tag: Tag
    feed: Feed


@dataclass(frozen=True)
class Choices:
    """What the user said of one file."""

    line: str | None = None
    feed: Feed | None = None
    time_header: str | None = None
    line_header: str | None = None
    tag_header: str | None = None
    quality_header: str | None = None
    """These two may be `none`, for a file that has no such column, whatever it seems to have."""


def read_choices(line: str | None, columns: Sequence[str]) -> Choices:
    """From `--line`, and each `--column MEASURE=HEADER[:UNIT]`."""
    headers: dict[str, str] = {}
    tags: dict[str, list[dict[str, str]]] = {}
    for column in columns:
        role, _, header = (part.strip() for part in _as_typed(column).partition("="))
        if not header:
            raise InputError(f"should look like mold_temp_c=HEADER, not {column!r}", "--column")
        if role in _ROLES:
            headers[role] = header
        elif role in MEASURES:
            path, _, unit = header.rpartition(":")
            has_unit = path and any(usual_spelling(unit) in units for units in UNITS.values())
            tags.setdefault(role, []).append({"path": path, "unit": unit} if has_unit else {"path": header})
        else:
            raise InputError(unknown("measure", role, (*MEASURES, *_ROLES)), "--column")
    with InputError.within("--column"):
        return Choices(line, parse(Feed, tags) if tags else None, *map(headers.get, _ROLES))


def _as_typed(argument: str) -> str:
    """In an ASCII locale, Python leaves the bytes of other letters undecoded."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


class Columns:
    """`rows` are those of the whole file. Those below the header are left in `body`."""

    def __init__(
        self,
        rows: Iterator[tuple[int, list[str]]],
        feeds: Sequence[Feed],
        choices: Choices,
        lines: Collection[str],
    ) -> None:
        self._feeds = [choices.feed] if choices.feed else feeds
        self._choices = choices
        self._lines = lines
        self._mapper = Mapper(feeds, lines, {})
        times = [
            *(feed.ts for feed in feeds if feed.ts),
            *TIME_KEYS,
            "datetime",
            "timestring",
            "date",
            "t_stamp",
        ]
        self.header = _find_header(rows, [choices.time_header] if choices.time_header else times)
        self.body = list(rows)
        self.table = table = ExportTable(self.header, [cells for _, cells in self.body])
        self._folded = table.names
        chosen = [tag.path for _, tag in choices.feed.sensors()] if choices.feed else []
        optional = [name for name in (choices.tag_header, choices.quality_header) if name != _NONE]
        for name in filter(None, [*chosen, choices.line_header, *optional]):
            if not self._all_of([name]):
                raise InputError(unknown("column", name, self.header))
        apart = [] if choices.time_header else self._all_of(["date", "time"])
        self._time = apart if len(apart) == 2 else self._all_of([choices.time_header, *times])[:1]
        """One column, or those of the date and of the time of day."""
        self._pen_times = table.time_stems()
        self.milliseconds = self._all_of(["millitm", "milliseconds", "msec"])[:1]
        self._line = self._all_of([choices.line_header or "line"])
        paths = {
            folded(tag.path) for feed in (*self._feeds, _NATIVE) for _, tag in feed.sensors() if tag.path
        }
        self._holds_a_sensor_a_row = not set(_VALUE_NAMES).isdisjoint(self._folded)
        self._explained = {*self._time, *self._pen_times, *self.milliseconds, *self._line}
        self._explained |= {c for c, name in enumerate(self._folded) if name in paths or name in _VALUE_NAMES}
        self._qualities = self._find_qualities()
        self._explained |= self._qualities.keys()
        self._topic = self._find_topic()
        self._by_topic = bool(self._topic and self._mapper.subscriptions and not choices.feed)
        self._first_topics: dict[str, str] = {}
        self.bindings = cache(self._bind)
        self.time_of = cache(self._time_of)
        self._found_quality = cache(lambda column: table.quality_of(column, self._qualities))

    def source_of(self, cells: Sequence[str]) -> tuple[str, str]:
        """A row's topic and the name of its line. Either may be empty."""
        topic, name = cells_in(cells, self._topic), cells_in(cells, self._line) or self._choices.line or ""
        if self._by_topic:
            return topic, name
        is_mixed = topic and self._first_topics.setdefault(name, topic) != topic
        if is_mixed and (self._holds_a_sensor_a_row or self._has_one_sensor(name)):
            raise InputError(
                f"mixes the sensors {self._first_topics[name][:200]!r} and {topic[:200]!r} in one column; "
                "map each with the topic of a feed, and leave out --column"
            )
        return "", name

    def _has_one_sensor(self, name: str) -> bool:
        bindings = self.bindings("", name)
        return isinstance(bindings, list) and len(bindings) == 1 and bindings[0].feed is not _NATIVE

    def require_one_sensor_in(self, bindings: Sequence[Binding]) -> None:
        """Refuse a lone column of values beside one that seems to say whose they are."""
        if self._topic or self._choices.tag_header or len({binding.column for binding in bindings}) != 1:
            return
        name = self._folded[bindings[0].column]
        if name in map(folded, MEASURES):
            return
        keys = [*self.time_of(bindings[0].column, bindings[0].feed.ts), *self.milliseconds, *self._line]
        for column in sorted(set(range(len(self.header))) - self._explained):
            if self.table.seems_to_name_sensors(column, keys, beside_any_value=name in _VALUE_NAMES):
                first, second = (cell[:200] for cell in self.table.distinct(column)[:2])
                raise InputError(
                    f"the column {self.header[column]!r} seems to name several sensors, such as {first!r} "
                    f"and {second!r}; map each with the topic of a feed, or give --column tag={_NONE}"
                )

    def _find_qualities(self) -> dict[int, str]:
        if chosen := self._choices.quality_header:
            return {} if chosen == _NONE else dict.fromkeys(self._all_of([chosen]), "")
        return self.table.quality_stems(self._explained, beside_any_value=self._holds_a_sensor_a_row)

    def _find_topic(self) -> list[int]:
        if chosen := self._choices.tag_header:
            return [] if chosen == _NONE else self._all_of([chosen])
        found = self.table.holding_topics(lambda cell: bool(self._mapper.routes(cell)[0]), self._explained)
        found = [column for column in found if self._folded[column] in TAG_NAMES][:1] or found
        if len(found) > 1:
            names = " and ".join(repr(self.header[column]) for column in found)
            raise InputError(f"the columns {names} hold topics of feeds; say which with --column tag=HEADER")
        return found or self._all_of(TAG_NAMES)[:1]

    def _time_of(self, column: int, feeds_header: str | None) -> tuple[int, ...]:
        """A pen's own time comes before the row's."""
        named = [] if self._choices.time_header or len(self._time) > 1 else self._all_of([feeds_header])
        pens = self.table.partner(column, self._pen_times) if len(self._pen_times) > 1 else None
        if not (found := named or ([pens] if pens is not None else self._time)):
            raise InputError(
                f"has no time for the column {self.header[column]!r}; name it with --column ts=HEADER"
            )
        return tuple(found)

    def quality_of(self, binding: Binding) -> int | None:
        if not self._choices.quality_header:
            if binding.feed.quality is False and not binding.tag.quality:
                return None
            if named := self._all_of([binding.tag.quality or binding.feed.quality or None]):
                return named[0]
        return self._found_quality(binding.column)

    def _all_of(self, names: Sequence[str | None]) -> list[int]:
        found = [name for name in map(folded, filter(None, names)) if name in self._folded]
        if found and self._folded.count(found[0]) > 1:
            raise InputError(f"two columns are named {self.header[self._folded.index(found[0])]!r}")
        return [self._folded.index(name) for name in found]

    def _bind(self, topic: str, name: str) -> list[Binding] | str:
        """The sensors in rows from this source, or why there are none."""
        if self._by_topic:
            routes, faults = self._mapper.routes(topic)
            if bindings := [
                one for feed, line in routes for one in self._bind_feed(feed, line, _VALUE_NAMES)
            ]:
                return bindings
            return faults[0] if faults else f"no feed takes a column of the topic {topic[:200]!r}"
        by_column: dict[tuple[int, str], Binding] = {}
        for feed in self._feeds:
            line = feed.line or (feed.lines or {}).get(name, name)
            if not (feed.line and name and name != line):
                for binding in self._bind_feed(feed, line):
                    self._require_same(by_column.setdefault(binding[:2], binding), binding)
        if not self._choices.feed:
            bound_columns = {column for column, _ in by_column}
            by_column |= {b[:2]: b for b in self._bind_feed(_NATIVE, name) if b.column not in bound_columns}
        return self._of_known_lines(list(by_column.values()), name)

    def _bind_feed(self, feed: Feed, line: str, fallbacks: Sequence[str] = ()) -> Iterator[Binding]:
        sensors = list(feed.sensors())
        for measure, tag in sensors:
            for column in self._all_of([tag.path, *(fallbacks if len(sensors) == 1 else ())])[:1]:
                yield Binding(column, line, measure, tag, feed)

    def _require_same(self, first: Binding, other: Binding) -> None:
        if first[:4] != other[:4]:
            raise InputError(
                f"the feeds read the column {self.header[first.column]!r} in more than one way; "
                "say which with --column MEASURE=HEADER[:UNIT]"
            )

    def _of_known_lines(self, bindings: list[Binding], name: str) -> list[Binding] | str:
        if known := [binding for binding in bindings if binding.line in self._lines]:
            return known
        if name and name not in self._lines:
            return unknown("line", name, self._lines)
        if bindings:
            return "names no line; give one with --line"
        return (
            f"no column is a measure or a feed's path; name one of {', '.join(self.header[:20])} "
            "with --column MEASURE=HEADER"
        )


def cells_in(cells: Sequence[str], columns: Sequence[int]) -> str:
    return " ".join(cells[column].strip() for column in columns if column < len(cells)).strip()


def _find_header(rows: Iterator[tuple[int, list[str]]], times: Sequence[str]) -> list[str]:
    """The first row that names the time and another column. A title such as `Date, 2027-05-03` does not."""
    wanted = set(map(folded, times))
    for _, cells in islice(rows, _ROWS_ABOVE_HEADER):
        names = [cell.strip() for cell in cells]
        names[:1] = [name.lstrip(";# ") for name in names[:1]]  # Some programs write the header as a comment.
        is_title = sum(bool(name) and not re.fullmatch(r"[\d\W]+", name) for name in names) < 2
        has_pens = len(times) > 1 and sum(map(names_a_time, names)) > 1
        if not is_title and (has_pens or not wanted.isdisjoint(map(folded, names))):
            return names
    raise InputError(
        f"has no header with a time column ({', '.join(times)}) and another; name it with --column ts=HEADER"
    )
