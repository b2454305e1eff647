"""The robots' own record of what really happened, checked as it is written.

It hears nothing of the dispatcher's beliefs, except when an operation with no robot begins.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.protocol import Command, Grant
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.task import Key, Operation, Task
from rulega_ros.model.times import show_ms
from rulega_ros.sim.agenda import Agenda
from rulega_ros.sim.referee.floor_rules import FloorReferee, places_told
from rulega_ros.sim.referee.product import Product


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
        self.begun: dict[str, Product] = {}
        """Those of them in which some work has begun. The others cost the referee nothing."""
        self.violations: list[str] = []
        self.floor = FloorReferee(cell, self.begun)

    def admit(self, task: Task) -> None:
        operations = {operation.id: operation for operation in task.operations}
        product = Product(task=task, operations=operations, accepted_ms=self._agenda.now)
        if self.products.setdefault(task.id, product) is product:
            self.rank(task.id, task.priority)

    def rank(self, task_id: str, priority: int) -> None:
        if product := self.products.get(task_id):
            product.priority, product.ranked_ms = priority, self._agenda.now

    def object_to(self, subject: str, text: str) -> None:
        """Note a broken promise."""
        self.violations.append(f"at {show_ms(self._agenda.now)}, {subject} {text}")

    def drop(self, task_id: str) -> None:
        """An operator has given up the task, so it keeps only what its robots are in."""
        if product := self.products.get(task_id):
            product.dropped = True
            for visit in self._visits.values():
                if visit.product is product:
                    visit.until_ms = 0

    def enter(self, command: Command, tool: str, late_ms: int = 0) -> None:
        """A robot that has ``tool`` mounted begins to move.

        Windows and breaks are judged as of ``late_ms`` ago, when its controller set it going.
        """
        key = (command.task_id, command.operation_id)
        visit = self._visits.get(command.command_id) or self._begin(
            key, command.granted, places_told(command), command, late_ms
        )
        if visit is None:
            return
        visit.robots.add(command.robot)
        visit.product.entries.add((command.command_id, command.robot))
        visit.product.occupied[key[1]] += 1
        self._object_to(key, self.floor.enter(visit.product, visit.operation, command, late_ms))
        self._visits[command.command_id] = visit
        if visit.operation.tool not in ("", tool):
            self._object(key, f"is begun by {command.robot} with the tool {tool!r}")
        self._check_hold(visit)
        self._check_resources(key)

    def prepare(self, command: Command, late_ms: int = 0) -> None:
        """A robot begins a move or a tool change."""
        lapses = self.floor.check_breaks(command, late_ms)
        self._object_to((command.robot, command.kind.name), lapses)
        if destination := places_told(command)[1]:
            places = self.floor.robot_places
            way = self._cell.travel_time(command.robot, places[command.robot], destination)
            if way is None or way > command.duration_ms:
                self._object((command.robot, "MOVE"), f"is given too little time for {destination}")
            places[command.robot] = ""

    def arrive(self, robots: Iterable[str], command: Command) -> None:
        if destination := places_told(command)[1]:
            self.floor.robot_places.update(dict.fromkeys(robots, destination))

    def begin_timed(
        self, command_id: int, key: Key, granted: Grant, places: tuple[str, str]
    ) -> None:
        if visit := self._begin(key, granted, places):
            now = visit.until_ms = self._agenda.now
            if visit.operation.is_carry and places[0] == places[1]:
                visit.operation = replace(visit.operation, uses={})
            elif visit.operation.robots:
                self._object(key, "is taken as done, and no robot was sent")
            else:
                way = self._cell.travel_time(None, *places) if visit.operation.is_carry else 0
                visit.until_ms += visit.operation.duration_on(()) + (way or 0)
            self._visits[command_id] = visit
            self.complete(Assignment(*key, now, visit.until_ms))
            self._check_resources(key)
            if visit.until_ms == now:
                del self._visits[command_id]

    def leave(self, robot: str) -> None:
        for number, visit in list(self._visits.items()):
            if robot in visit.robots:
                visit.robots.remove(robot)
                visit.product.occupied[visit.operation.id] -= 1
                self.floor.leave(robot)
                if not visit.robots:
                    del self._visits[number]

    def complete(self, assignment: Assignment) -> None:
        if product := self.products.get(assignment.task):
            product.done[assignment.id] = assignment
            product.spoiled.discard(assignment.id)
            product.unnoticed_ms[assignment.id] = 0
            self.begun[assignment.task] = product
            at_once = not assignment.robots and assignment.start_ms == assignment.end_ms
            self.floor.close(product, assignment.id, at_once=at_once)

    def spoil(self, command: Command) -> None:
        if product := self.products.get(command.task_id):
            product.spoiled.add(command.operation_id)

    def restore(self, command: Command) -> None:
        """A robot has undone what it left half done."""
        if product := self.products.get(command.task_id):
            product.spoiled.discard(command.operation_id)

    def lose_result(self, command: Command) -> None:
        if product := self.products.get(command.task_id):
            product.unreported.add(command.operation_id)

    def occupied(self) -> list[Key]:
        """The operations that a robot is in."""
        visits = self._visits.values()
        return [(each.product.task.id, each.operation.id) for each in visits if each.robots]

    def hear_end(self, report: TaskReport) -> Product | None:
        """Check a claim that a task has ended. The same claim may come again after a restart."""
        product = self.products.pop(report.task_id, None)
        if product is None:
            return None
        self.begun.pop(report.task_id, None)
        if report.state != TaskState.SUCCEEDED and not product.dropped:
            self._object((report.task_id, "*"), f"is reported {report.state.name}, unasked")
        for name in product.operations:
            if report.state == TaskState.SUCCEEDED and name not in product.done:
                self._object((report.task_id, name), "is reported done, and is not")
        if any(visit.robots and visit.product is product for visit in self._visits.values()):
            self._object((report.task_id, "*"), "is reported ended with a robot still in it")
        return product

    def _object(self, key: Key, text: str) -> None:
        self.object_to(f"{key[0]}/{key[1]}", text)

    def _object_to(self, key: Key, texts: Iterable[str]) -> None:
        for text in texts:
            self._object(key, text)

    def _begin(
        self,
        key: Key,
        granted: Grant,
        places: tuple[str, str],
        command: Command | None = None,
        late_ms: int = 0,
    ) -> _Visit | None:
        now, product = self._agenda.now, self.products.get(key[0])
        if product is None:
            self._object(key, "begins, and its task is not open")
            return None
        self._visits = {n: v for n, v in self._visits.items() if v.robots or v.until_ms > now}
        operation = product.operations[key[1]]
        if not (command and _is_late_partner(product, command)):
            self._check_once(product, operation)
        if now < product.accepted_ms + product.task.release_ms:
            self._object(key, "begins before its release")
        for name, wait in operation.after.items():
            if name not in product.done or now < product.done[name].end_ms + wait:
                self._object(key, f"begins too soon for its predecessor {name}")
        self.begun[key[0]] = product
        for each in self.begun.values():
            each.now_ms = now
        self._object_to(key, self.floor.begin(product, operation, places, now - late_ms))
        return _Visit(product=product, operation=operation, granted=granted)

    def _check_once(self, product: Product, operation: Operation) -> None:
        key, name = (product.task.id, operation.id), operation.id
        if key in self.occupied():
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
        needed, name = Counter(holds), visit.operation.id
        for index, span in enumerate(product.task.spans):
            if not span.holds or index in product.left:
                continue
            if product.follows(name, span.first) and product.follows(span.last, name):
                own = tuple(
                    (each, granted.get(each, ())[needed[each] :][:units])
                    for each, units in span.holds.items()
                )
                if product.span_units.setdefault(index, own) != own:
                    self._object(key, f"is given {own}; its span had {product.span_units[index]}")
                needed += Counter(span.holds)
        needed += Counter(visit.operation.uses)
        if {name: len(units) for name, units in granted.items()} != needed:
            self._object(key, f"is granted {granted}, and needs {dict(needed)}")

    def _holders(self) -> list[Product]:
        now, inside = self._agenda.now, {id(visit.product) for visit in self._visits.values()}
        return [
            product
            for product in self.begun.values()
            if product.task.holds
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
        for span, granted in self.floor.held():
            load.update(span.holds)
            grants += granted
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


def _is_late_partner(product: Product, command: Command) -> bool:
    """Whether the robot comes to a shared command that its partners have begun and left."""
    number, entries = command.command_id, product.entries
    has_partner = any((number, name) in entries for name in command.partners)
    return has_partner and (number, command.robot) not in entries
