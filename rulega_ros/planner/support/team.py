"""Threads that work in step, so that the result does not depend on how they were scheduled."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from rulega_ros.planner.support.budget import UNLIMITED, Budget


class Team:
    """The caller's thread is one of its ``size``. The others start when first needed."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool: ThreadPoolExecutor | None = None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()

    def useful(self, budget: Budget, operations: int) -> int:
        """How many threads to use. A budget under 100 schedules each is better spent by fewer."""
        return max(1, min(self.size, int(budget.left()) // (100 * operations)))

    def run(self, jobs: Sequence[Callable[[], object]]) -> None:
        if len(jobs) > 1 and not self._pool:
            self._pool = ThreadPoolExecutor(self.size - 1, "rulega-search")
        futures = [self._pool.submit(job) for job in jobs[1:]] if self._pool else []
        jobs[0]()
        for future in futures:
            future.result()

    def spend(
        self, workers: Sequence[Callable[[Budget], object]], budget: Budget, placements: int
    ) -> int:
        """Give each worker this many placements, and return the most that one has spent."""
        parts = [budget.part(min(placements, budget.left() // len(workers))) for _ in workers]

        def work(worker: Callable[[Budget], object], own: Budget) -> None:
            worker(own)
            # A search against the clock is not repeatable anyway, so nobody need wait.
            for part in parts if not is_counted(budget) else ():
                part.stop()

        self.run([partial(work, *pair) for pair in zip(workers, parts, strict=True)])
        budget.absorb(*parts)
        return max(part.spent for part in parts)


def cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def is_counted(budget: Budget) -> bool:
    """With a number of schedules, the clock may end a search and must not steer it."""
    return bool(budget.allowed < UNLIMITED // 2)


def share_of(budget: Budget, share: float, least: int, most: int) -> Budget:
    """A part of what is left, of between ``least`` and ``most`` placements."""
    now, placements = time.monotonic(), min(most, least + int(share * budget.left()))
    deadline = None if is_counted(budget) else now + share * (budget.deadline - now)
    return budget.part(placements, deadline)
