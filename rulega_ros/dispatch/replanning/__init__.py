"""The plan: why it is stale, what is blocked, and how it is repaired and improved."""
