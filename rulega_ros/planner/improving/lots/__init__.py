"""Many like tasks: find a cycle that makes a few of them, and repeat it."""
