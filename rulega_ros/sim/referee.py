"""The robots' own record of what really happened, checked as it is written.

It hears nothing of the dispatcher's beliefs, except when an operation with no robot begins.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol import Command, Grant
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.task import Key, Operation, Task
from rulega_ros.model.times import show_ms
from rulega_ros.sim.agenda import Agenda


@dataclass(kw_only=True, slots=True)
class Product:
    """A task as it physically stands."""

    task: Task
    operations: dict[str, Operation]
    accepted_ms: int
    done: dict[str, Assignment] = field(default_factory=dict)
    spoiled: set[str] = field(default_factory=set)
    """Left half done, so not safe to do again."""
    unreported: set[str] = field(default_factory=set)
    """Done, but a restart may have taken the result with it."""
    begun: bool = False
    dropped: bool = False
    held: Grant | None = None


@dataclass(kw_only=True, slots=True)
class _Visit:
    """An operation's stay in its resources."""

    product: Product
    operation: Operation
    granted: Grant
    robots: set[str] = field(default_factory=set)
    until_ms: int = 0
    """For an operation with no robot."""


class Referee:
    """``violations`` has every broken promise."""

    def __init__(self, cell: Cell, agenda: Agenda) -> None:
        self._cell = cell
        self._agenda = agenda
        self._visits: dict[int, _Visit] = {}
        self.products: dict[str, Product] = {}
        """Those that are not yet reported ended."""
        self.violations: list[str] = []

    def admit(self, task: Task) -> None:
        operations = {operation.id: operation for operation in task.operations}
        product = Product(task=task, operations=operations, accepted_ms=self._agenda.now)
        self.products.setdefault(task.id, product)

    def drop(self, task_id: str) -> None:
        """An operator has given up the task, so it keeps only what its robots are in."""
        if product := self.products.get(task_id):
            product.dropped = True
            for visit in self._visits.values():
                if visit.product is product:
                    visit.until_ms = 0

    def enter(self, command: Command, tool: str) -> None:
        """A robot that has ``tool`` mounted begins to move."""
        key = (command.task_id, command.operation_id)
        visit = self._visits.get(command.command_id) or self._begin(key, command.granted)
        if visit is None:
            return
        visit.robots.add(command.robot)
        self._visits[command.command_id] = visit
        if visit.operation.tool not in ("", tool):
            self._object(key, f"is begun by {command.robot} with the tool {tool!r}")
        self._check_hold(visit)
        self._check_resources(key)

    def begin_timed(self, command_id: int, key: Key, granted: Grant) -> None:
        if visit := self._begin(key, granted):
            now = self._agenda.now
            visit.until_ms = now + visit.operation.duration_on(())
            self._visits[command_id] = visit
            self._check_resources(key)
            self.complete(Assignment(*key, now, visit.until_ms))
            if visit.until_ms == now:
                del self._visits[command_id]

    def leave(self, robot: str) -> None:
        for number, visit in list(self._visits.items()):
            if robot in visit.robots:
                visit.robots.remove(robot)
                if not visit.robots:
                    del self._visits[number]

    def complete(self, assignment: Assignment) -> None:
        if product := self.products.get(assignment.task):
            product.done[assignment.id] = assignment
            product.spoiled.discard(assignment.id)

    def spoil(self, command: Command) -> None:
        if product := self.products.get(command.task_id):
            product.spoiled.add(command.operation_id)

    def lose_result(self, command: Command) -> None:
        if product := self.products.get(command.task_id):
            product.unreported.add(command.operation_id)

    def is_occupied(self, key: Key) -> bool:
        visits = self._visits.values()
        return any(v.robots and (v.product.task.id, v.operation.id) == key for v in visits)

    def is_empty(self) -> bool:
        return not any(visit.robots for visit in self._visits.values())

    def hear_end(self, report: TaskReport) -> Product | None:
        """Check a claim that a task has ended. The same claim may come again after a restart."""
        product = self.products.pop(report.task_id, None)
        if product is None:
            return None
        if report.state != TaskState.SUCCEEDED and not product.dropped:
            self._object((report.task_id, "*"), f"is reported {report.state.name}, unasked")
        for name in product.operations:
            if report.state == TaskState.SUCCEEDED and name not in product.done:
                self._object((report.task_id, name), "is reported done, and is not")
        if any(visit.robots and visit.product is product for visit in self._visits.values()):
            self._object((report.task_id, "*"), "is reported ended with a robot still in it")
        return product

    def _object(self, key: Key, text: str) -> None:
        self.violations.append(f"at {show_ms(self._agenda.now)}, {key[0]}/{key[1]} {text}")

    def _begin(self, key: Key, granted: Grant) -> _Visit | None:
        now, product = self._agenda.now, self.products.get(key[0])
        if product is None:
            self._object(key, "begins, and its task is not open")
            return None
        self._visits = {n: v for n, v in self._visits.items() if v.robots or v.until_ms > now}
        operation = product.operations[key[1]]
        self._check_once(product, operation)
        if now < product.accepted_ms + product.task.release_ms:
            self._object(key, "begins before its release")
        for name, wait in operation.after.items():
            if name not in product.done or now < product.done[name].end_ms + wait:
                self._object(key, f"begins too soon for its predecessor {name}")
        product.begun = True
        return _Visit(product=product, operation=operation, granted=granted)

    def _check_once(self, product: Product, operation: Operation) -> None:
        key, name = (product.task.id, operation.id), operation.id
        if self.is_occupied(key):
            self._object(key, "begins again while a robot is still in it")
        if name in product.spoiled and not operation.repeatable:
            self._object(key, "was left half done, and begins again unasked")
        if name in product.done and not (operation.repeatable and name in product.unreported):
            self._object(key, "has succeeded already, and begins again")
        product.done.pop(name, None)
        product.unreported.discard(name)

    def _check_hold(self, visit: _Visit) -> None:
        product, granted = visit.product, dict(visit.granted)
        holds = product.task.holds
        held = tuple((name, granted.get(name, ())[:units]) for name, units in holds.items())
        key = (product.task.id, visit.operation.id)
        if product.held not in (None, held):
            self._object(key, f"is given {held} to hold, and its task had {product.held}")
        product.held = held
        needed = Counter(holds) + Counter(visit.operation.uses)
        if {name: len(units) for name, units in granted.items()} != needed:
            self._object(key, f"is granted {granted}, and needs {dict(needed)}")

    def _holders(self) -> list[Product]:
        now, inside = self._agenda.now, {id(visit.product) for visit in self._visits.values()}
        return [
            product
            for product in self.products.values()
            if product.begun and product.task.holds
            if id(product) in inside
            or not (
                product.dropped
                or sum(each.end_ms <= now for each in product.done.values())
                == len(product.operations)
            )
        ]

    def _check_resources(self, key: Key) -> None:
        load: Counter[str] = Counter()
        grants: list[tuple[str, tuple[int, ...]]] = []
        for product in self._holders():
            load.update(product.task.holds)
            grants += product.held or ()
        for visit in self._visits.values():
            uses = visit.operation.uses
            load.update(uses)
            grants += (
                (name, units[-uses[name] :]) for name, units in visit.granted if uses.get(name)
            )
        for name, units in load.items():
            if units > self._cell.resources[name]:
                self._object(key, f"takes {name} to {units}, above its capacity")
        taken = Counter((name, unit) for name, units in grants for unit in units)
        for (name, unit), users in taken.items():
            if users > 1 or unit >= self._cell.resources[name]:
                self._object(key, f"begins with unit {unit} of {name} given out wrongly")
