"""An operator's side of a running cell, for the dashboard and the ``rulega`` commands."""
