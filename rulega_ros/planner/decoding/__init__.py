"""From an order of operations and their crews to start times, and a valid order at once."""
