"""Opens a session with a server that is known, and closes it again: a PLC has only a few."""

import logging
from base64 import b64decode, b64encode
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any
from uuid import UUID

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import CertProperties, x509_from_der
from asyncua.ua.uaerrors._base import UaError, UaStatusCodeError
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.serialization import Encoding

from physical_gateway.protocols.opcua.settings import NodeAddress, OpcUaServer
from plant_model.errors import InputError

TIMEOUT_S = 5

_SESSION_TIMEOUT_MS = 30_000
_NEVER_S = 10**6
_STRONGEST_FIRST = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
    security_policies.SecurityPolicyBasic256Sha256,
)
_NO_SECURITY = security_policies.SecurityPolicyNone.URI
_MODES = (ua.MessageSecurityMode.SignAndEncrypt, ua.MessageSecurityMode.Sign)


class SessionError(Exception):
    """Its text follows the server's name in a sentence."""


class _DiscreetClient(Client):
    def server_policy(self, token_type: ua.UserTokenType) -> ua.UserTokenPolicy:
        policy = super().server_policy(token_type)
        is_plain = (
            policy.SecurityPolicyUri in (None, "", _NO_SECURITY) and self.security_policy.Mode != _MODES[0]
        )
        if token_type == ua.UserTokenType.UserName and is_plain:
            raise SessionError("takes no encrypted password on this connection; set cert_file and key_file")
        return policy


class Connector:
    """Reads the server's files at once, and raises InputError if they cannot be used."""

    def __init__(self, server: OpcUaServer) -> None:
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # It would log an outage every second.
        self.server = server
        if bool(server.cert_file) != bool(server.key_file):
            raise InputError("needs both cert_file and key_file, or neither", server.url)
        if server.password and not server.username:
            raise InputError("has a password, and needs a username", server.url)
        self._trusted = {server.server_sha256} if server.server_sha256 else set()
        if server.server_cert_file:
            self._trusted.add(_fingerprint(_read_certificate(server.server_cert_file)))
        if self._trusted and not (server.cert_file or server.username):
            raise InputError("can prove who it is only if cert_file and key_file are set", server.url)
        self._identity = _read_identity(server)

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Client]:
        """Raises SessionError for whatever goes wrong with the server, inside the block too."""
        # asyncua's own reconnect keeps the old namespace indexes, and its watchdog is too hasty for a PLC.
        client = _DiscreetClient(self.server.url, TIMEOUT_S, watchdog_intervall=_NEVER_S)
        client.name = client.description = "Pultra"
        client.application_uri = client.product_uri = "urn:pultra"
        client.session_timeout = _SESSION_TIMEOUT_MS
        try:
            await self._secure(client)
            await client.connect()
            try:
                yield client
            finally:
                await client.disconnect()
        except UaStatusCodeError as error:
            raise SessionError(f"answered {ua.StatusCode(error.code).name}") from None
        except TimeoutError:
            raise SessionError("does not answer") from None
        except OSError:
            raise SessionError("cannot be reached") from None
        except UaError as error:
            advice = "; if it needs security, set cert_file and key_file" * ("endpoint" in str(error))
            raise SessionError(f"cannot be used: {str(error)[:200]}{advice}") from None
        finally:
            client.disconnect_socket()

    async def _secure(self, client: Client) -> None:
        if self.server.username:
            client.set_user(self.server.username)
            client.set_password(self.server.password.get_secret_value() if self.server.password else "")
            client.certificate_validator = self._validate
        if not self._identity:
            return
        client.application_uri, certificate, key = self._identity
        endpoints = await client.connect_and_get_server_endpoints()
        offered = {(endpoint.SecurityMode, endpoint.SecurityPolicyUri): endpoint for endpoint in endpoints}
        for mode in _MODES:
            for policy in _STRONGEST_FIRST:
                endpoint = offered.get((mode, policy.URI))
                if endpoint and (shown := x509_from_der(endpoint.ServerCertificate)):
                    await self._validate(shown)
                    await client.set_security(
                        policy,
                        certificate,
                        key,
                        server_certificate=shown.public_bytes(Encoding.DER),
                        mode=mode,
                    )
                    return
        raise SessionError("offers no security policy that is safe, such as Basic256Sha256")

    async def _validate(self, certificate: x509.Certificate, _: Any = None) -> None:
        if not self.server.trust_any_server and (shown := _fingerprint(certificate)) not in self._trusted:
            raise SessionError(
                f'is not trusted. If this is its certificate\'s fingerprint, set server_sha256 = "{shown}"'
            )


def node_id(address: NodeAddress, namespaces: Sequence[str]) -> ua.NodeId | None:
    """None if this session's server has no such namespace."""
    namespace, (kind, _, text) = address.namespace, address.identifier.partition("=")
    if isinstance(namespace, str) and namespace not in namespaces:
        return None
    readers: dict[str, Any] = {"i": int, "s": str, "g": UUID, "b": b64decode}
    index: Any = namespaces.index(namespace) if isinstance(namespace, str) else namespace
    return ua.NodeId(readers[kind](text), index)


def address_of(node: ua.NodeId, namespaces: Sequence[str]) -> NodeAddress:
    key, index = node.Identifier, node.NamespaceIndex
    if isinstance(key, bytes):
        identifier = f"b={b64encode(key).decode()}"
    else:
        identifier = f"{'i' if isinstance(key, int) else 's' if isinstance(key, str) else 'g'}={key}"
    return NodeAddress(namespaces[index] if index < len(namespaces) else index, identifier)


def _fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", str(file)) from None


def _read_certificate(file: Path) -> x509.Certificate:
    data = _read(file)
    try:
        return (x509.load_pem_x509_certificate if b"-----BEGIN" in data else x509.load_der_x509_certificate)(
            data
        )
    except ValueError:
        raise InputError("is not a PEM or DER certificate", str(file)) from None


def _read_identity(server: OpcUaServer) -> tuple[str, CertProperties, CertProperties] | None:
    """The application URI, which servers compare with that in the certificate; the certificate; its key."""
    if not (server.cert_file and server.key_file):
        return None
    certificate, data = _read_certificate(server.cert_file), _read(server.key_file)
    names = [
        each.value for each in certificate.extensions if isinstance(each.value, x509.SubjectAlternativeName)
    ]
    uris = names[0].get_values_for_type(x509.UniformResourceIdentifier) if names else []
    if not uris:
        raise InputError("needs a URI as a subjectAltName, such as URI:urn:pultra", str(server.cert_file))
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = load(data, server.key_password.get_secret_value().encode() if server.key_password else None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError("is not a private key, or key_password is wrong", str(server.key_file)) from None
    if key.public_key() != certificate.public_key():
        raise InputError(f"is not the key of {server.cert_file}", str(server.key_file))
    plain = key.private_bytes(Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return uris[0], CertProperties(certificate.public_bytes(Encoding.DER)), CertProperties(plain)
