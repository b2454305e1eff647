"""A simulated operator, who looks at the floor before answering, and tells the truth."""

from __future__ import annotations

import re

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.replanning.relaxation import OTHER_LEVELS
from rulega_ros.model.plan import Assignment
from rulega_ros.model.requests import Resolution
from rulega_ros.model.snapshot import AlarmReport, Snapshot, TaskState, WorkReport, WorkState
from rulega_ros.model.task import Key
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.faults.foreman import Foreman
from rulega_ros.sim.faults.scene import Scene
from rulega_ros.sim.referee.product import Product

_ABANDON_CHANCE = 0.1
_BY_HAND_CHANCE = 0.3
_STUCK_SETUP = re.compile(
    r"the (?:move|change) to \w+ is in doubt: (\w+) (?:has not finished after|does not acknowledge)"
)
_ASTRAY = "which this scheduler has no record of"
_HELD = re.compile(r"(\w+) \(busy with a command in doubt\)")


class Operator:
    """Comes when the scheduler calls for one, and keeps coming until nothing is left to settle."""

    def __init__(self, scene: Scene, foreman: Foreman) -> None:
        self._scene, self._world, self._rng = scene, scene.world, scene.rng
        self._foreman = foreman
        self._reaction_ms = scene.rng.choice((300, 2000, 6000))
        self._on_the_way = False
        self._has_moved_parts = False
        self._way_by_hand: int | None = None
        self._stuck_in_setups: list[str] = []

    def hear(self, output: Output) -> None:
        for notice in output.notices:
            if stuck := _STUCK_SETUP.match(notice.text):
                self._stuck_in_setups.append(stuck[1])
                self._come()
            elif _ASTRAY in notice.text:
                self._come()
        for report in output.tasks:
            is_held_up = _ASTRAY in report.reason or _HELD.search(report.reason)
            if report.state == TaskState.NEEDS_OPERATOR or is_held_up:
                self._come()

    def _come(self) -> None:
        if not self._on_the_way:
            self._on_the_way = True
            self._world.agenda.after(self._reaction_ms, self._look)

    def _look(self) -> None:
        self._on_the_way = False
        if not self._world.host.is_working:
            self._come()
            return
        if self._scene.case.kind.has_process:
            self._scene.catch_up()
        snapshot = self._scene.snapshot()
        if self._free_from_setups(snapshot):
            self._come()
            return
        alarmed = {(alarm.task_id, alarm.operation_id) for alarm in snapshot.alarms}
        for alarm in snapshot.alarms[:1]:
            self._free(alarm)
            self._come()
        for work in snapshot.operations:
            is_stuck = work.state in (WorkState.IN_DOUBT, WorkState.FAILED)
            if is_stuck and (work.task_id, work.operation_id) not in alarmed:
                self._settle(work)
                self._come()
        if _ASTRAY in snapshot.halted:
            robot = self._world.robots[snapshot.halted.partition(" ")[0]]
            if isinstance(robot, SimulatedRobot) and robot.is_hung:
                robot.reboot(0, 0)  # The scheduler cancels no command that it does not know.
            self._foreman.resume()
            self._come()

    def _free_from_setups(self, snapshot: Snapshot) -> bool:
        """A move or a tool change in doubt is given up by taking its robot out of service."""
        held = {name for report in snapshot.tasks for name in _HELD.findall(report.reason)}
        rows = (row for row in snapshot.operations if row.state == WorkState.RUNNING)
        in_setups = {name for row in rows if not row.task_id for name in row.robots}
        names, self._stuck_in_setups = sorted({*self._stuck_in_setups, *(held & in_setups)}), []
        for name in names:
            self._world.robots[name].free()
            self._foreman.take_robot(name)
        return bool(names)

    def _settle(self, work: WorkReport) -> None:
        world, key = self._world, (work.task_id, work.operation_id)
        for name in work.robots:
            world.robots[name].free()
        if self._scene.case.kind.has_process and not self._is_as_shown(work):
            return
        product = world.referee.products.get(work.task_id)
        if product is None or not world.is_clear(*key):
            return
        chance, batch = self._rng.random(), world.briefing.batch_of(key)
        if work.operation_id in product.done:
            # A repeatable one may have lost its result, and then its retries.
            if not self._resolve(key, Resolution.DONE) and work.state == WorkState.FAILED:
                self._resolve(key, Resolution.DO_AGAIN)
        elif chance < _BY_HAND_CHANCE and (key[1] in product.spoiled or not work.robots):
            for each in batch if self._resolve(key, Resolution.DONE) else ():
                self._do_by_hand(each)
        elif chance > 1 - _ABANDON_CHANCE or (product.dropped and batch[1:]):
            self.abandon(key)
        elif (chance > 0.6 and self._go_back(product, key)) or self._resolve(
            key, Resolution.DO_AGAIN
        ):
            for task_id, name in batch:
                world.referee.products[task_id].spoiled.discard(name)

    def _is_as_shown(self, work: WorkReport) -> bool:
        """The answer about another operation may have settled this one, or sent its task back."""
        self._scene.catch_up()
        rows = self._scene.snapshot().operations if self._world.host.is_working else ()
        shown = work.task_id, work.operation_id, work.state
        return any((each.task_id, each.operation_id, each.state) == shown for each in rows)

    def _give_outcome(self, alarm: AlarmReport, product: Product) -> None:
        """The one that was really found; or, once the rework is used up, any."""
        key, seen = (alarm.task_id, alarm.operation_id), product.inspections.seen
        chance, is_decided = self._rng.random(), key[1] in product.inspections.found
        if chance < _ABANDON_CHANCE:
            self.abandon(key)
        elif chance < 0.25 and "again" in alarm.ways:
            if self._resolve(key, Resolution.DO_AGAIN):
                product.undo({key[1]})
        else:
            outcome = seen[key[1]] if is_decided else self._rng.choice(alarm.outcomes)
            if self._ask("set_outcome", *key, outcome)[0]:
                product.inspections.note(key[1], outcome, by_operator=True)

    def _free(self, alarm: AlarmReport) -> None:
        key = (alarm.task_id, alarm.operation_id)
        product = self._world.referee.products.get(alarm.task_id)
        if product is None or not self._world.is_clear(alarm.task_id):
            return
        self._scene.tally[f"alarms: {alarm.kind}"] += 1
        if alarm.kind == "outcome":
            self._give_outcome(alarm, product)
            return
        if alarm.kind == "knot":
            self._judge_stuck(alarm)
        ways = [way for way in alarm.ways if way != "abandon"]
        is_hopeless = not ways or self._rng.random() < _ABANDON_CHANCE
        way = "abandon" if is_hopeless else self._rng.choice(ways)
        if self._take_way_out(way, product, key):
            self._scene.tally[f"ways out: {way}"] += 1

    def _judge_stuck(self, alarm: AlarmReport) -> None:
        """Only what people have done with a part, a robot or a feeder can leave no way on."""
        world, has_meddled = self._world, self._has_moved_parts or self._scene.has_emptied_feeder
        # A task that keeps nothing locks nothing, and its alarm names the levels to change.
        is_begun = alarm.task_id in world.referee.begun
        has_meddled |= OTHER_LEVELS in alarm.reason and not is_begun
        if not has_meddled and world.host.cell.robots == world.cell.robots:
            world.referee.object_to("the cell", f"is deadlocked: {alarm.task_id}/{alarm.reason}")

    def _take_way_out(self, way: str, product: Product, key: Key) -> bool:
        if way == "back":
            return self._go_back(product, key)
        if way == "moved":
            return self._move_part(product, key)
        if way == "abandon":
            return self.abandon(key)
        if not self._resolve(key, Resolution.RUN_LATE if way == "late" else Resolution.DONE):
            return False
        if way == "late":
            openers = product.operations[key[1]].within
            product.waived.update((name, key[1]) for name in openers if name in product.done)
        else:
            self._do_by_hand(key)
        return True

    def abandon(self, key: Key) -> bool:
        keeps_product = self._rng.random() < 0.3
        if is_taken := self._resolve(key, Resolution.ABANDON, keeps_product):
            self._world.referee.stock.give_up(key)
            self._world.referee.drop(key[0])
            self._foreman.clear_away(key[0])
        return is_taken

    def _do_by_hand(self, key: Key) -> None:
        now, referee = self._world.agenda.now, self._world.referee
        if not self._world.briefing.is_out(key):
            referee.products[key[0]].ways[key[1]] = self._way_by_hand
            self._scene.has_emptied_feeder |= bool(referee.products[key[0]].form(key[1]).takes)
        referee.complete(Assignment(*key, now, now))

    def _go_back(self, product: Product, key: Key) -> bool:
        if not self._world.is_clear(key[0]):
            return False
        undone, _ = self._undone_by(key[0], "resolve", *key, Resolution.GO_BACK)
        if undone is not None:
            product.undo({*undone, key[1]})
        return undone is not None

    def _move_part(self, product: Product, key: Key) -> bool:
        """To another robot or to a place, picked blindly: the scheduler refuses what cannot be."""
        cell = self._world.cell
        where = self._rng.choice([*cell.robots, *cell.travel_of(None).legs])
        before = self._span_robots(key[0])
        undone, message = self._undone_by(key[0], "relocate", *key, where)
        if undone is None:
            return False
        after, spans = self._span_robots(key[0]), product.task.spans
        ends = {*before, *after}
        names = {
            n: name
            for n, e in enumerate(spans)
            for name in ends
            if e.one_robot and (e.first, e.shared) == name[::2] and name[1] in e.lasts
        }
        changed = [
            index
            for index, name in names.items()
            if before.get(name) != after.get(name)
            # Two spans can have the same ends.
            and product.span_robots.get(index) not in after.get(name, ())
        ]
        new = message.partition(" is now with ")[2]
        if new:
            product.hand_over(key[1], changed, new, cell)
        elif undone:
            fetcher = next(op.id for op in product.task.in_order() if op.id in undone)
            product.undo(undone)
            keeping = (n for n, span in enumerate(spans) if span.is_exclusive or span.holds)
            product.left.update(
                n for n in keeping if fetcher in spans[n].lasts and fetcher != spans[n].first
            )
            product.origins[fetcher] = where
        else:
            for index in changed:
                product.span_robots[index], product.origins[names[index][1]] = "", where
        return True

    def _span_robots(self, task_id: str) -> dict[tuple[str, str, bool], list[str]]:
        robots: dict[tuple[str, str, bool], list[str]] = {}
        for span in self._scene.snapshot().spans:
            if span.task_id == task_id and span.robot:
                robots.setdefault((span.first, span.last, span.shared), []).append(span.robot)
        return robots

    def _undone_by(
        self, task_id: str, verb: str, *arguments: object
    ) -> tuple[set[str] | None, str]:
        """What the verb has made undone, or None if it is refused; and the answer's words."""

        def done() -> set[str]:
            works = (work for work in self._scene.snapshot().operations if work.task_id == task_id)
            return {work.operation_id for work in works if work.state == WorkState.DONE}

        self._scene.catch_up()
        before = done()
        success, message = self._ask(verb, *arguments)
        if not success:
            return None, message
        self._has_moved_parts = True
        return before - done(), message

    def _resolve(self, key: Key, resolution: Resolution, keep: bool = False) -> bool:
        self._way_by_hand = self._world.briefing.way_by_hand(key)
        referee, is_taken = self._world.referee, self._ask("resolve", *key, resolution, keep)[0]
        if is_taken and key[0] in referee.refills:
            self._scene.tally["refills resolved"] += 1
            referee.stock.note_level(key, None)
        return is_taken

    def _ask(self, verb: str, task_id: object, *arguments: object) -> tuple[bool, str]:
        is_taken, message = self._scene.ask(verb, task_id, *arguments)
        if is_taken:
            self._scene.tally["resolutions"] += 1
            self._scene.resolved_tasks.add(str(task_id))
        return is_taken, message
