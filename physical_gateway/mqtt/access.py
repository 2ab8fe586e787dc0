"""Where a broker is, and how to sign in to it."""

import ssl
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, SecretStr

from plant_model.errors import InputError

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Credentials(BaseModel):
    """A password, a client certificate, both or neither. The files are PEM, and need an mqtts:// URL."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    username: str | None = None
    password: SecretStr | None = None
    ca_file: Path | None = None
    """Who signed the broker's certificate. By default, any authority that the system trusts."""
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password: SecretStr | None = None


class Address(NamedTuple):
    host: str
    port: int
    tls: ssl.SSLContext | None


def locate(url: str, credentials: Credentials) -> Address:
    """Check the URL and the credentials without touching the network. No error quotes the URL."""
    place = "the MQTT URL"
    if "@" in url:
        raise InputError("should hold no user name or password; give those as settings", place)
    malformed = InputError("should look like mqtt://host:1883 or mqtts://host:8883", place)
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise malformed from None
    if parts.scheme not in _DEFAULT_PORTS or not host or port == 0 or parts.path.strip("/") or parts.query:
        raise malformed
    if credentials.password and not credentials.username:
        raise InputError("needs a user name", "the MQTT password")
    if parts.scheme == "mqtt" and (credentials.ca_file or credentials.cert_file or credentials.key_file):
        raise InputError("should begin with mqtts://, since certificates are set", place)
    tls = _tls_context(credentials) if parts.scheme == "mqtts" else None
    return Address(host, port or _DEFAULT_PORTS[parts.scheme], tls)


def _tls_context(credentials: Credentials) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=credentials.ca_file)
    except OSError as error:
        cause = f"cannot be read as a PEM certificate: {error.strerror}"
        raise InputError(cause, str(credentials.ca_file)) from None
    if credentials.cert_file:
        # With no password at all, OpenSSL would prompt on the terminal for an encrypted key.
        password = credentials.key_password.get_secret_value() if credentials.key_password else ""
        try:
            context.load_cert_chain(credentials.cert_file, credentials.key_file, password)
        except OSError as error:
            files = " and ".join(str(file) for file in (credentials.cert_file, credentials.key_file) if file)
            raise InputError(
                f"cannot be read as a certificate and its key: {error.strerror}", files
            ) from None
    elif credentials.key_file:
        raise InputError("a key needs its certificate too", str(credentials.key_file))
    return context
