"""A PLC's link over OPC UA: it reads and writes the variables that the handshake asks for."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from rulega_ros.adapter.handshake import Handshake, Reading, Writes
from rulega_ros.formats.yaml.controllers.steps import Heartbeat, Step
from rulega_ros.formats.yaml.controllers.templates import as_text

_NEEDED = ("Ready", "Request", "Accepted", "Result", "Finished")
_RECONNECT, _ANSWER = 0.5, 2.0
_OF_THE_VALUE = (ua.StatusCodes.BadOutOfRange, ua.StatusCodes.BadTypeMismatch)


class OpcUaLink:
    """Keeps a session with one node. Setting ``wake`` ends the pause between two turns."""

    def __init__(self, step: Step, heartbeat: Heartbeat | None) -> None:
        self.wake = asyncio.Event()
        self._endpoint, self._node_id, self._login = step.address, step.type, step.login
        self._heartbeat = [heartbeat.variable] if heartbeat else []
        self._variables: dict[str, Any] = {}
        self._types: dict[str, Any] = {}

    async def run(
        self, handshake: Handshake, on_its_thread: Callable[[Callable[[], Any]], Awaitable[Any]]
    ) -> None:
        """Serve the handshake for good. No write is carried over from one session to the next."""

        def turn(reading: Reading) -> tuple[Writes, float]:
            return handshake.turn(reading), handshake.pause

        while True:
            client = Client(self._endpoint, timeout=_ANSWER)
            client.session_timeout = 30_000  # A PLC has few sessions, and a cut link leaks one.
            try:
                await self._log_in(client)
                await self._find_variables(client)
                while True:
                    self.wake.clear()
                    writes, pause = await on_its_thread(partial(turn, await self._read(client)))
                    for name, value in writes.items():
                        if rejection := await self._write(name, value):
                            why, of_value = rejection
                            tell = partial(handshake.hear_rejection, name, why, of_value=of_value)
                            await on_its_thread(tell)
                    with suppress(asyncio.TimeoutError):
                        await asyncio.wait_for(self.wake.wait(), pause)
            except Exception as error:
                trouble = str(error) or type(error).__name__
                await on_its_thread(partial(handshake.lose_link, trouble))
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
        if missing := [
            name for name in (*_NEEDED, *self._heartbeat) if name not in self._variables
        ]:
            raise LookupError(f"{self._node_id} has no {', '.join(missing)}")
        # Now, since a link that is cut in the course of writing Request leaves the job in doubt.
        await self._variant("Request", 0)

    async def _read(self, client: Client) -> Reading:
        optional = ["Cancel"] if "Cancel" in self._variables else []
        names = [*_NEEDED, *optional, *self._heartbeat]
        found = await client.read_attributes([self._variables[name] for name in names])
        for each in found:
            each.StatusCode.check()
        values = {name: each.Value.Value for name, each in zip(names, found, strict=True)}
        return Reading(
            ready=bool(values["Ready"]),
            request=int(values["Request"]),
            accepted=int(values["Accepted"]),
            result=int(values["Result"]),
            finished=int(values["Finished"]),
            cancel=int(values["Cancel"]) if optional else None,
            heartbeat=values[self._heartbeat[0]] if self._heartbeat else None,
            has_job_name="Job" in self._variables,
        )

    async def _write(self, name: str, value: Any) -> tuple[str, bool] | None:
        """If it is not written: why, and whether the value was at fault."""
        try:
            # With no timestamp: many PLCs refuse a write that has one.
            written = ua.DataValue(await self._variant(name, value))
            await self._variables[name].write_attribute(ua.AttributeIds.Value, written)
        except ua.UaStatusCodeError as error:
            return f"{name} cannot be written: {error}", error.code in _OF_THE_VALUE
        except ValueError as error:
            return str(error), True
        return None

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
