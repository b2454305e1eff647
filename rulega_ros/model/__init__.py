"""Cells, tasks and plans, with their validation and checker. It imports nothing else of ours."""
