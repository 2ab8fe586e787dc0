"""Turns users' JSON into validated models, or into one message that names the place and the cause."""

import json
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from plant_model.errors import InputError, unknown

ModelT = TypeVar("ModelT", bound=BaseModel)

_PLAIN_CAUSES = {
    "missing": "is missing",
    "model_type": "should be an object",
    "model_attributes_type": "should be an object",
    "dict_type": "should be an object",
    "tuple_type": "should be a list",
    "string_type": "should be text, in quotes",
    "string_too_short": "should not be empty",
    "timezone_aware": "needs Z or an offset from UTC",
    "float_type": "should be a number",
    "int_type": "should be a whole number",
}


class Document(BaseModel):
    """A part of a user's file: immutable, and refusing keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = _keys_of(cls)
            for key in data:
                if key not in known:
                    cause = unknown("key", str(key), known)
                    raise PydanticCustomError("unknown_key", "{cause}", {"cause": cause})
        return data

    def changed(self, **fields: Any) -> Self:
        """A validated copy with some fields replaced. Cached look-ups are not copied."""
        return type(self)(**{key: getattr(self, name) for key, name in _keys_of(type(self)).items()} | fields)


@cache
def _keys_of(model: type[BaseModel]) -> dict[str, str]:
    """Each field's name, by its key in a file."""
    return {field.alias or name: name for name, field in model.model_fields.items()}


def parse_json(data: bytes | str) -> Any:
    """Parse JSON in UTF-8, -16 or -32, with or without a byte-order mark. A repeated key is refused."""
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON: {_syntax_cause(error)}", place) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError("not UTF-8 text; save the file as UTF-8", f"line {line}") from None
    except RecursionError:
        raise InputError("nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with too many digits") from None


def parse(model: type[ModelT], data: object) -> ModelT:
    """Validate parsed JSON as `model`, raising InputError for its first fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        fault = error.errors(include_url=False)[0]
        raise InputError(cause_of(fault), _place_of(fault["loc"], data)) from None


def cause_of(fault: ErrorDetails) -> str:
    """Pydantic's finding in plain words, with the value where that helps."""
    if fault["type"] == "too_short" and fault["ctx"]["min_length"] == 1:
        return "should not be empty"
    cause = _PLAIN_CAUSES.get(fault["type"]) or re.sub(
        r"^(Value error,|Input|Tuple|List|String|Dictionary) | after validation", "", fault["msg"]
    )
    value = fault.get("input")
    if cause.startswith("should be") and isinstance(value, str | int | float | None):
        return f"{cause}, not {json.dumps(value)[:60]}"
    return cause


def _syntax_cause(error: json.JSONDecodeError) -> str:
    """Name the slips that people make most, which the parser only calls unexpected."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not before and not after:
        return "it is empty"
    if before.endswith(",") and after.startswith(("]", "}")):
        return "a comma follows the last item"
    if after.startswith(("//", "/*", "#")):
        return "comments are not allowed"
    return error.msg


def _place_of(location: Sequence[int | str], data: object) -> str:
    """Spell a path such as `orders[2] (O3).window`, leaving out the steps that pydantic adds for unions."""
    place = ""
    for step in location:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            name = data.get("id") if isinstance(data, dict) else None
            place += f"[{step}] ({name[:60]})" if name and isinstance(name, str) else f"[{step}]"
        elif not step.startswith(("<", "[key]")) or (isinstance(data, dict) and step in data):
            data = data.get(step) if isinstance(data, dict) else None
            place += f".{step}" if place else step
    return place


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} appears twice in one object")
        found[key] = value
    return found
