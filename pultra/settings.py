"""The platform's settings. A flag beats the environment, which beats pultra.toml."""

import os
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr, model_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from application_layer.planning.settings import Planning
from data_layer.records.retention import Retention
from data_layer.sheets.settings import Sheets
from data_layer.state.plant import Tracking
from physical_gateway.mqtt.access import Credentials
from physical_gateway.protocols.feeds import Feed
from physical_gateway.protocols.modbus import Plc
from physical_gateway.protocols.opcua.settings import OpcUaAccess, OpcUaLine
from physical_gateway.protocols.sparkplug.settings import SparkplugDevice
from physical_gateway.remote.assignment import GatewayLines
from plant_model.errors import InputError
from plant_model.fields import Id
from plant_model.parsing import Document, parse
from pultra.files import read_bytes
from pultra.logs import LogFormat
from pultra.secret_settings import PlannerToken, checked_discreetly

DEFAULT_FILE = Path("pultra.toml")
_PATHS = ("problem", "data")


class InfluxAccess(Document):
    """InfluxDB 2 and 3 take a token; 1.x takes a user name and a password."""

    token: SecretStr | None = None
    username: str | None = None
    password: SecretStr | None = None

    def revealed(self) -> dict[str, str | None]:
        return {
            key: value.get_secret_value() if isinstance(value, SecretStr) else value for key, value in self
        }


class GrafanaAccess(Document):
    token: SecretStr | None = None
    """Of a service account that may edit data sources, folders and dashboards."""
    influx_url: str | None = None
    """Where Grafana reaches InfluxDB, if not where the platform does."""


class Settings(Document):
    problem: Path | None = None
    data: Path = Path("pultra-data")
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    planner_token: PlannerToken | None = None
    """Admits a planner, beside the stored tokens."""
    mqtt: str | None = None
    influx: str | None = None
    database: SecretStr | None = None
    grafana: str | None = None
    clock: Literal["wall", "simulated"] = "wall"
    log_format: LogFormat = "text"
    spool_limit_mb: Annotated[int, Field(ge=1)] = 1000
    takeover_seconds: Annotated[float, Field(ge=4, le=1_000_000)] = 30.0
    """How long a standby platform waits for a silent one, which stands down after half of it."""
    retention: Retention = Retention()
    mqtt_access: Credentials = Credentials()
    influx_access: InfluxAccess = InfluxAccess()
    grafana_access: GrafanaAccess = GrafanaAccess()
    opcua_access: OpcUaAccess = OpcUaAccess()
    planning: Planning = Planning()
    tracking: Tracking = Tracking()
    feeds: tuple[Feed, ...] = ()
    modbus: tuple[Plc, ...] = ()
    opcua: tuple[OpcUaLine, ...] = ()
    sparkplug: tuple[SparkplugDevice, ...] = ()
    gateways: dict[Id, GatewayLines] = Field(default_factory=dict)
    sheets: Sheets = Sheets()

    _discreetly = model_validator(mode="before")(checked_discreetly)

    @property
    def maps_sensors(self) -> bool:
        return bool(self.feeds or self.modbus or self.opcua or self.sparkplug)

    @property
    def records(self) -> str | Path:
        """The database's URL, or else the SQLite file in the data folder."""
        return self.database.get_secret_value() if self.database else self.data / "records.db"


class _Environment(Settings, BaseSettings):  # type: ignore[misc]
    """Lets pydantic-settings find PULTRA_PORT, PULTRA_PLANNING__APPROVAL and the rest."""


def load_settings(file: Path | None = None, **flags: object) -> Settings:
    """Flags that are None were not given. With no file named, pultra.toml is read if it is there."""
    file = file or (DEFAULT_FILE if DEFAULT_FILE.exists() else None)
    values = _read_file(file) if file else {}
    with InputError.within("the environment"):
        values = _merged(values, _read_environment())
        parse(Settings, values)
    return parse(Settings, values | {name: value for name, value in flags.items() if value is not None})


def _read_file(file: Path) -> dict[str, Any]:
    with InputError.within(file):
        try:
            values = tomllib.loads(read_bytes(file).decode("utf-8-sig"))
        except UnicodeDecodeError:
            raise InputError("not UTF-8 text; save the file as UTF-8") from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        parse(Settings, values)
    values.setdefault("data", Settings().data)  # Or another working folder would mean another plant.
    return values | {name: file.parent / values[name] for name in _PATHS if name in values}


def _read_environment() -> dict[str, Any]:
    source = EnvSettingsSource(_Environment, env_prefix="PULTRA_", env_nested_delimiter="__")
    if folder := os.environ.get("PULTRA_SECRETS_DIR"):
        source.env_vars = _read_secrets(Path(folder)) | dict(source.env_vars)
    try:
        return source()
    except SettingsError as error:
        raise InputError(str(error)) from None


def _read_secrets(folder: Path) -> dict[str, str]:
    """Each file is named after a variable and holds its value, as Docker and systemd hand secrets over."""
    try:
        files = [file for file in folder.iterdir() if file.name.upper().startswith("PULTRA_")]
        return {file.name.lower(): file.read_text("utf-8-sig").rstrip("\r\n") for file in files}
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}", "PULTRA_SECRETS_DIR") from None
    except UnicodeDecodeError:
        raise InputError("holds a file that is not UTF-8 text", "PULTRA_SECRETS_DIR") from None


def _merged(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    tables = {
        name: _merged(below[name], value)
        for name, value in above.items()
        if isinstance(value, dict) and isinstance(below.get(name), dict)
    }
    return below | above | tables
