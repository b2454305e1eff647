"""Reads large tasks in a process of its own. It imports no ROS, and so starts quickly.

A thread would not do: it shares the interpreter's lock and its garbage collector with dispatch.
"""

from __future__ import annotations

import os
import pickle
import sys
from contextlib import suppress

from rulega_ros.dispatch.work.admission import Vetted, vet
from rulega_ros.formats import read_order
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import Limits
from rulega_ros.nodes.workers import Worker

_QUICK_CHARACTERS = 4096
"""Text of this length takes a few milliseconds."""


def is_quick(text: str) -> bool:
    # With YAML's aliases a short text can stand for a large task.
    return len(text) <= _QUICK_CHARACTERS and not ("&" in text and "*" in text)


def read(text: str, task_id: str, cell: Cell, limits: Limits) -> Vetted | str:
    """The task, or what is wrong with the text. A ``task_id`` replaces the text's own."""
    try:
        task = read_order(text, task_id, cell, limits)
    except InputError as error:
        return str(error)
    return vet(task, cell, limits)


class TaskReader(Worker):
    def __init__(self) -> None:
        super().__init__(__name__, "reads tasks")

    def read(self, text: str, task_id: str, cell: Cell, limits: Limits) -> Vetted | str:
        """As this module's ``read``. Raises InterruptedError."""
        result: Vetted | str = self.ask((text, task_id, cell, limits))
        return result


def serve() -> None:
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(read(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()
    os._exit(0)
