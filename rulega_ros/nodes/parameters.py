"""Parameters that are described, and that take ``2`` for ``2.0``."""

from __future__ import annotations

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from rulega_ros.model.errors import InputError

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def declare(node: Node, name: str, default: object, description: str) -> None:
    """ROS would refuse an integer for a float, with a traceback, so ``read`` checks the type."""
    descriptor = ParameterDescriptor(
        description=description,
        additional_constraints=_KINDS[type(default)],
        dynamic_typing=True,
    )
    node.declare_parameter(name, default, descriptor)


def read(node: Node, name: str, kind: type) -> Any:
    """Raises InputError for a value of another kind."""
    value = node.get_parameter(name).value
    if kind is float and type(value) is int:
        return float(value)
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if type(value) is not kind:
        raise InputError(f"the parameter {name} is {value!r}; it must be {_KINDS[kind]}")
    return value


def setting(node: Node, name: str, default: Any, description: str) -> Any:
    """Declare a parameter that is read once, and read it."""
    declare(node, name, default, f"{description} Read at start.")
    return read(node, name, type(default))
