"""What a planned operation would take if it went out now, and the taking of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from rulega_ros.dispatch.custody import OpenSpan
from rulega_ros.dispatch.protocol import Grant, Places
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Key, PlaceOf

_NOWHERE = Places()


class Claim:
    """Where it settles a robot for later work, that is the one in ``queue``.

    ``robots`` are its own and its spans'. ``units`` are what it uses and what its spans hold.
    """

    def __init__(
        self,
        state: CellState,
        work: OpenTask,
        assignment: Assignment,
        queue: Mapping[Key, Assignment],
    ) -> None:
        self._state, self._queue = state, queue
        self.work, self.assignment = work, assignment
        self.operation = operation = work.operations[assignment.id]
        self.robots, self.units = assignment.robots, operation.uses
        self.span_robots: tuple[str, ...] = ()
        self._opened: dict[int, str] = {}
        if work.bonds is None:
            return
        if operation.uses and self.is_dropped:
            self.units = {}
        for index in work.bonds.opens.get(operation.id, ()):
            if index not in work.custody.spans and index not in work.custody.void:
                span = work.task.spans[index]
                robot = next(filter(None, map(self._robot_of, span.one_robot)), "")
                self._opened[index] = robot
                if span.holds:
                    self.units = Counter(self.units) + Counter(span.holds)
                if robot and span.is_exclusive:
                    self.span_robots += (robot,)
        self.robots += self.span_robots

    @cached_property
    def places(self) -> Places:
        if self.work.bonds is None:
            return _NOWHERE
        cell = self._state.cell
        return Places(
            *(
                cell.robots[self._robot_of(place.operation)].at
                if isinstance(place, PlaceOf)
                else place
                for place in self.work.places(self.operation.id, cell)
            )
        )

    @property
    def is_dropped(self) -> bool:
        return self.operation.is_carry and self.places.from_place == self.places.to_place

    @property
    def duration_ms(self) -> int:
        operation, robots, cell = self.operation, self.assignment.robots, self._state.cell
        if self.is_dropped:
            return 0
        if not operation.is_carry:
            return operation.duration_on(robots)
        if not robots:
            return operation.duration_on(()) + (cell.travel_time(None, *self.places) or 0)
        return max(cell.work_time(name, operation, *self.places) or 0 for name in robots)

    @property
    def expected_ms(self) -> int:
        learning, robots = self._state.learning, self.assignment.robots
        if learning and robots:
            return learning.work_ms(self.work, self.operation, robots, *self.places)
        return self.duration_ms

    @property
    def is_instant(self) -> bool:
        return not (self.assignment.robots or self.duration_ms)

    @property
    def hands_over(self) -> list[int]:
        """The open spans that it ends in an instant, so that what they keep is free for it."""
        spans = self.work.task.spans
        ended = [n for n in self.work.custody.spans if spans[n].last == self.operation.id]
        ended = [n for n in ended if spans[n].is_exclusive or spans[n].holds]
        return ended if ended and self.is_instant else []

    def handed_units(self, resource: str) -> int:
        return sum(self.work.task.spans[n].holds.get(resource, 0) for n in self.hands_over)

    def take(self) -> Grant:
        """Open its spans, settle its places, and grant it what it uses."""
        state, work, custody = self._state, self.work, self.work.custody
        uses = {} if self.is_dropped else self.operation.uses
        for index in self.hands_over:
            state.release(custody.spans.pop(index).granted)
        if work.task.holds and not work.granted:
            work.granted = state.grant(work.task.holds)
            state.save_task("standing", work.task.id)
        if bonds := work.bonds:
            settled = [self.operation.id]
            for index, robot in self._opened.items():
                span = work.task.spans[index]
                custody.spans[index] = OpenSpan(robot, state.grant(span.holds))
                # A carry that the plan drops must stay dropped, since it was given no robot.
                settled += (name for name in span.one_robot if not self._robot_of(name))
            anchors = [anchor for name in settled for anchor in bonds.anchors_of.get(name, ())]
            anchors += [self.operation.id] * (self.operation.id in bonds.served_by)
            for anchor in anchors:
                if robot := self._robot_of(anchor):
                    custody.anchors.setdefault(anchor, robot)
            state.save_task("custody", work.task.id)
        return state.grant(uses)

    def _robot_of(self, name: str) -> str:
        planned = self._queue.get((self.work.task.id, name))
        return planned.robots[0] if planned and planned.robots else ""
