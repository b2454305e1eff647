"""A problem as numbers and arrays, and a solution's way back into names."""
