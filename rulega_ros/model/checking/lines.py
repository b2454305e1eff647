"""A robot does one thing at a time, and has the time to travel and to change its tool."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from rulega_ros.model.checking.hours import WorkingTime
from rulega_ros.model.checking.places import Places
from rulega_ros.model.checking.spans import Reservations
from rulega_ros.model.checking.work import Work
from rulega_ros.model.problem import Problem
from rulega_ros.model.times import show_ms

_NO_CHANGE = -1
"""The tool is mounted already. That differs from a change of no length, which a span can forbid."""


class _Step(NamedTuple):
    """A piece of work, with the times of the trip and the change that must come before it.

    They are None if it has no place, or no tool.
    """

    work: Work
    free_from: int
    trip: int | None
    change: int | None


class Lines:
    def __init__(
        self,
        problem: Problem,
        places: Places,
        hours: WorkingTime,
        kept: Reservations,
        in_windows: Container[object],
        as_run: bool,
    ) -> None:
        self._problem, self._places, self._hours = problem, places, hours
        self._kept, self._in_windows, self._as_run = kept, in_windows, as_run
        self._ready = dict(problem.robot_ready_ms)
        for each in problem.started.values():
            for name in each.robots:
                self._ready[name] = max(self._ready.get(name, 0), each.end_ms)

    def of_robot(self, name: str, line: Iterable[Work]) -> Iterator[str]:
        """``line`` is the robot's planned work, in order."""
        robot, steps = self._problem.cell.robots[name], []
        free_at, before = max(0, self._ready.get(name, 0)), None
        tool, place = robot.tool, self._problem.robot_places.get(name, robot.at)
        for work in line:
            if robot.batch > 1 and before and before.start == work.start < work.end == before.end:
                continue  # The batch is judged as a whole, elsewhere.
            if work.start < free_at:
                during = before.label if before else "earlier work"
                # A refill's label has its time already.
                when = f" at {show_ms(work.start)}"
                yield f"robot {name} starts {work.label.removesuffix(when)}{when}, during {during}"
            if before and before.machine == name and not self._may_follow_a_change(name, work):
                yield f"{before.label} comes before {work.label}, which needs no tool"
            trip = change = None
            if work.places:
                if (trip := self._places.travel(name, place, work.places[0])) is None:
                    yield f"robot {name} cannot get to {work.places[0]!r} for {work.label}"
                place = place if robot.dedicated else work.places[1]
                trip = trip or 0
            if (wanted := work.operation.tool) and name in work.leaders and not robot.changed_by:
                table = robot.tool_changes_ms.get(tool, {})
                change = _NO_CHANGE if wanted == tool else table.get(wanted, robot.tool_change_ms)
                tool = wanted
            steps.append(_Step(work, min(free_at, work.start), trip, change))
            free_at, before = max(free_at, work.end), work
        if not self._as_run and any(s.trip or s.change not in (None, _NO_CHANGE) for s in steps):
            yield from self._setups(name, steps)

    def _setups(self, name: str, steps: list[_Step]) -> Iterator[str]:
        """A trip may lie in any one gap since the robot's last work with a place, and a change in
        one that ``_may_follow_a_change`` allows. Where they share a gap, both must fit.

        ``states`` has each pair that is possible so far: whether the coming trip has been made,
        and whether the coming change has.
        """
        trips = _coming([step.trip for step in steps], 0)
        changes = _coming([step.change for step in steps], _NO_CHANGE)
        states = {(False, False)}
        for step, trip, change in zip(steps, trips, changes, strict=True):
            work = step.work
            gap = self._hours.between((name,), step.free_from, work.start)
            can_change = change == _NO_CHANGE or (
                self._may_follow_a_change(name, work)
                and change <= self._time_to_change(name, step, gap)
            )
            if can_change and trip + max(0, change) <= gap:
                states = {(True, True)}
            else:
                tripped = {(True, changed) for _, changed in states if trip <= gap}
                states |= tripped | {(moved, True) for moved, _ in states if can_change}
            if step.trip is not None and work.places:
                if not (made := {state for state in states if state[0]}):
                    place = work.places[0]
                    yield f"robot {name} has no time to travel to {place!r} before {work.label}"
                states = {(False, changed) for _, changed in made or states}
            if step.change is not None:
                if not (made := {state for state in states if state[1]}):
                    tool = f"the tool {work.operation.tool!r}"
                    yield f"robot {name} has no time to change to {tool} before {work.label}"
                states = {(moved, False) for moved, _ in made or states}

    def _may_follow_a_change(self, name: str, work: Work) -> bool:
        """Work with no tool gets another one only for a window, or for a span that it is in."""
        needs_one = work.operation.tool and name in work.leaders
        if needs_one or work.machine == name or work.key in self._in_windows:
            return True
        is_changed_empty = self._problem.cell.robots[name].is_changed_empty
        return is_changed_empty and self._kept.is_kept_for(name, work)

    def _time_to_change(self, name: str, step: _Step, gap: int) -> int:
        """Negative if a span keeps the robot throughout, and it is only changed while empty."""
        if not self._problem.cell.robots[name].is_changed_empty:
            return gap
        parts = self._kept.free_parts(name, step.free_from, step.work.start)
        return max((self._hours.between((name,), *part) for part in parts), default=-1)


def _coming(needs: list[int | None], nothing: int) -> list[int]:
    """For each step, the need of the first one from there on that has any."""
    coming = []
    for need in reversed(needs):
        nothing = nothing if need is None else need
        coming.append(nothing)
    return coming[::-1]
