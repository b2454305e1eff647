"""Starts the other programs of a demo, and leaves none of them behind."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

_PR_SET_PDEATHSIG = 1


def ros_arguments(namespace: str, parameters: Mapping[str, object]) -> list[str]:
    """The words that put a node in a namespace and set its parameters. Text stays text."""
    words = ["--ros-args", "-r", f"__ns:={namespace}"]
    for key, value in parameters.items():
        if isinstance(value, str):
            value = "'{}'".format(value.replace("'", "''"))
        words += ["-p", f"{key}:={value}"]
    return words


@contextmanager
def child(command: Sequence[str], *, quiet: bool = False) -> Iterator[subprocess.Popen]:
    """Runs the command for as long as the context lasts. A `quiet` one shows only its errors."""
    # In its own session it gets no Ctrl-C while it is still importing.
    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL if quiet else None,
        start_new_session=True,
        preexec_fn=_end_with_parent,
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(timeout=3)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _end_with_parent() -> None:
    """Leave no orphan, even if the demo is killed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
