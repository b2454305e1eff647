"""A PLC's variables in holding registers, over Modbus TCP."""

from __future__ import annotations

import asyncio
import struct
from collections.abc import Awaitable, Collection, Iterator, Mapping
from typing import Any

from pymodbus.client import AsyncModbusTcpClient

from rulega_ros.formats.yaml.controllers.modbus_keys import MOST_REGISTERS
from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.formats.yaml.controllers.steps import NUMBER_FORMATS, Registers
from rulega_ros.nodes.adapter.plc.connection import Lacking, Rejection, Variables
from rulega_ros.nodes.adapter.plc.data import for_plc, from_plc

_BAD_ADDRESS, _BAD_VALUE = 2, 3
_NOT_DONE = {1: "illegal function", _BAD_ADDRESS: "illegal address", _BAD_VALUE: "illegal value"}
"""The exception codes after which a request has certainly had no effect."""


class ModbusConnection:
    def __init__(self, address: str, answer_seconds: float) -> None:
        host, _, port = address.rpartition(":")
        self._lost: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        # A retry, or a quiet reconnection, could write Request a second time.
        self._client = AsyncModbusTcpClient(
            host.strip("[]"),
            port=int(port),
            timeout=answer_seconds,
            retries=0,
            reconnect_delay=0,
            trace_connect=self._hear_link,
        )

    async def open(self) -> None:
        if not await self._client.connect():
            raise ConnectionError("it takes no connection")

    async def close(self) -> None:
        self._client.close()
        self._hear_link(False)

    async def find(self, plc: Plc) -> Variables:
        variables = _HoldingRegisters(self, plc.registers())
        await variables.leave_out_absent()
        return variables

    async def read(self, first: Registers, count: int) -> Any:
        read = self._client.read_holding_registers
        return await self._answer(read(first.address, count=count, device_id=first.unit))

    async def write(self, at: Registers, words: list[int]) -> Any:
        return await self._answer(
            self._client.write_registers(at.address, words, device_id=at.unit)
        )

    async def _answer(self, request: Awaitable[Any]) -> Any:
        """pymodbus would wait out its timeout on a connection that has been closed."""
        asking = asyncio.ensure_future(request)
        try:
            await asyncio.wait([asking, self._lost], return_when=asyncio.FIRST_COMPLETED)
            if not asking.done():
                raise ConnectionError("the connection was closed")
            return asking.result()
        finally:
            asking.cancel()

    def _hear_link(self, is_connected: bool) -> None:
        if not (is_connected or self._lost.done()):
            self._lost.set_result(None)


class _HoldingRegisters:
    def __init__(self, connection: ModbusConnection, registers: Mapping[str, Registers]) -> None:
        self._connection, self._registers = connection, dict(registers)

    @property
    def places(self) -> Mapping[str, str]:
        return {name: f"register {at.address}, {at.type}" for name, at in self._registers.items()}

    async def leave_out_absent(self) -> None:
        """Each is read alone, since the PLC refuses a whole request for one absent register."""
        for name, at in list(self._registers.items()):
            answer = await self._connection.read(at, len(at.addresses))
            if answer.isError() and answer.exception_code == _BAD_ADDRESS:
                del self._registers[name]

    async def read(self, names: Collection[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for run in self._adjoining(names):
            first, last = self._registers[run[0]], self._registers[run[-1]]
            answer = await self._connection.read(first, last.addresses.stop - first.address)
            found = [] if answer.isError() else answer.registers
            for name in run:
                at = self._registers[name]
                words = found[at.address - first.address :][: len(at.addresses)]
                if len(words) < len(at.addresses):
                    values[name] = Lacking(f"{name} cannot be read: {_cause(answer)}")
                else:
                    values[name] = _decoded(words, at)
        return values

    async def write(self, name: str, value: Any) -> Rejection | None:
        if (at := self._registers.get(name)) is None:
            return Rejection(f"the PLC has no register for {name}", of_value=True)
        try:
            words = _encoded(value, at)
        except ValueError:
            size = f" of length {at.length}" if at.length else ""
            why = f"{name} is a {at.type}{size}, and cannot take {value!r:.60}"
            return Rejection(why, of_value=True)
        answer = await self._connection.write(at, words)
        if not answer.isError():
            return None
        why = f"{name} cannot be written: {_cause(answer)}"
        if answer.exception_code not in _NOT_DONE:
            raise Lacking(why)  # A gateway's timeout, say: the PLC may have got it all the same.
        return Rejection(why, of_value=answer.exception_code == _BAD_VALUE)

    def _adjoining(self, names: Collection[str]) -> Iterator[list[str]]:
        """The names in runs, each of which one request can read."""
        run: list[str] = []
        for name in sorted(names, key=lambda each: self._registers[each].address):
            span = self._registers[name].addresses
            if run and (
                span.start != self._registers[run[-1]].addresses.stop
                or span.stop - self._registers[run[0]].address > MOST_REGISTERS
            ):
                yield run
                run = []
            run.append(name)
        if run:
            yield run


def _cause(answer: Any) -> str:
    if not answer.isError():
        return "the answer is too short"
    return _NOT_DONE.get(answer.exception_code, f"Modbus exception {answer.exception_code}")


def _encoded(value: Any, at: Registers) -> list[int]:
    """Raises ValueError."""
    if at.type == "string":
        if len(text := for_plc(value, at.type).encode()) > at.length:
            raise ValueError
        data = text.ljust(2 * len(at.addresses), b"\0")
    else:
        items = value if at.length else [value]
        if not isinstance(items, list) or len(items) != (at.length or 1):
            raise ValueError
        data = struct.pack(_layout(at), *(for_plc(each, at.type) for each in items))
    return list(struct.unpack(f"{_order(at)}{len(at.addresses)}H", data))


def _decoded(words: list[int], at: Registers) -> Any:
    data = struct.pack(f"{_order(at)}{len(words)}H", *words)
    if at.type == "string":
        return data[: at.length].partition(b"\0")[0].decode(errors="replace")
    items = list(struct.unpack(_layout(at), data))
    items = from_plc(items, is_single=at.type == "float32")
    items = list(map(bool, items)) if at.type == "bool" else items
    return items if at.length else items[0]


def _layout(at: Registers) -> str:
    return f"{_order(at)}{at.length or 1}{NUMBER_FORMATS.get(at.type, 'H')}"


def _order(at: Registers) -> str:
    """A PLC that has the low word first has its whole memory that way, a string's bytes too."""
    return "<" if at.is_low_first else ">"
