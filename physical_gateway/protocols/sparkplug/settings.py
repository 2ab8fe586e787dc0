"""The `[[sparkplug]]` tables."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from physical_gateway.protocols.sensors import MeasureSensors, Sensor
from plant_model.fields import Id

NAMESPACE = "spBv1.0"


def _one_level(name: str) -> str:
    if not name.isprintable() or any(mark in name for mark in "/+#"):
        raise ValueError("should hold no /, + or #, and no control characters")
    return name


_Level = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_level)]


class MetricSensor(Sensor):
    metric: Annotated[str, Field(min_length=1, max_length=1000)]

    @model_validator(mode="before")
    @classmethod
    def _from_a_name_alone(cls, data: Any) -> Any:
        return {"metric": data} if isinstance(data, str) else data


class SparkplugDevice(MeasureSensors[MetricSensor]):
    """With no `device`, the metrics are the edge node's own."""

    group: _Level
    node: _Level
    device: _Level | None = None
    line: Id
    primary_host: _Level | None = None
    """The host id that this edge node waits for, if Pultra is to be that host."""

    def __str__(self) -> str:
        return "/".join(filter(None, (self.group, self.node, self.device)))

    def zone_of(self, sensor: MetricSensor) -> str:
        return f"{self} {sensor.metric}"
