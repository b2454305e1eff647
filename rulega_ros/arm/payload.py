"""What an operation's `payload` tells an arm: where to pick a part and where to place it."""

import json
import math
import reprlib
from typing import NamedTuple

_FORM = "[x, y, z, yaw], in metres and radians"


class PayloadError(ValueError):
    """The payload does not describe a pick and a place."""


class Pose(NamedTuple):
    """The middle of a part's top face in the cell's frame, and its turn about the vertical."""

    x: float
    y: float
    z: float
    yaw: float


class Transfer(NamedTuple):
    """One part's way from its feeder to its target."""

    pick: Pose
    place: Pose


class Handling(NamedTuple):
    """What an operation at one of the cell's places does: one half of a transfer, or both."""

    pick: Pose | None
    place: Pose | None
    part: str


def parse_transfer(text: str) -> Transfer:
    """Read a command's JSON payload. Other keys are left for other readers."""
    payload = _map(text)
    return Transfer(_pose(payload, "pick"), _pose(payload, "place"))


def parse_handling(text: str) -> Handling:
    """Either pose may be missing, and both if the payload says `visit`."""
    payload = _map(text)
    pick, place = (_pose(payload, key) if key in payload else None for key in Transfer._fields)
    if not (pick or place or payload.get("visit") is True):
        raise PayloadError(f"the payload has neither 'pick' nor 'place': give one as {_FORM}")
    return Handling(pick, place, str(payload.get("part", "")))


def _map(text: str) -> dict[str, object]:
    try:
        # Integers as floats: a huge one then becomes infinite, and is refused like the rest.
        payload = json.loads(text or "null", parse_int=float)
    except (ValueError, RecursionError) as error:
        raise PayloadError(f"the payload is not JSON: {error}") from None
    if not isinstance(payload, dict):
        raise PayloadError(f"the payload must be a map with 'pick' and 'place', each {_FORM}")
    return payload


def _pose(payload: dict[str, object], key: str) -> Pose:
    if key not in payload:
        raise PayloadError(f"the payload has no '{key}': give it as {_FORM}")
    value = payload[key]
    if not (
        isinstance(value, list)
        and len(value) == len(Pose._fields)
        and all(isinstance(number, float) and math.isfinite(number) for number in value)
    ):
        raise PayloadError(
            f"the payload's '{key}' must be four finite numbers, {_FORM}, not {reprlib.repr(value)}"
        )
    return Pose(*value)
