"""What each robot and resource is taken up with, in a plan."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.periods import Period, split
from rulega_ros.model.plan import Assignment, Plan, Refill, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.shifts import Hours, working_periods
from rulega_ros.model.task import Key, Operation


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


def operations_in(problem: Problem, plan: Plan) -> dict[Key, Operation]:
    """Each operation as the plan's way does it, and each refill under the key of its step."""
    ways = {each.key: each.way for each in plan.operations}
    found = {
        (task.id, each.id): each.in_way(ways.get((task.id, each.id)))
        for task in problem.tasks
        for each in task.operations
    }
    for refill in plan.refills:
        found[refill_step(refill).key] = problem.cell.stock[refill.stock].refill or Operation(id="")
    return found


def refill_step(refill: Refill) -> Assignment:
    """A refill, to be shown as an operation that belongs to no task."""
    return Assignment("", f"refill {refill.stock}", refill.start_ms, refill.end_ms, refill.robots)


def change_step(change: ToolChange) -> Assignment:
    """The same for a tool change that another robot comes for."""
    robots = change.robot, change.by
    return Assignment("", f"change to {change.tool}", change.start_ms, change.end_ms, robots)


def chores(plan: Plan) -> list[Assignment]:
    """The work that a plan adds to its tasks: refills, and attended tool changes."""
    attended = (change for change in plan.tool_changes if change.by)
    return [*map(refill_step, plan.refills), *map(change_step, attended)]


def batches(problem: Problem, plan: Plan) -> list[list[Assignment]]:
    """The operations that run as one on a robot with a ``batch``, by start. One may be alone."""
    ovens = {name for name, robot in problem.cell.robots.items() if robot.batch > 1}
    found: dict[object, list[Assignment]] = {}
    for step in plan.operations if ovens else ():
        if len(step.robots) == 1 and step.robots[0] in ovens:
            found.setdefault((step.robots, step.start_ms, step.end_ms), []).append(step)
    return list(found.values())


def stretches(operation: Operation, step: Assignment, off: dict[str, list[Period]]) -> list[Period]:
    """When it is being worked on. ``off`` has each robot's rests, which stop resumable work."""
    whole = [(step.start_ms, step.end_ms)]
    if not operation.resumable:
        return whole
    return split(whole, sorted(rest for robot in step.robots for rest in off[robot]))[1] or whole


def utilisation(problem: Problem, plan: Plan) -> dict[str, Utilisation]:
    """A batch's time counts once. A refill counts as work, but not as an operation."""
    counts = Counter(robot for step in plan.operations for robot in step.robots)
    working: Counter[str] = Counter()
    changing: Counter[str] = Counter()
    travelling: Counter[str] = Counter()
    operations = operations_in(problem, plan)
    off = {name: rests(problem, name, plan.makespan_ms) for name in problem.cell.robots}
    riders = {step for batch in batches(problem, plan) for step in batch[1:]}
    for step in (*plan.operations, *map(refill_step, plan.refills)):
        if step not in riders:
            time = sum(end - start for start, end in stretches(operations[step.key], step, off))
            working.update(dict.fromkeys(step.robots, time))
    for change in plan.tool_changes:
        changing.update(dict.fromkeys((change.robot, change.by), change.end_ms - change.start_ms))
    for move in plan.moves:
        travelling[move.robot] += move.end_ms - move.start_ms
    return {
        name: Utilisation(
            counts[name],
            working[name],
            changing[name],
            travelling[name],
            sum(end - start for start, end in off[name]),
        )
        for name in problem.cell.robots
    }


def rests(problem: Problem, name: str, until_ms: int, *, breaks: bool = True) -> list[Period]:
    """When the robot does not work, in the plan's time: between its shifts, and in its breaks."""
    robot = problem.cell.robots[name]
    if problem.clock_ms is None or not robot.has_hours:
        return []
    clock = problem.clock_ms % DAY_MS
    pauses = [*(Hours(*each) for each in robot.breaks), *robot.time_off] if breaks else []
    shifts, pauses = (
        [h for h in each if problem.day or h.is_daily] for each in (robot.shifts, pauses)
    )
    days = range((clock + until_ms) // DAY_MS + 1)
    working = working_periods(shifts, pauses, problem.day or date.min, days)
    return split([(0, until_ms)], [(start - clock, end - clock) for start, end in working])[1]


def is_dropped(operation: Operation, step: Assignment) -> bool:
    """Whether it is a carry that turned out to have nowhere to go."""
    return operation.is_carry and not step.robots and step.start_ms == step.end_ms


def resource_takings(problem: Problem, plan: Plan) -> dict[str, list[Taking]]:
    """Who takes each resource, by start."""
    placed = {each.key: each for each in plan.operations}
    found: dict[str, list[Taking]] = {name: [] for name in problem.cell.resources}
    operations = operations_in(problem, plan)
    for step in map(refill_step, plan.refills):
        for name, units in operations[step.key].uses.items():
            found[name].append(Taking(step, step, units, False))
    for task in problem.tasks:
        keys = ((task.id, each.id) for each in task.operations)
        own = [(operations[key], placed[key]) for key in keys if key in placed]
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
