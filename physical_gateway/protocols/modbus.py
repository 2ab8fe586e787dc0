"""Reads PLCs over Modbus TCP, and publishes what they hold as their lines' telemetry. It never writes."""

import logging
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Annotated, Literal

from pydantic import Field
from pydantic_core import to_json

from physical_gateway.protocols.sensors import MeasureSensors, Sample, Sensor
from physical_gateway.protocols.zones import Setpoints, Zones
from plant_model.clock import Clock
from plant_model.errors import InputError, unknown
from plant_model.extras import needing_extra
from plant_model.messages import MEASURES, Publish
from plant_model.problem import Id
from plant_model.topics import Topics

log = logging.getLogger(__name__)

_TIMEOUT_S = 3
_REFUSALS = {1: "it has no such table", 2: "it has no such address", 11: "the device behind it is silent"}


class Register(Sensor):
    address: Annotated[int, Field(ge=0, le=65_532)]
    """Counts from 0, as on the wire: what a manual calls 40001 is holding register 0."""
    table: Literal["holding", "input"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64"] = "int16"
    word_order: Literal["big", "little"] = "big"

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


class Connection:
    """To one PLC. It connects when first read, and again after any failure."""

    def __init__(self, plc: Plc) -> None:
        with needing_extra("modbus", "Modbus", "modbus"):
            from pymodbus.client import ModbusTcpClient
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # It would log an outage at every poll.
        self.plc = plc
        self._client = ModbusTcpClient(plc.host, port=plc.port, timeout=_TIMEOUT_S, retries=0)

    def read(self) -> tuple[list[Sample], list[str]]:
        """The registers that could be read, and what was wrong with the rest."""
        from pymodbus import ModbusException

        samples, faults = [], []
        try:
            if not self._client.connect():  # type: ignore[no-untyped-call]
                return [], ["cannot be reached"]
            for measure, register in self.plc.sensors():
                try:
                    if (value := register.convert(measure, self._number_in(register))) is not None:
                        samples.append(Sample(measure, str(register), value))
                except LookupError as refusal:
                    faults.append(f"refused {register}: {refusal}")
        except (ModbusException, OSError, ValueError):
            self.close()  # A late answer must not be taken for that to the next question.
            return [], ["does not answer"]
        return samples, faults

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _number_in(self, register: Register) -> float:
        client = self._client
        kind = client.DATATYPE[register.type.upper()]
        ask = client.read_holding_registers if register.table == "holding" else client.read_input_registers
        answer = ask(register.address, count=kind.value[1], device_id=self.plc.device)
        if answer.isError():
            raise LookupError(_REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}"))
        number = client.convert_from_registers(answer.registers, kind, register.word_order)
        if not isinstance(number, int | float):
            raise LookupError("its answer has the wrong length")
        return float(f"{number:.7g}") if register.type == "float32" else float(number)


def connections_to(
    plcs: Sequence[Plc], lines: Collection[str], taken: Collection[str] | None = None
) -> list[Connection]:
    """To those of the `taken` lines, or all. It does not touch the network.

    Raises InputError for an unknown line, or if pymodbus is missing.
    """
    for index, plc in enumerate(plcs):
        if plc.line not in lines:
            raise InputError(unknown("line", plc.line, lines), f"modbus[{index}]")
    return [Connection(plc) for plc in plcs if taken is None or plc.line in taken]


@contextmanager
def polling(
    connections: Sequence[Connection], topics: Topics, publish: Publish, clock: Clock, setpoints: Setpoints
) -> Iterator[None]:
    """Each PLC has a thread, so that one that is down delays no other. Nothing is sent for it meanwhile."""
    stopping, zones, lock = threading.Event(), Zones(setpoints), threading.Lock()

    def poll(connection: Connection) -> None:
        with closing(connection):
            for samples in _polls(connection, stopping):
                with lock:
                    reading = zones.reading(connection.plc.line, clock(), samples)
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


def _polls(connection: Connection, stopping: threading.Event) -> Iterator[list[Sample]]:
    plc, reported, due = connection.plc, list[str](), time.monotonic()
    while not stopping.wait(max(0.0, due - time.monotonic())):
        samples, faults = connection.read()
        if faults != reported:
            log.log(
                logging.WARNING if faults else logging.INFO,
                "Modbus: %s %s",
                plc,
                "; ".join(faults) or "is back",
            )
            reported = faults
        if samples:
            yield samples
        due = max(due + plc.period_seconds, time.monotonic())
