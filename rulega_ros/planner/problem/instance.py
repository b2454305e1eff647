"""A problem with numbers in place of names: the form that the planner works on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate, compress, pairwise
from operator import add, itemgetter

from rulega_ros.model.objective import task_ends
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.problem.ahead import Ahead
from rulega_ros.planner.problem.allowance import affordable_options
from rulega_ros.planner.problem.calendars import Calendars
from rulega_ros.planner.problem.changeovers import Changeovers
from rulega_ros.planner.problem.forms import Forms
from rulega_ros.planner.problem.links import NEVER, Links
from rulega_ros.planner.problem.options import Options
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.spans import Spans
from rulega_ros.planner.problem.stock import Stock, refillings


class Instance:
    """The operations that have not started, numbered as listed. Times are milliseconds from now.

    ``duration``, ``crew_size``, ``tool`` and ``uses`` have the least that each needs in any of its
    ways. What it needs in a certain way is in the tables by form.
    """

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
        tasks = self.problem.tasks
        for number, operation in enumerate(self.operations):
            task = tasks[self.task_of[number]]
            release = task.release_ms if task.release_ms > 0 else 0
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
        self.robot_names = list(robots)
        self.robot_ready = list(ready.values())
        self.robot_batch = [robot.batch for robot in robots.values()]
        self.travellers = [n for n, robot in enumerate(robots.values()) if not robot.dedicated]
        self.calendars = Calendars(self.problem)

    def _read_options(self) -> None:
        """``dependents`` has, for each operation, the others whose times hang on its robot."""
        problem, places = self.problem, self.places
        options = Options(
            problem.cell, self.operations, list(self.number), places, self.spans, self.calendars
        )
        robots = list(problem.cell.robots.values())
        has_changes = any(robot.tool_change_ms or robot.tool_changes_ms for robot in robots)
        if self.spans.windows.item and (has_changes or places.matter):
            ahead = Ahead(options, robots, places, self.predecessors, self.order)
            ahead.prepare_for(self.spans.windows)
        refills = refillings(problem, options, places)
        self.forms = forms = Forms(options, self.robot_names, places.names)
        self.options, self.duration = forms.leads, options.shortest
        self.crew_size, self.ties = options.crew_size, options.ties
        self.droppable = options.droppable
        self.stock = Stock(problem, self.operations, forms, refills)
        self.first_options = affordable_options(forms, self.stock, [t.id for t in problem.tasks])
        self._read_tools()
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

    def _read_tools(self) -> None:
        forms = self.forms
        tools = [each.tool for each in self.operations]
        tools += (each.tool or each.tool_ahead for each in forms.variants)
        self.changeovers = Changeovers(self.problem.cell, tools)
        self.robot_tool, of_form = self.changeovers.mounted, self.changeovers.of_form
        self.tool = of_form[: self.size]
        for number in self.varied:
            own = {of_form[form] for form in forms.of(number)}
            self.tool[number] = own.pop() if len(own) == 1 else 0

    @cached_property
    def varied(self) -> list[int]:
        """The operations that take one of several variants."""
        return list(compress(range(self.size), self.forms.is_varied))

    def robots_of(self, number: int) -> list[int]:
        """Those that may lead the operation."""
        return [robot for robot in self.options.items(number) if robot < len(self.robot_names)]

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

        forms = self.forms
        of_variants = [wanted(dict(each.uses)) for each in forms.variants]
        uses = [
            wanted(each.uses) if each.uses and not self.places.is_dropped(number) else []
            for number, each in enumerate(self.operations)
        ]
        for number in self.varied:
            first, *others = (dict(of_variants[form - self.size]) for form in forms.of(number))
            least = (
                (n, min([units, *(each.get(n, 0) for each in others)]))
                for n, units in first.items()
            )
            uses[number] = [pair for pair in least if pair[1]]
        self.uses = Links.of(uses)
        refills = [self.stock.refills.get(stock) for stock in range(len(self.stock.names))]
        of_refills = [wanted(dict(each.uses)) if each else [] for each in refills]
        self.form_uses = self.uses.followed_by([*of_variants, *of_refills])
        """A row for each form, and then one for the refill of each stock."""
        self.span_holds = Links.of(wanted(span.holds) for span in self.spans.open)
        self.busy = [(*pair, end) for _, held, end in self.spans.ending for pair in wanted(held)]
        for each in problem.refills:
            refill = problem.cell.stock[each.stock].refill
            self.busy += [(*pair, each.end_ms) for pair in wanted(refill.uses if refill else {})]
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
                    used = wanted(operation.in_way(running.way).uses)
                    self.busy += [(*pair, running.end_ms) for pair in used]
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
        return self.places.matter or self.calendars.exist or any(rules)

    @cached_property
    def has_process_rules(self) -> bool:
        """Whether ways, crews, batches, stock or chores may bear on a plan."""
        return bool(self.varied or self.stock.names or self.has_chores)

    @cached_property
    def has_chores(self) -> bool:
        """Whether a plan may need refills, or tool changes that are planned on their own."""
        changeovers = self.changeovers
        is_changed = any(changeovers.is_changed_empty) and any(changeovers.of_form)
        return is_changed or bool(self.stock.refills)

    @cached_property
    def moment(self) -> int:
        """How long after a taking a refill may end at the soonest: a round step, up to a second."""
        return math.gcd(1000, *set(self.duration), *set(self.options.amount) - {NEVER})

    @cached_property
    def changes_tools(self) -> bool:
        """Whether any plan could lose time to a tool change."""
        changeovers, forms, options = self.changeovers, self.forms, self.options
        slow = {n for n in range(len(self.robot_names)) if any(changeovers.times(n))}
        return bool(slow) and any(
            robot in slow and self.robot_tool[robot] != changeovers.of_form[form]
            for number in range(self.size)
            for form in forms.of(number)
            if changeovers.of_form[form]
            for robot in options.items(number)
        )
