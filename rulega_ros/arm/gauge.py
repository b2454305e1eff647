"""A gauge, which judges a part by where its top face is."""

import math
from typing import NamedTuple

from rulega_ros.arm.payload import PayloadError, Pose, read_map, read_pose
from rulega_ros.model.findings import Finding

SKILL = "measure"
"""A robot of a Gazebo cell that has this skill, and is no arm, is a gauge."""
_FIELD_OF_VIEW = 0.02


class Inspection(NamedTuple):
    """A good part's top face is within `tolerance` metres of `expect`."""

    expect: Pose
    tolerance: float


def parse_inspection(text: str) -> Inspection:
    """Read a command's JSON payload."""
    payload = read_map(text, "'expect' and 'tolerance'")
    tolerance = payload.get("tolerance")
    if not (isinstance(tolerance, float) and 0 < tolerance < math.inf):
        raise PayloadError("the payload's 'tolerance' must be a length in metres, above 0")
    return Inspection(read_pose(payload, "expect"), tolerance)


def inspect(inspection: Inspection, part: str, pose: Pose) -> Finding | None:
    """What the gauge finds of a part that is measured there. None if it is not under the gauge."""
    deviation = math.dist(pose[:3], inspection.expect[:3])
    if not deviation <= _FIELD_OF_VIEW:
        return None
    return Finding(
        outcome="good" if deviation <= inspection.tolerance else "bad",
        values={"part": part, "top": round(pose.z, 5), "deviation": round(deviation, 5)},
    )
