"""`pultra browse`."""

from typing import Annotated

from typer import Argument, Option

from pultra import options


def browse(
    url: Annotated[str, Argument(help="The server, such as opc.tcp://plc-11:4840.")],
    under: Annotated[str | None, Option(metavar="NODE", help="List only what is below this node.")] = None,
    limit: Annotated[int, Option(min=1, help="The most nodes to list.")] = 500,
    server_sha256: Annotated[str | None, Option(help="Trust the certificate with this fingerprint.")] = None,
    config: options.Config = None,
) -> None:
    """List the numbers that an OPC UA server offers, as lines to paste into the settings."""
    from pultra.browsing import print_table
    from pultra.settings import load_settings

    print_table(load_settings(config), url, under, limit, server_sha256)
