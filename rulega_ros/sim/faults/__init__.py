"""The seeded fault simulation: the trouble in a run, and the people who deal with it."""
