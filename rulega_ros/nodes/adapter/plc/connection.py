"""What a link needs of a protocol."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Protocol

from rulega_ros.formats.yaml.controllers.plcs import Plc


class Lacking(Exception):
    """The PLC answers, but not with what one handshake needs. The others are not concerned."""


class Rejection(NamedTuple):
    """Why a variable was not written."""

    why: str
    of_value: bool
    """The value was at fault, and not the PLC."""


class Variables(Protocol):
    """Those of one handshake, on one connection. Any error but Lacking ends the connection."""

    @property
    def places(self) -> Mapping[str, str]:
        """For each that the PLC has: where it is, and its type."""

    async def read(self, names: Collection[str]) -> dict[str, Any]:
        """Their values as plain data. One that cannot be read is a Lacking, which is not raised."""

    async def write(self, name: str, value: Any) -> Rejection | None:
        """It is sent once at most."""


class Connection(Protocol):
    """It is opened once. After a break it stays closed."""

    async def open(self) -> None: ...

    async def close(self) -> None: ...

    async def find(self, plc: Plc) -> Variables:
        """Look for each of ``plc.names``. Raises Lacking if the handshake's node is not there."""


def in_words(error: BaseException) -> str:
    return str(error) or type(error).__name__
