"""Ids are any text, but cells are trimmed and cannot hold every character.

So an id that a cell would change is written as a JSON string, quotes included, and a cell that
holds a JSON string is read as one.
"""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

_BLANK = r"[\s\0\u200b\ufeff]"
_EDGES = re.compile(rf"\A{_BLANK}+|(?<!{_BLANK}){_BLANK}+\Z")
_EXCEL_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|(?<=x005[Ff])_")
_SEPARATOR = re.compile(r"[,;，；、\n]")


def trimmed(text: str) -> str:
    return _EDGES.sub("", text)


def spell_id(id_: str) -> str:
    survives = id_.isprintable() and id_ == read_id(trimmed(id_)) and not _EXCEL_ESCAPE.search(id_)
    return id_ if survives else in_quotes(id_)


def likeness(id_: str) -> str:
    """The same for ids that a person takes for one, such as North and NORTH."""
    return unicodedata.normalize("NFKC", id_).casefold().rstrip(".")


def composed(id_: str) -> str:
    """The same for ids that differ only in how an accent was typed."""
    return unicodedata.normalize("NFC", id_)


def as_known(id_: str, known: Collection[str]) -> str:
    """The known spelling of an id, or else the id itself."""
    return id_ if id_ in known else next((each for each in known if composed(each) == composed(id_)), id_)


def spell_apart(ids: Iterable[str]) -> dict[str, str]:
    """By id. Those that look alike are put in quotes, which says that they are meant to differ."""
    alike = {id_: likeness(id_) for id_ in ids}
    counts = Counter(alike.values())
    return {id_: in_quotes(id_) if counts[look] > 1 else spell_id(id_) for id_, look in alike.items()}


def spell_ids(ids: Sequence[str]) -> str:
    plain = ", ".join(ids)
    if spell_id(plain) == plain and read_ids(plain) == list(ids):
        return plain
    return f"[{', '.join(map(in_quotes, ids))}]"


def in_quotes(text: str) -> str:
    literal = json.dumps(text, ensure_ascii=False)
    visible = "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in literal)
    return _EXCEL_ESCAPE.sub(r"\\u005f", visible)


def read_id(text: str) -> str:
    """Also takes `="007"`, which is how some programs keep a CSV cell from becoming a number."""
    if text.startswith(('"', '="')):
        with suppress(ValueError):
            return str(json.loads(text.removeprefix("=")))
    return text


def read_ids(text: str) -> list[str]:
    text = read_id(text)
    if text.startswith('["'):
        with suppress(ValueError, RecursionError):
            return [str(id_) for id_ in json.loads(text)]
    return [id_ for part in _SEPARATOR.split(text) if (id_ := trimmed(part))]
