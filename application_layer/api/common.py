"""Types that many routes share: timestamps, paging and time ranges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Path, Query
from pydantic import BaseModel, PlainSerializer, WithJsonSchema
from starlette.convertors import PathConvertor, register_url_convertor

from plant_model.clock import LATEST_MS, to_rfc3339
from plant_model.errors import InputError

ItemT = TypeVar("ItemT")
SourceT = TypeVar("SourceT")

MAX_NUMBER = 2**31 - 1

Timestamp = Annotated[
    int,
    PlainSerializer(lambda ms: to_rfc3339(min(ms, LATEST_MS))),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
"""An instant in an answer: milliseconds in the code, RFC 3339 in UTC on the wire, and 2255 at most."""
Number = Annotated[int, Path(ge=0, le=MAX_NUMBER)]


class _AnyText(PathConvertor):
    """`{id:text}` takes an id with slashes or line breaks in it."""

    regex = r"[\s\S]+"


register_url_convertor("text", _AnyText())


class Page(BaseModel, Generic[ItemT]):
    items: list[ItemT]
    next: int | None
    """The `cursor` of the next page, or null on the last."""


@dataclass
class _Paging:
    cursor: Annotated[
        int | None, Query(ge=0, le=MAX_NUMBER, description="The `next` of the page before.")
    ] = None
    limit: Annotated[int, Query(ge=1, le=1000)] = 100

    def slice(self, every: Sequence[SourceT], view: Callable[[SourceT], ItemT]) -> Page[ItemT]:
        """A page of a list that is at hand."""
        start = self.cursor or 0
        end = start + self.limit
        return Page(items=[view(item) for item in every[start:end]], next=end if end < len(every) else None)

    def fetch(
        self,
        newest_first: Callable[[int | None, int], Sequence[SourceT]],
        key: Callable[[SourceT], int],
        view: Callable[[SourceT], ItemT],
    ) -> Page[ItemT]:
        """A page of history, which stays the same page while newer entries arrive."""
        found = newest_first(self.cursor, self.limit + 1)
        shown = found[: self.limit]
        return Page(
            items=[view(item) for item in shown], next=key(shown[-1]) if found[self.limit :] else None
        )


@dataclass
class TimeRange:
    from_ms: Annotated[int, Query(alias="from", ge=0, le=LATEST_MS, description="Unix milliseconds.")]
    to_ms: Annotated[int, Query(alias="to", ge=0, le=LATEST_MS, description="Unix milliseconds.")]

    def __post_init__(self) -> None:
        if self.to_ms <= self.from_ms:
            raise InputError("should be after from", "to")


Paging = Annotated[_Paging, Depends()]
TimeRangeDep = Annotated[TimeRange, Depends()]
