"""Checks of the settings that hold secrets. Unlike the usual ones, they never quote a value."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, SecretStr

MIN_TOKEN_LENGTH = 32

_SECRET_TEXTS = ("database", "planner_token")
_ACCESS_TABLES = ("mqtt_access", "influx_access", "grafana_access", "opcua_access")


def _hard_to_guess(token: SecretStr) -> SecretStr:
    if not re.fullmatch(rf"[!-~]{{{MIN_TOKEN_LENGTH},}}", token.get_secret_value()):
        cause = f"needs at least {MIN_TOKEN_LENGTH} ASCII characters and no spaces"
        raise ValueError(f"{cause}; `openssl rand -hex 32` makes one")
    return token


PlannerToken = Annotated[SecretStr, AfterValidator(_hard_to_guess)]


def checked_discreetly(settings: Any) -> Any:
    """Refuse, ahead of the usual checks, whatever they would refuse by quoting a secret."""
    if not isinstance(settings, dict):
        return settings
    texts = {name: settings.get(name) for name in _SECRET_TEXTS}
    for name in _ACCESS_TABLES:
        table = settings.get(name)
        if isinstance(table, str | int | float):
            raise ValueError(f"{name}: should be a table, as in [{name}]")
        if isinstance(table, dict):
            texts |= {f"{name}.{key}": value for key, value in table.items()}
    servers = settings.get("opcua")
    for index, table in enumerate(servers if isinstance(servers, list) else ()):
        if isinstance(table, dict):
            texts |= {f"opcua[{index}].{key}": table.get(key) for key in ("password", "key_password")}
    for name, value in texts.items():
        if isinstance(value, int | float):
            raise ValueError(f"{name}: should be text, in quotes")
    if isinstance(url := settings.get("database"), str) and url.startswith("postgres") and url.count("@") > 1:
        # The rest of the password would be taken for the host, which errors name.
        raise ValueError("database: write an @ in the user name or the password as %40")
    return settings
