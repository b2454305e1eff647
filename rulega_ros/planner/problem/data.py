# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""An instance as the kernels see it, and the objective. It never changes, so threads share one."""

from itertools import accumulate
from typing import Any

import cython
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.problem import links as _links
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import Links
from rulega_ros.planner.problem.obligations import Obligations

NEVER = _links.NEVER

_WEIGHT_RATIO = 4.0
"""How much more each part of the objective counts than the next, where one number is needed."""


@cython.final
@cython.cclass
class ProblemData:
    """Each operation has a *seat* for each robot that it needs, from ``first_seat`` on.

    A *crew* array says who fills each seat, as an index into ``options``. Where a robot is asked
    for and there is none, it is number ``robots``.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.obligations, self.memory = instance, Obligations(instance), Memory()
        self.size, self.levels = instance.size, instance.levels
        self.robots, self.resources = len(instance.robot_names), len(instance.capacity)
        self.tasks, self.seats = len(instance.task_size), sum(instance.crew_size)
        self.predecessors = self.rows(instance.predecessors)
        self.successors = self.rows(instance.successors)
        self.uses, self.holds = self.rows(instance.uses), self.rows(instance.holds)
        self.options, self.hours = self.rows(instance.options), self.rows(instance.hours)
        self.obliges = self.rows(self.obligations.links)
        self.gates = self.rows(self.obligations.gates())
        self.has_breaks, self.clock = bool(instance.hours.item), instance.problem.clock_ms or 0
        self.order = self.memory.copy_of(instance.order)
        self.duration = self.memory.copy_of(instance.duration)
        self.release = self.memory.copy_of(instance.release)
        self.task_of = self.memory.copy_of(instance.task_of)
        self.tool = self.memory.copy_of(instance.tool)
        self.first_seat = self.memory.copy_of(list(accumulate(instance.crew_size, initial=0)))
        self.robot_change = self.memory.copy_of([*instance.robot_change, 0])
        self.read_places()
        self.read_spans()
        self.read_objective()

    def rows(self, links: Links) -> Any:
        rows = self.uses
        rows.start = self.memory.copy_of(links.start)
        rows.item = self.memory.copy_of(links.item)
        rows.amount = self.memory.copy_of(links.amount)
        return rows

    def read_places(self) -> None:
        """``own_time`` is the stated duration of an operation that needs no robot."""
        instance, places = self.instance, self.instance.places
        self.places, self.dependents = len(places.names), self.rows(instance.dependents)
        self.begin = self.memory.copy_of(places.begin)
        self.finish = self.memory.copy_of(places.finish)
        self.is_carry = self.memory.copy_of(places.is_carry)
        self.own_time = self.memory.copy_of(
            [0 if each.robots else each.duration_ms for each in instance.operations]
        )
        self.robot_home = self.memory.copy_of(places.home)
        self.robot_travels = self.memory.zeros(self.robots + 1)
        for traveller in (*instance.travellers, self.robots):
            self.robot_travels[cython.cast(cython.longlong, traveller)] = 1
        self.arrivals = cython.cast(cython.pp_longlong, self.memory.zeros(self.robots + 1))
        tables = [id(table) for table in places.arrivals]
        for robot in range(self.robots + 1):
            twin = cython.cast(cython.longlong, tables.index(tables[robot]))
            if twin < robot:
                self.arrivals[robot] = self.arrivals[twin]
            else:
                self.arrivals[robot] = self.memory.copy_of(places.arrivals[robot])

    def read_spans(self) -> None:
        """``tied_to`` leads round the operations that one robot must do.

        A span's robot is that of its ``span_member``, or else its ``span_robot``, or else -1.
        """
        instance, spans = self.instance, self.instance.spans.open
        self.spans, self.span_holds = len(spans), self.rows(instance.span_holds)
        self.windows = self.rows(instance.spans.windows)
        self.has_windows = bool(instance.spans.windows.item)
        tied_to, member_of = list(range(self.size)), [-1] * self.size
        for tie in instance.ties:
            for index, operation in enumerate(tie):
                tied_to[operation] = tie[index - 1]
        members, robots = [], []
        for index, span in enumerate(spans):
            staffed = [each for each in span.members if instance.crew_size[each]]
            members.append(staffed[0] if staffed else -1)
            is_present = span.robot in instance.robot_names
            robots.append(instance.robot_names.index(span.robot) if is_present else -1)
            for operation in staffed:
                if operation != span.first or member_of[operation] < 0:
                    member_of[operation] = index
        self.tied_to, self.member_of = self.memory.copy_of(tied_to), self.memory.copy_of(member_of)
        self.span_member, self.span_robot = (
            self.memory.copy_of(members),
            self.memory.copy_of(robots),
        )
        firsts, lasts = [each.first for each in spans], [each.last for each in spans]
        self.span_first, self.span_last = self.memory.copy_of(firsts), self.memory.copy_of(lasts)
        opens = [(first, number, 0) for number, first in enumerate(firsts) if first >= 0]
        self.opens = self.rows(Links.sparse(self.size, opens))
        closes = [(last, number, 0) for number, last in enumerate(lasts)]
        self.closes = self.rows(Links.sparse(self.size, closes))

    def read_objective(self) -> None:
        """Weights fall from 1, over the parts of the objective that a plan can still change."""
        instance, rows = self.instance, self.instance.successors.start
        self.task_level = self.memory.copy_of(instance.task_level)
        self.task_due = self.memory.copy_of(instance.task_due)
        self.task_end = self.memory.copy_of(instance.task_end)
        self.task_size = self.memory.copy_of(instance.task_size)
        sinks = [(task, n, 0) for n, task in enumerate(instance.task_of) if rows[n] == rows[n + 1]]
        self.sinks = self.rows(Links.sparse(self.tasks, sinks))
        self.deadlines = len(instance.spans.latest_start)
        self.deadline_of = self.memory.copy_of(list(instance.spans.latest_start))
        self.deadline = self.memory.copy_of(list(instance.spans.latest_start.values()))
        self.weight = self.memory.reals(2 * self.levels)
        for rank, part in enumerate(instance.open_parts):
            self.weight[part] = _WEIGHT_RATIO ** -min(rank, 20)

    def option_of(self, operation: int, robot: int) -> int:
        """Or -1 if the robot cannot do it."""
        for option in range(self.options.start[operation], self.options.start[operation + 1]):
            if self.options.item[option] == robot:
                return option
        return -1

    def end_of(self, task: int, end: cython.p_longlong) -> int:
        time = self.task_end[task]
        for link in range(self.sinks.start[task], self.sinks.start[task + 1]):
            time = max(time, end[self.sinks.item[link]])
        return time

    def measure(
        self, start: cython.p_longlong, end: cython.p_longlong, score: cython.p_longlong
    ) -> float:
        """Fill in the model's score, and return its weighted sum: the *cost* that guides GA1.

        Where only the makespan counts, the cost is the makespan.
        """
        for part in range(2 * self.levels):
            score[part] = 0
        for index in range(self.deadlines):
            score[0] += max(0, start[self.deadline_of[index]] - self.deadline[index])
        for task in range(self.tasks):
            part, time = 2 * self.task_level[task], self.end_of(task, end)
            score[part] += max(0, time - self.task_due[task])
            score[part + 1] = max(score[part + 1], time)
        cost = 0.0
        for part in range(2 * self.levels):
            cost += self.weight[part] * score[part]
        return cost

    def is_better(self, score: cython.p_longlong, other: cython.p_longlong) -> bool:
        for part in range(2 * self.levels):
            if score[part] != other[part]:
                return score[part] < other[part]
        return False
