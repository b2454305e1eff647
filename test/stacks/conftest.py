"""These tests use the rigs of the nodes' and the adapter's own tests."""

import sys
from pathlib import Path

sys.path += [str(Path(__file__).parents[1] / name) for name in ("nodes", "adapter")]

from ros_rig import rig  # noqa: F401
