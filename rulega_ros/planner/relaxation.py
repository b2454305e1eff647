"""A problem with its hard parts left out, so that any bound on it bounds the problem too."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task


@dataclass(slots=True)
class Pool:
    """Like units that work competes for: a resource, or a set of robots."""

    capacity: int
    units: dict[int, int] = field(default_factory=dict)
    """By operation number."""
    busy: list[tuple[int, int]] = field(default_factory=list)
    """(until, units) for what is taken at time 0."""
    extra_work: int = 0
    """Units times milliseconds that no one operation stands for: holds and tool changes."""


class Relaxation:
    """The operations still to plan, numbered so that predecessors come first.

    Each takes its shortest duration. Its head is the least time before it starts, and its tail
    the least time between its end and the plan's.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.operations: list[Operation] = []
        self.durations: list[int] = []
        self.heads: list[int] = []
        self.arcs: list[tuple[int, int, int]] = []
        """(before, after, wait), by ``after``."""
        self.able: list[tuple[str, ...]] = []
        self.running_end = 0
        self.resources = {name: Pool(units) for name, units in problem.cell.resources.items()}
        self.ready = {
            name: max(0, problem.robot_ready_ms.get(name, 0)) for name in problem.cell.robots
        }
        self._able_by_skill: dict[str, tuple[str, ...]] = {}
        self._times = {robot.tool_change_ms for robot in problem.cell.robots.values()}
        spans = [(task, *self._add_task(task)) for task in problem.tasks]
        self.divisor = math.gcd(*self._times, *self.ready.values(), *self.durations) or 1
        """Some best plan has all its times at multiples of this."""
        self.tails = [0] * len(self.durations)
        self.propagate()
        for task, numbers, running_end in spans:
            self._add_holds(task, numbers, running_end)
        self.pools = [*self.resources.values(), *self._robot_pools()]

    def propagate(self) -> None:
        """Carry heads forward and tails backward along the arcs."""
        heads, tails, durations = self.heads, self.tails, self.durations
        for before, after, wait in self.arcs:
            if (head := heads[before] + durations[before] + wait) > heads[after]:
                heads[after] = head
        for before, after, wait in reversed(self.arcs):
            if (tail := tails[after] + durations[after] + wait) > tails[before]:
                tails[before] = tail

    def critical_path(self) -> int:
        ends = map(sum, zip(self.heads, self.durations, self.tails, strict=True))
        return max(self.running_end, max(ends, default=0))

    def _add_task(self, task: Task) -> tuple[range, int]:
        """Returns the numbers of its unstarted operations, and when its running ones end."""
        first, running_end = len(self.durations), 0
        numbers: dict[str, int] = {}
        ends: dict[str, int] = {}
        for operation in task.in_order():
            if started := self.problem.started.get((task.id, operation.id)):
                ends[operation.id] = started.end_ms
                running_end = max(running_end, started.end_ms)
                self._add_started(operation, started.robots, started.end_ms)
                continue
            number = numbers[operation.id] = len(self.durations)
            head = max(0, task.release_ms)
            for predecessor, wait in operation.after.items():
                if predecessor in numbers:
                    self.arcs.append((numbers[predecessor], number, wait))
                    self._times.add(wait)
                else:
                    head = max(head, ends[predecessor] + wait)
            self._add_operation(operation, head)
        self.running_end = max(self.running_end, running_end)
        return range(first, len(self.durations)), running_end

    def _add_started(self, operation: Operation, robots: tuple[str, ...], end: int) -> None:
        if end <= 0:
            return
        self._times.add(end)
        for name in robots:
            if name in self.ready:
                self.ready[name] = max(self.ready[name], end)
        for name, units in operation.uses.items():
            if name in self.resources:
                self.resources[name].busy.append((end, units))

    def _add_operation(self, operation: Operation, head: int) -> None:
        stated = operation.duration_ms
        able: tuple[str, ...] = ()
        if isinstance(stated, int):
            duration = stated
            if operation.robots:
                if operation.skill not in self._able_by_skill:
                    self._able_by_skill[operation.skill] = self.problem.cell.able_robots(operation)
                able = self._able_by_skill[operation.skill]
        else:
            able = self.problem.cell.able_robots(operation)
            choices = sorted([stated[name] for name in able])
            duration = choices[operation.robots - 1]
            self._times.update(choices)
        for name, units in operation.uses.items():
            if units:
                self.resources[name].units[len(self.durations)] = units
        self._times.add(head)
        self.operations.append(operation)
        self.durations.append(duration)
        self.heads.append(head)
        self.able.append(able)

    def _add_holds(self, task: Task, numbers: range, running_end: int) -> None:
        """A task keeps what it holds for at least its own longest chain."""
        if not task.holds:
            return
        span = max((self.durations[n] + self.tails[n] for n in numbers), default=0)
        end = max((self.heads[n] + self.durations[n] for n in numbers), default=0)
        for name, units in task.holds.items():
            if name not in self.resources:
                continue
            if task.id in self.problem.holding:
                self.resources[name].busy.append((max(end, running_end), units))
            else:
                self.resources[name].extra_work += span * units

    def _robot_pools(self) -> list[Pool]:
        """All robots in use, and the smallest sets that operations are confined to."""
        groups: dict[tuple[str, ...], list[int]] = {}
        for number, able in enumerate(self.able):
            if able:
                groups.setdefault(able, []).append(number)
        members = {frozenset(able): numbers for able, numbers in groups.items()}
        if not members:
            return []
        sets = {*sorted(members, key=len)[:_MOST_ROBOT_SETS], frozenset().union(*members)}
        return [
            self._robot_pool(names, [n for able in members if able <= names for n in members[able]])
            for names in sets
        ]

    def _robot_pool(self, names: frozenset[str], numbers: list[int]) -> Pool:
        robots = [self.problem.cell.robots[name] for name in names]
        unmounted = {self.operations[n].tool for n in numbers} - {"", *(r.tool for r in robots)}
        return Pool(
            len(names),
            {number: self.operations[number].robots for number in numbers},
            [(self.ready[name], 1) for name in names if self.ready[name]],
            len(unmounted) * min(robot.tool_change_ms for robot in robots),
        )


_MOST_ROBOT_SETS = 24
"""With a duration for each robot, nearly every operation can have a set of its own."""
