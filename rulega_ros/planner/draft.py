"""A plan in the planner's numbers, and its way back into the model's names."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from rulega_ros.model.plan import Assignment, ToolChange
from rulega_ros.planner.instance import Instance


class Draft(NamedTuple):
    """``start`` and ``end`` are by operation, and ``crew`` is by seat."""

    score: tuple[int, ...]
    order: list[int]
    """Each operation after its predecessors, and after what it follows on a robot or resource."""
    start: list[int]
    end: list[int]
    crew: list[int] | None
    """None where like robots were only counted, and have yet to be named."""

    def by_start(self) -> list[int]:
        return sorted(sorted(self.order, key=self.end.__getitem__), key=self.start.__getitem__)


def named_crew(instance: Instance, draft: Draft) -> list[int]:
    """The draft's crew. Like robots go by who has the tool, then by who has been free longest."""
    if draft.crew is not None:
        return draft.crew
    first_seat = list(accumulate(instance.crew_size, initial=0))
    crew, robot_of = [0] * first_seat[-1], instance.options.item
    free, mounted = list(instance.robot_ready), list(instance.robot_tool)
    for number in draft.by_start() if crew else ():
        start, tool = draft.start[number], instance.tool[number]
        idle = sorted(instance.options.span(number), key=lambda option: free[robot_of[option]])
        if tool:
            idle = [option for option in idle if free[robot_of[option]] <= start]
            idle = [each for _, each in sorted((mounted[robot_of[o]] != tool, o) for o in idle)]
        for seat in range(instance.crew_size[number]):
            option = crew[first_seat[number] + seat] = idle[seat]
            robot = robot_of[option]
            free[robot], mounted[robot] = draft.end[number], tool or mounted[robot]
    return crew


def spell_out(
    instance: Instance, draft: Draft
) -> tuple[tuple[Assignment, ...], tuple[ToolChange, ...]]:
    """The operations by start, and each tool change right before the operation that needs it."""
    names, keys = instance.robot_names, list(instance.number)
    robots = [instance.options.item[option] for option in named_crew(instance, draft)]
    first_seat = list(accumulate(instance.crew_size, initial=0))
    mounted = list(instance.robot_tool)
    assignments, changes, alone = [], [], [(name,) for name in names]
    starts, ends, tools = draft.start, draft.end, instance.tool
    for number in draft.by_start():
        start, tool, (task, name) = starts[number], tools[number], keys[number]
        crew = robots[first_seat[number] : first_seat[number + 1]]
        who = alone[crew[0]] if len(crew) == 1 else tuple([names[each] for each in sorted(crew)])
        assignments.append(Assignment(task, name, start, ends[number], who))
        for robot in crew if tool else ():
            if mounted[robot] != tool:
                mounted[robot] = tool
                begin = start - instance.robot_change[robot]
                changes.append(
                    ToolChange(names[robot], instance.operations[number].tool, begin, start)
                )
    return tuple(assignments), tuple(sorted(changes, key=lambda change: change.start_ms))
