"""A lean A1 in plain Python, with a ready list and one fixed rule: the yardstick for speed."""

from __future__ import annotations

from bisect import insort
from heapq import heappop, heappush

from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem


class PlainA1:
    """Latest finish time first, for one task that needs counted resources and no robots."""

    def __init__(self, problem: Problem) -> None:
        [self._task] = problem.tasks
        behind = {operation.id: 0 for operation in self._task.operations}
        for operation in reversed(self._task.in_order()):
            for name in operation.after:
                behind[name] = max(behind[name], behind[operation.id] + operation.duration_on(()))
        # Numbered by the rule, so that a sorted ready list needs no key.
        self._operations = sorted(self._task.operations, key=lambda op: -behind[op.id])
        number = {operation.id: index for index, operation in enumerate(self._operations)}
        resources = list(problem.cell.resources)
        self._capacities = list(problem.cell.resources.values())
        self._durations = [operation.duration_on(()) for operation in self._operations]
        self._demands = [
            [(resources.index(name), units) for name, units in operation.uses.items() if units]
            for operation in self._operations
        ]
        self._missing = [len(operation.after) for operation in self._operations]
        self._firsts = [index for index, count in enumerate(self._missing) if not count]
        self._successors: list[list[int]] = [[] for _ in self._operations]
        for index, operation in enumerate(self._operations):
            for name in operation.after:
                self._successors[number[name]].append(index)

    def decode(self) -> list[int]:
        """Each operation's start. This alone is timed."""
        demands, durations, successors = self._demands, self._durations, self._successors
        free, missing, ready = self._capacities[:], self._missing[:], self._firsts[:]
        starts, now = [0] * len(durations), 0
        running: list[tuple[int, int]] = []
        while ready or running:
            blocked = []
            for index in ready:
                for resource, units in demands[index]:
                    if units > free[resource]:
                        blocked.append(index)
                        break
                else:
                    for resource, units in demands[index]:
                        free[resource] -= units
                    starts[index] = now
                    heappush(running, (now + durations[index], index))
            ready, now = blocked, running[0][0]
            while running and running[0][0] == now:
                index = heappop(running)[1]
                for resource, units in demands[index]:
                    free[resource] += units
                for successor in successors[index]:
                    missing[successor] -= 1
                    if not missing[successor]:
                        insort(ready, successor)
        return starts

    def plan(self) -> Plan:
        rows = zip(self._operations, self.decode(), self._durations, strict=True)
        placed = [Assignment(self._task.id, op.id, start, start + time) for op, start, time in rows]
        return Plan(operations=tuple(sorted(placed, key=lambda each: each.start_ms)))
