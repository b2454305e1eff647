"""A PLC's variables over OPC UA."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from asyncua import Client, ua
from asyncua.crypto import security_policies

from rulega_ros.formats.yaml.controllers.opcua_keys import NODE_ID
from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.formats.yaml.controllers.steps import Login
from rulega_ros.nodes.adapter.plc.connection import Lacking, Rejection, Variables
from rulega_ros.nodes.adapter.plc.data import for_plc, from_plc

_S7_FOLDERS = ("Static", "Inputs", "Outputs", "InOuts")
"""An S7 shows the variables of a function block's instance in these, by their declaration."""
_OF_THE_VALUE = (ua.StatusCodes.BadOutOfRange, ua.StatusCodes.BadTypeMismatch)


class OpcUaConnection:
    def __init__(self, endpoint: str, login: Login, answer_seconds: float) -> None:
        self._client, self._login = Client(endpoint, timeout=answer_seconds), login
        self._client.session_timeout = 30_000  # A PLC has few sessions, and a cut link leaks one.

    async def open(self) -> None:
        client, login = self._client, self._login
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
                mode=ua.MessageSecurityMode[login.security_mode],
            )
        await client.connect()

    async def close(self) -> None:
        try:
            await self._client.disconnect()
        finally:
            with suppress(Exception):
                self._client.disconnect_socket()

    async def find(self, plc: Plc) -> Variables:
        browser = _Browser(self._client)
        if (root := await browser.by_id(plc.node)) is None:
            raise Lacking(f"there is no node {plc.node}")
        found = {}
        for name in plc.names:
            path = str(plc.variables.get(name, name))
            is_id = NODE_ID.fullmatch(path)
            if node := await (browser.by_id(path) if is_id else browser.below(root, path)):
                # Now, since a link that is cut in the course of a write leaves the job in doubt.
                with suppress(ua.uaerrors.BadAttributeIdInvalid):  # It is not a variable.
                    found[name] = node, await node.read_data_type_as_variant_type()
        return _Nodes(self._client, plc.node, found)


class _Browser:
    """It serves one search, since a new program in the PLC may change every index and node."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._children: dict[Any, dict[str, Any]] = {}

    async def by_id(self, text: str) -> Any:
        """The node, or None. Raises Lacking for an unknown namespace."""
        parts = NODE_ID.fullmatch(text)
        assert parts
        if parts["uri"]:
            known = await self._client.get_namespace_array()
            uri = parts["uri"] if parts["uri"] in known else unquote(parts["uri"])
            if uri not in known:
                raise Lacking(f"it has no namespace {uri}; it has {', '.join(known[1:])}")
            text = f"ns={known.index(uri)};{parts['id']}"
        try:
            node = self._client.get_node(text)
            await node.read_browse_name()
        except (
            ua.UaStringParsingError,
            ua.uaerrors.BadNodeIdUnknown,
            ua.uaerrors.BadNodeIdInvalid,
        ):
            return None
        return node

    async def below(self, node: Any, path: str) -> Any:
        """The node that the browse names lead to, or None. A name may have a dot in it."""
        children = await self._children_of(node)
        for folder in filter(children.__contains__, _S7_FOLDERS):
            children = {**await self._children_of(children[folder]), **children}
        if path in children:
            return children[path]
        for mark in re.finditer("[./]", path):
            child = children.get(path[: mark.start()])
            if child and (found := await self.below(child, path[mark.end() :])):
                return found
        return None

    async def _children_of(self, node: Any) -> dict[str, Any]:
        if node.nodeid not in self._children:
            self._children[node.nodeid] = {
                each.BrowseName.Name: self._client.get_node(each.NodeId)
                for each in await node.get_children_descriptions()
            }
        return self._children[node.nodeid]


class _Nodes:
    def __init__(self, client: Client, root: str, found: Mapping[str, tuple[Any, Any]]) -> None:
        """``found`` has each variable's node and type."""
        self._client, self._root, self._found = client, root, found
        self.places = {
            name: f"{node.nodeid.to_string()}, {kind.name}" for name, (node, kind) in found.items()
        }

    async def read(self, names: Collection[str]) -> dict[str, Any]:
        answers = await self._client.read_attributes([self._found[name][0] for name in names])
        return {
            name: from_plc(each.Value.Value, is_single=self._found[name][1] == ua.VariantType.Float)
            if each.StatusCode.is_good()
            else Lacking(f"{name} cannot be read: {each.StatusCode.name}")
            for name, each in zip(names, answers, strict=True)
        }

    async def write(self, name: str, value: Any) -> Rejection | None:
        if name not in self._found:
            return Rejection(f"{self._root} has no variable {name!r}", of_value=True)
        node, kind = self._found[name]
        try:
            if isinstance(value, list):
                content = [for_plc(each, kind.name) for each in value]
            else:
                content = for_plc(value, kind.name)
        except ValueError:
            why = f"{name} is a {kind.name}, and cannot take {value!r:.60}"
            return Rejection(why, of_value=True)
        try:
            # With no timestamp: many PLCs refuse a write that has one.
            await node.write_attribute(
                ua.AttributeIds.Value, ua.DataValue(ua.Variant(content, kind))
            )
        except ua.UaStatusCodeError as error:
            return Rejection(f"{name} cannot be written: {error}", error.code in _OF_THE_VALUE)
        return None


async def _application_uri(certificate: str) -> str:
    """A server turns away a client that gives another than its certificate has."""
    from asyncua.crypto import uacrypto

    for extension in (await uacrypto.load_certificate(certificate)).extensions:
        if extension.oid.dotted_string == "2.5.29.17":
            for name in extension.value:
                if type(name).__name__ == "UniformResourceIdentifier":
                    return str(name.value)
    raise ValueError(f"{certificate} has no URI among its alternative names")
