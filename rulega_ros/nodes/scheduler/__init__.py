"""The scheduler node, and the parts that it is made of."""

from rulega_ros.nodes.scheduler.node import main

__all__ = ["main"]
