"""The errors that a user can correct."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and is fit to show as it is."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause

    @staticmethod
    @contextmanager
    def within(source: object) -> Iterator[None]:
        """Name the file, or other source, in any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(str(error), place=str(source)) from None


class NotFoundError(InputError):
    """The thing named does not exist."""


class ConflictError(InputError):
    """The request is well formed, but what has already happened rules it out."""


def unknown(noun: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    hint = f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return f"unknown {noun} {name[:200]!r}{hint}"


def require_known(noun: str, names: Iterable[str | None], known: Collection[str], place: str) -> None:
    for name in names:
        if name is not None and name not in known:
            raise InputError(unknown(noun, name, known), place)
