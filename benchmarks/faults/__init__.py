"""The sweep of the seeded fault simulation."""
