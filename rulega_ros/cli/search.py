"""A search with a progress bar, which Ctrl-C ends early."""

from __future__ import annotations

import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from rulega_ros import library
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.times import show_ms
from rulega_ros.planner.search import DEFAULT_TIME_LIMIT
from rulega_ros.views.words import distance_from_bound

_REDRAW_SECONDS = 0.1


@contextmanager
def interruptible(kept: str = "this is the best plan so far") -> Iterator[threading.Event]:
    """Inside, Ctrl-C sets the event instead of raising."""
    interrupted = threading.Event()
    before = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, before)
    if interrupted.is_set():
        print(f"Interrupted: {kept}.", file=sys.stderr)


def search(
    args: Namespace, problem: Problem, interrupted: threading.Event, label: str = "Planning"
) -> Plan:
    best: list[Plan] = []

    def keep(plan: Plan) -> None:
        best[:] = [plan]

    watched = sys.stderr.isatty()
    # Python handles signals on the main thread, and only between bytecodes, so the compiled
    # search goes on another.
    with ThreadPoolExecutor(max_workers=1) as pool:
        running = pool.submit(
            library.plan,
            problem.tasks,
            problem.cell,
            time_limit=args.time_limit,
            max_schedules=args.max_schedules,
            threads=args.threads,
            seed=args.seed,
            algorithm=args.algorithm,
            on_improvement=keep if watched else None,
            cancel=interrupted,
            start=args.start,
        )
        if watched:
            _watch(running, best, label, _seconds_allowed(args))
        while wait([running], _REDRAW_SECONDS).not_done:
            pass
        return running.result()


def _seconds_allowed(args: Namespace) -> float | None:
    if args.time_limit is None and args.max_schedules is None:
        return DEFAULT_TIME_LIMIT
    return args.time_limit or None


def _watch(running: Future[Plan], best: list[Plan], label: str, seconds: float | None) -> None:
    began = time.monotonic()
    columns = (label, BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}"))
    with Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        row = bar.add_task("", total=seconds)
        while wait([running], _REDRAW_SECONDS).not_done:
            text = "".join(f"best {show_ms(p.makespan_ms)}, {distance_from_bound(p)}" for p in best)
            bar.update(row, completed=time.monotonic() - began, description=text, refresh=True)
