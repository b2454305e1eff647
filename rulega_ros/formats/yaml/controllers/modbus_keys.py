"""Reads where a step finds its PLC and its variables over Modbus TCP."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import urlsplit

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.plcs import BLOCK, NEEDED
from rulega_ros.formats.yaml.controllers.steps import NUMBER_FORMATS, Registers, Step
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node

REGISTER_KEYS = ("register", "type", "length", "word_order")
REGISTER_TYPES = (*NUMBER_FORMATS, "bool", "string")
WORD_ORDERS = ("high_first", "low_first")
MOST_REGISTERS = 123
"""So many fit into one request that writes."""
_USUAL_PORT, _LAST_REGISTER = 502, 65535


def with_block(reader: Reader, step: Step, fields: Mapping[str, Node]) -> Step:
    """Its address and its type are spelt in one way, since the two name the handshake."""
    block = Registers(
        unit=_bounded(reader, fields, "unit", 0, 255, 1),
        address=_bounded(reader, fields, "register", 0, _LAST_REGISTER + 1 - len(BLOCK), 0),
    )
    return replace(
        step,
        address=_host_and_port(reader, fields["modbus"]),
        type=f"unit {block.unit}, register {block.address}",
        block=block,
    )


def read_registers(reader: Reader, name: str, node: Node, block: Registers) -> Registers:
    """Reads a register's number, alone or in a map with the keys of its type."""
    fields = {"register": node}
    if node.kind == "map":
        fields = reader.fields(node, f"the variable {quote(name)}", REGISTER_KEYS, ("register",))
    registers = replace(
        block,
        address=_bounded(reader, fields, "register", 0, _LAST_REGISTER, 0),
        type=_choice(reader, fields, "type", REGISTER_TYPES),
        length=_bounded(reader, fields, "length", 1, 2 * MOST_REGISTERS, 0),
        is_low_first=_choice(reader, fields, "word_order", WORD_ORDERS) == "low_first",
    )
    count = len(registers.addresses)
    if registers.type == "string" and "length" not in fields:
        reader.report(node.line, f"{quote(name)} is a string, so give its length in bytes")
    elif count > MOST_REGISTERS:
        reader.report(
            node.line, f"{quote(name)} needs {count} registers; the limit is {MOST_REGISTERS}"
        )
    elif registers.address + count > _LAST_REGISTER + 1:
        reader.report(node.line, f"{quote(name)} goes past the last register, {_LAST_REGISTER}")
    elif name in (*NEEDED, "Cancel") and not _holds_a_count(registers, name):
        reader.report(node.line, f"{name} must be one whole number, such as an int16")
    return registers


def _holds_a_count(registers: Registers, name: str) -> bool:
    is_whole = "int" in registers.type or (name, registers.type) == ("Ready", "bool")
    return is_whole and not registers.length


def _bounded(
    reader: Reader, fields: Mapping[str, Node], key: str, least: int, most: int, default: int
) -> int:
    number = reader.count(fields.get(key), key, default)
    if key in fields and number != default and not least <= number <= most:
        reader.report(fields[key].line, f"{key} is {number}; it must be from {least} to {most}")
        return default
    return number


def _choice(reader: Reader, fields: Mapping[str, Node], key: str, choices: tuple[str, ...]) -> str:
    """The first choice is the default."""
    word = reader.name(fields.get(key), key, choices[0]).lower()
    if word not in choices:
        reader.report(fields[key].line, f"{key} is {quote(word)}; give one of {', '.join(choices)}")
        return choices[0]
    return word


def _host_and_port(reader: Reader, node: Node) -> str:
    text = node.text.removeprefix("tcp://")
    try:
        parts = urlsplit(f"//{text}")
        host, port = parts.hostname, parts.port
        if host and port != 0 and parts.netloc == text and not {"@", " ", "$"} & set(text):
            return f"{f'[{host}]' if ':' in host else host}:{port or _USUAL_PORT}"
    except ValueError:
        pass
    reader.report(node.line, f"{quote(node.text)} is not a host and a port, such as plc:502")
    return text
