"""Why a plan takes as long as it does."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from rulega_ros.model.plan import Assignment, Move, Plan, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation
from rulega_ros.model.times import show_ms
from rulega_ros.views import occupancy, stock


@dataclass(frozen=True)
class Link:
    """A step of the critical chain, and what kept it from starting sooner."""

    step: Assignment
    cause: str


class _Cause(NamedTuple):
    ready_ms: int
    step: Assignment | None
    text: str


def critical_chain(problem: Problem, plan: Plan) -> list[Link]:
    """From the start to the last end, each step held up by the one before it."""
    return _Tracer(problem, plan).chain() if plan.operations else []


class _Tracer:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._plan, self._capacities = plan, problem.cell.resources
        self._tasks = {task.id: task for task in problem.tasks}
        self._robots, self._stock = problem.cell.robots, problem.cell.stock
        chores = occupancy.chores(plan)
        self._operations = dict.fromkeys((each.key for each in chores), Operation(id=""))
        self._operations |= occupancy.operations_in(problem, plan)
        self._batches = {step: each for each in occupancy.batches(problem, plan) for step in each}
        self._refilled = {occupancy.refill_step(each): each.stock for each in plan.refills}
        self._movements = stock.movements(problem, plan)
        self._claims = {name: stock.claims(line) for name, line in self._movements.items()}
        self._placed = {each.key: each for each in plan.operations}
        self._seen: set[Assignment] = set()
        self._windows: dict[Key, list[tuple[Assignment, int]]] = defaultdict(list)
        self._by_robot: dict[str, list[Assignment]] = defaultdict(list)
        self._setups: dict[str, list[Move | ToolChange]] = defaultdict(list)
        setups: list[Move | ToolChange] = [*plan.moves, *(c for c in plan.tool_changes if not c.by)]
        for setup in sorted(setups, key=lambda each: each.end_ms):
            self._setups[setup.robot].append(setup)
        for step in (*plan.operations, *chores):
            for robot in step.robots:
                self._by_robot[robot].append(step)
            for name, most in self._operations[step.key].within.items():
                self._windows[step.task, name].append((step, most))
        self._rests = {r: occupancy.rests(problem, r, plan.makespan_ms) for r in self._by_robot}
        self._read_takings(problem, plan)
        for line in (*self._by_robot.values(), *self._by_resource.values(), *self._kept.values()):
            line.sort(key=lambda step: step.end_ms)

    def _read_takings(self, problem: Problem, plan: Plan) -> None:
        takings = occupancy.resource_takings(problem, plan)
        self._profiles = {name: occupancy.load_profile(found) for name, found in takings.items()}
        self._by_resource = {name: [each.last for each in found] for name, found in takings.items()}
        self._wanted: dict[Assignment, Counter[str]] = defaultdict(Counter)
        for name, found in takings.items():
            for each in found:
                self._wanted[each.first][name] += each.units
        reservations = occupancy.reservations(problem, plan)
        self._kept = {robot: [each.last for each in found] for robot, found in reservations.items()}
        self._reserves: dict[Assignment, list[str]] = defaultdict(list)
        for robot, found in reservations.items():
            for each in found:
                self._reserves[each.first].append(robot)

    def chain(self) -> list[Link]:
        step: Assignment | None = max(reversed(self._plan.operations), key=lambda o: o.end_ms)
        links = []
        while step:
            self._seen.add(step)
            causes = *self._causes(step), *self._pushes(step), *self._latecomers(step)
            cause = max(causes, key=lambda each: each.ready_ms)
            links.append(Link(step, self._told(cause, step)))
            step = cause.step
        return links[::-1]

    def _told(self, cause: _Cause, step: Assignment) -> str:
        if cause.ready_ms >= step.start_ms:
            return cause.text
        for robot in step.robots:
            if any(cause.ready_ms < end <= step.start_ms for _, end in self._rests[robot]):
                rest = "time off" if self._robots[robot].shifts else "break"
                return f"the {rest} of {_named(robot)}"
        return f"{cause.text}, then {show_ms(step.start_ms - cause.ready_ms)} idle"

    def _causes(self, step: Assignment) -> Iterator[_Cause]:
        """The most telling first, since the first of the latest is taken."""
        operation = self._operations[step.key]
        release = self._tasks[step.task].release_ms if step.task else 0
        yield _Cause(release, None, "its release" if release else "nothing")
        for name, wait in operation.after.items():
            if (before := self._placed[step.task, name]) not in self._seen:
                text = f"its predecessor + {show_ms(wait)}" if wait else "its predecessor"
                yield _Cause(before.end_ms + wait, before, text)
        for name, units in self._wanted[step].items():
            times, loads = self._profiles[name]
            for cause in self._freed(self._by_resource[name], step, f"resource {name}"):
                load_before = loads[max(0, bisect_left(times, cause.ready_ms) - 1)]
                if load_before + units > self._capacities[name]:
                    yield cause
        yield from self._shortages(step, operation)
        yield from (self._robot_ready(robot, step) for robot in step.robots)
        for robot in self._reserves[step]:
            if self._robots[robot].is_changed_empty:
                yield self._robot_ready(robot, step)
        for robot in (*step.robots, *self._reserves[step]):
            yield from self._freed(self._kept[robot], step, f"{_named(robot)}, occupied by a span")
            yield from self._freed(self._by_robot[robot], step, _named(robot))

    def _shortages(self, step: Assignment, operation: Operation) -> Iterator[_Cause]:
        """What last added the stock that it takes, or made room for what it gives or refills."""
        for name in operation.takes:
            found = self._last_movement(name, step.start_ms, is_taking=False)
            own = next((each for each in self._movements_at(name, step) if each.change < 0), None)
            if found and own and own.level < found.change:
                yield _Cause(found.time_ms, found.step, f"stock {name}")
        for name in operation.gives:
            found = self._last_movement(name, step.start_ms, is_taking=True)
            if found and found.time_ms == step.start_ms and self._was_full(name, found):
                yield _Cause(found.time_ms, found.step, f"room in stock {name}")
        if step in self._refilled:
            name = self._refilled[step]
            # A refill that ended any sooner would add less.
            found = self._last_movement(name, step.end_ms - 1, is_taking=True)
            if found and found.time_ms >= step.start_ms:
                yield _Cause(step.start_ms, found.step, f"stock {name} to run low")

    def _was_full(self, name: str, taking: stock.Movement) -> bool:
        """Whether the room that is claimed at this instant would be lacking without the taking."""
        times, claims = self._claims[name]
        claimed = claims[bisect_right(times, taking.time_ms) - 1]
        level = self._movements_at(name, taking.step)[0].level - taking.change
        capacity = self._stock[name].capacity
        return capacity is not None and level + claimed > capacity

    def _last_movement(self, name: str, time: int, *, is_taking: bool) -> stock.Movement | None:
        line = self._movements[name]
        for index in reversed(range(bisect_right(line, time, key=lambda each: each.time_ms))):
            if (line[index].change < 0) == is_taking and line[index].step not in self._seen:
                return line[index]
        return None

    def _movements_at(self, name: str, step: Assignment) -> list[stock.Movement]:
        """Those of the instant at which the step starts, last first."""
        line, time = self._movements[name], step.start_ms
        first = bisect_left(line, time, key=lambda each: each.time_ms)
        return line[first : bisect_right(line, time, key=lambda each: each.time_ms)][::-1]

    def _latecomers(self, step: Assignment) -> Iterator[_Cause]:
        """A batch waits for the last of its members."""
        for other in self._batches.get(step, ()):
            if other != step:
                cause = max(self._causes(other), key=lambda each: each.ready_ms)
                text = f"{other.task}/{other.id}, in the same batch"
                yield _Cause(cause.ready_ms, cause.step, text)

    def _pushes(self, step: Assignment) -> Iterator[_Cause]:
        """Work that opens a window is put off until what must follow it can."""
        for closer, most in self._windows[step.key]:
            if closer.start_ms == step.end_ms + most:
                cause = max(self._causes(closer), key=lambda each: each.ready_ms)
                text = f"{closer.id}, which must follow within {show_ms(most)}"
                yield _Cause(step.start_ms, cause.step, text)

    def _robot_ready(self, robot: str, step: Assignment) -> _Cause:
        """Travel and a tool change count from when the robot was free, wherever they are placed."""
        text, setups = _named(robot), self._setups[robot]
        free = next(self._freed(self._by_robot[robot], step, text), _Cause(0, None, text))
        index, ready = bisect_right(setups, step.start_ms, key=lambda s: s.end_ms), free.ready_ms
        own = [each for each in setups[max(0, index - 2) : index] if each.start_ms >= free.ready_ms]
        for each in own:
            what = "travel" if isinstance(each, Move) else "tool change"
            length = each.end_ms - each.start_ms
            ready, text = ready + length, f"{text} + {show_ms(length)} {what}"
        return _Cause(ready, free.step, text)

    def _freed(self, line: list[Assignment], step: Assignment, text: str) -> Iterator[_Cause]:
        for index in reversed(range(bisect_right(line, step.start_ms, key=lambda s: s.end_ms))):
            if line[index] not in self._seen:
                yield _Cause(line[index].end_ms, line[index], text)
                return


def _named(robot: str) -> str:
    return robot if robot.lower().startswith("robot") else f"robot {robot}"
