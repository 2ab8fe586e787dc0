"""Everything that Pultra offers, one name a line. One that ends in "is required" is a demand."""

import inspect
import tempfile
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from typer.main import get_command

import pultra
from application_layer.search.algorithms import NAMES
from physical_gateway.remote.assignment import GatewayStatus
from plant_model.topics import GatewayChannel, LineChannel, Topics
from pultra.cli import build_app
from pultra.schemas import schemas
from pultra.settings import Settings
from pultra.wiring.platform import running_platform
from simulators.bundled import scenario_names
from tests.support.api import client_of
from tests.support.floor import Floor, small_plant

REQUIRED = " is required"


def offered():
    return sorted(
        {
            *_python(),
            *_commands(get_command(build_app()), "command pultra"),
            *(f"algorithm {name}" for name in NAMES),
            *(f"scenario {name}" for name in scenario_names()),
            *_routes(),
            *_topics(),
            *(f"metric {name}" for name in _metrics()),
            *_keys(Settings.model_json_schema(), "setting ", is_input=True),
            *_keys(GatewayStatus.model_json_schema(), "key gateway-status "),
            *(
                line
                for name, schema in schemas().items()
                for line in _keys(schema, f"key {name} ", is_input=name not in ("front", "schedule"))
            ),
        }
    )


def _python():
    for name in pultra.__all__:
        thing, subject = getattr(pultra, name), f"python pultra.{name}"
        yield subject
        if inspect.isfunction(thing):
            for index, each in enumerate(inspect.signature(thing).parameters.values()):
                place = "" if each.kind is each.KEYWORD_ONLY else f"{index}: "
                yield from _named(f"{subject} ({place}{each.name})", each.default is each.empty)
        else:
            yield from (f"{subject} .{attribute}" for attribute in _attributes(thing))


def _attributes(kind):
    if issubclass(kind, BaseModel):
        yield from kind.model_fields
    elif is_dataclass(kind):
        yield from (field.name for field in fields(kind))
    else:
        yield from getattr(kind, "_fields", ())
    if hasattr(kind, "to_json"):
        yield "to_json"


def _commands(command, subject):
    yield subject
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        for name in [f"<{arguments.index(each)}>"] if each in arguments else each.opts:
            yield from _named(f"{subject} {name}", each.required)
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(child, f"{subject} {name}")


def _routes():
    with tempfile.TemporaryDirectory() as folder:
        client = client_of(Floor(), Path(folder), inject=print)
        document = client.app.openapi()
        client.app.state.backend.series.close()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            subject = f"route {method.upper()} {path}"
            yield subject
            for each in operation.get("parameters", ()):
                yield from _named(f"{subject} ?{each['name']}", each["required"])
            if schema := _json_of(operation.get("requestBody", {})):
                yield from _keys(schema, f"{subject} takes ", document, is_input=True)
            for status, answer in operation["responses"].items():
                if status.startswith("2"):
                    yield f"{subject} {status}"
                    if not path.endswith("/problem"):  # Its keys are listed once, as the file's.
                        yield from _keys(_json_of(answer) or {}, f"{subject} gives ", document)


def _metrics():
    with (
        tempfile.TemporaryDirectory() as folder,
        running_platform(Settings(data=folder), small_plant()) as it,
    ):
        samples = (sample for family in it.backend.metrics.collect() for sample in family.samples)
        return {" ".join([each.name, *each.labels]) for each in samples if each.name.startswith("pultra_")}


def _json_of(body):
    return body.get("content", {}).get("application/json", {}).get("schema")


def _topics():
    topics = Topics("PLANT")
    lines = [topics.line("LINE", channel) for channel in get_args(LineChannel)]
    gateways = [topics.gateway("ID", channel) for channel in get_args(GatewayChannel)]
    return [f"topic {topic}" for topic in (topics.status, topics.clock, *lines, *gateways)]


def _keys(schema, prefix, root=None, *, is_input=False):
    root = root or schema
    if reference := schema.get("$ref"):
        if reference.endswith("/Problem") and not prefix.startswith("key problem"):
            return
        schema = root
        for step in reference.split("/")[1:]:
            schema = schema[step]
    for name, inner in schema.get("properties", {}).items():
        yield from _named(prefix + name, is_input and name in schema.get("required", ()))
        yield from _keys(inner, f"{prefix}{name}.", root, is_input=is_input)
    for value in schema.get("enum", [schema["const"]] if "const" in schema else ()):
        yield f"{prefix.removesuffix('.')} ={value}"
    parts = [*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")]
    for inner in (*parts, schema.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from _keys(inner, prefix, root, is_input=is_input)


def _named(name, is_required):
    return [name, name + REQUIRED] if is_required else [name]
