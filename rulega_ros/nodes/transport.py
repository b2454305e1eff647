"""Has Fast DDS deliver to our nodes by UDP, since its shared memory does not survive a kill.

A sender keeps a receiver's port in shared memory mapped, and gives it up only when it finds the
listener stuck in waiting or in reading. A listener that is killed between the two looks well for
ever. Its successor makes a new port of the same number, while the sender goes on writing into the
old one: the two match, and nothing arrives until the sender is restarted.

FASTDDS_BUILTIN_TRANSPORTS would not do: ROS overrides it when discovery is kept to LOCALHOST.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

DISCOVERY_SECONDS = 3.3
"""A new process has heard of all others after this: by default each speaks up every 3 s."""

_PROFILE = Path(__file__).with_name("receive_by_udp.xml")
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILE_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_FAST_DDS_2 = ("jazzy",)


def users_choice() -> str:
    """How the user has set up Fast DDS's transports, or nothing."""
    chosen = [name for name in _PROFILE_VARIABLES if os.environ.get(name)]
    chosen += filter(os.path.exists, _PROFILE_FILES)
    # Who asks for UDPv4 wants what the profile gives, and under LOCALHOST would not get it.
    if os.environ.get("FASTDDS_BUILTIN_TRANSPORTS", "") not in ("", "UDPv4"):
        chosen.append("FASTDDS_BUILTIN_TRANSPORTS")
    return ", ".join(chosen)


@contextmanager
def receiving_by_udp() -> Iterator[None]:
    """Make the process's first node inside this. Fast DDS reads its profile then, and only then."""
    if users_choice() or not get_rmw_implementation_identifier().startswith("rmw_fastrtps"):
        yield
        return
    # Fast DDS 3 renamed the variable.
    variable = _PROFILE_VARIABLES[os.environ.get("ROS_DISTRO", "jazzy") not in _FAST_DDS_2]
    os.environ[variable] = str(_PROFILE)
    try:
        yield
    finally:
        del os.environ[variable]
