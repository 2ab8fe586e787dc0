"""The JSON Schemas of the messages and files. `python -m pultra.schemas FOLDER` writes them."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import BaseModel, Field, TypeAdapter, create_model
from pydantic.json_schema import GenerateJsonSchema

from plant_model.clock import UnixMs
from plant_model.messages import MEASURES, Ack, ClockTick, LineEvent, LineSchedule, Status
from plant_model.problem import Problem
from plant_model.schedule import Objectives, Task
from simulators.scenario import Scenario

_DRAFT = GenerateJsonSchema.schema_dialect
_ARRIVAL = Field(None, description="Unix time or RFC 3339. By default, the time of arrival.")


def _object(name: str, **fields: Any) -> type[BaseModel]:
    return create_model(name, **fields)


def _shapes() -> dict[str, Any]:
    """Readings and tasks are tuples inside the platform, and objects outside."""
    reading = _object(
        "Reading", ts=(UnixMs | None, _ARRIVAL), **dict.fromkeys(MEASURES, (float | None, None))
    )
    task = _object("Task", **get_type_hints(Task) | {"setup_start": (float, None)})
    schedule = _object("Schedule", objectives=Objectives, tasks=list[task])  # type: ignore[valid-type]
    return {
        "telemetry": reading | list[reading],  # type: ignore[valid-type]
        "events": _object("LineEvent", __base__=LineEvent, ts=(UnixMs | None, _ARRIVAL)),
        "ack": Ack,
        "status": Status,
        "schedule": LineSchedule,
        "clock": ClockTick,
        "problem": Problem,
        "scenario": _object("Scenario", __base__=Scenario, problem=str | Problem),
        "front": _object(
            "Front",
            format=Literal[1],
            problem=str,
            chosen=Annotated[int, Field(ge=0)],
            search=(dict[str, Any], {}),
            schedules=list[schedule],  # type: ignore[valid-type]
        ),
    }


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def schemas() -> dict[str, dict[str, Any]]:
    return {
        name: {"$schema": _DRAFT} | TypeAdapter(shape).json_schema(schema_generator=_Generator)
        for name, shape in _shapes().items()
    }


if __name__ == "__main__":
    for name, schema in schemas().items():
        Path(sys.argv[1], f"{name}.json").write_text(json.dumps(schema, indent=2) + "\n")
