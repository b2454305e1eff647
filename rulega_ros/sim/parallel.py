"""Runs simulations on every core."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from ctypes import c_longlong
from itertools import islice
from threading import Event
from typing import Any, TypeVar

from rulega_ros.planner.support.team import cores

_LOOK_SECONDS = 0.2
_Key = TypeVar("_Key")
_Result = TypeVar("_Result")
_shared: dict[str, Any] = {}


def count_step() -> None:
    """A simulation in a worker has done one more step of its work."""
    if steps := _shared.get("steps"):
        with steps.get_lock():
            steps.value += 1


def is_cancelled() -> bool:
    """A long simulation in a worker should end early if this is true."""
    return bool(_shared and _shared["stop"].value)


def in_parallel(
    jobs: Mapping[_Key, Callable[[], _Result]], on_look: Callable[[int, int], None], cancel: Event
) -> dict[_Key, Future[_Result]]:
    """Returns the jobs that have ended. ``cancel`` lets no more begin.

    ``on_look`` gets their number, and the steps that all jobs have counted, five times a second.
    """
    context, waiting = multiprocessing.get_context("spawn"), iter(jobs.items())
    steps, stop = context.Value(c_longlong, 0), context.RawValue(c_longlong, 0)
    workers = min(cores(), len(jobs))
    running: dict[Future[_Result], _Key] = {}
    ended: dict[_Key, Future[_Result]] = {}
    with ProcessPoolExecutor(workers, context, _prepare_worker, (steps, stop)) as pool:
        while True:
            stop.value = cancel.is_set()
            for key, job in islice(waiting, 0 if stop.value else workers - len(running)):
                running[pool.submit(job)] = key
            if not running:
                return ended
            for future in wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done:
                ended[running.pop(future)] = future
            on_look(len(ended), steps.value)


def _prepare_worker(steps: object, stop: object) -> None:
    """Ctrl-C is for the parent to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _shared.update(steps=steps, stop=stop)
