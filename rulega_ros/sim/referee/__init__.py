"""Judges a simulated run by what really happened in it."""
