"""Reads PLCs over Modbus TCP, and publishes what they hold as their lines' telemetry. It never writes."""

import logging
import struct
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from pydantic_core import to_json

from physical_gateway.protocols.sampling import Sampler
from physical_gateway.protocols.sensors import BadSample, MeasureSensors, Scan, Sensor
from physical_gateway.protocols.zones import Setpoints
from physical_gateway.spooling.forwarding import Forwarder
from plant_model.clock import Clock
from plant_model.errors import InputError, unknown
from plant_model.extras import needing_extra
from plant_model.fields import Id
from plant_model.messages import MEASURES, Publish
from plant_model.sink import Batch, Notice, Sink
from plant_model.topics import Topics

log = logging.getLogger(__name__)

_TIMEOUT_S = 3
_STRUCT_CODES = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
    "int64": "q",
    "uint64": "Q",
    "float64": "d",
}
_REFUSALS = {1: "it has no such table", 2: "it has no such address", 11: "the device behind it is silent"}


class Register(Sensor):
    address: Annotated[int, Field(ge=0, le=65_532)]
    """Counts from 0, as on the wire: what a manual calls 40001 is holding register 0."""
    table: Literal["holding", "input"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64"] = "int16"
    word_order: Literal["big", "little"] = "big"
    byte_order: Literal["big", "little", "ABCD", "BADC", "CDAB", "DCBA"] = "big"
    """Within each word. The four letters, as manuals give them, say the order of the words too."""

    @model_validator(mode="after")
    def _has_one_word_order(self) -> Self:
        if self.byte_order in ("ABCD", "BADC") and self.word_order == "little":
            raise ValueError(f"byte_order {self.byte_order} has the high word first; leave out word_order")
        return self

    @property
    def words(self) -> int:
        return struct.calcsize(f">{_STRUCT_CODES[self.type]}") // 2

    def number_in(self, words: Sequence[int]) -> float:
        low_word_first = self.word_order == "little" or self.byte_order in ("CDAB", "DCBA")
        within = "<" if self.byte_order in ("little", "BADC", "DCBA") else ">"
        data = struct.pack(f"{within}{len(words)}H", *(words[::-1] if low_word_first else words))
        (number,) = struct.unpack(f">{_STRUCT_CODES[self.type]}", data)
        return float(f"{number:.7g}") if self.type == "float32" else float(number)

    def __str__(self) -> str:
        return f"{self.table} register {self.address}"


class Plc(MeasureSensors[Register]):
    line: Id
    host: Annotated[str, Field(pattern=r"^[\w.:%-]+$")]
    port: Annotated[int, Field(ge=1, le=65_535)] = 502
    device: Annotated[int, Field(ge=0, le=255)] = 1
    period_seconds: Annotated[float, Field(ge=0.05, le=3600)] = 5.0

    def __str__(self) -> str:
        return f"the PLC of {self.line} at {self.host}:{self.port}"


class ModbusSocket:
    """To one host and port. The units behind it take turns, since a gateway may allow only one connection."""

    def __init__(self, host: str, port: int) -> None:
        with needing_extra("modbus", "Modbus", "modbus"):
            from pymodbus.client import ModbusTcpClient
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # It would log an outage at every poll.
        self.client = ModbusTcpClient(host, port=port, timeout=_TIMEOUT_S, retries=0)
        self.turn = threading.RLock()


class Connection:
    """To one PLC. It connects when first read, and again after any failure."""

    def __init__(self, plc: Plc, socket: ModbusSocket | None = None) -> None:
        self.plc = plc
        self._socket = socket or ModbusSocket(plc.host, plc.port)
        self._styles = {
            measure: register.style(measure, False, 16 * register.words if "int" in register.type else None)
            for measure, register in plc.sensors()
        }

    @property
    def style_notices(self) -> list[Notice]:
        return [Notice(self.plc.line, style) for style in self._styles.values()]

    def read(self) -> tuple[Scan, list[str]]:
        """What the registers hold, and what was wrong with those that could not be read."""
        from pymodbus import ModbusException

        scan, faults = self._empty_scan(), []
        with self._socket.turn:
            try:
                if not self._socket.client.connect():  # type: ignore[no-untyped-call]
                    return scan, ["cannot be reached"]
                for measure, register in self.plc.sensors():
                    zone = f"{register} of unit {self.plc.device} at {self.plc.host}:{self.plc.port}"
                    try:
                        scan.add(register.sample(measure, zone, self._number_in(register)))
                    except LookupError as refusal:
                        faults.append(f"refused {register}: {refusal}")
                        scan.add(BadSample(measure, zone, f"is refused: {refusal}"))
            except (ModbusException, OSError, ValueError):
                self.close()  # A late answer must not be taken for that to the next question.
                return self._empty_scan(), ["does not answer"]
        return scan, faults

    def close(self) -> None:
        with self._socket.turn:
            self._socket.client.close()  # type: ignore[no-untyped-call]

    def _empty_scan(self) -> Scan:
        return Scan(self.plc.line, str(self.plc), None, self._styles)

    def _number_in(self, register: Register) -> float:
        client = self._socket.client
        ask = client.read_holding_registers if register.table == "holding" else client.read_input_registers
        answer = ask(register.address, count=register.words, device_id=self.plc.device)
        if answer.isError():
            raise LookupError(_REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}"))
        if len(answer.registers) != register.words:
            raise LookupError("its answer has the wrong length")
        return register.number_in(answer.registers)


def connections_to(
    plcs: Sequence[Plc], lines: Collection[str], taken: Collection[str] | None = None
) -> list[Connection]:
    """To those of the `taken` lines, or all. It does not touch the network.

    Raises InputError for an unknown line, or if pymodbus is missing.
    """
    for index, plc in enumerate(plcs):
        if plc.line not in lines:
            raise InputError(unknown("line", plc.line, lines), f"modbus[{index}]")
    socket_at = cache(ModbusSocket)
    return [
        Connection(plc, socket_at(plc.host, plc.port)) for plc in plcs if taken is None or plc.line in taken
    ]


@contextmanager
def polling(
    connections: Sequence[Connection],
    topics: Topics,
    publish: Publish,
    clock: Clock,
    setpoints: Setpoints,
    notices: Sink,
) -> Iterator[None]:
    """Each PLC has a thread, so one that is down delays only those on its socket, by one timeout.

    Nothing is sent for it meanwhile. `notices` gets the sensors' styles and faults, ahead of the readings.
    """
    stopping, lock = threading.Event(), threading.Lock()
    sampler, out = Sampler(setpoints), Forwarder(notices)

    def poll(connection: Connection) -> None:
        with closing(connection):
            for scan in _polls(connection, stopping):
                with lock:
                    sampler.take(scan, clock(), taken := Batch())
                    out.batch.notices += taken.notices
                    out.flush()
                for reading in taken.readings:
                    entry = dict(zip(("ts", *MEASURES), reading[1:], strict=True))
                    publish(topics.line(reading.line, "telemetry"), to_json(entry), False)

    threads = [threading.Thread(target=poll, args=(one,), name="modbus", daemon=True) for one in connections]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join()


def _polls(connection: Connection, stopping: threading.Event) -> Iterator[Scan]:
    plc, reported, due = connection.plc, list[str](), time.monotonic()
    while not stopping.wait(max(0.0, due - time.monotonic())):
        scan, faults = connection.read()
        if faults != reported:
            log.log(
                logging.WARNING if faults else logging.INFO,
                "Modbus: %s %s",
                plc,
                "; ".join(faults) or "is back",
            )
            reported = faults
        if scan.samples or scan.bad:
            yield scan
        due = max(due + plc.period_seconds, time.monotonic())
