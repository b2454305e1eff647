# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A solution as a graph: each robot's line of visits, and the longest paths through them."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.decoding.decoder import Decoder
from cython.cimports.rulega_ros.planner.improving.sequencing.setups import setup_time
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.problem.instance import Instance

VisitPointer = Any
"""To the struct ``Visit``, for which Python has no name."""

LOOSE = -(NEVER >> 2)

_CAUSE_REACH = cython.declare(cython.longlong, 96)


@cython.final
@cython.cclass
class Graph:
    """Each task has a *target*: the end past which the objective suffers. An operation's ``tail``
    is minus the latest start that keeps all targets, so it is *critical* if its start and tail
    come to 0. That serves lateness and priorities as it does the makespan.

    ``ready`` and ``behind`` are the paths before and after it that leave its robot out. A resource
    or a span is an arc only where it is the ``cause`` of a wait, so paths are estimates: the
    decoder has the last word. A line begins with the robot's first state, and ends with an empty
    visit.
    """

    def __init__(self, data: ProblemData, decoder: Decoder) -> None:
        self.data, self.decoder, self.memory = data, decoder, Memory()
        self.crews, size, robots = self.decoder.crews, self.data.size, self.data.robots
        self.ready, self.behind = self.memory.zeros(size), self.memory.zeros(size + 1)
        self.tail, self.cause = self.memory.zeros(size), self.memory.zeros(size)
        self.critical, self.price = self.memory.zeros(size), self.memory.reals(robots + 1)
        self.visits = cython.cast("Visit**", self.memory.zeros(size))
        self.lines = cython.cast("Visit**", self.memory.zeros(robots))
        self.line_ends = cython.cast("Visit**", self.memory.zeros(robots))
        self.cursors = cython.cast("Visit**", self.memory.zeros(robots))
        instance, room = self.data.instance, self.memory.zeros(robots + 1)
        for option in range(self.data.options.start[size]):
            room[self.data.options.item[option]] += 1
        for option in range(self.data.options.start[size], len(instance.forms.options.item)):
            room[self.data.options.item[option]] = size
        for robot in range(robots):
            line = cython.cast("Visit*", self.memory.zeros(7 * (min(size, room[robot]) + 2)))
            line.end, line.mounted = instance.robot_ready[robot], instance.robot_tool[robot]
            line.place, line.operation = instance.places.robot_place[robot], -1
            self.lines[robot] = line
        self.has_setups = instance.places.matter or instance.changes_tools or self.data.has_batches
        self.resource_lanes = self.memory.zeros(size)
        has_lanes = instance.capacity or instance.stock.names
        for operation in range(size):
            for resource in _resources(instance, operation) if has_lanes else ():
                self.resource_lanes[operation] |= 1 << 62 - resource % 31
        for index, span in enumerate(instance.spans.open):
            for resource in instance.span_holds.items(index):
                for operation in {span.first, span.last} - {-1}:
                    self.resource_lanes[operation] |= 1 << 62 - resource % 31

    def survey(self, first: int, score: cython.p_longlong, weight: cython.p_double) -> None:
        """Nothing has changed before the position ``first``. Parts of the score with a weight
        below 1 set no target.
        """
        self.find_heads(first)
        self.set_targets(score, weight)
        self.find_tails()

    def find_heads(self, first: int) -> None:
        modes, order, links = self.crews.modes, self.decoder.order, self.data.predecessors
        start, end, cursors = self.decoder.timeline.start, self.decoder.timeline.end, self.line_ends
        for robot in range(self.data.robots):
            cursors[robot] = self.last_before(robot, first)
        for position in range(first, self.data.size):
            operation = order[position]
            mode = modes + operation
            ready = max(
                end[mode.predecessor[0]] + mode.wait[0], end[mode.predecessor[1]] + mode.wait[1]
            )
            if mode.is_rare:
                for link in range(links.start[operation] + 2, links.start[operation + 1]):
                    ready = max(ready, end[links.item[link]] + links.amount[link])
            ready = explained = max(ready, mode.release)
            self.visits[operation], self.cause[operation] = cython.NULL, -1
            for seat in range(mode.seats):
                robot = mode.robot if mode.seats == 1 else self.crews.robot_in(operation, seat)
                before = cursors[robot]
                visit = cursors[robot] = self.visits[operation] = before + 1
                visit.operation, visit.robot, visit.end = operation, robot, end[operation]
                visit.duration = mode.duration
                if self.has_setups:
                    tool = self.crews.tool_on(operation, robot) if seat else mode.tool
                    visit.begin, visit.tool = mode.begin, tool
                    visit.place = mode.finish if mode.finish else before.place
                    visit.mounted = tool if tool else before.mounted
                    visit.setup = setup_time(
                        self.data, robot, before.place, before.mounted, mode.begin, tool
                    )
                    # In a batch, its time has been counted with that of the one before.
                    if mode.batch_kind and before.operation >= 0 and before.end == visit.end:
                        visit.setup = -mode.duration
                explained = max(explained, before.end + visit.setup)
            if explained < start[operation]:
                self.cause[operation], ready = self.find_cause(position), start[operation]
            self.ready[operation] = ready
        for robot in range(self.data.robots):
            visit = cursors[robot] = self.cursors[robot] = cursors[robot] + 1
            visit.operation, visit.tail, visit.end = -1, LOOSE, NEVER
            visit.begin = visit.tool = visit.setup = 0

    def last_before(self, robot: int, position: int) -> VisitPointer:
        """Its last visit before that position in the order, or else the start of its line."""
        visit, positions = self.lines[robot], self.decoder.position
        count = self.line_ends[robot] - visit if position else 0
        while count > 1:
            half = count // 2
            visit += half if positions[visit[half].operation] < position else 0
            count -= half
        return visit

    def find_cause(self, position: int) -> int:
        """An operation in one of its lanes that ends as it starts; or -1."""
        order, end = self.decoder.order, self.decoder.timeline.end
        start, lanes = self.decoder.timeline.start[order[position]], self.lanes(order[position])
        for earlier in range(position - 1, max(-1, position - _CAUSE_REACH), -1):
            if end[order[earlier]] == start and lanes & self.lanes(order[earlier]):
                return order[earlier]
        return -1

    def set_targets(self, score: cython.p_longlong, weight: cython.p_double) -> None:
        behind, loose = self.behind, LOOSE
        for number in range(self.data.size):
            behind[number] = loose
        for task in range(self.data.tasks):
            part = 2 * self.data.task_level[task]
            target = score[part + 1] if weight[part + 1] >= 1 else -LOOSE
            if weight[part] >= 1:
                target = min(
                    target,
                    max(
                        self.data.task_due[task], self.data.end_of(task, self.decoder.timeline.end)
                    ),
                )
            for link in range(self.data.sinks.start[task], self.data.sinks.start[task + 1]):
                self.behind[self.data.sinks.item[link]] = -target
        for index in range(self.data.deadlines):
            operation = self.data.deadline_of[index]
            spare = max(0, self.data.deadline[index] - self.decoder.timeline.start[operation])
            self.behind[operation] = max(
                self.behind[operation], -self.decoder.timeline.end[operation] - spare
            )

    def find_tails(self) -> None:
        modes, order, links = self.crews.modes, self.decoder.order, self.data.predecessors
        behind, cursors, start, count = self.behind, self.cursors, self.decoder.timeline.start, 0
        for position in range(self.data.size - 1, -1, -1):
            operation = order[position]
            mode, tail = modes + operation, behind[operation]
            if mode.seats == 1:
                visit = fellow = self.visits[operation]
                while mode.batch_kind and fellow.setup < 0:
                    fellow -= 1
                    tail = max(tail, behind[fellow.operation])
                tail = visit.tail = max(tail, visit[1].setup + visit[1].tail) + mode.duration
                cursors[mode.robot] = visit
            else:
                for seat in range(mode.seats):
                    visit = cursors[self.crews.robot_in(operation, seat)]
                    tail = max(tail, visit.setup + visit.tail)
                tail += mode.duration
                for seat in range(mode.seats):
                    robot = self.crews.robot_in(operation, seat)
                    cursors[robot] -= 1
                    cursors[robot].tail = tail
            self.tail[operation] = tail
            behind[mode.predecessor[0]] = max(behind[mode.predecessor[0]], tail + mode.wait[0])
            behind[mode.predecessor[1]] = max(behind[mode.predecessor[1]], tail + mode.wait[1])
            if mode.is_rare:
                for link in range(links.start[operation] + 2, links.start[operation + 1]):
                    behind[links.item[link]] = max(
                        behind[links.item[link]], tail + links.amount[link]
                    )
            if self.cause[operation] >= 0:
                behind[self.cause[operation]] = max(behind[self.cause[operation]], tail)
            self.critical[count] = operation
            count += (1 if start[operation] + tail >= 0 else 0) * min(
                1, mode.seats + mode.uses + self.data.is_varied[operation]
            )
        self.critical_count = count

    def lanes(self, operation: int) -> int:
        """A bit for each robot and resource that it takes, keeps or frees. Some may share a bit."""
        mode, bits = self.crews.modes + operation, self.resource_lanes[operation]
        one = cython.cast(cython.longlong, 1)
        if mode.seats == 1:
            bits |= one << (mode.robot & 31)
        for seat in range(mode.seats if mode.seats > 1 else 0):
            bits |= one << (self.crews.robot_in(operation, seat) & 31)
        if mode.is_rare and self.data.spans:
            for index in range(
                self.data.opens.start[operation], self.data.opens.start[operation + 1]
            ):
                robot = self.crews.robot_of_span(self.data.opens.item[index])
                bits |= one << (robot & 31) if robot >= 0 else 0
            for index in range(
                self.data.closes.start[operation], self.data.closes.start[operation + 1]
            ):
                robot = self.crews.robot_of_span(self.data.closes.item[index])
                bits |= one << (robot & 31) if robot >= 0 else 0
        return bits

    def first_ending_after(self, robot: int, time: int) -> VisitPointer:
        visit, count = self.lines[robot] + 1, self.line_ends[robot] - self.lines[robot]
        while count > 1:
            half = count // 2
            visit += half if visit[half - 1].end <= time else 0
            count -= half
        return visit


def _resources(instance: Instance, operation: int) -> list[int]:
    """What it may use, with stock counted on from the resources; and what its task holds, if it
    may be the task's first or last.
    """
    is_inside = instance.predecessors.span(operation) and instance.successors.span(operation)
    held = [] if is_inside else instance.holds.items(instance.task_of[operation])
    takes, resources = instance.stock.takes, len(instance.capacity)
    for form in instance.forms.of(operation):
        held += instance.form_uses.items(form) + [resources + n for n in takes.items(form)]
    return held
