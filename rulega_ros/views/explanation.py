"""Why a plan takes as long as it does."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from rulega_ros.model.plan import Assignment, Plan, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.times import show_ms


@dataclass(frozen=True)
class Utilisation:
    operations: int
    working_ms: int
    changing_ms: int


@dataclass(frozen=True)
class Link:
    """A step of the critical chain, and what kept it from starting sooner."""

    step: Assignment
    cause: str


class Span(NamedTuple):
    """Units of a resource that are taken from the start of one operation to the end of another."""

    first: Assignment
    last: Assignment
    units: int
    is_hold: bool


class _Cause(NamedTuple):
    ready_ms: int
    step: Assignment | None
    text: str


def utilisation(problem: Problem, plan: Plan) -> dict[str, Utilisation]:
    counts: Counter[str] = Counter()
    working: Counter[str] = Counter()
    changing: Counter[str] = Counter()
    for step in plan.operations:
        for robot in step.robots:
            counts[robot] += 1
            working[robot] += step.end_ms - step.start_ms
    for change in plan.tool_changes:
        changing[change.robot] += change.end_ms - change.start_ms
    return {r: Utilisation(counts[r], working[r], changing[r]) for r in problem.cell.robots}


def resource_spans(problem: Problem, plan: Plan) -> dict[str, list[Span]]:
    """Who takes each resource, by start."""
    placed = {each.key: each for each in plan.operations}
    spans: dict[str, list[Span]] = {name: [] for name in problem.cell.resources}
    for task in problem.tasks:
        own = [(op, placed[task.id, op.id]) for op in task.operations if (task.id, op.id) in placed]
        for operation, each in own:
            for name, units in operation.uses.items():
                spans[name].append(Span(each, each, units, False))
        for name, units in task.holds.items() if own else ():
            first = min((each for _, each in own), key=lambda each: each.start_ms)
            last = max((each for _, each in own), key=lambda each: each.end_ms)
            spans[name].append(Span(first, last, units, True))
    return {
        name: sorted((span for span in found if span.units), key=lambda span: span.first.start_ms)
        for name, found in spans.items()
    }


def load_profile(spans: list[Span]) -> tuple[list[int], list[int]]:
    """Each time at which the units in use change, and how many they are from then on."""
    changes: Counter[int] = Counter({0: 0})
    for span in spans:
        changes[span.first.start_ms] += span.units
        changes[span.last.end_ms] -= span.units
    times = sorted(changes)
    return times, list(accumulate(changes[time] for time in times))


def critical_chain(problem: Problem, plan: Plan) -> list[Link]:
    """From the start to the last end, each step held up by the one before it."""
    return _Tracer(problem, plan).chain() if plan.operations else []


class _Tracer:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._plan, self._capacities = plan, problem.cell.resources
        self._tasks = {task.id: task for task in problem.tasks}
        self._operations = {(t.id, op.id): op for t in problem.tasks for op in t.operations}
        self._placed = {each.key: each for each in plan.operations}
        self._seen: set[Assignment] = set()
        self._by_robot: dict[str, list[Assignment]] = defaultdict(list)
        self._changes: dict[str, list[ToolChange]] = defaultdict(list)
        for change in sorted(plan.tool_changes, key=lambda change: change.end_ms):
            self._changes[change.robot].append(change)
        for step in plan.operations:
            for robot in step.robots:
                self._by_robot[robot].append(step)
        spans = resource_spans(problem, plan)
        self._profiles = {name: load_profile(found) for name, found in spans.items()}
        self._by_resource = {name: [span.last for span in found] for name, found in spans.items()}
        self._holders = {span.first for found in spans.values() for span in found if span.is_hold}
        for line in (*self._by_robot.values(), *self._by_resource.values()):
            line.sort(key=lambda step: step.end_ms)

    def chain(self) -> list[Link]:
        step: Assignment | None = max(reversed(self._plan.operations), key=lambda o: o.end_ms)
        links = []
        while step:
            self._seen.add(step)
            cause = max(self._causes(step), key=lambda each: each.ready_ms)
            idle = step.start_ms - cause.ready_ms
            text = f"{cause.text}, then {show_ms(idle)} idle" if idle > 0 else cause.text
            links.append(Link(step, text))
            step = cause.step
        return links[::-1]

    def _causes(self, step: Assignment) -> Iterator[_Cause]:
        """The most telling first, since the first of the latest is taken."""
        task, operation = self._tasks[step.task], self._operations[step.key]
        yield _Cause(task.release_ms, None, "its release" if task.release_ms else "nothing")
        for name, wait in operation.after.items():
            if (before := self._placed[task.id, name]) not in self._seen:
                text = f"its predecessor + {show_ms(wait)}" if wait else "its predecessor"
                yield _Cause(before.end_ms + wait, before, text)
        wanted = Counter(operation.uses) + Counter(task.holds if step in self._holders else {})
        for name, units in wanted.items():
            times, loads = self._profiles[name]
            for cause in self._freed(self._by_resource[name], step, f"resource {name}"):
                load_before = loads[max(0, bisect_left(times, cause.ready_ms) - 1)]
                if load_before + units > self._capacities[name]:
                    yield cause
        for robot in step.robots:
            yield self._robot_ready(robot, step)

    def _robot_ready(self, robot: str, step: Assignment) -> _Cause:
        """A tool change counts from when the robot was free, wherever in the gap it is placed."""
        text = robot if robot.lower().startswith("robot") else f"robot {robot}"
        free = next(self._freed(self._by_robot[robot], step, text), _Cause(0, None, text))
        changes = self._changes[robot]
        index = bisect_right(changes, step.start_ms, key=lambda change: change.end_ms)
        if not index or (change := changes[index - 1]).start_ms < free.ready_ms:
            return free
        length = change.end_ms - change.start_ms
        return _Cause(free.ready_ms + length, free.step, f"{text} + {show_ms(length)} tool change")

    def _freed(self, line: list[Assignment], step: Assignment, text: str) -> Iterator[_Cause]:
        for index in reversed(range(bisect_right(line, step.start_ms, key=lambda s: s.end_ms))):
            if line[index] not in self._seen:
                yield _Cause(line[index].end_ms, line[index], text)
                return
