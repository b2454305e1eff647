"""The plant demo: an action server, a PLC and a person, connected with no code of their own."""

from rulega_ros.nodes.plant.program import main

__all__ = ["main"]
