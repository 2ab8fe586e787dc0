"""An OPC UA server's numbers, as the text of an `[[opcua]]` table."""

import asyncio
from contextlib import aclosing

from physical_gateway.protocols.opcua.collecting import connector_to
from physical_gateway.protocols.opcua.settings import NodeAddress, OpcUaServer
from plant_model.errors import InputError
from plant_model.messages import MEASURES
from plant_model.parsing import parse
from pultra.settings import Settings


def print_table(settings: Settings, url: str, under: str | None, limit: int, sha256: str | None) -> None:
    """It signs in as the settings' table for this URL does, or else with `[opcua_access]`."""
    given = parse(OpcUaServer, {"url": url, "server_sha256": sha256})
    known = next((table for table in settings.opcua if table.url == given.url), given)
    server = known.with_access(settings.opcua_access)
    server = server.changed(server_sha256=given.server_sha256 or server.server_sha256)
    try:
        start = NodeAddress.read(under) if under else None
    except ValueError as error:
        raise InputError(str(error), "--under") from None
    asyncio.run(_print_numbers(server, start, limit))


async def _print_numbers(server: OpcUaServer, start: NodeAddress | None, limit: int) -> None:
    connector = connector_to(server)
    from physical_gateway.protocols.opcua.browsing import numbers_in
    from physical_gateway.protocols.opcua.session import SessionError

    try:
        async with connector.session() as client, aclosing(numbers_in(client, start)) as numbers:
            print(f"[[opcua]]\nurl = {_quoted(server.url)}")
            if server.server_sha256:
                print(f"server_sha256 = {_quoted(server.server_sha256)}")
            print(f'line = "LINE"\n## Replace "# MEASURE" with one of {", ".join(MEASURES)}.')
            listed = 0
            async for address, path, value in numbers:
                if (listed := listed + 1) > limit:
                    print("## There are more. Give --under with a node, or a higher --limit.")
                    break
                print(f"# MEASURE = {_quoted(str(address))}  # {_escaped(path)} = {value}")
    except SessionError as error:
        raise InputError(str(error), server.url) from None


def _quoted(text: str) -> str:
    return '"' + _escaped(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _escaped(text: str) -> str:
    """A server's names must neither break out of their line nor steer the terminal."""
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
