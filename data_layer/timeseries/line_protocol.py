"""InfluxDB's text formats. Ids are percent-encoded, since no escape carries a newline or a last backslash."""

from itertools import chain
from typing import Any

from pydantic_core import to_json

from data_layer.timeseries.series import Point
from plant_model.messages import MEASURES, Reading
from plant_model.topics import encode_id

_MEASUREMENT_ESCAPES = str.maketrans({",": r"\,", " ": r"\ "})
_NAME_ESCAPES = str.maketrans({",": r"\,", " ": r"\ ", "=": r"\="})
_TEXT_ESCAPES = str.maketrans({'"': r"\"", "\\": "\\\\"})


def telemetry_rows(readings: list[Reading], plant: str, run: str | None) -> list[str]:
    """One row for each reading, timed in milliseconds. Each reading must have a measure."""
    tags = f",plant={_name(plant)}" + (f",run={_name(run)}" if run else "")
    flat: list[Any] = list(chain.from_iterable(readings))
    width = len(Reading._fields)
    lines, *columns = (flat[column::width] for column in range(width))
    keys = {line: f"telemetry,line={_name(line)}{tags}" for line in set(lines)}
    # Spelling the numbers is most of the work, and the JSON writer does it several times as fast as `repr`.
    spelt = [to_json(column).decode()[1:-1].split(",") for column in columns]
    return [
        f"{keys[line]} mold_temp_c={mold},oven_temp_c={oven},speed_m_per_min={speed},length_m={length} {ts}"
        if "null" not in (mold, oven, speed, length)
        else f"{keys[line]} {_present(mold, oven, speed, length)} {ts}"
        for line, ts, mold, oven, speed, length in zip(lines, *spelt, strict=True)
    ]


def point_row(point: Point, plant: str) -> str | None:
    """None for a point with nothing to store."""
    tagged = point._replace(tags={**point.tags, "plant": plant})
    tags = ",".join(f"{_name(name)}={_name(value)}" for name, value in tagged.storable_tags().items())
    fields = ",".join(f"{_name(name)}={_value(value)}" for name, value in point.storable_fields().items())
    measurement = encode_id(point.measurement).translate(_MEASUREMENT_ESCAPES)
    return f"{measurement},{tags} {fields} {point.ts_ms}" if fields else None


def run_tag_row(measurement: str, plant: str, ts_ms: int) -> str:
    """A row that is there only for its tag `run`. No id is spelt as a slash, so it belongs to no run."""
    return f"{measurement},plant={_name(plant)},run=/ placeholder=true {ts_ms}"


def tag_literal(text: str) -> str:
    """The InfluxQL string that equals an id's tag."""
    return "'" + encode_id(text).replace("'", r"\'") + "'"


def identifier(name: str) -> str:
    return f'"{name.translate(_TEXT_ESCAPES)}"'


def _present(*values: str) -> str:
    return ",".join(
        f"{name}={value}" for name, value in zip(MEASURES, values, strict=True) if value != "null"
    )


def _name(text: str) -> str:
    return encode_id(text).translate(_NAME_ESCAPES)


def _value(value: float | str | bool) -> str:
    return f'"{value.translate(_TEXT_ESCAPES)}"' if isinstance(value, str) else str(value).lower()
