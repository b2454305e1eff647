"""Says what to install, before anything is started."""

import shutil
import subprocess
from collections.abc import Collection

_HARMONIC = 8


def missing_software(ros_packages: Collection[str], distribution: str) -> list[str]:
    """A sentence for each thing that the Gazebo cell needs and this machine lacks."""
    missing = []
    if not any(major >= _HARMONIC for major in _gazebo_versions()):
        missing.append(
            "Gazebo Harmonic (`gz sim`, version 8) was not found. "
            f"Install it with: sudo apt install ros-{distribution}-ros-gz-sim"
        )
    if "ros_gz_bridge" not in ros_packages:
        missing.append(
            "The package ros_gz_bridge was not found. "
            f"Install it with: sudo apt install ros-{distribution}-ros-gz-bridge"
        )
    return missing


def _gazebo_versions() -> list[int]:
    # `gz` is only a front end: it can be there without the simulator, or be Gazebo Classic's.
    if shutil.which("gz") is None:
        return []
    answer = subprocess.run(
        ["gz", "sim", "--versions"], capture_output=True, text=True, check=False
    )
    majors = (line.split(".")[0] for line in answer.stdout.splitlines())
    return [int(major) for major in majors if major.isdecimal()]
