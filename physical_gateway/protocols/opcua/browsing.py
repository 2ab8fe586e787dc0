"""Finds the numbers that a server offers."""

from collections import deque
from collections.abc import AsyncGenerator
from typing import NamedTuple

from asyncua import ua
from asyncua.client.client import Client

from physical_gateway.protocols.opcua.session import SessionError, address_of, node_id
from physical_gateway.protocols.opcua.settings import NodeAddress


class FoundNumber(NamedTuple):
    address: NodeAddress
    path: str
    value: str
    """Its number, or its status if that is not good."""


async def numbers_in(client: Client, under: NodeAddress | None) -> AsyncGenerator[FoundNumber]:
    """The nearest first. It leaves out the nodes that the standard gives every server."""
    namespaces = await client.get_namespace_array()
    start = node_id(under, namespaces) if under else client.nodes.objects.nodeid
    if start is None:
        raise SessionError(f"does not have the namespace of {under}")
    await client.get_node(
        start
    ).read_browse_name()  # Browsing an unknown node would find nothing, in silence.
    waiting, seen = deque([(start, "")]), {start}
    while waiting:
        parent, above = waiting.popleft()
        for child in await client.get_node(parent).get_children_descriptions():
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            if node in seen or not node.NamespaceIndex:
                continue
            seen.add(node)
            path = f"{above}{child.DisplayName.Text or child.BrowseName.Name}"
            waiting.append((node, f"{path}/"))
            if child.NodeClass == ua.NodeClass.Variable:
                data = await client.get_node(node).read_data_value(raise_on_bad_status=False)
                raw = data.Value.Value if data.Value else None
                if data.StatusCode is not None and not data.StatusCode.is_good():
                    yield FoundNumber(address_of(node, namespaces), path, data.StatusCode.name)
                elif isinstance(raw, int | float) and not isinstance(raw, bool):
                    yield FoundNumber(address_of(node, namespaces), path, f"{raw:.7g}")
