"""Plan and dispatch the work of a multi-robot assembly cell."""
