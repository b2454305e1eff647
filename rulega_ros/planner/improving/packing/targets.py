"""Any part of the objective as a makespan: each task gets the tick by which it must end."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from rulega_ros.planner.improving.packing.counting import Counting
from rulega_ros.planner.problem.instance import Instance

_ROOM = 1.25
"""A task with no target may end this much later than the last does now."""


class Targets:
    """A plan that meets them all is better in ``part``, and no worse in any part before it.

    The ``pressed`` tasks must end sooner than they do. The ``horizon`` is the latest target, and
    each task's margin is what its own lacks of that. So a plan meets its targets just if it lasts,
    with the margins, no longer than the horizon.
    """

    def __init__(
        self, instance: Instance, counting: Counting, part: int, pressed: Collection[int]
    ) -> None:
        self._instance, self._counting, self._part = instance, counting, part
        self._pressed, self.horizon = pressed, 0

    def margins(self, ends: Sequence[int]) -> list[int]:
        """For each operation, given the ticks at which they end in the plan to beat."""
        instance, first = self._instance, self._instance.first_of_task
        task_ends = {
            task: max(ends[first[task] : first[task + 1]])
            for task, level in enumerate(instance.task_level)
            if instance.task_size[task] and 2 * level <= self._part
        }
        level_ends = [0] * instance.levels
        for task, end in task_ends.items():
            level_ends[instance.task_level[task]] = max(level_ends[instance.task_level[task]], end)
        targets = {task: self._target(task, end, level_ends) for task, end in task_ends.items()}
        self.horizon, margins = max(targets.values()), [0] * instance.size
        for task, target in targets.items():
            for number in range(first[task], first[task + 1]):
                if not instance.successors.span(number):
                    margins[number] = self.horizon - target
        return margins

    def _target(self, task: int, end: int, level_ends: list[int]) -> int:
        level = self._instance.task_level[task]
        due = self._counting.last_tick(self._instance.task_due[task])
        # A task that is alone in its priority has no lateness of its own to keep.
        keeps = max(due, end) if 2 * level in self._instance.open_parts else level_ends[level]
        if 2 * level + 1 < self._part:
            return min(keeps, level_ends[level])
        if self._part % 2:
            return min(keeps, level_ends[level] - 1)
        if task in self._pressed and end > due:
            return end - 1
        return min(keeps, int(_ROOM * max(level_ends)))
