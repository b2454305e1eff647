"""What a planned operation would take if it went out now, and the taking of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import Places
from rulega_ros.dispatch.protocol.open_command import Member
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Key, Operation, Place, PlaceOf

_NOWHERE = Places()


class Claim:
    """Where it settles a robot or a way for later work, that is the one in ``queue``.

    ``robots`` are its own and its spans'. ``units`` are what it uses and what its spans hold.
    """

    def __init__(
        self, live: LiveCell, assignment: Assignment, queue: Mapping[Key, Assignment]
    ) -> None:
        self._live, self._queue, self.assignment = live, queue, assignment
        self.work = work = live.tasks[assignment.task]
        self.operation = operation = work.in_way(assignment.id, assignment.way)
        self.robots, self.units = assignment.robots, operation.uses
        self.span_robots: dict[str, int] = {}
        """Those that the spans which it opens will keep, each with its span."""
        self.batch = [self]
        """The claims of all that go out as one command with it, if it is the first of them."""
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
                    self.span_robots[robot] = index
        self.robots += tuple(self.span_robots)

    def take_along(self, others: Iterable[Assignment]) -> None:
        """These run in one batch with it."""
        self.batch += (Claim(self._live, each, self._queue) for each in others)

    @property
    def places(self) -> Places:
        """A crew whose work has no place meets where its first robot belongs."""
        if self._places is None:
            live, planned = self._live, self.assignment
            given = self.work.tracking.places(planned.id, live.cell, planned.way)
            if self.operation.crew and live.equipment.has_travel and not any(given):
                given = (live.cell.robots[planned.robots[0]].at,) * 2
            self._places = Places(*map(self._settled, given))
        return self._places

    def setup_of(self, robot: str) -> tuple[str, str]:
        """The place and the tool that the robot must have first, for this work or ahead of more."""
        planned, operation = self.assignment, self.operation
        tool = operation.tool or planned.tool_ahead
        if robot != planned.robots[0]:
            tool = "" if operation.crew else operation.tool
        return self.places.from_place or planned.place_ahead, tool

    def planned_members(self, index: int) -> list[Operation]:
        """What the robot of a span that it opens is to do, each in its planned way."""
        work, names = self.work, self.work.task.spans[index].one_robot
        planned = filter(None, (self._queue.get((work.id, name)) for name in names))
        return [work.in_way(each.id, each.way) for each in planned if each.robots]

    @property
    def is_dropped(self) -> bool:
        """Whether it is a carry that goes nowhere."""
        return self.operation.is_carry and self.places.from_place == self.places.to_place

    @property
    def duration_ms(self) -> int:
        """The stated working time of its command."""
        return max(each._own_ms() for each in self.batch)

    @property
    def expected_ms(self) -> int:
        learning, robots = self._live.learning, self.assignment.robots
        if learning and robots and len(self.batch) == 1:
            return learning.work_ms(self.work, self.operation, robots, *self.places)
        return self.duration_ms

    @property
    def is_resumable(self) -> bool:
        return all(each.operation.resumable for each in self.batch)

    @property
    def is_instant(self) -> bool:
        return not (self.assignment.robots or self.duration_ms)

    @property
    def hands_over(self) -> list[int]:
        """The open spans that it ends in an instant, so that what they keep is free for it."""
        if self.assignment.robots:
            return []
        spans, staying = self.work.task.spans, self.work.course.carried_over
        ended = [n for n in self.work.tracking.spans if spans[n].last == self.operation.id]
        ended = [n for n in ended if spans[n].keeps_something and n not in staying]
        return ended if ended and self.is_instant else []

    def handed_units(self, resource: str) -> int:
        return sum(self.work.task.spans[n].holds.get(resource, 0) for n in self.hands_over)

    def take(self) -> Member:
        """Open its spans, settle its places, and give it its units and its stock."""
        work, name = self.work, self.operation.id
        uses = {} if self.is_dropped else self.operation.uses
        for index in self.hands_over:
            work.tracking.close_span(index)
        work.take_hold()
        if routing := work.routing:
            settled = [name]
            for index, robot in self._opened.items():
                work.tracking.open_span(index, robot)
                members = work.task.spans[index].one_robot
                for each in members:
                    self._fix_way(each)
                # A carry that the plan drops must stay dropped, since it was given no robot.
                settled += (each for each in members if not self._robot_of(each))
            anchors = [anchor for each in settled for anchor in routing.anchors_of.get(each, ())]
            if name in routing.served_by or (work.branches and name in work.branches.anchors):
                anchors.append(name)
            for anchor in anchors:
                if not self._fix_way(anchor) and (robot := self._robot_of(anchor)):
                    work.tracking.anchor(anchor, robot)
        granted, stocks = self._live.units.grant(uses), self._live.stocks
        return Member(
            work.id, name, self.assignment.way, granted, stocks.take(self.operation.takes)
        )

    def _own_ms(self) -> int:
        operation, robots, cell = self.operation, self.assignment.robots, self._live.cell
        if self.is_dropped:
            return 0
        if not operation.is_carry:
            return operation.duration_on(robots)
        if not robots:
            return operation.duration_on(()) + (cell.travel_time(None, *self.places) or 0)
        return max(
            operation.duration_on((name,)) + (cell.travel_time(name, *self.places) or 0)
            for name in robots
        )

    def _fix_way(self, name: str) -> bool:
        """Tie an operation with ways to the planned one. Returns whether that has a place."""
        planned = self._queue.get((self.work.id, name))
        if planned is None or planned.way is None:
            return False
        self.work.tracking.fix_way(name, planned.way)
        return bool(self.work.in_way(name, planned.way).at)

    def _settled(self, place: Place) -> str:
        if not isinstance(place, PlaceOf):
            return place
        planned = self._queue[self.work.id, place.operation]
        own = self.work.in_way(planned.id, planned.way).at
        return own if own and isinstance(own, str) else self._live.cell.robots[planned.robots[0]].at

    def _robot_of(self, name: str) -> str:
        planned = self._queue.get((self.work.id, name))
        return planned.robots[0] if planned and planned.robots else ""


class Wants:
    """What the steps that could not start are to have. A later step must leave it to them."""

    def __init__(self) -> None:
        self.robots: set[str] = set()
        self.units, self.takes, self.gives = Counter[str](), Counter[str](), Counter[str]()
        self._holders: set[str] = set()

    def add(self, claim: Claim) -> None:
        for each in claim.batch:
            work, operation = each.work, each.operation
            self.robots.update(each.robots)
            for total, own in (
                (self.units, each.units),
                (self.takes, operation.takes),
                (self.gives, operation.gives),
            ):
                for name, units in own.items():
                    total[name] += units
            if work.task.holds and not work.granted and work.id not in self._holders:
                self._holders.add(work.id)
                self.units.update(work.task.holds)

    def forget_holds(self, claim: Claim) -> None:
        """A task's operations do not stand in each other's way with what it is to hold."""
        for each in claim.batch if self._holders else ():
            if each.work.id in self._holders:
                self._holders.remove(each.work.id)
                self.units.subtract(each.work.task.holds)


def batch_kind(operation: Operation) -> object:
    """Operations that run as one must agree in this. None for one that always runs alone."""
    if operation.robots != 1 or operation.is_carry:
        return None
    return operation.crew or (operation.skill,), operation.tool
