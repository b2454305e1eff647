"""Starts a process for work that would hold the interpreter's lock away from dispatch."""

from __future__ import annotations

import subprocess
import sys


def start_worker(module: str) -> subprocess.Popen[bytes]:
    """It runs the module's ``serve`` at a low priority, with pipes for its input and output."""
    # It imports what we import, whatever the working folder holds.
    program = f"import os, sys; os.nice(5); sys.path[:] = {sys.path!r}; import {module} as it"
    # In a session of its own it gets no Ctrl-C.
    return subprocess.Popen(
        [sys.executable, "-c", f"{program}; it.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
