"""A person answers the adapter, and not the scheduler. The dashboard tells the history who did."""

from __future__ import annotations

from rulega_ros.dispatch.operator.desk import Desk, verb


@verb("answer", about_task=True)
def note_answer(desk: Desk, task_id: str, words: str) -> str:
    """It changes nothing. Like every request, it is recorded with its asker and its answer."""
    return words
