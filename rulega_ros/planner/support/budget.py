# cython: language_level=3, annotation_typing=True, cdivision=True
"""When a search must stop: out of placements, out of time, or cancelled.

A placement is one operation placed by one decode, whole or partial, forward or backward. The
literature's count of schedules is the placements over the number of operations.
"""

import math
import threading

import cython
from cython.cimports.posix.time import CLOCK_MONOTONIC, clock_gettime, timespec

UNLIMITED = 2**62
_PLACEMENTS_PER_LOOK = cython.declare(cython.longlong, 256)
_SECONDS_PER_POLL = cython.declare(cython.double, 0.002)


@cython.final
@cython.cclass
class Budget:
    """One thread's allowance. ``deadline`` is on the clock of ``time.monotonic``."""

    def __init__(
        self,
        deadline: float | None = None,
        placements: int | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.deadline = math.inf if deadline is None else deadline
        self.allowed = UNLIMITED if placements is None else min(placements, UNLIMITED)
        self.cancel = cancel
        self.spent = 0
        self.stopped = False
        self.until_look = 0
        self.next_poll = 0.0

    def take(self, placements: cython.longlong) -> cython.bint:
        """Reserve placements before making them. If refused, nothing is spent."""
        if self.stopped or placements > self.allowed - self.spent:
            return False
        self.until_look -= placements
        if self.until_look <= 0:
            self.until_look = _PLACEMENTS_PER_LOOK
            if self.expired():
                return False
        self.spent += placements
        return True

    def refund(self, placements: cython.longlong) -> cython.void:
        """Give back what was reserved and not placed."""
        self.spent -= placements

    def charge(self, placements: cython.longlong) -> cython.void:
        """Spend whatever is left: the first plan is made even with no time for it."""
        self.spent += placements

    def left(self) -> cython.longlong:
        return max(0, self.allowed - self.spent)

    def expired(self) -> cython.bint:
        """Look at the clock, and now and then at the cancel event, which needs the GIL."""
        now: cython.double = self.now()
        if now >= self.deadline:
            self.stopped = True
        elif self.cancel is not None and now >= self.next_poll:
            with cython.gil:
                if self.cancel.is_set():
                    self.stopped = True
            self.next_poll = self.now() + _SECONDS_PER_POLL
        return self.stopped

    def stop(self) -> cython.void:
        """Refuse everything from now on. Any thread may call this."""
        self.stopped = True

    def now(self) -> cython.double:
        clock = cython.declare(timespec)
        clock_gettime(CLOCK_MONOTONIC, cython.address(clock))
        return clock.tv_sec + clock.tv_nsec * 1e-9

    def part(self, placements: int | None = None, deadline: float | None = None) -> "Budget":
        """An allowance within this one, for a stage. ``absorb`` it afterwards."""
        return Budget(
            self.deadline if deadline is None else min(deadline, self.deadline),
            self.left() if placements is None else min(placements, self.left()),
            self.cancel,
        )

    def split(self, threads: int) -> list["Budget"]:
        """Equal parts of what is left, one for each thread."""
        return [self.part(int(self.left()) // threads) for _ in range(threads)]

    def absorb(self, *parts: "Budget") -> None:
        """Count what the parts have spent."""
        self.spent += sum([part.spent for part in parts])
