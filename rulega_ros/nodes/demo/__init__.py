"""The demo, and the simulated robots that it runs on."""

from rulega_ros.nodes.demo.program import main

__all__ = ["main"]
