"""Random cells and tasks, for the tests and the fault simulation."""
