"""Searches a long backlog in a process of its own. It imports no ROS, and so starts quickly.

Reading thousands of operations into the planner is Python, which on a thread would share the
interpreter's lock and its garbage collector with dispatch.
"""

from __future__ import annotations

import os
import pickle
import select
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import fields, replace

from rulega_ros.dispatch.replanning.guide import Guidance, GuideSearch
from rulega_ros.model.plan import Plan
from rulega_ros.nodes.workers import start_worker

_POLL_SECONDS = 0.05
_SENT = [each.name for each in fields(GuideSearch) if each.name != "cancel"]


class SearchWorker:
    """The process is started when it is first needed, and ends when ours does."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()

    def run(self, search: GuideSearch) -> Plan:
        """As ``search.run``, but the plan has no operations. Raises InterruptedError."""
        with self._turn:
            if self._process is None or self._process.poll() is not None:
                self._process = start_worker(__name__)
            process = self._process
            try:
                plan, search.result = _exchange(process, search)
            except (OSError, EOFError, pickle.UnpicklingError):
                with suppress(OSError), process:
                    process.kill()
                status = process.wait()
                raise InterruptedError(f"the process that searches ended with {status}") from None
            return plan

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


def _exchange(
    process: subprocess.Popen[bytes], search: GuideSearch
) -> tuple[Plan, Guidance | None]:
    assert process.stdin and process.stdout
    pickle.dump({name: getattr(search, name) for name in _SENT}, process.stdin)
    process.stdin.flush()
    while not select.select([process.stdout], [], [], _POLL_SECONDS)[0]:
        if search.cancel.is_set():
            pickle.dump(None, process.stdin)
            process.stdin.flush()
            break
    return pickle.load(process.stdout)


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
