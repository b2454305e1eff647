"""Measurements of the running nodes, in real time."""
