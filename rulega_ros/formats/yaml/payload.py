"""An operation's payload, from its tree to JSON text."""

from __future__ import annotations

import json
import math
import re

from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node

# A leading zero keeps a value text: 010 is a part number, and neither 8 nor 10.
_INTEGER = re.compile(r"[-+]?(?:0|[1-9][0-9]{0,300})|0x[0-9a-fA-F]{1,64}")
_REAL = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)


def read_payload(reader: Reader, node: Node | None) -> str:
    if node is None:
        return ""
    if node.kind == "json":
        return node.text
    return json.dumps(_value(reader, node), ensure_ascii=False)


def _value(reader: Reader, node: Node) -> object:
    if node.kind == "map":
        entries = reader.entries(node, "the payload")
        return {key: _value(reader, value) for key, value in entries.items()}
    if node.kind == "list":
        return [_value(reader, item) for item in node.children]
    text = node.text
    if node.kind != "plain":
        return text
    if _INTEGER.fullmatch(text):
        return int(text, 0)
    is_real = _REAL.fullmatch(text)
    if is_real and math.isfinite(float(text)):
        return float(text)
    if is_real or _NOT_FINITE.fullmatch(text):
        reader.report(node.line, f"the payload has {node.describe()}, which is not finite")
    return None if node.is_null else {"true": True, "false": False}.get(text.lower(), text)
