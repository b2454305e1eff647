"""Measurements of the planner alone."""
