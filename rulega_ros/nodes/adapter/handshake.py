"""The handshake with a PLC over OPC UA, as docs/adapter.md has it. It knows nothing of ROS.

The request number is written once, whatever becomes of the write. All else is polled, so a link
that comes back finds the answer still there.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import Client, ua
from asyncua.crypto import security_policies

from rulega_ros.formats.yaml.controllers_file import Login
from rulega_ros.formats.yaml.templates import as_text
from rulega_ros.nodes.adapter.servers import Ending

HIGHEST_NUMBER = 32767
"""It fits in every PLC's INT."""
_POLLED = ("Ready", "Request", "Accepted", "Finished")
_NEEDED = (*_POLLED, "Result")
_BUSY_POLL, _IDLE_POLL, _RECONNECT, _ANSWER = 0.02, 0.2, 0.5, 2.0
_ENDINGS = {0: Ending.SUCCEEDED, 1: Ending.REFUSED}


class Reading(NamedTuple):
    ready: bool
    request: int
    accepted: int
    finished: int

    @property
    def is_at_work(self) -> bool:
        return self.accepted != self.finished or self.request not in (0, self.accepted)

    def next_number(self) -> int:
        number = self.request
        while number in (0, self.request, self.accepted, self.finished):
            number = number % HIGHEST_NUMBER + 1
        return number


@dataclass(kw_only=True)
class Job:
    number: int
    on_end: Callable[[Ending, str], None]
    inputs: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    is_requested: bool = False
    was_accepted: bool = False
    is_cancelled: bool = False


