"""Converts between a controllers file's values and the types of a PLC's variables."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

from rulega_ros.formats.yaml.controllers.templates import as_text
from rulega_ros.formats.yaml.controllers.values import is_number

_LARGEST = {"float": 3.4e38, "float32": 3.4e38, "double": 1.7e308, "float64": 1.7e308}


def for_plc(value: Any, kind: str) -> Any:
    """``kind`` is a type's name in OPC UA or in a Modbus step. Raises ValueError."""
    kind = {"byte": "uint8", "sbyte": "int8"}.get(kind.lower(), kind.lower())
    if kind == "string" and (is_number(value) or isinstance(value, str)):
        return as_text(value).encode().decode()
    if kind in ("boolean", "bool") and isinstance(value, bool):
        return value
    if kind in _LARGEST and is_number(value) and abs(value) < _LARGEST[kind]:
        return float(value)
    if kind.startswith(("int", "uint")) and is_number(value):
        bits = int("".join(filter(str.isdigit, kind)) or 8)
        least = 0 if kind.startswith("u") else -(2 ** (bits - 1))
        if least <= value < least + 2**bits and value == int(value):
            return int(value)
    raise ValueError


def from_plc(value: Any, *, is_single: bool) -> Any:
    """As JSON can carry it. ``is_single`` says that a real has 32 bits, and so about 7 digits."""
    if isinstance(value, list):
        return [from_plc(each, is_single=is_single) for each in value]
    if isinstance(value, float):
        return (float(f"{value:.7g}") if is_single else value) if math.isfinite(value) else None
    with suppress(AttributeError):
        return value.isoformat()
    return value if isinstance(value, int | str) else None
