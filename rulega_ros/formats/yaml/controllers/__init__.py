"""Controllers files: what the adapter calls for each robot's commands."""
