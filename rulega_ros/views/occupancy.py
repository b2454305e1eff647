"""What each robot and resource is taken up with, in a plan."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation


@dataclass(frozen=True)
class Utilisation:
    operations: int
    working_ms: int
    changing_ms: int
    travelling_ms: int = 0
    """Between operations. A carry's travel is work."""
    resting_ms: int = 0


class Taking(NamedTuple):
    """Units of a resource, or a robot, from the start of one operation to the end of another."""

    first: Assignment
    last: Assignment
    units: int
    is_hold: bool


def utilisation(problem: Problem, plan: Plan) -> dict[str, Utilisation]:
    counts: Counter[str] = Counter()
    working: Counter[str] = Counter()
    changing: Counter[str] = Counter()
    travelling: Counter[str] = Counter()
    for step in plan.operations:
        for robot in step.robots:
            counts[robot] += 1
            working[robot] += step.end_ms - step.start_ms
    for change in plan.tool_changes:
        changing[change.robot] += change.end_ms - change.start_ms
    for move in plan.moves:
        travelling[move.robot] += move.end_ms - move.start_ms
    return {
        name: Utilisation(
            counts[name],
            working[name],
            changing[name],
            travelling[name],
            sum(end - start for start, end in rests(problem, name, plan.makespan_ms)),
        )
        for name in problem.cell.robots
    }


def rests(problem: Problem, robot: str, until_ms: int) -> list[tuple[int, int]]:
    """The robot's breaks in the plan's time, by start. Those that meet are made one."""
    clock, breaks = problem.clock_ms, problem.cell.robots[robot].breaks
    if clock is None or not breaks:
        return []
    starts = range(-clock % DAY_MS - 2 * DAY_MS, until_ms, DAY_MS)
    daily = [(a, b if b > a else b + DAY_MS) for a, b in breaks]
    stretches = [(day + a, day + b) for day in starts for a, b in daily]
    found: list[tuple[int, int]] = []
    for start, end in sorted((max(0, a), min(until_ms, b)) for a, b in stretches):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        elif start < end:
            found.append((start, end))
    return found


def is_dropped(operation: Operation, step: Assignment) -> bool:
    """Whether it is a carry that turned out to have nowhere to go."""
    return operation.is_carry and not step.robots and step.start_ms == step.end_ms


def resource_takings(problem: Problem, plan: Plan) -> dict[str, list[Taking]]:
    """Who takes each resource, by start."""
    placed = {each.key: each for each in plan.operations}
    found: dict[str, list[Taking]] = {name: [] for name in problem.cell.resources}
    for task in problem.tasks:
        own = [(op, placed[task.id, op.id]) for op in task.operations if (task.id, op.id) in placed]
        for operation, each in own:
            for name, units in () if is_dropped(operation, each) else operation.uses.items():
                found[name].append(Taking(each, each, units, False))
        for name, units in task.holds.items() if own else ():
            first = min((each for _, each in own), key=lambda each: each.start_ms)
            last = max((each for _, each in own), key=lambda each: each.end_ms)
            found[name].append(Taking(first, last, units, True))
        for span in task.spans:
            opener, closer = placed.get((task.id, span.first)), placed.get((task.id, span.last))
            for name, units in span.holds.items():
                found[name] += [Taking(opener, closer, units, True)] if opener and closer else []
    return {
        name: sorted((each for each in takings if each.units), key=lambda t: t.first.start_ms)
        for name, takings in found.items()
    }


def reservations(problem: Problem, plan: Plan) -> dict[str, list[Taking]]:
    """The spans that keep each robot from other work."""
    placed = {each.key: each for each in plan.operations}
    found: dict[str, list[Taking]] = {name: [] for name in problem.cell.robots}
    for task in problem.tasks:
        for span in task.spans:
            names = (span.first, span.last, *span.one_robot)
            opener, closer, *members = (placed.get((task.id, name)) for name in names)
            robots = [robot for each in members if each for robot in each.robots]
            if opener and closer and robots and span.is_exclusive:
                found[robots[0]].append(Taking(opener, closer, 1, True))
    return found


def load_profile(takings: list[Taking]) -> tuple[list[int], list[int]]:
    """Each time at which the units in use change, and how many they are from then on."""
    changes: Counter[int] = Counter({0: 0})
    for each in takings:
        changes[each.first.start_ms] += each.units
        changes[each.last.end_ms] -= each.units
    times = sorted(changes)
    return times, list(accumulate(changes[time] for time in times))
