"""Lets the steps that share an ``exclusive`` name run one at a time, in the order that they ask."""

from __future__ import annotations

from collections.abc import Callable


class Turns:
    """One is shared by all the robots of an adapter. A robot holds or wants one name at most."""

    def __init__(self) -> None:
        self._wakers: dict[str, Callable[[], None]] = {}
        self._held: dict[str, str] = {}
        self._wanted: dict[str, str] = {}
        """By robot, with the longest wait first."""

    def join(self, robot: str, wake: Callable[[], None]) -> None:
        """``wake`` is called when the robot's turn has come."""
        self._wakers[robot] = wake

    def ask(self, robot: str, name: str) -> bool:
        """Whether it is the robot's turn. It keeps its place until ``note`` says otherwise."""
        if self._wanted.get(robot) != name:
            self._wanted.pop(robot, None)
            self._wanted[robot] = name
        return not self.ahead_of(robot)

    def ahead_of(self, robot: str) -> str:
        """The robot that this one is waiting for, or nothing."""
        if (name := self._wanted.get(robot)) is None:
            return ""
        holders = [each for each, held in self._held.items() if held == name and each != robot]
        first = next(each for each, wanted in self._wanted.items() if wanted == name)
        return holders[0] if holders else "" if first == robot else first

    def note(self, robot: str, *, holds: str, is_waiting: bool) -> None:
        """Take in how a robot now stands, and wake whoever that lets go on."""
        has_left = not is_waiting and self._wanted.pop(robot, None) is not None
        if has_left or holds != self._held.get(robot, ""):
            self._held[robot] = holds
            for other in list(self._wanted):
                if other != robot and other in self._wanted and not self.ahead_of(other):
                    self._wakers[other]()
