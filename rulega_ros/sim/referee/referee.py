"""The robots' own record of what really happened, checked as it is written.

Of the dispatcher's decisions it hears only what a ``Briefing`` tells it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from rulega_ros.dispatch.protocol import Command, CommandKind, Grant
from rulega_ros.dispatch.protocol.open_command import Member
from rulega_ros.model.cell import Cell
from rulega_ros.model.findings import Finding
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import SCRAPPED, TaskReport, TaskState
from rulega_ros.model.task import Key, Operation, Task
from rulega_ros.model.times import show_ms
from rulega_ros.sim.agenda import Agenda
from rulega_ros.sim.referee.editions import Editions
from rulega_ros.sim.referee.floor_rules import FloorReferee, payload_told, places_told
from rulega_ros.sim.referee.grants import Visit, grant_lapses, load_lapses
from rulega_ros.sim.referee.order_book import OrderBook
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.referee.stocktaking import Stocktaking
from rulega_ros.sim.referee.work_orders import work_order_lapses

_MOST_EXPECTED = 1000


class Referee:
    """``violations`` has every broken promise."""

    def __init__(self, cell: Cell, agenda: Agenda) -> None:
        self._cell = cell
        """For places and resources, which stay as they are."""
        self.editions = editions = Editions(cell)
        self._agenda = agenda
        self._visits: dict[tuple[int, Key], Visit] = {}
        self._expected: dict[int, tuple[Sequence[Member], Sequence[str]]] = {}
        self._ended: set[str] = set()
        self.refills: set[str] = set()
        """The products that are refills. Mostly the scheduler never reports those."""
        self.stock, self.orders = Stocktaking(editions), OrderBook(editions)
        self.products: dict[str, Product] = {}
        """Those that are not yet reported ended."""
        self.begun: dict[str, Product] = {}
        """Those of them in which some work has begun. The others cost the referee nothing."""
        self.violations: list[str] = []
        self.floor = FloorReferee(editions, self.begun)

    def admit(self, task: Task) -> None:
        operations = {operation.id: operation for operation in task.operations}
        product = Product(task=task, operations=operations, accepted_ms=self._agenda.now)
        if self.products.setdefault(task.id, product) is product:
            self.rank(task.id, task.priority)

    def product_of(self, task_id: str) -> Product | None:
        """One that the scheduler may open by itself is admitted when it is first named."""
        is_new = task_id not in self.products and task_id not in self._ended
        if is_new and (found := self.orders.task_of(task_id)):
            self.admit(found[0])
            self.products[task_id].order, self.products[task_id].is_unasked = found[1], True
            if self.orders.refilled_by(task_id):
                self.refills.add(task_id)
        return self.products.get(task_id)

    @property
    def has_work(self) -> bool:
        """Whether a task or an order that somebody has asked for is open."""
        return bool(self.orders.open) or any(
            not e.is_unasked for e in reversed(self.products.values())
        )

    def forget_refill(self, task_id: str) -> None:
        self.refills.discard(task_id)
        self._ended.add(task_id)
        for known in (self.products, self.begun):
            known.pop(task_id, None)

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

    def expect(self, command_id: int, members: Sequence[Member], robots: Sequence[str]) -> None:
        """The scheduler has opened a command for these operations."""
        self._expected[command_id], work = (members, robots), {}
        if len(self._expected) > _MOST_EXPECTED:
            del self._expected[next(iter(self._expected))]
        for task_id, name, way, *_ in members:
            if product := self.product_of(task_id):
                product.ways[name] = way
                work[task_id, name] = product.form(name)
        refills = self.orders.refilled_by(members[0].task)
        self._object_to(members[0][:2], self.stock.sent(command_id, work, refills))

    def keys_of(self, command: Command) -> list[Key]:
        """The operations that the command tells its robot to do."""
        own = (command.task_id, command.operation_id)
        if self.editions.of(command).robots[command.robot].batch == 1:
            return [own]
        batch = payload_told(command).get("batch", ())
        return [(each["task"], each["operation"]) for each in batch] or [own]

    def enter(self, command: Command, tool: str, late_ms: int = 0) -> None:
        """A robot that has ``tool`` mounted begins to move.

        Windows and breaks are judged as of ``late_ms`` ago, when its controller set it going.
        """
        keys = self.keys_of(command)
        members, robots = self._expected.get(command.command_id, ((), (command.robot,)))
        grants = {each[:2]: each.granted for each in members if members[1:]}
        self._object_to(keys[0], self._batch_lapses(command, keys, grants))
        for key in keys:
            visit = self._visits.get((command.command_id, key)) or self._begin(
                key, grants.get(key, command.granted), places_told(command), command, late_ms
            )
            if visit is None:
                continue
            product, operation = visit.product, visit.operation
            leader = robots[0] if operation.crew else command.robot
            visit.robots.add(command.robot)
            product.entries.add((command.command_id, command.robot))
            product.occupied[key[1]] += 1
            lapses = self.floor.enter(product, operation, command, late_ms, leader, keys)
            self._object_to(key, lapses)
            self._visits[command.command_id, key] = visit
            if leader == command.robot and operation.tool not in ("", tool):
                self._object(key, f"is begun by {command.robot} with the tool {tool!r}")
            self._object_to(
                key,
                work_order_lapses(
                    self.editions.of(command), self.orders, product, operation, command
                ),
            )
            self._object_to(key, grant_lapses(visit))
            self._check_resources(key)

    def prepare(self, command: Command, late_ms: int = 0) -> None:
        """A robot begins a move, or its side of a tool change."""
        subject = command.robot, command.kind.name
        self._object_to(subject, self.floor.check_breaks(command, late_ms))
        if command.kind != CommandKind.MOVE:
            self._look()
            self._object_to(subject, self.floor.check_change(command))
        elif destination := places_told(command)[1]:
            places = self.floor.robot_places
            way = self._cell.travel_time(command.robot, places[command.robot], destination)
            if way is None or way > command.duration_ms:
                self._object(subject, f"is given too little time for {destination}")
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
            self._visits[command_id, key] = visit
            self.complete(Assignment(*key, now, visit.until_ms))
            self._check_resources(key)
            if visit.until_ms == now:
                del self._visits[command_id, key]

    def leave(self, robot: str) -> None:
        for number, visit in list(self._visits.items()):
            if robot in visit.robots:
                visit.robots.remove(robot)
                visit.product.occupied[visit.operation.id] -= 1
                self.floor.leave(robot)
                if not visit.robots:
                    del self._visits[number]

    def crew_of(self, command_id: int, robots: Collection[str]) -> tuple[str, ...]:
        """These robots, in the order of the command's crew."""
        known = self._expected.get(command_id, ((), sorted(robots)))[1]
        return tuple(name for name in known if name in robots)

    def complete(self, assignment: Assignment, finding: Finding | None = None) -> None:
        if product := self.products.get(assignment.task):
            name = assignment.id
            product.done[name] = replace(assignment, way=product.ways.get(name))
            product.spoiled.discard(name)
            product.unnoticed_ms[name] = 0
            self.begun[assignment.task] = product
            product.inspections.values[name] = finding.values if finding else {}
            if finding and finding.outcome:
                product.inspections.note(name, finding.outcome)
            refills = self.orders.refilled_by(assignment.task)
            self.stock.done(assignment.key, product.form(name), refills)
            if refills and finding:
                self.stock.note_level(assignment.key, finding.values.get("level"))
            at_once = not assignment.robots and assignment.start_ms == assignment.end_ms
            self.floor.close(product, name, at_once=at_once)

    def close(self, key: Key, *, was_cut_short: bool) -> None:
        """The scheduler has closed the command. A refill that was in vain is to be done again."""
        if self.stock.is_in_vain(key) and (product := self.products.get(key[0])):
            product.undo({key[1]})
        self.stock.closed(key, was_cut_short=was_cut_short)

    def hear_rework(self, task_id: str, name: str, rounds: int, *, is_final: bool) -> None:
        """The scheduler says that this operation has sent its task back so many times."""
        product = self.products.get(task_id)
        if product is None or product.inspections.rounds[name] >= rounds:
            return
        if name in product.done:
            end = product.operations[name]
            if busy := [
                n for t, n in self.occupied() if t == task_id and product.follows(n, end.back_to)
            ]:
                self._object((task_id, name), f"sends its task back while {busy[0]} runs")
            product.go_back(end)
        elif is_final:
            self._object((task_id, name), "sends its task back, and is not done")

    def spoil(self, command: Command) -> None:
        for task_id, name in self.keys_of(command):
            if (product := self.products.get(task_id)) and name in product.operations:
                product.spoiled.add(name)

    def restore(self, command: Command) -> None:
        """A robot has undone what it left half done."""
        for task_id, name in self.keys_of(command):
            if product := self.products.get(task_id):
                product.spoiled.discard(name)

    def lose_result(self, command: Command) -> None:
        for task_id, name in self.keys_of(command):
            if product := self.products.get(task_id):
                product.unreported.add(name)

    def occupied(self) -> list[Key]:
        """The operations that a robot is in."""
        visits = self._visits.values()
        return [(each.product.task.id, each.operation.id) for each in visits if each.robots]

    def hear_end(self, report: TaskReport) -> Product | None:
        """Check a claim that a task has ended. The same claim may come again after a restart."""
        if (product := self.product_of(report.task_id)) is None:
            return None
        del self.products[report.task_id]
        self.begun.pop(report.task_id, None)
        self.refills.discard(report.task_id)
        if product.is_unasked:
            self._ended.add(report.task_id)
        is_scrap = any(product.operations[name].scraps for name in product.done)
        self._object_to((report.task_id, "*"), _end_lapses(product, report, is_scrap=is_scrap))
        for name in product.operations if report.state == TaskState.SUCCEEDED else ():
            if name not in product.done and not product.inspections.is_skipped(name):
                self._object((report.task_id, name), "is reported done, and is not")
        for visit in (each for each in self._visits.values() if each.product is product):
            visit.until_ms = 0
            if visit.robots:
                self._object((report.task_id, "*"), "is reported ended with a robot still in it")
        if order := self.orders.orders.get(product.order):
            order.ends.update(made=report.state == TaskState.SUCCEEDED, scrapped=is_scrap)
        return product

    def _batch_lapses(
        self, command: Command, keys: Sequence[Key], grants: Mapping[Key, Grant]
    ) -> Iterator[str]:
        if len(keys) > self.editions.of(command).robots[command.robot].batch:
            yield f"is in a batch of {len(keys)}, which is too many for {command.robot}"
        if keys[0] != (command.task_id, command.operation_id):
            yield "is first in a batch that is named for another"
        parts = {(n, unit) for each in grants.values() for n, units in each for unit in units}
        if grants and parts != {(n, unit) for n, units in command.granted for unit in units}:
            yield f"is in a batch that is granted {command.granted}, and needs {sorted(parts)}"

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
    ) -> Visit | None:
        now, product = self._agenda.now, self.products.get(key[0])
        if product is None:
            self._object(key, "begins, and its task is not open")
            return None
        self._visits = {n: v for n, v in self._visits.items() if v.robots or v.until_ms > now}
        operation = product.form(key[1])
        if not (command and _is_late_partner(product, command)):
            self._check_once(product, operation)
        if now < product.accepted_ms + product.task.release_ms:
            self._object(key, "begins before its release")
        if not product.inspections.is_due(key[1]):
            self._object(key, f"begins, and what was found is {product.inspections.found}")
        for name, wait in product.waits_of(key[1]):
            if name not in product.done or now < product.done[name].end_ms + wait:
                self._object(key, f"begins too soon for its predecessor {name}")
        self.begun[key[0]] = product
        self._look()
        self._object_to(key, self.floor.begin(product, operation, places, now - late_ms))
        return Visit(product=product, operation=operation, granted=granted)

    def _look(self) -> None:
        for each in self.begun.values():
            each.now_ms = self._agenda.now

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

    def _holders(self) -> list[Product]:
        now, inside = self._agenda.now, {id(visit.product) for visit in self._visits.values()}
        return [
            product
            for product in self.begun.values()
            if product.task.holds
            if id(product) in inside or not (product.dropped or product.is_through(now))
        ]

    def _check_resources(self, key: Key) -> None:
        users = self._holders(), self.floor.held(), self._visits.values()
        self._object_to(key, load_lapses(self._cell.resources, *users))


def _is_late_partner(product: Product, command: Command) -> bool:
    """Whether the robot comes to a shared command that its partners have begun and left."""
    number, entries = command.command_id, product.entries
    has_partner = any((number, name) in entries for name in command.partners)
    return has_partner and (number, command.robot) not in entries


def _end_lapses(product: Product, report: TaskReport, *, is_scrap: bool) -> Iterator[str]:
    says_scrap = (report.state, report.reason) == (TaskState.FAILED, SCRAPPED)
    is_withdrawn = product.is_unasked and not (product.done or product.rounds)
    if report.state == TaskState.SUCCEEDED:
        if ends := product.inspections.due_ends():
            yield f"is reported made, and {ends[0].id} is due"
    elif says_scrap != is_scrap and (says_scrap or not product.dropped):
        yield f"is reported as {report.reason or report.state.name}, and is_scrap is {is_scrap}"
    elif not (is_scrap or product.dropped or (is_withdrawn and report.state == TaskState.CANCELED)):
        yield f"is reported {report.state.name}, unasked"
