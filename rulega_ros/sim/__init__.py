"""Simulated robots and scenarios, driving the real dispatcher on a virtual clock."""
