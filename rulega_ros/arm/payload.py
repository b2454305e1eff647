"""What an operation's `payload` tells an arm: where to pick a part and where to place it."""

import json
import math
import reprlib
from typing import NamedTuple, TypeGuard

_FORM = "[x, y, z, yaw], in metres and radians"
_KEYS = f"'pick' and 'place', each {_FORM}"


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
    payload = read_map(text, _KEYS)
    return Transfer(_slot(payload, "pick"), _slot(payload, "place"))


def parse_handling(text: str, piece: int | None = None) -> Handling:
    """Either pose may be missing, and both if the payload says `visit`.

    `piece` stands in for the number that the scheduler adds to the payloads of an order.
    """
    payload = read_map(text, _KEYS)
    if piece is not None:
        payload["order"] = {"piece": float(piece)}
    pick, place = (_slot(payload, key) if key in payload else None for key in Transfer._fields)
    if not (pick or place or payload.get("visit") is True):
        raise PayloadError(f"the payload has neither 'pick' nor 'place': give one as {_FORM}")
    return Handling(pick, place, str(payload.get("part", "")))


def read_map(text: str, wanted: str) -> dict[str, object]:
    """`wanted` names its keys, for the message if it is no map."""
    try:
        # Integers as floats: a huge one then becomes infinite, and is refused like the rest.
        payload = json.loads(text or "null", parse_int=float)
    except (ValueError, RecursionError) as error:
        raise PayloadError(f"the payload is not JSON: {error}") from None
    if not isinstance(payload, dict):
        raise PayloadError(f"the payload must be a map with {wanted}")
    return payload


def read_pose(payload: dict[str, object], key: str) -> Pose:
    """The pose under this key."""
    if key not in payload:
        raise PayloadError(f"the payload has no '{key}': give it as {_FORM}")
    value = payload[key]
    if not _are_numbers(value, len(Pose._fields)):
        raise PayloadError(
            f"the payload's '{key}' must be four finite numbers, {_FORM}, not {reprlib.repr(value)}"
        )
    return Pose(*value)


def _slot(payload: dict[str, object], key: str) -> Pose:
    """With a pitch, each piece of an order is that much further on than the one before."""
    first, pitch = read_pose(payload, key), payload.get(f"{key}_pitch")
    if pitch is None:
        return first
    if not _are_numbers(pitch, 3):
        raise PayloadError(f"the payload's '{key}_pitch' must be [x, y, z], in metres")
    order = payload.get("order")
    piece = order.get("piece") if isinstance(order, dict) else None
    if not isinstance(piece, float):
        raise PayloadError(f"the payload has a '{key}_pitch', but is not for a piece of an order")
    x, y, z = (at + (piece - 1) * step for at, step in zip(first[:3], pitch, strict=True))
    return Pose(x, y, z, first.yaw)


def _are_numbers(value: object, count: int) -> TypeGuard[list[float]]:
    return (
        isinstance(value, list)
        and len(value) == count
        and all(isinstance(number, float) and math.isfinite(number) for number in value)
    )
