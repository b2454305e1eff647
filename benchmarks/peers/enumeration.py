"""Proven optima for small projects on like robots. It shares no code with the planner."""

from __future__ import annotations

import math
from collections import defaultdict

from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem


def optimal_plan(problem: Problem, *, may_wait: bool = True) -> Plan:
    """The shortest plan for one task with positive durations, and no tools, waits or holds.

    Without ``may_wait``, the shortest in which nothing waits while it could start: A1's kind.
    """
    search = _Search(problem, may_wait)
    search.extend(0, 0, {})
    free_at = dict.fromkeys(problem.cell.robots, 0)
    assignments = []
    for index, end in search.best_ends.items():
        operation = search.operations[index]
        robots = tuple(sorted(free_at, key=free_at.__getitem__)[: operation.robots])
        free_at.update(dict.fromkeys(robots, end))
        start = end - search.durations[index]
        assignments.append(Assignment(problem.tasks[0].id, operation.id, start, end, robots))
    return Plan(operations=tuple(assignments), optimal=may_wait)


class _Search:
    """Branch and bound over every order of starts, each operation as early as it fits."""

    def __init__(self, problem: Problem, may_wait: bool) -> None:
        [task] = problem.tasks
        self.may_wait = may_wait
        self.operations = task.in_order()
        number = {operation.id: index for index, operation in enumerate(self.operations)}
        self.durations = [operation.duration_on(()) for operation in self.operations]
        self.predecessors = [[number[name] for name in op.after] for op in self.operations]
        resources = problem.cell.resources
        self.capacities = [len(problem.cell.robots), *resources.values()]
        self.demands = [
            [op.robots, *(op.uses.get(name, 0) for name in resources)] for op in self.operations
        ]
        self.tails = list(self.durations)
        for index in reversed(range(len(self.operations))):
            for before in self.predecessors[index]:
                through = self.durations[before] + self.tails[index]
                self.tails[before] = max(self.tails[before], through)
        self.unit = math.gcd(*self.durations)
        self.best = sum(self.durations) + self.unit
        self.best_ends: dict[int, int] = {}
        self.seen: dict[int, list[tuple[int, dict[int, int]]]] = defaultdict(list)

    def extend(self, placed: int, now: int, ends: dict[int, int]) -> None:
        """Try each next operation. ``placed`` is a bit set, and ``now`` the latest start in it."""
        running = {index: end for index, end in ends.items() if end > now}
        if self._dominated(placed, now, running):
            return
        left = [index for index in range(len(self.operations)) if index not in ends]
        if self._bound(now, running, left) > self.best - self.unit:
            return
        if not left:
            self.best, self.best_ends = max(ends.values()), ends
            return
        options = sorted(
            (self._earliest(index, now, running), -self.tails[index], index)
            for index in left
            if all(before in ends for before in self.predecessors[index])
        )
        # Waiting is pointless once another operation could have been done in the meantime.
        first_end = min(start + self.durations[index] for start, _, index in options)
        for start, _, index in options:
            if start == options[0][0] or (self.may_wait and start < first_end):
                end = start + self.durations[index]
                self.extend(placed | 1 << index, start, {**ends, index: end})

    def _dominated(self, placed: int, now: int, running: dict[int, int]) -> bool:
        """Was the same work placed before, with nothing later? Only a search that may wait can
        copy a later state's future, so the other one skips exact repeats alone."""
        for then, other in self.seen[placed]:
            if self.may_wait:
                if then <= now and all(end <= running.get(n, now) for n, end in other.items()):
                    return True
            elif (then, other) == (now, running):
                return True
        self.seen[placed].append((now, running))
        return False

    def _bound(self, now: int, running: dict[int, int], left: list[int]) -> float:
        """The longest chain still to do, and the work left for each resource."""
        bound: float = max(
            [now + self.tails[index] for index in left]
            + [end - self.durations[index] + self.tails[index] for index, end in running.items()]
        )
        work = [(index, self.durations[index]) for index in left]
        work += [(index, end - now) for index, end in running.items()]
        for resource, capacity in enumerate(self.capacities):
            shared = alone = 0
            for index, time in work:
                units = self.demands[index][resource]
                shared += time * units
                alone += time if 2 * units > capacity else 0
            bound = max(bound, now + shared / capacity, now + alone)
        return bound

    def _earliest(self, index: int, now: int, running: dict[int, int]) -> int:
        """Everything placed has begun by ``now``, so from there on resources only come free."""
        start = max((running.get(before, now) for before in self.predecessors[index]), default=now)
        for resource, capacity in enumerate(self.capacities):
            load = self.demands[index][resource]
            for other in sorted(running, key=running.__getitem__, reverse=True):
                load += self.demands[other][resource]
                if load > capacity:
                    start = max(start, running[other])
                    break
        return start
