"""What is valid in a task, but is probably not what its author meant."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import Mistake
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.operation_validation import OperationRules
from rulega_ros.model.task import Task
from rulega_ros.model.values import shown


def dropped_carries(task: Task) -> Iterator[Mistake]:
    """Carries whose two places are typed alike, so that no plan has them done."""
    for index, operation in enumerate(task.operations):
        place = operation.from_place
        if place and isinstance(place, str) and place == operation.to_place:
            yield Mistake(
                f"operation {shown(operation.id)} goes from {shown(place)} to the same "
                "place, so it is skipped, and its duration and payload are not used; for "
                f"work in one place write 'at: {place}'",
                ("operations", index, "to"),
            )


def unusable_ways(task: Task, cell: Cell) -> Iterator[Mistake]:
    """Skills and tools are declared nowhere, so a slip in a way would only show in the makespan."""
    rules = OperationRules(cell, task.holds, DEFAULT_LIMITS)
    for index, operation in enumerate(task.operations):
        for number in range(len(operation.ways)):
            if obstacle := rules.obstacle(operation.in_way(number)):
                way = f"operation {shown(operation.id)}, way {number}"
                path = ("operations", index, "ways", number)
                yield Mistake(f"{way} is never chosen: {obstacle[1]}", path)
