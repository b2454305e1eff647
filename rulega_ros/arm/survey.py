"""Measures a cell's times: each arm tours its places, and then the task is done."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations, pairwise
from statistics import mean

from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Task

Times = Mapping[str, tuple[int, int]]
"""By operation: when it began and when it ended, in milliseconds."""


def with_tours(task: Task, cell: Cell) -> Task:
    """A visit takes no time, so the gap between two is a move, as the scheduler sees it."""
    tours = {robot: _tour(cell, robot) for robot in cell.robots}
    ends = {tour[-1].id: 0 for tour in tours.values() if tour}
    work = (replace(each, after=each.after or ends) for each in task.operations)
    return replace(task, operations=(*work, *(each for tour in tours.values() for each in tour)))


def measured(task: Task, cell: Cell, times: Times) -> str:
    """Lines for the cell file and the task file. ``task`` is the one without the tours."""
    lines = []
    for robot in cell.robots:
        legs: dict[str, dict[str, list[int]]] = {}
        for one, other in pairwise(_tour(cell, robot)):
            here, there = sorted((str(one.at), str(other.at)))
            gap = times[other.id][0] - times[one.id][1]
            legs.setdefault(here, {}).setdefault(there, []).append(gap)
        lines += [f"{robot}:", "  travel:"] if legs else []
        for here, gaps in sorted(legs.items()):
            entries = (f"{there}: {mean(each) / 1000:.2f}" for there, each in sorted(gaps.items()))
            lines.append(f"    {here}: {{{', '.join(entries)}}}")
    for each in task.operations:
        if each.robots:
            seconds = (times[each.id][1] - times[each.id][0]) / 1000
            lines.append(f"{each.id}: {{duration: {seconds:.2f}}}")
    return "\n".join(lines)


def _tour(cell: Cell, robot: str) -> list[Operation]:
    """From where it starts, over the leg between every two places, and back."""
    places, start = sorted(cell.travel_of(robot).legs), cell.robots[robot].at
    if not (places and start):
        return []
    stops, left = [start], [set(pair) for pair in combinations(places, 2)]
    while left:
        leg = next((each for each in left if stops[-1] in each), None)
        stops.append(min(leg - {stops[-1]} if leg else left[0]))
        if leg:
            left.remove(leg)
    if stops[-1] != start:
        stops.append(start)
    return [
        Operation(
            id=f"tour_{robot}_{number}",
            duration_ms={robot: 1},
            at=place,
            after={f"tour_{robot}_{number - 1}": 0} if number else {},
            payload='{"visit": true}',
        )
        for number, place in enumerate(stops)
    ]
