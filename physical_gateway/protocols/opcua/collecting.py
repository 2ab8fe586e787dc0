"""Keeps a session with each server, on one thread for all of them, and spools what they send."""

import asyncio
import logging
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from physical_gateway.protocols.opcua.settings import OpcUaAccess, OpcUaLine, OpcUaServer
from physical_gateway.protocols.sampling import Sampler
from physical_gateway.protocols.zones import Setpoints
from physical_gateway.spooling.forwarding import Forwarder
from plant_model.clock import Clock
from plant_model.errors import InputError, unknown
from plant_model.extras import needing_extra
from plant_model.messages import Status
from plant_model.sink import Notice, Sink

if TYPE_CHECKING:
    from physical_gateway.protocols.opcua.session import Connector

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 5.0
_CLOSING_S = 12

OnTrouble = Callable[[str, str | None], None]
"""Takes a subject and what is wrong with it, or None when all is well."""


class ServedLines(NamedTuple):
    """The lines that share one session."""

    connector: "Connector"
    tables: list[OpcUaLine]


def connector_to(server: OpcUaServer) -> "Connector":
    """Raises InputError if asyncua is missing, or a certificate cannot be used."""
    with needing_extra("opcua", "OPC UA", "opcua"):
        from physical_gateway.protocols.opcua.session import Connector
    return Connector(server)


def servers_of(
    tables: Sequence[OpcUaLine],
    access: OpcUaAccess,
    lines: Collection[str],
    taken: Collection[str] | None = None,
) -> list[ServedLines]:
    """Those of the `taken` lines, or of all. It does not touch the network. Raises InputError."""
    by_server: dict[OpcUaServer, list[OpcUaLine]] = {}
    for index, table in enumerate(tables):
        if table.line not in lines:
            raise InputError(unknown("line", table.line, lines), f"opcua[{index}]")
        if taken is None or table.line in taken:
            by_server.setdefault(table.with_access(access), []).append(table)
    return [ServedLines(connector_to(server), served) for server, served in by_server.items()]


@contextmanager
def collecting(
    servers: Sequence[ServedLines], sink: Sink, on_trouble: OnTrouble, clock: Clock, setpoints: Setpoints
) -> Iterator[None]:
    """A server that is down is tried again and again, and delays no other."""
    stopping: Future[None] = Future()
    collector = _Collector(Sampler(setpoints, vouched=True), Forwarder(sink), on_trouble, clock)
    thread = threading.Thread(
        target=lambda: asyncio.run(collector.run(servers, stopping)), name="opcua", daemon=True
    )
    if servers:
        thread.start()
    try:
        yield
    finally:
        stopping.set_result(None)
        if servers:
            thread.join(_CLOSING_S)


class _Collector(NamedTuple):
    sampler: Sampler
    out: Forwarder
    on_trouble: OnTrouble
    clock: Clock

    async def run(self, servers: Sequence[ServedLines], stopping: Future[None]) -> None:
        tasks = [asyncio.create_task(self._follow(served)) for served in servers]
        await asyncio.wrap_future(stopping)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self.out.flush()

    async def _follow(self, served: ServedLines) -> None:
        from physical_gateway.protocols.opcua.session import SessionError
        from physical_gateway.protocols.opcua.subscribing import NodeSubscription

        url, lines = served.connector.server.url, list(dict.fromkeys(table.line for table in served.tables))
        subject, pause_s, reported = f"OPC UA of {lines[0]} at {url}", _FIRST_RETRY_S, None
        while True:
            try:
                async with served.connector.session() as client:
                    subscription = NodeSubscription(client, served.tables, self.sampler, self.out, self.clock)
                    await subscription.start()
                    self.out.batch.notices += [Notice(line, Status(online=True)) for line in lines]
                    self.on_trouble(subject, None)
                    log.info("OPC UA: subscribed to %s", url)
                    pause_s, reported = _FIRST_RETRY_S, None
                    try:
                        await subscription.follow()
                    finally:  # Closing the session with a dead server takes a while.
                        self._release(served)
            except Exception as error:
                is_known = isinstance(error, SessionError)
                cause = str(error) if is_known else f"failed with {type(error).__name__}"
                self._release(served)
                if cause != reported:
                    log.warning("OPC UA: %s %s", url, cause, exc_info=not is_known)
                    self.on_trouble(subject, f"The OPC UA server {url} {cause}")
                if reported is None:
                    dead = [line for line in lines if not self.sampler.holds(line)]
                    self.out.batch.notices += [Notice(line, Status(online=False)) for line in dead]
                reported = cause
                self.out.flush()
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LAST_RETRY_S)

    def _release(self, served: ServedLines) -> None:
        for table in served.tables:
            self.sampler.release(table.line, [table.zone_of(sensor) for _, sensor in table.sensors()])