class Handshake:
    """``job`` is set, and ``is_cancelled`` on it, from another thread; ``wake`` then follows."""

    def __init__(self, endpoint: str, node_id: str, login: Login) -> None:
        self.reading: Reading | None = None
        self.trouble = "not connected yet"
        self.job: Job | None = None
        self.wake = asyncio.Event()
        self._endpoint, self._node_id, self._login = endpoint, node_id, login
        self._variables: dict[str, Any] = {}
        self._types: dict[str, Any] = {}

    async def run(self) -> None:
        while True:
            client = Client(self._endpoint, timeout=_ANSWER)
            client.session_timeout = 30_000  # A PLC has few sessions, and a cut link leaks one.
            try:
                await self._log_in(client)
                await self._find_variables(client)
                while True:
                    await self._turn(client)
            except Exception as error:
                self.reading, self.trouble = None, str(error) or type(error).__name__
                if (job := self.job) and not job.is_requested:
                    self._end(job, Ending.REFUSED, f"nothing was started: {self.trouble}")
            finally:
                with suppress(Exception):
                    await asyncio.wait_for(client.disconnect(), _RECONNECT)
                with suppress(Exception):
                    client.disconnect_socket()
            await asyncio.sleep(_RECONNECT)

    async def _log_in(self, client: Client) -> None:
        login = self._login
        if login.user:
            client.set_user(login.user)
            client.set_password(Path(login.password_file).read_text().rstrip("\r\n"))
        if login.security:
            client.application_uri = await _application_uri(login.certificate)
            await client.set_security(
                getattr(security_policies, f"SecurityPolicy{login.security}"),
                login.certificate,
                login.private_key,
                server_certificate=login.server_certificate,
                mode=ua.MessageSecurityMode.SignAndEncrypt,
            )
        await client.connect()

    async def _find_variables(self, client: Client) -> None:
        children = await client.get_node(self._node_id).get_children_descriptions()
        self._variables = {each.BrowseName.Name: client.get_node(each.NodeId) for each in children}
        self._types = {}
        if missing := [name for name in _NEEDED if name not in self._variables]:
            raise LookupError(f"{self._node_id} has no {', '.join(missing)}")

    async def _turn(self, client: Client) -> None:
        self.wake.clear()
        job = self.job
        ready, *numbers = await self._read(client, *_POLLED)
        self.reading = reading = Reading(bool(ready), *map(int, numbers))
        if job and not job.is_requested:
            await self._start(job, reading)
            return
        if job:
            await self._follow(client, job, reading)
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self.wake.wait(), _BUSY_POLL if self.job else _IDLE_POLL)

    async def _start(self, job: Job, reading: Reading) -> None:
        if job.is_cancelled:
            return self._end(job, Ending.REFUSED, "cancelled before it was requested")
        if reading.is_at_work or not reading.ready or job.number in reading[1:]:
            return self._end(job, Ending.REFUSED, "the machine is not ready")
        usual = {"Job": job.name, "Cancel": 0}
        inputs = {name: usual[name] for name in usual if name in self._variables} | dict(job.inputs)
        try:
            for name, value in inputs.items():
                await self._write(name, await self._variant(name, value))
            request = await self._variant("Request", job.number)
        except (ValueError, ua.UaStatusCodeError) as error:
            return self._end(job, Ending.REFUSED, f"nothing was started: {error}")
        job.is_requested = True
        await self._write("Request", request)

    async def _follow(self, client: Client, job: Job, reading: Reading) -> None:
        if reading.finished == job.number:
            # One read may straddle two scans, so the result is read after the number, and before.
            (result,) = await self._read(client, "Result")
            if await self._read(client, "Finished") == [job.number]:
                detail = f"the PLC's result is {result}" if result else ""
                self._end(job, _ENDINGS.get(result, Ending.STOPPED), detail)
        elif reading.accepted != job.number and (job.was_accepted or reading.request != job.number):
            self._end(job, Ending.STOPPED, "the PLC does not know the job; it may have restarted")
        else:
            job.was_accepted |= reading.accepted == job.number
            if job.is_cancelled and "Cancel" in self._variables:
                await self._write("Cancel", await self._variant("Cancel", job.number))

    def _end(self, job: Job, ending: Ending, detail: str) -> None:
        if self.job is job:
            self.job = None
        job.on_end(ending, detail)

    async def _read(self, client: Client, *names: str) -> list[Any]:
        found = await client.read_attributes([self._variables[name] for name in names])
        for each in found:
            each.StatusCode.check()
        return [each.Value.Value for each in found]

    async def _write(self, name: str, variant: Any) -> None:
        # With no timestamp: many PLCs refuse a write that has one.
        await self._variables[name].write_attribute(ua.AttributeIds.Value, ua.DataValue(variant))

    async def _variant(self, name: str, value: Any) -> Any:
        if name not in self._variables:
            raise ValueError(f"{self._node_id} has no variable {name!r}")
        if name not in self._types:
            self._types[name] = await self._variables[name].read_data_type_as_variant_type()
        kind = self._types[name]
        try:
            if isinstance(value, list):
                return ua.Variant([_converted(each, kind.name) for each in value], kind)
            return ua.Variant(_converted(value, kind.name), kind)
        except ValueError:
            raise ValueError(f"{name} is a {kind.name}, and cannot take {value!r:.60}") from None


def _converted(value: Any, kind: str) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if kind == "String" and (is_number or isinstance(value, str)):
        return as_text(value).encode().decode()
    if kind == "Boolean" and isinstance(value, bool):
        return value
    if kind in ("Float", "Double") and is_number and abs(value) < 3.4e38:
        return float(value)
    if ("Int" in kind or kind in ("Byte", "SByte")) and is_number and value == int(value):
        bits = int("".join(filter(str.isdigit, kind)) or 8)
        least = 0 if kind.startswith(("U", "Byte")) else -(2 ** (bits - 1))
        if least <= value < least + 2**bits:
            return int(value)
    raise ValueError


async def _application_uri(certificate: str) -> str:
    """A server turns away a client that gives another than its certificate has."""
    from asyncua.crypto import uacrypto

    for extension in (await uacrypto.load_certificate(certificate)).extensions:
        if extension.oid.dotted_string == "2.5.29.17":
            for name in extension.value:
                if type(name).__name__ == "UniformResourceIdentifier":
                    return str(name.value)
    raise ValueError(f"{certificate} has no URI among its alternative names")
