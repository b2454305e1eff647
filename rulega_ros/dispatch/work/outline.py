"""A task in outline: what it asks of the cell, as far as that is known without a plan."""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from operator import attrgetter

from rulega_ros.dispatch.work.routing import Routing
from rulega_ros.dispatch.work.stages import LARGEST_STAGE, Effort, Stages, stages_of
from rulega_ros.model.cell import Cell
from rulega_ros.model.floor_validation import least_lags
from rulega_ros.model.task import Operation, Task

Means = tuple[str, str]
"""What work can queue for: ``("robot", name)`` or ``("resource", name)``."""

_ALL_BUT_PAYLOAD = attrgetter(*(each.name for each in fields(Operation) if each.name != "payload"))


class Outline:
    """Its times leave out travel and tool changes. They guide the horizon, and promise nothing."""

    def __init__(
        self, task: Task, operations: Mapping[str, Operation], routing: Routing | None, cell: Cell
    ) -> None:
        """``operations`` are each after their predecessors."""
        self._task, self._operations, self._routing, self._cell = task, operations, routing, cell
        content = repr((list(map(_ALL_BUT_PAYLOAD, task.operations)), task.holds, task.spans))
        self.shape = hashlib.sha256(content.encode(errors="replace")).digest()
        """Equal for tasks that differ only in their id, priority, times and payloads."""
        self.quickest = {name: _quickest(each) for name, each in operations.items()}
        """Each operation in its quickest way, which is the one that counts here."""
        self._efforts = _efforts(self.quickest, cell)
        self.takes, self.gives = Counter[str](), Counter[str]()
        """Of each stock, in all."""
        for form in self.quickest.values() if cell.stock else ():
            self.takes.update(form.takes)
            self.gives.update(form.gives)
        self.stocks = _stocks_in(operations.values()) if cell.stock else set()
        """Those that it touches in any way."""
        self.stocked = [n for n, op in operations.items() if self.stocks and _stocks_in([op])]
        """The operations that touch them."""
        self._in_ways: dict[str, list[Operation]] = {}
        self._stages: dict[int, Stages] = {}
        starts, ends = self._earliest_times()
        self._starts = starts
        self.length_ms = max(ends.values(), default=0)
        """Its longest chain of operations and waits."""
        self.loads = self._loads(starts, ends)
        """For how long it keeps each robot, or all of a resource, busy."""
        self.bottleneck = max(self.loads, key=self.loads.__getitem__, default=("", ""))
        self.work_ms = max(1.0, self.loads.get(self.bottleneck, 0.0))

    @cached_property
    def least_lags(self) -> dict[tuple[str, str], int]:
        """For each window, by opener and closer: no plan has less between the two."""
        return least_lags(self._task, self._cell)

    @cached_property
    def largest_batch(self) -> int:
        robots = (self._cell.robots[name] for kind, name in self.loads if kind == "robot")
        return max((robot.batch for robot in robots), default=1)

    @cached_property
    def batched(self) -> str:
        """The first of its operations that can run in its largest batch. Empty if that is 1."""
        robots, size = self._cell.robots, self.largest_batch
        able = ((name, each.able) for name, each in self._efforts.items() if size > 1)
        return next((name for name, own in able if any(robots[n].batch == size for n in own)), "")

    @cached_property
    def sole_robots(self) -> set[str]:
        """Those without which it cannot be done."""
        robots, seats = self._cell.robots, list[Sequence[str]]()
        for name, operation in self._operations.items():
            if not operation.ways:
                seats.append(self._efforts[name].able)
                seats += ([n for n in robots if s in robots[n].skills] for s in operation.crew[1:])
        return {seat[0] for seat in seats if len(seat) == 1}

    @cached_property
    def dies(self) -> set[tuple[str, str]]:
        """Each machine with changeovers that it cannot do without, with the tool that it needs."""
        needs = ((self._efforts[name].able, form.tool) for name, form in self.quickest.items())
        sole = {(able[0], tool) for able, tool in needs if tool and len(able) == 1}
        return {each for each in sole if self._cell.robots[each[0]].is_changed_empty}

    def is_for(self, cell: Cell) -> bool:
        """Whether it was worked out for this cell, and not before a reload."""
        return self._cell is cell or self._cell == cell

    def length_from(self, name: str) -> int:
        """About how long the task takes from the start of this operation on."""
        return self.length_ms - self._starts.get(name, 0)

    def lead_ms(self, stock: str) -> int:
        """About how long before its end the task first takes of this stock."""
        takers = (name for name, form in self.quickest.items() if stock in form.takes)
        return max(map(self.length_from, takers), default=0)

    def in_ways(self, name: str) -> list[Operation]:
        """As ``Operation.in_every_way``, which is too slow to be asked at every step."""
        if name not in self._in_ways:
            self._in_ways[name] = self._operations[name].in_every_way()
        return self._in_ways[name]

    def stages(self, largest: int = LARGEST_STAGE) -> Stages:
        """A stage is larger than ``largest`` only if a span makes it so."""
        if largest not in self._stages:
            found = stages_of(self._operations, self._routing, self._efforts, largest)
            numbers = {name: number for number, stage in enumerate(found) for name in stage}
            self._stages[largest] = Stages(found, numbers)
        return self._stages[largest]

    def work_out_all(self) -> None:
        _ = self.stages(), self._routing and self.least_lags

    def _earliest_times(self) -> tuple[dict[str, int], dict[str, int]]:
        starts: dict[str, int] = {}
        ends: dict[str, int] = {}
        for name, operation in self._operations.items():
            starts[name] = max((ends[n] + wait for n, wait in operation.after.items()), default=0)
            ends[name] = starts[name] + self._efforts[name].time_ms
        return starts, ends

    def _loads(self, starts: Mapping[str, int], ends: Mapping[str, int]) -> dict[Means, float]:
        loads: dict[Means, float] = defaultdict(float)
        by_crew: dict[tuple[str, ...], int] = defaultdict(int)
        robots = self._cell.robots
        kept = [(self._task.holds, self.length_ms)]
        kept += ((s.holds, ends[s.last] - starts[s.first]) for s in self._task.spans if s.holds)
        for name, operation in self.quickest.items():
            time_ms, able = self._efforts[name]
            by_crew[able] += time_ms * (1 if operation.crew else operation.robots)
            for skill in operation.crew[1:]:
                by_crew[tuple(n for n in robots if skill in robots[n].skills)] += time_ms
            if operation.uses:
                kept.append((operation.uses, time_ms))
        for able, time_ms in by_crew.items():
            for robot in able:
                loads["robot", robot] += time_ms / len(able) / robots[robot].batch
        for wanted, time_ms in kept:
            for name, units in wanted.items():
                loads["resource", name] += time_ms * units / (self._cell.resources.get(name) or 1)
        return dict(loads)


def _efforts(operations: Mapping[str, Operation], cell: Cell) -> dict[str, Effort]:
    efforts: dict[str, Effort] = {}
    crews: dict[object, tuple[str, ...]] = {}
    for name, operation in operations.items():
        stated = operation.duration_ms
        named = None if isinstance(stated, int) else tuple(stated)
        if operation.crew:
            operation = replace(operation, skill=operation.crew[0], duration_ms=0)
        kind = operation.skill, operation.tool, operation.crew or named, bool(operation.robots)
        if kind not in crews:
            crews[kind] = cell.qualified_robots(operation) if operation.robots else ()
        efforts[name] = Effort(_least(stated), crews[kind])
    return efforts


def _quickest(operation: Operation) -> Operation:
    if not operation.ways:
        return operation
    return min(operation.in_every_way(), key=lambda form: _least(form.duration_ms))


def _least(stated: int | Mapping[str, int]) -> int:
    return stated if isinstance(stated, int) else min(stated.values(), default=0)


def _stocks_in(operations: Iterable[Operation]) -> set[str]:
    forms = (form for operation in operations for form in operation.in_every_way())
    return {name for form in forms for name in (*form.takes, *form.gives)}
