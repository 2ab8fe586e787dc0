"""The `[[opcua]]` tables, and `[opcua_access]`."""

import re
from pathlib import Path
from typing import Annotated, Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from physical_gateway.protocols.sensors import MeasureSensors, Sensor
from plant_model.fields import Id
from plant_model.parsing import Document

DEFAULT_PORT = 4840

_NODE_ID = re.compile(
    r"(?:nsu=(?P<uri>[^;]+);|ns=(?P<index>\d{1,4});)?"
    r"(?P<identifier>i=\d{1,10}|s=.+|g=[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}"
    r"|b=(?:[\w+/]{4})*[\w+/]{2}[\w+/=]{2})",
    re.ASCII | re.DOTALL,
)


class NodeAddress(NamedTuple):
    namespace: str | int
    """A URI, or an index, which a server may give to another namespace when it restarts."""
    identifier: str

    @classmethod
    def read(cls, text: str) -> "NodeAddress":
        """Raises ValueError."""
        parts = _NODE_ID.fullmatch(text)
        if not parts or (parts["identifier"].startswith("i=") and int(parts["identifier"][2:]) >= 2**32):
            raise ValueError("should be a node id such as nsu=urn:plc;s=Die.Temp; `pultra browse` lists them")
        return cls(unquote(parts["uri"]) if parts["uri"] else int(parts["index"] or 0), parts["identifier"])

    def __str__(self) -> str:
        if isinstance(self.namespace, int):
            return f"ns={self.namespace};{self.identifier}"
        return f"nsu={re.sub('[%;]', lambda mark: quote(mark[0]), self.namespace)};{self.identifier}"


def _valid_node(text: str) -> str:
    NodeAddress.read(text)
    return text


def _valid_url(url: str) -> str:
    if "@" in url:
        raise ValueError("may hold no user name or password; give those as settings")
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        if parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0 and url.isprintable():
            return (
                url
                if parts.port
                else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:{DEFAULT_PORT}").geturl()
            )
    except ValueError:
        pass
    raise ValueError("needs the form opc.tcp://host:4840")


def _valid_fingerprint(text: str) -> str:
    digits = re.sub("[: ]", "", text).lower()
    if not re.fullmatch(r"[\da-f]{64}", digits, re.ASCII):
        raise ValueError("should be the 64 hexadecimal digits of a SHA-256 fingerprint")
    return digits


class OpcUaAccess(Document):
    """Who Pultra is to a server. With a certificate, the connection is signed and, if possible, encrypted."""

    username: str | None = None
    password: SecretStr | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password: SecretStr | None = None


class OpcUaServer(OpcUaAccess):
    """Where a server is, and how to know it. What it leaves out of its access comes from `[opcua_access]`."""

    url: Annotated[str, AfterValidator(_valid_url)]
    server_sha256: Annotated[str, AfterValidator(_valid_fingerprint)] | None = None
    server_cert_file: Path | None = None
    trust_any_server: bool = False

    def with_access(self, shared: OpcUaAccess) -> "OpcUaServer":
        """The server alone, so that lines on one server give equal values. A password goes with its user."""
        keys = {name: getattr(self, name) for name in OpcUaServer.model_fields}
        for first, *rest in (("username", "password"), ("cert_file", "key_file", "key_password")):
            if keys[first] in (None, getattr(shared, first)):
                keys |= {name: getattr(shared, name) for name in (first, *rest) if keys[name] is None}
        return OpcUaServer(**keys)


class NodeSensor(Sensor):
    node: Annotated[str, Field(max_length=5000), AfterValidator(_valid_node)]

    @model_validator(mode="before")
    @classmethod
    def _from_a_node_alone(cls, data: Any) -> Any:
        return {"node": data} if isinstance(data, str) else data


class OpcUaLine(MeasureSensors[NodeSensor], OpcUaServer):
    line: Id
    period_seconds: Annotated[float, Field(ge=0.05, le=60)] = 1.0
    """How often the server is asked to look for changes."""

    def zone_of(self, sensor: NodeSensor) -> str:
        return f"{self.url} {sensor.node}"
