"""Reads the keys that only a step for a PLC has."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.steps import Heartbeat, Login, Step
from rulega_ros.formats.yaml.controllers.values import read_timeout
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node

POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_FILES = ("certificate", "private_key", "server_certificate", "password_file")
LOGIN_KEYS = ("security", "user", *_FILES)
_NODE_ID = re.compile(r"(ns=[0-9]{1,5};)?(i=[0-9]{1,10}|[sgb]=.+)")
_HANDSHAKE = ("Ready", "Job", "Request", "Accepted", "Result", "Finished", "Cancel")


def with_plc_keys(reader: Reader, step: Step, fields: Mapping[str, Node], folder: Path) -> Step:
    """Files are named relative to ``folder``."""
    _check_address(reader, step, fields["opcua"].line)
    heartbeat = _heartbeat(reader, fields["heartbeat"]) if "heartbeat" in fields else None
    return replace(step, login=_login(reader, fields, step.line, folder), heartbeat=heartbeat)


def _heartbeat(reader: Reader, node: Node) -> Heartbeat | None:
    """Reads the variable's name, alone or in a map with ``timeout``."""
    fields = {"variable": node}
    if node.kind == "map":
        fields = reader.fields(node, "heartbeat", ("variable", "timeout"), ("variable",))
    if not (name := reader.name(fields.get("variable"), "heartbeat")):
        return None
    if name in _HANDSHAKE or name[0].isdigit() or name.lower() in ("true", "false"):
        wanted = "a variable that the PLC's program counts up, such as Heartbeat"
        reader.report(node.line, f"heartbeat is {quote(name)}; it must name {wanted}")
    usual = Heartbeat(variable=name)
    return replace(usual, timeout_ms=read_timeout(reader, fields) or usual.timeout_ms)


def _check_address(reader: Reader, step: Step, line: int) -> None:
    report = reader.report
    try:
        parts = urlsplit(step.address)
        is_endpoint = parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0
    except ValueError:
        is_endpoint = False
    if "@" in step.address:
        report(line, "an endpoint is shown to everyone, so use user and password_file")
    elif not is_endpoint:
        report(line, f"{quote(step.address)} is not an endpoint, such as opc.tcp://plc:4840")
    if not _NODE_ID.fullmatch(step.type):
        report(step.type_line, f"{quote(step.type)} is not a node id, such as ns=2;s=Press")


def _login(reader: Reader, fields: Mapping[str, Node], line: int, folder: Path) -> Login:
    given = {key: reader.name(fields.get(key), key) for key in LOGIN_KEYS}
    for key in filter(given.get, _FILES):
        given[key] = str(folder / Path(given[key]).expanduser())
        if not Path(given[key]).is_file():
            reader.report(fields[key].line, f"{key}: there is no file {given[key]}")
    if given["security"] not in ("", *POLICIES):
        reader.report(fields["security"].line, f"security must be one of {', '.join(POLICIES)}")
    for together in (("security", *_FILES[:3]), ("user", "password_file")):
        if 0 < sum(bool(given[key]) for key in together) < len(together):
            reader.report(line, f"give all of {', '.join(together)}, or none of them")
    return Login(**given)
