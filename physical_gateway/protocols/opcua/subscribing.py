"""Follows the nodes of one server through one session."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from asyncua import ua
from asyncua.client.client import Client

from physical_gateway.protocols.opcua.session import TIMEOUT_S, SessionError
from physical_gateway.protocols.opcua.settings import OpcUaLine
from physical_gateway.protocols.opcua.values import NO_NAMESPACE, bits_of, nodes_of, time_of
from physical_gateway.protocols.sampling import Sampler, scans_of
from physical_gateway.protocols.sensors import BadSample, Sample
from physical_gateway.spooling.forwarding import Forwarder
from plant_model.clock import Clock

_KEEP_ALIVE_MS = 2000
_KEEP_ALIVES_MISSED = 3
_KEEP_ALIVES_IN_A_LIFETIME = 15
_QUEUED_CHANGES = 20
_CHECK_EVERY_S = 5.0
_LAST_SEQUENCE_NUMBER = 2**32 - 1

_Change = tuple[int, int | None, Sample | BadSample]
"""A node's handle, the time, and the value."""


class NodeSubscription:
    """It asks for little, and then goes by what the server grants."""

    def __init__(
        self, client: Client, tables: Sequence[OpcUaLine], sampler: Sampler, out: Forwarder, clock: Clock
    ) -> None:
        self._client, self._sampler, self._out, self._clock = client, sampler, out, clock
        self._nodes = nodes_of(tables)
        self._styles = {table: {m: s.style(m, True) for m, s in table.sensors()} for table in tables}
        self._period_ms = 1000 * min(table.period_seconds for table in tables)
        self._unwatched = set(range(len(self._nodes)))
        self._heard: set[int] = set()
        self._alive_at = time.monotonic()
        self._next_number: int | None = None
        self._ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._id = 0
        self._patience_s = 0.0
        self._namespaces: list[str] = []

    async def start(self) -> None:
        self._client.connection_lost_callback = self._note_lost
        self._namespaces = await self._client.get_namespace_array()
        count = math.ceil(_KEEP_ALIVE_MS / self._period_ms)
        wishes = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=self._period_ms,
            RequestedLifetimeCount=_KEEP_ALIVES_IN_A_LIFETIME * count,
            RequestedMaxKeepAliveCount=count,
            PublishingEnabled=True,
        )
        granted = await self._client.uaclient.create_subscription(wishes, self._receive)
        self._id = granted.SubscriptionId
        keep_alive_s = granted.RevisedPublishingInterval * max(1, granted.RevisedMaxKeepAliveCount) / 1000
        self._patience_s = _KEEP_ALIVES_MISSED * keep_alive_s + TIMEOUT_S
        await self._watch_missing_nodes()

    async def follow(self) -> None:
        """Until the session is of no more use. It then raises SessionError."""
        check_every_s = min(_CHECK_EVERY_S, self._client.session_timeout / 3000 or _CHECK_EVERY_S)
        while True:
            with suppress(TimeoutError):
                raise SessionError(await asyncio.wait_for(asyncio.shield(self._ended), check_every_s))
            if time.monotonic() - self._alive_at > self._patience_s:
                raise SessionError("has stopped sending keep-alives")
            # The request also keeps the session alive, however short a timeout the server granted.
            namespaces = await self._client.get_namespace_array()
            if namespaces[: len(self._namespaces)] != self._namespaces:
                raise SessionError("has changed its namespaces")
            self._namespaces = namespaces
            await self._watch_missing_nodes()

    async def _watch_missing_nodes(self) -> None:
        """A PLC may take connections before its program has made the nodes."""
        wanted = {handle: self._nodes[handle].to_read(self._namespaces) for handle in sorted(self._unwatched)}
        causes = {handle: NO_NAMESPACE for handle, item in wanted.items() if not item}
        requests = [
            ua.MonitoredItemCreateRequest(
                ItemToMonitor=item,
                MonitoringMode=ua.MonitoringMode.Reporting,
                RequestedParameters=ua.MonitoringParameters(
                    ClientHandle=handle,
                    SamplingInterval=1000 * self._nodes[handle].table.period_seconds,
                    QueueSize=_QUEUED_CHANGES,
                    DiscardOldest=True,
                ),
            )
            for handle, item in wanted.items()
            if item
        ]
        if requests:
            results = await self._client.uaclient.create_monitored_items(
                ua.CreateMonitoredItemsParameters(self._id, ua.TimestampsToReturn.Both, requests)
            )
            for request, result in zip(requests, results, strict=True):
                if not result.StatusCode.is_good():
                    causes[request.RequestedParameters.ClientHandle] = (
                        f"has the status {result.StatusCode.name}"
                    )
        self._unwatched = set(causes)
        self._take([(handle, None, self._nodes[handle].bad(cause)) for handle, cause in causes.items()])

    def _receive(self, result: ua.PublishResult) -> None:
        message = result.NotificationMessage
        if self._ended.done():
            return
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self._end(f"ended the subscription with {notification.Status.name}")
                return
        if message.NotificationData:
            if self._next_number not in (None, message.SequenceNumber):
                self._end("has lost a notification")
                return
            self._next_number = message.SequenceNumber % _LAST_SEQUENCE_NUMBER + 1
        self._alive_at = time.monotonic()
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.DataChangeNotification):
                items = [item for item in notification.MonitoredItems if item.ClientHandle < len(self._nodes)]
                self._take([self._change(item.ClientHandle, item.Value) for item in items])
        self._sampler.pass_time(self._clock(), self._out.batch)
        self._out.flush()

    def _change(self, handle: int, data: ua.DataValue) -> _Change:
        table, measure, sensor = node = self._nodes[handle]
        sample = node.sample(data)
        if measure == "length_m" and isinstance(sample, Sample):
            self._styles[table][measure] = sensor.style(measure, True, bits_of(data))
        # A first value has the time of its last change, which says nothing of how fresh it is.
        own_ms = time_of(data) if handle in self._heard else None
        self._heard.add(handle)
        return handle, own_ms, sample

    def _take(self, changes: list[_Change]) -> None:
        by_table = defaultdict(list)
        for handle, own_ms, sample in changes:
            by_table[self._nodes[handle].table].append((own_ms, sample))
        for table, timed in by_table.items():
            for scan in scans_of(table.line, table.url, self._styles[table], timed):
                self._sampler.take(scan, self._clock(), self._out.batch)

    async def _note_lost(self, _: Exception) -> None:
        self._end("closed the connection")

    def _end(self, cause: str) -> None:
        if not self._ended.done():
            self._ended.set_result(cause)
