"""Processes for work that would hold the interpreter's lock away from dispatch."""

from __future__ import annotations

import pickle
import select
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

_POLL_SECONDS = 0.05


class Worker:
    """Runs a module's ``serve``, which reads pickled questions and writes an answer to each.

    The process is started when it is first needed, and ends when ours does. ``job`` says what it
    does, for an error.
    """

    def __init__(self, module: str, job: str) -> None:
        self._module, self._job = module, job
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()

    def ask(self, question: object, cancel: threading.Event | None = None) -> Any:
        """Blocks until the answer comes. Raises InterruptedError if the process dies.

        If ``cancel`` is set meanwhile, the process is sent None, and should answer at once.
        """
        with self._turn:
            if self._process is None or self._process.poll() is not None:
                self._process = start_process(self._module)
            process = self._process
            try:
                return _exchange(process, question, cancel)
            except (OSError, EOFError, pickle.UnpicklingError):
                with suppress(OSError), process:
                    process.kill()
                raise InterruptedError(
                    f"the process that {self._job} ended with status {process.wait()}; see the log"
                ) from None

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


def start_process(module: str) -> subprocess.Popen[bytes]:
    """It runs at a low priority, with pipes for its input and output."""
    # It imports what we import, whatever the working folder holds.
    program = f"import os, sys; os.nice(5); sys.path[:] = {sys.path!r}; import {module} as it"
    # In a session of its own it gets no Ctrl-C.
    return subprocess.Popen(
        [sys.executable, "-c", f"{program}; it.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _exchange(
    process: subprocess.Popen[bytes], question: object, cancel: threading.Event | None
) -> Any:
    assert process.stdin and process.stdout
    pickle.dump(question, process.stdin)
    process.stdin.flush()
    while cancel and not select.select([process.stdout], [], [], _POLL_SECONDS)[0]:
        if cancel.is_set():
            pickle.dump(None, process.stdin)
            process.stdin.flush()
            break
    # It comes in frames, and other threads run between them.
    return pickle.load(process.stdout)
