"""The values in an operator's requests that are more than a name or a number."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple


class Resolution(IntEnum):
    """How an operator settles an operation. The values are those of ``ResolveOperation.srv``."""

    DONE = 1
    DO_AGAIN = 2
    ABANDON = 3
    GO_BACK = 4
    RUN_LATE = 5


RESOLUTIONS = {
    "done": Resolution.DONE,
    "again": Resolution.DO_AGAIN,
    "abandon": Resolution.ABANDON,
    "back": Resolution.GO_BACK,
    "late": Resolution.RUN_LATE,
}
"""By the word that an operator uses for each."""


class Due(NamedTuple):
    """A length from now, or ``HH:MM`` or an ISO date and time. With neither, there is none."""

    in_ms: int | None = None
    at: str = ""
