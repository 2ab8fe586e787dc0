"""A pymodbus server that stands for a line's PLC."""

import asyncio
import struct
import threading

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.servers import free_port


class PlcServer:
    """Has the registers 0 to 49. It keeps its port and their values from `stop` to `start`."""

    def __init__(self):
        self.port = free_port()
        self.words = [0] * 50
        self.requests = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def put(self, address, code, value, *, low_word_first=False):
        """`code` is the struct module's."""
        words = [word for (word,) in struct.iter_unpack(">H", struct.pack(f">{code}", value))]
        self.words[address : address + len(words)] = words[::-1] if low_word_first else words

    def start(self):
        self._server = asyncio.run_coroutine_threadsafe(self._serve(), self._loop).result()

    def stop(self):
        asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result()

    async def _serve(self):
        registers = SimData(0, count=len(self.words), datatype=DataType.REGISTERS)
        server = ModbusTcpServer(
            SimDevice(1, registers, action=self._refresh), address=("127.0.0.1", self.port)
        )
        await server.serve_forever(background=True)
        return server

    async def _refresh(self, function, _start, _address, _count, registers, _written):
        self.requests.append(function)
        registers[: len(self.words)] = self.words
