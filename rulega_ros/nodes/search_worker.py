"""Searches a long backlog in a process of its own. It imports no ROS, and so starts quickly.

Reading thousands of operations into the planner is Python, which on a thread would share the
interpreter's lock and its garbage collector with dispatch.
"""

from __future__ import annotations

import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import fields, replace

from rulega_ros.dispatch.replanning.guide import GuideSearch
from rulega_ros.model.plan import Plan
from rulega_ros.nodes.workers import Worker

_SENT = [each.name for each in fields(GuideSearch) if each.name != "cancel"]


class SearchWorker(Worker):
    def __init__(self) -> None:
        super().__init__(__name__, "searches")

    def run(self, search: GuideSearch) -> Plan:
        """As ``search.run``, but the plan has no operations. Raises InterruptedError."""
        plan: Plan
        question = {name: getattr(search, name) for name in _SENT}
        plan, search.result = self.ask(question, search.cancel)
        return plan


def serve() -> None:
    """Each search runs on a thread, so that a None after it can cancel it."""
    search: GuideSearch | None = None
    with suppress(EOFError):
        while True:
            if (sent := pickle.load(sys.stdin.buffer)) is not None:
                search = GuideSearch(**sent)
                threading.Thread(target=_answer, args=(search,), daemon=True).start()
            elif search:
                search.cancel.set()
    os._exit(0)


def _answer(search: GuideSearch) -> None:
    try:
        plan = replace(search.run(), operations=(), moves=(), tool_changes=())
        pickle.dump((plan, search.result), sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except Exception:
        traceback.print_exc()
        os._exit(1)
