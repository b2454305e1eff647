"""Orders of good pieces, and the opening of the tasks that make them and that keep up stock."""
