"""What a planned operation would take if it went out now, and the taking of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import Grant, Places
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Key, PlaceOf

_NOWHERE = Places()


class Claim:
    """Where it settles a robot for later work, that is the one in ``queue``.

    ``robots`` are its own and its spans'. ``units`` are what it uses and what its spans hold.
    """

    def __init__(
        self, live: LiveCell, assignment: Assignment, queue: Mapping[Key, Assignment]
    ) -> None:
        self._live, self._queue, self.assignment = live, queue, assignment
        self.work = work = live.tasks[assignment.task]
        self.operation = operation = work.operations[assignment.id]
        self.robots, self.units = assignment.robots, operation.uses
        self.span_robots: tuple[str, ...] = ()
        self._opened: dict[int, str] = {}
        self._places = None if work.routing else _NOWHERE
        if work.routing is None:
            return
        if operation.uses and self.is_dropped:
            self.units = {}
        for index in work.routing.opens.get(operation.id, ()):
            if index not in work.tracking.spans and index not in work.tracking.void:
                span = work.task.spans[index]
                robot = next(filter(None, map(self._robot_of, span.one_robot)), "")
                self._opened[index] = robot
                if span.holds:
                    self.units = Counter(self.units) + Counter(span.holds)
                if robot and span.is_exclusive:
                    self.span_robots += (robot,)
        self.robots += self.span_robots

    @property
    def places(self) -> Places:
        if self._places is None:
            cell = self._live.cell
            self._places = Places(
                *(
                    cell.robots[self._robot_of(place.operation)].at
                    if isinstance(place, PlaceOf)
                    else place
                    for place in self.work.tracking.places(self.operation.id, cell)
                )
            )
        return self._places

    def setup_of(self, robot: str) -> tuple[str, str]:
        """The place and the tool that the robot must have first, for this work or ahead of more."""
        planned = self.assignment
        tool_ahead = planned.tool_ahead if robot == planned.robots[0] else ""
        return self.places.from_place or planned.place_ahead, self.operation.tool or tool_ahead

    @property
    def is_dropped(self) -> bool:
        """Whether it is a carry that goes nowhere."""
        return self.operation.is_carry and self.places.from_place == self.places.to_place

    @property
    def duration_ms(self) -> int:
        operation, robots, cell = self.operation, self.assignment.robots, self._live.cell
        if self.is_dropped:
            return 0
        if not operation.is_carry:
            return operation.duration_on(robots)
        if not robots:
            return operation.duration_on(()) + (cell.travel_time(None, *self.places) or 0)
        return max(cell.work_time(name, operation, *self.places) or 0 for name in robots)

    @property
    def expected_ms(self) -> int:
        learning, robots = self._live.learning, self.assignment.robots
        if learning and robots:
            return learning.work_ms(self.work, self.operation, robots, *self.places)
        return self.duration_ms

    @property
    def is_instant(self) -> bool:
        return not (self.assignment.robots or self.duration_ms)

    @property
    def hands_over(self) -> list[int]:
        """The open spans that it ends in an instant, so that what they keep is free for it."""
        if self.assignment.robots:
            return []
        spans = self.work.task.spans
        ended = [n for n in self.work.tracking.spans if spans[n].last == self.operation.id]
        ended = [n for n in ended if spans[n].is_exclusive or spans[n].holds]
        return ended if ended and self.is_instant else []

    def handed_units(self, resource: str) -> int:
        return sum(self.work.task.spans[n].holds.get(resource, 0) for n in self.hands_over)

    def take(self) -> Grant:
        """Open its spans, settle its places, and grant it what it uses."""
        work, name = self.work, self.operation.id
        uses = {} if self.is_dropped else self.operation.uses
        for index in self.hands_over:
            work.tracking.close_span(index)
        work.take_hold()
        if routing := work.routing:
            settled = [name]
            for index, robot in self._opened.items():
                work.tracking.open_span(index, robot)
                # A carry that the plan drops must stay dropped, since it was given no robot.
                members = work.task.spans[index].one_robot
                settled += (each for each in members if not self._robot_of(each))
            anchors = [anchor for each in settled for anchor in routing.anchors_of.get(each, ())]
            if name in routing.served_by:
                anchors.append(name)
            for anchor in anchors:
                if robot := self._robot_of(anchor):
                    work.tracking.anchor(anchor, robot)
        return self._live.units.grant(uses)

    def _robot_of(self, name: str) -> str:
        planned = self._queue.get((self.work.id, name))
        return planned.robots[0] if planned and planned.robots else ""
