"""A span's operations have one robot, which an exclusive span keeps from all other work."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

from rulega_ros.model.checking.work import Batches, Work
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key


@dataclass(slots=True)
class _Reservation:
    """A robot is kept for one span, or for all the spans of one load."""

    start: int
    end: int
    name: str
    members: set[Key | None]
    lone_member: Work | None
    is_planned: bool
    """False if it was open before the plan was made."""
    spans: int = 1


class Reservations:
    """When each robot is kept. ``found`` has what is wrong with the spans themselves."""

    def __init__(self, problem: Problem, works: Mapping[Key, Work], batches: Batches) -> None:
        self._robots = problem.cell.robots
        self.found: list[str] = []
        self._lines: dict[str, list[_Reservation]] = defaultdict(list)
        for task in problem.tasks:
            for span in task.spans:
                members = [works[task.id, name] for name in dict.fromkeys(span.one_robot)]
                robots = sorted({robot for each in members for robot in each.leaders})
                name = f"the span from {task.id}/{span.first} to {span.last}"
                if len(robots) > 1:
                    self.found.append(f"{name} needs one robot, and has {', '.join(robots)}")
                elif robots and not span.shared:
                    start, end = works[task.id, span.first].start, works[task.id, span.last].end
                    lone = members[0] if len(members) == 1 else None
                    keys, is_new = {e.key for e in members}, works[task.id, span.first].is_planned
                    self._lines[robots[0]].append(
                        _Reservation(start, end, name, keys, lone, is_new)
                    )
                    self.found += self._two_tools(name, robots[0], members)
        self._reach: dict[str, list[int]] = {}
        for robot, line in self._lines.items():
            line.sort(key=lambda each: (each.start, each.end))
            if robot in self._robots and self._robots[robot].batch > 1:
                line[:] = self._as_loads(robot, line, batches)
            self._reach[robot] = list(accumulate((each.end for each in line), max))
            self.found += self._overlaps(robot)

    def _two_tools(self, span: str, robot: str, members: list[Work]) -> Iterator[str]:
        if robot in self._robots and self._robots[robot].is_changed_empty:
            tools = {each.operation.tool for each in members if each.robots} - {""}
            if len(tools) > 1:
                yield (
                    f"{span} needs {len(tools)} tools, but the tool of {robot} can be changed "
                    "only while it is empty"
                )

    def _as_loads(
        self, robot: str, line: list[_Reservation], batches: Batches
    ) -> Iterator[_Reservation]:
        """Spans whose lone members run as one batch keep the robot together."""
        loads: dict[object, _Reservation] = {}
        for each in line:
            member = each.lone_member
            if member is None or member.batch_kind is None:
                yield each
                continue
            kind = member.start, member.end, member.batch_kind
            load = loads.get(kind)
            if load and each.start < load.end and load.spans < self._robots[robot].batch:
                load.end, load.spans = max(load.end, each.end), load.spans + 1
                load.members |= each.members
            else:
                batch = batches.get((robot, member.start, member.end), ())
                each.members.update(other.key for other in batch if other.key)
                loads[kind] = each
                yield each

    def _overlaps(self, robot: str) -> Iterator[str]:
        line = self._lines[robot]
        longest = line[0]
        for reserved in line[1:]:
            # Parts that are in one load stay there, also when its robot has left the cell.
            is_judged = reserved.is_planned or robot in self._robots
            if is_judged and reserved.end > 0 and reserved.start < longest.end:
                yield f"{reserved.name} overlaps {longest.name} on robot {robot}"
            longest = reserved if reserved.end > longest.end else longest

    def intrusions(self, robot: str, works: Iterable[Work]) -> Iterator[str]:
        for work in works if robot in self._lines else ():
            for reserved in self._during(robot, work.start, work.end):
                if work.key not in reserved.members:
                    yield f"robot {robot} does {work.label} during {reserved.name}"

    def is_kept_for(self, robot: str, work: Work) -> bool:
        """Whether the work is in a span that keeps this robot."""
        near = self._during(robot, work.start - 1, work.end + 1)
        return any(work.key in reserved.members for reserved in near)

    def free_parts(self, robot: str, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The parts of this stretch in which no span keeps the robot. One may be an instant."""
        for reserved in self._during(robot, start, end):
            if start <= reserved.start:
                yield start, reserved.start
            start = max(start, reserved.end)
        if start <= end:
            yield start, end

    def _during(self, robot: str, start: int, end: int) -> Iterator[_Reservation]:
        line = self._lines.get(robot, [])
        index = bisect_right(self._reach.get(robot, ()), start)
        while index < len(line) and line[index].start < end:
            if start < line[index].end:
                yield line[index]
            index += 1
