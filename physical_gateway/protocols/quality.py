"""Quality flags, as gateways and historians write them: words, booleans and OPC codes."""

import re
from collections.abc import Collection

Flag = bool | int | str

_GOOD_WORD = re.compile(r"(good|ok$|valid$|true$|gut$)")
_BAD_WORD = re.compile(r"(bad|uncertain|invalid|false$|stale|error|fault|fail|questionable|schlecht)")
_CLASSIC_QUALITY_BITS = 0xC0
_LARGEST_CLASSIC = 0xFFFF
_UA_SEVERITY_BITS = 0xC000_0000


def is_good(flag: object, *, zero_is_good: bool = False, good: Collection[Flag] = ()) -> bool | None:
    """None if it is no quality flag. Uncertain is not good. If `good` lists any flags, only those are good.

    0 is Bad in OPC Classic and as a boolean, but Good as an OPC UA status code, so the caller says which.
    """
    if isinstance(flag, dict):  # OPC UA's JSON form of a status code.
        named = {key.lower(): value for key, value in flag.items()}
        return is_good(named.get("code", named.get("symbol", named.get("value"))), zero_is_good=True)
    flag = _plain(flag)
    if good:
        return flag in map(_plain, good)
    if isinstance(flag, bool):
        return flag
    if isinstance(flag, str):
        return says_good(flag)
    if not isinstance(flag, int):
        return None
    if flag in (0, 1):
        return zero_is_good != bool(flag)
    if 0 < flag <= _LARGEST_CLASSIC:
        return flag & _CLASSIC_QUALITY_BITS == _CLASSIC_QUALITY_BITS
    return not flag & _UA_SEVERITY_BITS


def says_good(word: str) -> bool | None:
    """None if the word is not about quality."""
    word = word.strip().lower()
    return True if _GOOD_WORD.match(word) else False if _BAD_WORD.match(word) else None


def _plain(flag: object) -> object:
    if isinstance(flag, float) and flag.is_integer():
        return int(flag)
    if not isinstance(flag, str):
        return flag
    text = flag.strip().lower()
    if re.fullmatch(r"0x[\da-f]{1,8}", text, re.ASCII):
        return int(text, 16)
    if re.fullmatch(r"-?\d+([.,]\d*)?(e[+-]?\d+)?", text, re.ASCII):
        return _plain(float(text.replace(",", ".")))
    return text
