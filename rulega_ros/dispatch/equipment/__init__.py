"""Robots and resource units: what state each is in, and which are out of service."""
