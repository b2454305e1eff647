"""A problem with numbers in place of names: the form that the planner works on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

from rulega_ros.model.objective import task_ends
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation

NEVER = 2**61
"""Later than any time, with room left to add one."""


@dataclass(slots=True)
class Links:
    """Rows of (item, amount) pairs, end to end. Row ``i`` is ``start[i]`` to ``start[i+1]``."""

    start: list[int] = field(default_factory=lambda: [0])
    item: list[int] = field(default_factory=list)
    amount: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, rows: Iterable[Iterable[tuple[int, int]]]) -> Links:
        links = cls()
        for row in rows:
            for item, amount in row:
                links.item.append(item)
                links.amount.append(amount)
            links.start.append(len(links.item))
        return links

    def span(self, row: int) -> range:
        return range(self.start[row], self.start[row + 1])


class Instance:
    """The operations that have not started, numbered as listed. Times are milliseconds from now."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.operations: list[Operation] = []
        self.task_of: list[int] = []
        self.number: dict[tuple[str, str], int] = {}
        for index, task in enumerate(problem.tasks):
            for operation in task.operations:
                if (key := (task.id, operation.id)) not in problem.started:
                    self.number[key] = len(self.operations)
                    self.operations.append(operation)
                    self.task_of.append(index)
        self.size = len(self.operations)
        self._read_precedence()
        self._read_robots()
        self._read_options()
        self._read_tasks()
        self._read_resources()

    def _read_precedence(self) -> None:
        """Predecessors that have started become part of an operation's release time."""
        self.release: list[int] = []
        before: list[list[tuple[int, int]]] = [[] for _ in self.operations]
        after: list[list[tuple[int, int]]] = [[] for _ in self.operations]
        for number, operation in enumerate(self.operations):
            task = self.problem.tasks[self.task_of[number]]
            release = max(0, task.release_ms)
            for name, wait in operation.after.items():
                predecessor = self.number.get((task.id, name))
                if predecessor is None:
                    release = max(release, self.problem.started[task.id, name].end_ms + wait)
                else:
                    before[number].append((predecessor, wait))
                    after[predecessor].append((number, wait))
            self.release.append(release)
        self.predecessors, self.successors = Links.of(before), Links.of(after)
        missing = [len(row) for row in before]
        self.order = [number for number, count in enumerate(missing) if not count]
        for number in self.order:
            for successor, _ in after[number]:
                missing[successor] -= 1
                if not missing[successor]:
                    self.order.append(successor)
        if len(self.order) < self.size:
            raise ValueError("the operations' predecessors form a cycle")

    def _read_robots(self) -> None:
        robots = self.problem.cell.robots
        ready = {name: max(0, self.problem.robot_ready_ms.get(name, 0)) for name in robots}
        for assignment in self.problem.started.values():
            for name in assignment.robots:
                if name in ready:
                    ready[name] = max(ready[name], assignment.end_ms)
        tools = {"": 0}
        self.robot_names = list(robots)
        self.robot_ready = list(ready.values())
        self.robot_change = [robot.tool_change_ms for robot in robots.values()]
        self.robot_tool = [tools.setdefault(robot.tool, len(tools)) for robot in robots.values()]
        self.tool = [tools.setdefault(each.tool, len(tools)) for each in self.operations]

    def _read_options(self) -> None:
        """For each operation, the robots that may do it and how long each takes, fastest first."""
        numbers = {name: number for number, name in enumerate(self.robot_names)}
        by_skill: dict[str, list[int]] = {}
        options = self.options = Links()
        self.crew_size = [operation.robots for operation in self.operations]
        self.duration: list[int] = []
        for operation in self.operations:
            stated = operation.duration_ms
            if not isinstance(stated, int):
                names = self.problem.cell.able_robots(operation)
                pairs = sorted([(numbers[name], stated[name]) for name in names], key=itemgetter(1))
                able, durations = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
            elif operation.robots:
                if operation.skill not in by_skill:
                    names = self.problem.cell.able_robots(operation)
                    by_skill[operation.skill] = [numbers[name] for name in names]
                able = by_skill[operation.skill]
                durations = [stated] * len(able)
            else:
                able, durations = [], []
            if len(able) < operation.robots:
                raise ValueError(f"too few robots in the cell can do {operation.id!r}")
            options.item += able
            options.amount += durations
            options.start.append(len(options.item))
            shortest = stated if isinstance(stated, int) else durations[operation.robots - 1]
            self.duration.append(shortest)

    def _read_tasks(self) -> None:
        tasks = self.problem.tasks
        priorities = sorted({task.priority for task in tasks}, reverse=True)
        levels = {priority: level for level, priority in enumerate(priorities)}
        ends = task_ends(self.problem.started.values())
        self.levels = max(1, len(levels))
        self.task_level = [levels[task.priority] for task in tasks]
        self.task_due = [NEVER if task.due_ms is None else task.due_ms for task in tasks]
        # A task with work left ends after now, and one with none ended when it did.
        self.task_end = [ends.get(task.id, 0) for task in tasks]
        self.task_size = [0] * len(tasks)
        for task in self.task_of:
            self.task_size[task] += 1
        self.task_holding = [task.id in self.problem.holding or task.id in ends for task in tasks]
        self.makespan_only = self.levels == 1 and not any(
            size and due != NEVER for size, due in zip(self.task_size, self.task_due, strict=True)
        )

    def _read_resources(self) -> None:
        """``busy`` has a row (resource, units, until) for whatever is taken and will come back."""
        problem = self.problem
        numbers = {name: number for number, name in enumerate(problem.cell.resources)}

        def wanted(units: Mapping[str, int]) -> list[tuple[int, int]]:
            return [(numbers.setdefault(name, len(numbers)), n) for name, n in units.items() if n]

        self.uses = Links.of([wanted(each.uses) if each.uses else () for each in self.operations])
        self.busy: list[tuple[int, int, int]] = []
        holds = []
        for task, size, end in zip(problem.tasks, self.task_size, self.task_end, strict=True):
            holds.append(wanted(task.holds) if size else [])
            if end <= 0:
                continue
            if not size:
                self.busy += [(*pair, end) for pair in wanted(task.holds)]
            for operation in task.operations:
                running = problem.started.get((task.id, operation.id))
                if running and running.end_ms > 0:
                    self.busy += [(*pair, running.end_ms) for pair in wanted(operation.uses)]
        self.busy.sort(key=itemgetter(2))
        self.holds = Links.of(holds)
        self.capacity = [problem.cell.resources.get(name, 0) for name in numbers]

    @cached_property
    def earliest_start(self) -> list[int]:
        """By the critical path, as if robots and resources were endless."""
        starts, links = list(self.release), self.successors
        for number in self.order:
            end = starts[number] + self.duration[number]
            for link in links.span(number):
                starts[links.item[link]] = max(starts[links.item[link]], end + links.amount[link])
        return starts

    @cached_property
    def latest_start(self) -> list[int]:
        """The latest that lengthens neither the critical path nor passes the task's due time."""
        ends = [sum(pair) for pair in zip(self.earliest_start, self.duration, strict=True)]
        horizon, starts, links = max(ends, default=0), [0] * self.size, self.successors
        for number in reversed(self.order):
            end = min(horizon, self.task_due[self.task_of[number]])
            for link in links.span(number):
                end = min(end, starts[links.item[link]] - links.amount[link])
            starts[number] = end - self.duration[number]
        return starts

    @cached_property
    def by_urgency(self) -> list[int]:
        """By priority, due time and latest start. Tasks that hold something go one by one."""
        tasks = [
            (level, due, task if self.holds.span(task) else -1)
            for task, (level, due) in enumerate(zip(self.task_level, self.task_due, strict=True))
        ]
        numbers = sorted(range(self.size), key=self.latest_start.__getitem__)
        return sorted(numbers, key=[tasks[task] for task in self.task_of].__getitem__)

    @cached_property
    def open_parts(self) -> list[int]:
        """The parts of the score that a plan can still change."""
        parts = set()
        for level, due, size in zip(self.task_level, self.task_due, self.task_size, strict=True):
            if size:
                parts |= {2 * level + 1} if due == NEVER else {2 * level, 2 * level + 1}
        return sorted(parts)

    def ideal_score(self, bound: int) -> tuple[int, ...]:
        """No plan scores better in any part. ``bound`` is a lower bound on the makespan."""
        ends, score = list(self.task_end), [0] * (2 * self.levels)
        for task, start, time in zip(self.task_of, self.earliest_start, self.duration, strict=True):
            ends[task] = max(ends[task], start + time)
        for level, due, end in zip(self.task_level, self.task_due, ends, strict=True):
            score[2 * level] += max(0, end - due)
            score[2 * level + 1] = max(score[2 * level + 1], end, bound if self.levels == 1 else 0)
        return tuple(score)

    @cached_property
    def changes_tools(self) -> bool:
        """Whether any plan could lose time to a tool change."""
        return any(self.robot_change) and any(
            self.robot_change[robot] and self.robot_tool[robot] != tool
            for number, tool in enumerate(self.tool)
            if tool
            for robot in (self.options.item[link] for link in self.options.span(number))
        )
