"""Puts values into Modbus registers, and takes them out. It needs no pymodbus."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.formats.yaml.controllers.steps import (
    NUMBER_FORMATS,
    Procedure,
    Registers,
    ServerKey,
)
from rulega_ros.formats.yaml.controllers.templates import Unfilled, Unknown
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.nodes.adapter.plc.data import for_plc, from_plc


def encoded(name: str, value: Any, at: Registers) -> list[int]:
    """Raises ValueError, with the cause."""
    try:
        return _words(value, at)
    except ValueError:
        kind = at.type + (f" of length {at.length}" if at.length else "")
        raise ValueError(f"{name} has the type {kind}, and cannot take {value!r:.60}") from None


def misfits(
    plcs: Mapping[ServerKey, Plc], procedure: Procedure, values: Mapping[str, Any]
) -> Iterator[tuple[int, str]]:
    """The inputs that their registers cannot hold, each with its line."""
    for step in (each for each in procedure.steps if each.block):
        registers = plcs[step.server_key].registers()
        inputs = {
            "Job": Value(step.line, values["skill"] or values["operation"]),
            **step.content.content,
        }
        for name in inputs.keys() & registers.keys():
            try:
                with suppress(Unfilled):  # That is reported for every kind of step.
                    for candidate in _candidates(inputs[name].filled(values)):
                        encoded(name, candidate, registers[name])
            except ValueError as error:
                yield inputs[name].line, str(error)


def _candidates(value: Any) -> list[Any]:
    """What it may be in a running cell, as far as that is known."""
    if isinstance(value, Unknown):
        return [each for _, row in value.candidates for each in _candidates(row)]
    is_open = isinstance(value, list) and any(isinstance(each, Unknown) for each in value)
    return [] if is_open else [value]


def _words(value: Any, at: Registers) -> list[int]:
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


def decoded(words: list[int], at: Registers) -> Any:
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
