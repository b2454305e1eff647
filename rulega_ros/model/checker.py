"""The plan checker. It works from the raw fields and shares no code with the planner."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rulega_ros.model.cell import Robot
from rulega_ros.model.floor_checker import FloorRules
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
    A window that opened before the plan was made is not judged: the objective counts it.
    """
    operations = {(task.id, op.id): op for task in problem.tasks for op in task.operations}
    if found := list(_coverage(problem, plan, operations)):
        return found
    placed = {**problem.started, **{each.key: each for each in plan.operations}}
    tasks = {task.id: task for task in problem.tasks}
    floor = FloorRules(problem, operations, placed, as_run)
    for assignment in plan.operations:
        operation = operations[assignment.key]
        found += _timing(tasks[assignment.task], operation, assignment, placed)
        found += floor.operation(operation, assignment)
        if not floor.is_dropped(assignment.key):
            found += _staffing(problem, operation, assignment, floor)
    for name, robot in problem.cell.robots.items():
        found += _robot_line(problem, name, robot, plan, operations, floor)
    found += floor.spans()
    for resource, spans in _resource_spans(problem, placed, floor).items():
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
    problem: Problem, operation: Operation, assignment: Assignment, floor: FloorRules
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
    needed = 0
    for name in robots or ("",):
        if (carrying := floor.carrying(name, assignment.key)) is None:
            yield f"{label} goes where {name or 'the cell'} has no way"
            return
        needed = max(needed, carrying + (stated if isinstance(stated, int) else stated[name]))
    taken = assignment.end_ms - assignment.start_ms
    if (taken < needed and not robots) if floor.as_run else taken != needed:
        yield f"{label} lasts {show_ms(taken)}, and should last {show_ms(needed)}"


def _may_do(problem: Problem, name: str, operation: Operation) -> bool:
    robot = problem.cell.robots.get(name)
    if robot is None or (operation.skill and operation.skill not in robot.skills):
        return False
    if operation.tool and robot.tools is not None and operation.tool not in robot.tools:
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
    floor: FloorRules,
) -> Iterator[str]:
    """One thing at a time. Travel needs the gap just before an operation, and a tool change what
    is left of any gap since the old tool was last needed.
    """
    running = (each.end_ms for each in problem.started.values() if name in each.robots)
    free_at = max(0, problem.robot_ready_ms.get(name, 0), *running)
    tool, longest_gap, before = robot.tool, 0, "earlier work"
    place = problem.robot_places.get(name, robot.at)
    line = [assignment for assignment in plan.operations if name in assignment.robots]
    for assignment in sorted(line, key=lambda each: (each.start_ms, each.end_ms)):
        label, wanted = _label(assignment.key), operations[assignment.key].tool
        if assignment.start_ms < free_at:
            yield f"robot {name} starts {label} at {show_ms(assignment.start_ms)}, during {before}"
        gap = floor.working_time(name, free_at, assignment.start_ms)
        if begin_and_end := floor.places.get(assignment.key):
            travel = floor.way(name, place, begin_and_end[0])
            if travel is None:
                yield f"robot {name} cannot get to {begin_and_end[0]!r} for {label}"
            elif gap < travel and not floor.as_run:
                yield f"robot {name} has no time to travel to {begin_and_end[0]!r} before {label}"
            gap -= travel or 0
            place = place if robot.dedicated else begin_and_end[1]
        longest_gap = max(longest_gap, gap)
        if wanted:
            if wanted != tool and longest_gap < robot.tool_change_ms and not floor.as_run:
                yield f"robot {name} has no time to change to the tool {wanted!r} before {label}"
            tool, longest_gap = wanted, 0
        free_at, before = max(free_at, assignment.end_ms), label


def _resource_spans(
    problem: Problem, placed: Mapping[Key, Assignment], floor: FloorRules
) -> dict[str, list[_Span]]:
    spans = defaultdict(list)
    for task in problem.tasks:
        own = [placed[task.id, operation.id] for operation in task.operations]
        for operation, each in zip(task.operations, own, strict=True):
            planned = each.key not in problem.started
            for resource, units in () if floor.is_dropped(each.key) else operation.uses.items():
                span = _Span(each.start_ms, each.end_ms, units, _label(each.key), planned)
                spans[resource].append(span)
        if own and task.holds:
            planned = task.id not in problem.holding
            first = min(each.start_ms for each in own) if planned else -1
            last = max(each.end_ms for each in own)
            for resource, units in task.holds.items():
                spans[resource].append(_Span(first, last, units, f"task {task.id}", planned))
        for held in task.spans:
            opener, closer = placed[task.id, held.first], placed[task.id, held.last]
            name, planned = f"the span from {_label(opener.key)}", opener.key not in problem.started
            for resource, units in held.holds.items():
                spans[resource].append(_Span(opener.start_ms, closer.end_ms, units, name, planned))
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
