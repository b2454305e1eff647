"""Reports, the history and learning. They follow events, and change nothing in the cell."""
