"""Accepted tasks: the status of each operation, its retries, and where each part is."""
