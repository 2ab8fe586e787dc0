"""Which column of an export holds what."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import NamedTuple

from physical_gateway.protocols.feed_mapper import Mapper
from physical_gateway.protocols.feeds import TIME_KEYS, VALUE_KEY, Feed, Tag
from physical_gateway.protocols.sensors import UNITS, usual_spelling
from plant_model.errors import InputError, unknown
from plant_model.messages import MEASURES
from plant_model.parsing import parse

_ROWS_ABOVE_HEADER = 50
_NATIVE = parse(Feed, {measure: measure for measure in MEASURES})


class Binding(NamedTuple):
    """A column is this sensor of this line."""

    column: int
    line: str
    measure: str
    tag: Tag


@dataclass(frozen=True)
class Choices:
    """What the user said of one file."""

    line: str | None = None
    feed: Feed | None = None
    time_header: str | None = None
    line_header: str | None = None


def read_choices(line: str | None, columns: Sequence[str]) -> Choices:
    """From `--line`, and each `--column MEASURE=HEADER[:UNIT]`."""
    headers: dict[str, str] = {}
    tags: dict[str, list[dict[str, str]]] = {}
    for column in columns:
        role, _, header = (part.strip() for part in column.partition("="))
        if not header:
            raise InputError(f"should look like mold_temp_c=HEADER, not {column!r}", "--column")
        if role in ("ts", "line"):
            headers[role] = header
        elif role in MEASURES:
            path, _, unit = header.rpartition(":")
            has_unit = path and any(usual_spelling(unit) in units for units in UNITS.values())
            tags.setdefault(role, []).append({"path": path, "unit": unit} if has_unit else {"path": header})
        else:
            raise InputError(unknown("measure", role, (*MEASURES, "ts", "line")), "--column")
    with InputError.within("--column"):
        return Choices(line, parse(Feed, tags) if tags else None, headers.get("ts"), headers.get("line"))


def folded(header: str) -> str:
    return re.sub(r"[\s_]+", "", header.casefold())


class Columns:
    """Takes rows up to the header from `rows`, and leaves the rest."""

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
        times = [*(feed.ts for feed in feeds if feed.ts), *TIME_KEYS, "datetime", "date"]
        self.header = _find_header(rows, [choices.time_header] if choices.time_header else times)
        self._folded = [folded(name) for name in self.header]
        apart = [] if choices.time_header else self._all_of(["date", "time"])
        self.time = apart if len(apart) == 2 else self._all_of([choices.time_header, *times])[:1]
        """One column, or those of the date and of the time of day."""
        self._line = self._all_of([choices.line_header or "line"])
        self._topic = self._all_of(["topic", "tag", "tagname"])[:1]
        self._by_topic = bool(self._topic and self._mapper.subscriptions and not choices.feed)
        self._holds_a_sensor_a_row = folded(VALUE_KEY) in self._folded
        self._first_topics: dict[str, str] = {}
        chosen = [tag.path for _, tag in choices.feed.sensors()] if choices.feed else []
        for name in filter(None, [*chosen, choices.line_header]):
            if not self._all_of([name]):
                raise InputError(unknown("column", name, self.header))
        self.bindings = cache(self._bind)

    def source_of(self, cells: Sequence[str]) -> tuple[str, str]:
        """A row's topic and the name of its line. Either may be empty."""
        topic, name = cells_in(cells, self._topic), cells_in(cells, self._line) or self._choices.line or ""
        if self._by_topic:
            return topic, name
        if topic and self._holds_a_sensor_a_row and self._first_topics.setdefault(name, topic) != topic:
            raise InputError(
                f"mixes the sensors {self._first_topics[name][:200]!r} and {topic[:200]!r} in one column; "
                "map each with the topic of a feed, and leave out --column"
            )
        return "", name

    def _all_of(self, names: Sequence[str | None]) -> list[int]:
        found = [name for name in map(folded, filter(None, names)) if name in self._folded]
        if found and self._folded.count(found[0]) > 1:
            raise InputError(f"two columns are named {self.header[self._folded.index(found[0])]!r}")
        return [self._folded.index(name) for name in found]

    def _bind(self, topic: str, name: str) -> list[Binding] | str:
        """The sensors in rows from this source, or why there are none."""
        if self._by_topic:
            routes, faults = self._mapper.routes(topic)
            if bindings := [one for feed, line in routes for one in self._bind_feed(feed, line, VALUE_KEY)]:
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

    def _bind_feed(self, feed: Feed, line: str, fallback: str | None = None) -> Iterator[Binding]:
        sensors = list(feed.sensors())
        for measure, tag in sensors:
            for column in self._all_of([tag.path, fallback if len(sensors) == 1 else None])[:1]:
                yield Binding(column, line, measure, tag)

    def _require_same(self, first: Binding, other: Binding) -> None:
        if first != other:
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
        is_title = sum(bool(name) and not re.fullmatch(r"[\d\W]+", name) for name in names) < 2
        if not is_title and not wanted.isdisjoint(map(folded, names)):
            return names
    raise InputError(
        f"has no header with a time column ({', '.join(times)}) and another; name it with --column ts=HEADER"
    )
