"""Simulated robots, the floor that they work on, and the disk under the journal."""
