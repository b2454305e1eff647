"""What a Gantt chart shows, before any of it is drawn."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.views import explanation, occupancy

_MOST_UNIT_ROWS = 4
"""A resource with more units than this is drawn as a curve of its load."""

Kind = Literal["work", "critical", "taken", "kept", "change", "travel", "break", "fault", "silent"]


class Bar(NamedTuple):
    start_ms: int
    end_ms: int
    label: str
    task: str = ""
    kind: Kind = "work"


@dataclass
class Lane:
    """Rows of bars, or the load of a resource."""

    name: str
    rows: list[list[Bar]] = field(default_factory=list)
    is_resource: bool = False
    load: tuple[list[int], list[int]] | None = None
    capacity: int = 0


def lanes_of(problem: Problem, plan: Plan, scenario: Scenario | None = None) -> list[Lane]:
    """With a scenario the plan records a run, which shows faults and no critical chain."""
    chain = [] if scenario else explanation.critical_chain(problem, plan)
    critical = {link.step for link in chain}

    def bar(step: Assignment) -> Bar:
        kind: Kind = "critical" if step in critical else "work"
        return Bar(step.start_ms, step.end_ms, step.id, step.task, kind)

    by_robot: dict[str, list[Bar]] = {name: [] for name in problem.cell.robots}
    for event in scenario.events if scenario else ():
        end = min(plan.makespan_ms, event.at_ms + event.duration_ms)
        if event.at_ms < end:
            by_robot[event.robot].append(Bar(event.at_ms, end, "", kind=event.kind))
    for robot, spans in occupancy.reservations(problem, plan).items():
        by_robot[robot] += (Bar(a.start_ms, b.end_ms, "", a.task, "kept") for a, b, *_ in spans)
        rests = occupancy.rests(problem, robot, plan.makespan_ms)
        by_robot[robot] += (Bar(start, end, "", kind="break") for start, end in rests)
    for move in plan.moves:
        by_robot[move.robot].append(Bar(move.start_ms, move.end_ms, "", kind="travel"))
    for change in plan.tool_changes:
        by_robot[change.robot].append(
            Bar(change.start_ms, change.end_ms, change.tool, "", "change")
        )
    for step in plan.operations:
        for robot in step.robots:
            by_robot[robot].append(bar(step))
    lanes = [Lane(name, [bars]) for name, bars in by_robot.items()]
    operations = {(task.id, op.id): op for task in problem.tasks for op in task.operations}
    done = (s for s in plan.operations if not occupancy.is_dropped(operations[s.key], s))
    if unstaffed := [bar(step) for step in done if not step.robots]:
        lanes.append(Lane("no robot" if lanes else "operations", _stacked(unstaffed)))
    for name, spans in occupancy.resource_takings(problem, plan).items():
        if spans:
            lanes.append(_resource_lane(name, problem.cell.resources[name], spans))
    return lanes


def _resource_lane(name: str, capacity: int, spans: list[occupancy.Taking]) -> Lane:
    if capacity > _MOST_UNIT_ROWS:
        load = occupancy.load_profile(spans)
        return Lane(f"{name} (of {capacity})", is_resource=True, load=load, capacity=capacity)
    bars = (
        Bar(first.start_ms, last.end_ms, first.task if is_hold else first.id, first.task, "taken")
        for first, last, units, is_hold in spans
        for _ in range(units)
    )
    rows = _stacked(bars)
    return Lane(name, rows + [[] for _ in range(capacity - len(rows))], is_resource=True)


def _stacked(bars: Iterable[Bar]) -> list[list[Bar]]:
    """Each bar in the highest row that is free."""
    rows: list[list[Bar]] = []
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    for bar in sorted(bars, key=lambda bar: (bar.start_ms, bar.end_ms)):
        while busy and busy[0][0] <= bar.start_ms:
            heapq.heappush(free, heapq.heappop(busy)[1])
        index = heapq.heappop(free) if free else len(rows)
        if index == len(rows):
            rows.append([])
        rows[index].append(bar)
        heapq.heappush(busy, (bar.end_ms, index))
    return rows
