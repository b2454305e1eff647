"""What a Gantt chart shows, before any of it is drawn."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rulega_ros.model.cell import Stock
from rulega_ros.model.periods import Period, split
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.views import explanation, occupancy, stock

_MOST_UNIT_ROWS = 4
"""A resource with more units than this is drawn as a curve of its load."""

Kind = Literal[
    "work", "critical", "taken", "kept", "change", "refill", "travel", "break", "off", "fault",
    "silent",
]  # fmt: skip


class Bar(NamedTuple):
    start_ms: int
    end_ms: int
    label: str
    task: str = ""
    kind: Kind = "work"


@dataclass
class Lane:
    """Rows of bars, or a curve: the load of a resource, or the level of a stock."""

    name: str
    rows: list[list[Bar]] = field(default_factory=list)
    is_resource: bool = False
    load: tuple[list[int], list[int]] | None = None
    capacity: int = 0
    across: list[Bar] = field(default_factory=list)
    """Bars that are as high as all of its rows, and lie behind them."""


def lanes_of(problem: Problem, plan: Plan, scenario: Scenario | None = None) -> list[Lane]:
    """With a scenario the plan records a run, which shows faults and no critical chain."""
    chain = [] if scenario else explanation.critical_chain(problem, plan)
    critical = {link.step for link in chain}

    operations = occupancy.operations_in(problem, plan)
    off = {name: occupancy.rests(problem, name, plan.makespan_ms) for name in problem.cell.robots}

    def bars(step: Assignment) -> list[Bar]:
        kind: Kind = "critical" if step in critical else "work" if step.task else "refill"
        parts = occupancy.stretches(operations[step.key], step, off)
        return [Bar(start, end, step.id, step.task, kind) for start, end in parts]

    steps = [*plan.operations, *map(occupancy.refill_step, plan.refills)]
    work: dict[str, list[Bar]] = {name: [] for name in problem.cell.robots}
    for step in steps:
        for robot in step.robots:
            work[robot] += bars(step)
    others, lanes = _other_bars(problem, plan, scenario, off), []
    for name, spans in occupancy.reservations(problem, plan).items():
        kept = [Bar(a.start_ms, b.end_ms, "", a.task, "kept") for a, b, *_ in spans]
        if problem.cell.robots[name].batch > 1:
            lanes.append(Lane(name, _batch_rows(work[name], kept), across=others[name]))
        else:
            lanes.append(Lane(name, [[*others[name], *kept, *work[name]]]))
    done = (s for s in steps if not occupancy.is_dropped(operations[s.key], s))
    if unstaffed := [bar for step in done if not step.robots for bar in bars(step)]:
        lanes.append(Lane("no robot" if lanes else "operations", _stacked(unstaffed)))
    for name, spans in occupancy.resource_takings(problem, plan).items():
        if spans:
            lanes.append(_resource_lane(name, problem.cell.resources[name], spans))
    for name, line in stock.movements(problem, plan).items():
        if line:
            lanes.append(_stock_lane(name, problem.cell.stock[name], line, plan.makespan_ms))
    return lanes


def _other_bars(
    problem: Problem, plan: Plan, scenario: Scenario | None, off: dict[str, list[Period]]
) -> dict[str, list[Bar]]:
    """For each robot: faults, time off, travel, and the changes that it gets or helps with."""
    found: dict[str, list[Bar]] = {name: [] for name in problem.cell.robots}
    for event in scenario.events if scenario else ():
        end = min(plan.makespan_ms, event.at_ms + event.duration_ms)
        if event.at_ms < end:
            found[event.robot].append(Bar(event.at_ms, end, "", kind=event.kind))
    for name, rests in off.items():
        between_shifts = occupancy.rests(problem, name, plan.makespan_ms, breaks=False)
        found[name] += (Bar(start, end, "", kind="off") for start, end in between_shifts)
        found[name] += (Bar(a, b, "", kind="break") for a, b in split(rests, between_shifts)[1])
    for move in plan.moves:
        found[move.robot].append(Bar(move.start_ms, move.end_ms, "", kind="travel"))
    for change in plan.tool_changes:
        bar = Bar(change.start_ms, change.end_ms, change.tool, "", "change")
        found[change.robot].append(bar)
        if change.by:
            found[change.by].append(bar._replace(label=f"{change.robot}: {change.tool}"))
    return found


def _batch_rows(work: list[Bar], kept: list[Bar]) -> list[list[Bar]]:
    """A row for each place in a batch. A span's operations lie in the row of their span."""
    spans_of: dict[str, list[Bar]] = {}
    inside: dict[Bar, list[Bar]] = {span: [] for span in kept}
    for span in kept:
        spans_of.setdefault(span.task, []).append(span)
    loose: list[Bar] = []
    for bar in work:
        own = spans_of.get(bar.task, ())
        around = (s for s in own if s.start_ms <= bar.start_ms and bar.end_ms <= s.end_ms)
        free = (s for s in around if not inside[s] or inside[s][-1].end_ms <= bar.start_ms)
        holder = next(free, None)
        (inside[holder] if holder else loose).append(bar)
    rows = _stacked([*inside, *loose]) or [[]]
    return [[each for bar in row for each in (bar, *inside.get(bar, ()))] for row in rows]


def _stock_lane(name: str, stated: Stock, line: list[stock.Movement], end_ms: int) -> Lane:
    levels = {0: stated.level} | {each.time_ms: each.level for each in line}
    levels.setdefault(end_ms, line[-1].level)
    top = stated.capacity or max(1, *levels.values())
    title = f"{name} ({'of' if stated.capacity else 'up to'} {top})"
    return Lane(title, is_resource=True, load=(list(levels), list(levels.values())), capacity=top)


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
