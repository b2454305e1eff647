"""Cells, tasks and plans, their validation, and the plan checker. Times are integer milliseconds."""
