"""A problem with numbers in place of names: the form that the planner works on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from operator import add, itemgetter

from rulega_ros.model.breaks import working_hours
from rulega_ros.model.objective import task_ends
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.problem.links import NEVER, Links
from rulega_ros.planner.problem.options import Options
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.spans import Spans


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
        self.places, self.spans = Places(problem, self.number), Spans(problem, self.number)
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
        self.travellers = [n for n, robot in enumerate(robots.values()) if not robot.dedicated]
        has_clock = self.problem.clock_ms is not None
        self.hours = Links.of(working_hours(r.breaks) if has_clock else () for r in robots.values())
        """For each robot that takes breaks, the start and end of each stretch between them."""

    def _read_options(self) -> None:
        """``dependents`` has, for each operation, the others whose times hang on its robot."""
        options = Options(
            self.problem.cell, self.operations, list(self.number), self.places, self.spans
        )
        self.options, self.duration = options.links, options.shortest
        self.crew_size, self.ties, self.droppable = (
            options.crew_size,
            options.ties,
            options.droppable,
        )
        places = self.places
        pairs = [
            (~place, number)
            for ends in (places.begin, places.finish)
            for number, place in enumerate(ends if places.anchors else ())
            if place < 0
        ]
        pairs += (
            (member, span.first)
            for span in self.spans.open
            for member in span.members
            if span.first >= 0 and self.crew_size[member]
        )
        self.dependents = Links.sparse(self.size, ((a, b, 0) for a, b in pairs if a != b))

    def _read_tasks(self) -> None:
        tasks = self.problem.tasks
        priorities = sorted({task.priority for task in tasks}, reverse=True)
        # Windows that are open already come before every task, as in the model's score.
        first = int(bool(self.spans.latest_start))
        levels = {priority: level for level, priority in enumerate(priorities, first)}
        ends = task_ends(self.problem.started.values())
        self.levels = max(1, first + len(levels))
        self.task_level = [levels[task.priority] for task in tasks]
        self.task_due = [NEVER if task.due_ms is None else task.due_ms for task in tasks]
        # A task with work left ends after now, and one with none ended when it did.
        self.task_end = [ends.get(task.id, 0) for task in tasks]
        self.task_size = [0] * len(tasks)
        for task in self.task_of:
            self.task_size[task] += 1
        self.task_holding = [task.id in self.problem.holding or task.id in ends for task in tasks]
        self.makespan_only = self.levels == 1 and 0 not in self.open_parts

    def _read_resources(self) -> None:
        """``busy`` has a row (resource, units, until) for whatever is taken and will come back."""
        problem = self.problem
        numbers = {name: number for number, name in enumerate(problem.cell.resources)}

        def wanted(units: Mapping[str, int]) -> list[tuple[int, int]]:
            return [(numbers.setdefault(name, len(numbers)), n) for name, n in units.items() if n]

        self.uses = Links.of(
            wanted(each.uses) if each.uses and not self.places.is_dropped(number) else ()
            for number, each in enumerate(self.operations)
        )
        self.span_holds = Links.of(wanted(span.holds) for span in self.spans.open)
        self.busy = [(*pair, end) for _, held, end in self.spans.ending for pair in wanted(held)]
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
        self.resource_names = list(numbers)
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
        spanning = {self.task_of[span.last] for span in self.spans.open}
        tasks = [
            (level, due, task if self.holds.span(task) or task in spanning else -1)
            for task, (level, due) in enumerate(zip(self.task_level, self.task_due, strict=True))
        ]
        numbers = sorted(range(self.size), key=self.latest_start.__getitem__)
        return sorted(numbers, key=[tasks[task] for task in self.task_of].__getitem__)

    @cached_property
    def first_of_task(self) -> list[int]:
        """Each task's first operation, and then the size."""
        return list(accumulate(self.task_size, initial=0))

    @cached_property
    def task_kind(self) -> list[int]:
        """For each task, the first that has the same work, of which none has started."""
        begun = {key[0] for key in (*self.problem.started, *self.problem.tied)}
        firsts: dict[tuple[int, str], list[int]] = {}
        kinds, tasks = [], self.problem.tasks

        def work(task: Task) -> tuple[object, ...]:
            return task.operations, task.spans, task.holds

        for index, task in enumerate(tasks):
            if task.id in begun or not task.operations:
                kinds.append(index)
                continue
            known = firsts.setdefault((len(task.operations), task.operations[-1].id), [])
            kinds.append(next((n for n in known[-8:] if work(tasks[n]) == work(task)), index))
            if kinds[-1] == index:
                known.append(index)
        return kinds

    @cached_property
    def open_parts(self) -> list[int]:
        """The parts of the score that a plan can still change."""
        parts = {0} if self.spans.latest_start else set()
        tasks = Counter(self.task_level)
        for level, due, size in zip(self.task_level, self.task_due, self.task_size, strict=True):
            if size:
                # A task that is alone in its priority is least late where it ends soonest.
                is_moot = due == NEVER or tasks[level] == 1
                parts |= {2 * level + 1} if is_moot else {2 * level, 2 * level + 1}
        return sorted(parts)

    def task_ends(self, end: Sequence[int]) -> list[int]:
        """Given each operation's."""
        rows = zip(self.task_end, pairwise(self.first_of_task), strict=True)
        return [max([running, *end[first:last]]) for running, (first, last) in rows]

    def score_of(self, task_ends: Sequence[int]) -> tuple[int, ...]:
        """Leaving out the windows that are open already."""
        score = [0] * (2 * self.levels)
        for level, due, end in zip(self.task_level, self.task_due, task_ends, strict=True):
            score[2 * level] += max(0, end - due)
            score[2 * level + 1] = max(score[2 * level + 1], end)
        return tuple(score)

    def ideal_score(self, bound: int) -> tuple[int, ...]:
        """No plan scores better in any part. ``bound`` is a lower bound on the makespan."""
        ends = self.task_ends(list(map(add, self.earliest_start, self.duration)))
        score = list(self.score_of([max(ends[0], bound)] if len(ends) == 1 else ends))
        for number, latest in self.spans.latest_start.items():
            score[0] += max(0, self.earliest_start[number] - latest)
        if len(set(self.task_level)) == 1:
            score[-1] = max(score[-1], bound)
        return tuple(score)

    @cached_property
    def has_floor_rules(self) -> bool:
        """Whether places, spans, windows or breaks may bear on a plan."""
        spans = self.spans
        rules = spans.open, spans.ending, spans.ties, spans.windows.item, spans.latest_start
        return self.places.matter or bool(self.hours.item) or any(rules)

    @cached_property
    def changes_tools(self) -> bool:
        """Whether any plan could lose time to a tool change."""
        return any(self.robot_change) and any(
            self.robot_change[robot] and self.robot_tool[robot] != tool
            for number, tool in enumerate(self.tool)
            if tool
            for robot in (self.options.item[link] for link in self.options.span(number))
        )
