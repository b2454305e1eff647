"""The dashboard node. The page itself is in views/dashboard."""

from rulega_ros.nodes.dashboard.node import main

__all__ = ["main"]
