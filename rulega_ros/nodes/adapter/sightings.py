"""What ``rulega probe`` says of each server, topic and variable."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Verdict(Enum):
    FOUND = "found"
    MISSING = "MISSING"
    WRONG = "WRONG"
    """It is there, but would keep its robot from work."""
    UNUSED = "not used"
    """It is optional, and is not there."""


class Sighting(NamedTuple):
    verdict: Verdict
    what: str
    detail: str = ""
