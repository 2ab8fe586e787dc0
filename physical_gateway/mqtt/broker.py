"""amqtt, the built-in broker, used when none is given. It queues nothing for an absent client."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from functools import partial

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from plant_model.errors import InputError

_BYTES_UP_TO_VERSION = 12
_UNSUPPORTED_PROTOCOL = b"\x20\x02\x00\x01"


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[str]:
    """Run a broker on loopback in this process, and give its URL. Port 0 picks a free one."""
    # They warn of ordinary things, such as a client that leaves without a word.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise InputError(f"the built-in broker cannot listen there: {error}", f"port {port}") from None
    url = f"mqtt://127.0.0.1:{listener.getsockname()[1]}"
    stopping: Future[None] = Future()
    thread = threading.Thread(
        target=lambda: asyncio.run(_serve(listener, stopping)), name="broker", daemon=True
    )
    thread.start()
    try:
        yield url
    finally:
        stopping.set_result(None)
        thread.join(5)


async def _serve(listener: socket.socket, stopping: Future[None]) -> None:
    broker = Broker(
        {
            "listeners": {"default": {"type": "external"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    with closing(await asyncio.start_server(partial(_admit, broker), sock=listener)):
        await asyncio.wrap_future(stopping)
    await broker.shutdown()


async def _admit(broker: Broker, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Refuse MQTT 5 at once. amqtt would misread the greeting, and wait for more of it for ever."""
    with closing(writer), suppress(asyncio.IncompleteReadError, asyncio.CancelledError, OSError):
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        opening = await reader.readexactly(_BYTES_UP_TO_VERSION)
        if b"MQTT\x05" in opening:
            writer.write(_UNSUPPORTED_PROTOCOL)
        else:
            await broker.external_connected(_Rewound(opening, reader), StreamWriterAdapter(writer), "default")


class _Rewound(StreamReaderAdapter):  # type: ignore[misc]
    """A stream with its opening bytes put back."""

    def __init__(self, opening: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._opening = opening

    async def read(self, n: int = -1) -> bytes:
        if n < 0:
            head, self._opening = self._opening, b""
            return head + bytes(await super().read())
        head, self._opening = self._opening[:n], self._opening[n:]
        return head + bytes(await super().read(n - len(head)))
