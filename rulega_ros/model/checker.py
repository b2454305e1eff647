"""The plan checker. It works from the raw fields and shares no code with the planner."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rulega_ros.model.cell import Robot
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Task
from rulega_ros.model.times import show_ms


class _Span(NamedTuple):
    start: int
    end: int
    units: int
    name: str
    planned: bool


def violations(problem: Problem, plan: Plan, *, as_run: bool = False) -> list[str]:
    """Every way in which the plan breaks the problem's rules; none if it is valid.

    With ``as_run`` the plan is a record of what happened, so robots may have been faster or slower
    than stated. An operation of no length still needs its robots and resources at its instant.
    """
    operations = {(task.id, op.id): op for task in problem.tasks for op in task.operations}
    if found := list(_coverage(problem, plan, operations)):
        return found
    placed = {**problem.started, **{each.key: each for each in plan.operations}}
    tasks = {task.id: task for task in problem.tasks}
    for assignment in plan.operations:
        operation = operations[assignment.key]
        found += _timing(tasks[assignment.task], operation, assignment, placed)
        found += _staffing(problem, operation, assignment, as_run)
    for name, robot in problem.cell.robots.items():
        found += _robot_line(problem, name, robot, plan, operations, as_run)
    for resource, spans in _resource_spans(problem, placed).items():
        found += _overload(repr(resource), problem.cell.resources.get(resource, 0), spans)
    last_end = max((each.end_ms for each in placed.values()), default=0)
    if not as_run and plan.lower_bound_ms > max(0, last_end):
        found.append(f"the lower bound, {show_ms(plan.lower_bound_ms)}, is above the makespan")
    return found


def _label(key: Key) -> str:
    return f"{key[0]}/{key[1]}"


def _coverage(problem: Problem, plan: Plan, operations: Mapping[Key, Operation]) -> Iterator[str]:
    counts = Counter(assignment.key for assignment in plan.operations)
    for key, count in counts.items():
        if key not in operations:
            yield f"{_label(key)} is not an operation of any task"
        elif key in problem.started:
            yield f"{_label(key)} has started already, and is planned again"
        elif count > 1:
            yield f"{_label(key)} is planned {count} times"
    for key in operations:
        if key not in counts and key not in problem.started:
            yield f"{_label(key)} is missing from the plan"


def _timing(
    task: Task, operation: Operation, assignment: Assignment, placed: Mapping[Key, Assignment]
) -> Iterator[str]:
    starts = f"{_label(assignment.key)} starts at {show_ms(assignment.start_ms)}"
    if assignment.start_ms < max(0, task.release_ms):
        yield f"{starts}, before its release at {show_ms(max(0, task.release_ms))}"
    if assignment.end_ms < assignment.start_ms:
        yield f"{starts}, after its own end"
    for predecessor, wait in operation.after.items():
        end = placed[task.id, predecessor].end_ms
        if assignment.start_ms < end + wait:
            waited = f" and {show_ms(wait)} must pass" if wait else ""
            yield f"{starts}, but its predecessor {predecessor} ends at {show_ms(end)}{waited}"


def _staffing(
    problem: Problem, operation: Operation, assignment: Assignment, as_run: bool
) -> Iterator[str]:
    label, robots = _label(assignment.key), assignment.robots
    if len(robots) != operation.robots or len(set(robots)) != len(robots):
        yield f"{label} needs {operation.robots} different robot(s), and has {list(robots)}"
        return
    unable = [name for name in robots if not _may_do(problem, name, operation)]
    if unable:
        yield f"{label} is given to {', '.join(unable)}, who cannot do it"
        return
    stated = operation.duration_ms
    needed = stated if isinstance(stated, int) else max(stated[name] for name in robots)
    taken = assignment.end_ms - assignment.start_ms
    if (taken < needed and not robots) if as_run else taken != needed:
        yield f"{label} lasts {show_ms(taken)}, and should last {show_ms(needed)}"


def _may_do(problem: Problem, name: str, operation: Operation) -> bool:
    robot = problem.cell.robots.get(name)
    if robot is None or (operation.skill and operation.skill not in robot.skills):
        return False
    if not isinstance(operation.duration_ms, int):
        return name in operation.duration_ms
    return bool(operation.skill) or not robot.dedicated


def _robot_line(
    problem: Problem,
    name: str,
    robot: Robot,
    plan: Plan,
    operations: Mapping[Key, Operation],
    as_run: bool,
) -> Iterator[str]:
    """One thing at a time, with a gap for each tool change since the old tool was last needed."""
    running = (each.end_ms for each in problem.started.values() if name in each.robots)
    free_at = max(0, problem.robot_ready_ms.get(name, 0), *running)
    tool, longest_gap, before = robot.tool, 0, "earlier work"
    line = [assignment for assignment in plan.operations if name in assignment.robots]
    for assignment in sorted(line, key=lambda each: (each.start_ms, each.end_ms)):
        label, wanted = _label(assignment.key), operations[assignment.key].tool
        if assignment.start_ms < free_at:
            yield f"robot {name} starts {label} at {show_ms(assignment.start_ms)}, during {before}"
        longest_gap = max(longest_gap, assignment.start_ms - free_at)
        if wanted:
            if wanted != tool and longest_gap < robot.tool_change_ms and not as_run:
                yield f"robot {name} has no time to change to the tool {wanted!r} before {label}"
            tool, longest_gap = wanted, 0
        free_at, before = max(free_at, assignment.end_ms), label


def _resource_spans(problem: Problem, placed: Mapping[Key, Assignment]) -> dict[str, list[_Span]]:
    spans = defaultdict(list)
    for task in problem.tasks:
        own = [placed[task.id, operation.id] for operation in task.operations]
        for operation, each in zip(task.operations, own, strict=True):
            planned = each.key not in problem.started
            for resource, units in operation.uses.items():
                span = _Span(each.start_ms, each.end_ms, units, _label(each.key), planned)
                spans[resource].append(span)
        if own and task.holds:
            planned = task.id not in problem.holding
            first = min(each.start_ms for each in own) if planned else -1
            last = max(each.end_ms for each in own)
            for resource, units in task.holds.items():
                spans[resource].append(_Span(first, last, units, f"task {task.id}", planned))
    return spans


def _overload(resource: str, capacity: int, spans: list[_Span]) -> Iterator[str]:
    """Sweep through time. What was taken before the plan was made is not the plan's fault."""
    ends, instants, starts = 0, 1, 2
    events = []
    for index, span in enumerate(spans):
        if span.units and span.end > span.start:
            events += [(span.start, starts, span.planned, index), (span.end, ends, False, index)]
        elif span.units:
            events.append((span.start, instants, span.planned, index))
    inside: dict[int, _Span] = {}
    load = 0
    for time, kind, planned, index in sorted(events):
        span = spans[index]
        if kind == ends:
            load -= inside.pop(index).units
            continue
        if planned and load + span.units > capacity:
            others = ", ".join(each.name for each in list(inside.values())[:5])
            yield (
                f"{span.name} takes {resource} to {load + span.units} at {show_ms(time)}, above "
                f"its capacity of {capacity} (in use by {others or 'nothing else'})"
            )
        if kind == starts:
            inside[index] = span
            load += span.units
