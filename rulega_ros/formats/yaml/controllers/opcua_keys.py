"""Reads where a step finds its PLC over OPC UA, and how it logs in."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from os.path import expanduser, isfile
from pathlib import Path
from urllib.parse import urlsplit

from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.steps import Login, Step
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node

POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_FILES = ("certificate", "private_key", "server_certificate", "password_file")
LOGIN_KEYS = ("security", "security_mode", "user", *_FILES)
NODE_ID = re.compile(r"(?:ns=[0-9]{1,5};|nsu=(?P<uri>[^;]+);)?(?P<id>i=[0-9]{1,10}|[sgb]=.+)")
_MODES = {"sign": "Sign", "signandencrypt": "SignAndEncrypt"}
_EXAMPLES = "ns=2;s=Press or nsu=urn:plc;s=Press"


def with_login(reader: Reader, step: Step, fields: Mapping[str, Node], folder: Path) -> Step:
    """Files are named relative to ``folder``."""
    _check_endpoint(reader, step.address, fields["opcua"].line)
    if not NODE_ID.fullmatch(step.type):
        reader.report(step.type_line, f"{quote(step.type)} is not a node id, such as {_EXAMPLES}")
    return replace(step, login=_login(reader, fields, step.line, folder))


def read_path(reader: Reader, name: str, node: Node) -> str:
    """Reads a node id, or browse names from the step's node down."""
    path = reader.name(node, f"the variable {quote(name)}", name)
    if re.match(r"nsu?=", path) and not NODE_ID.fullmatch(path):
        reader.report(node.line, f"{quote(path)} is not a node id, such as {_EXAMPLES}")
    elif "${" in path:
        reader.report(node.line, f"the variable {quote(name)} needs a plain name, not a template")
    return path


def _check_endpoint(reader: Reader, endpoint: str, line: int) -> None:
    try:
        parts = urlsplit(endpoint)
        is_endpoint = parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0
    except ValueError:
        is_endpoint = False
    if "@" in endpoint:
        reader.report(
            line,
            "the endpoint appears in messages, so put the login in user and password_file instead",
        )
    elif not is_endpoint:
        reader.report(line, f"{quote(endpoint)} is not an endpoint, such as opc.tcp://plc:4840")


def _login(reader: Reader, fields: Mapping[str, Node], line: int, folder: Path) -> Login:
    given = {key: reader.name(fields.get(key), key) for key in LOGIN_KEYS}
    for key in filter(given.get, _FILES):
        given[key] = str(folder / expanduser(given[key]))
        if not isfile(given[key]):  # Path's own methods raise for a folder that we may not read.
            reader.report(fields[key].line, f"{key}: there is no file {given[key]}")
    if given["security"] not in ("", *POLICIES):
        reader.report(fields["security"].line, f"security must be one of {', '.join(POLICIES)}")
    if mode := given.pop("security_mode"):
        given["security_mode"] = _MODES.get(fold(mode).replace("_", ""), "")
        if not given["security_mode"]:
            reader.report(
                fields["security_mode"].line, "security_mode must be Sign or SignAndEncrypt"
            )
        elif not given["security"]:
            reader.report(fields["security_mode"].line, "security_mode needs the key security too")
    for together in (("security", *_FILES[:3]), ("user", "password_file")):
        if 0 < sum(bool(given[key]) for key in together) < len(together):
            reader.report(line, f"give all of {', '.join(together)}, or none of them")
    return Login(**given)
