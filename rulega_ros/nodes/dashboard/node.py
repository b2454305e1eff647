"""The dashboard node: serves a live page of the cell in its namespace."""

from __future__ import annotations

import asyncio
import errno
import os
import signal
import socket
import sys
from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from rulega_ros.model.errors import InputError
from rulega_ros.nodes.client.connection import operator_node
from rulega_ros.nodes.dashboard.client import PlantClient
from rulega_ros.views.dashboard import server
from rulega_ros.views.dashboard.access import TOKEN_VARIABLE, Access

_USUAL_PORT = 8080
_PARAMETERS = {
    "address": ("127.0.0.1", "Where to listen. On anything but loopback, the page needs a token."),
    "port": (
        _USUAL_PORT,
        "The port to listen on. 0 takes any free port, and so does the default when it is in use.",
    ),
    "timeout": (10.0, "Seconds that a button waits for the scheduler."),
    "tokens": ("", "Path of a file of named tokens, each with a role."),
}


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with operator_node("dashboard", ros_args=sys.argv if argv is None else argv) as node:
            address, port, timeout, tokens = _settings(node)
            access = Access.on(address, os.environ.get(TOKEN_VARIABLE, ""), tokens)
            with (
                _listen(node, address, port) as listener,
                PlantClient(node, timeout=timeout) as client,
            ):
                asyncio.run(_serve(client, listener, access))
            return 1 if client.failed else 0
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 0


def _settings(node: Node) -> tuple[str, int, float, str]:
    def declare(name: str) -> Any:
        default, description = _PARAMETERS[name]
        # Any type is taken, so that 2 may stand for 2.0, and a wrong one gets a plain message.
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        return node.declare_parameter(name, default, descriptor).value

    address, port, timeout, tokens = map(declare, _PARAMETERS)
    if not isinstance(address, str) or not address:
        raise InputError(f"address is {address!r}; it must be a host name or an IP address")
    if not (str(port).isdecimal() and int(port) < 2**16):
        raise InputError(f"port is {port!r}; it must be a whole number from 0 to 65535")
    if not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError(f"timeout is {timeout!r}; it must be a number of seconds above 0")
    if not isinstance(tokens, str):
        raise InputError("tokens must be the path of a file")
    return address, int(port), timeout, tokens


def _listen(node: Node, address: str, port: int) -> socket.socket:
    try:
        return server.listen(address, port)
    except OSError as error:
        if error.errno == errno.EADDRINUSE and port == _USUAL_PORT:
            node.get_logger().warning(f"port {port} is in use, so a free one is taken")
            return _listen(node, address, 0)
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {address}, port {port}: {cause}") from None


async def _serve(client: PlantClient, listener: socket.socket, access: Access) -> None:
    """Until a signal closes the client, or its thread fails: a page that cannot hear is no use."""
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, client.close)
    async with server.serving(client, listener, access):
        # Not logged, since anyone on the domain can read /rosout. A chosen token is not shown.
        made_up = "" if os.environ.get(TOKEN_VARIABLE) else access.token
        print(f"Dashboard: {server.page_address(listener, made_up)}", flush=True)
        await asyncio.to_thread(client.wait_until_closed)
    # A launch file passes Ctrl-C on, so a second signal often arrives during the clean-up.
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.remove_signal_handler(number)
        signal.signal(number, signal.SIG_IGN)
