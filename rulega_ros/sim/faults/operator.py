"""A simulated operator, who looks at the floor before answering, and tells the truth."""

from __future__ import annotations

import random
from collections import Counter

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import HitchReport, Snapshot, TaskState, WorkReport, WorkState
from rulega_ros.model.task import Key
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.world import World

_ABANDON_CHANCE = 0.1
_BY_HAND_CHANCE = 0.3
_RESOLUTIONS = {"late": Resolution.RUN_LATE, "done": Resolution.DONE, "abandon": Resolution.ABANDON}


class Operator:
    """Comes when the scheduler calls for one, and keeps coming until nothing is left to settle."""

    def __init__(self, world: World, rng: random.Random, reaction_ms: int) -> None:
        self._world = world
        self._rng = rng
        self._reaction_ms = reaction_ms
        self._on_the_way = False
        self.resolved = 0
        self.tally: Counter[str] = Counter()
        self._has_moved_parts = False

    def hear(self, output: Output) -> None:
        halted = any("nothing is dispatched" in notice.text for notice in output.notices)
        if halted or any(report.state == TaskState.NEEDS_OPERATOR for report in output.tasks):
            self._come()

    def _come(self) -> None:
        if not self._on_the_way:
            self._on_the_way = True
            self._world.agenda.after(self._reaction_ms, self._look)

    def _look(self) -> None:
        self._on_the_way = False
        world = self._world
        if world.host.dispatcher is None:
            return  # a restart announces every open task again
        snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
        hitched = {(hitch.task_id, hitch.operation_id) for hitch in snapshot.hitches}
        for hitch in snapshot.hitches[:1]:
            self._free(hitch)
            self._come()
        for work in snapshot.operations:
            is_stuck = work.state in (WorkState.IN_DOUBT, WorkState.FAILED)
            if is_stuck and (work.task_id, work.operation_id) not in hitched:
                self._settle(work)
                self._come()
        if snapshot.halted:
            if world.referee.is_empty():
                world.host.ask("resume")
            self._come()

    def _settle(self, work: WorkReport) -> None:
        referee, key = self._world.referee, (work.task_id, work.operation_id)
        product = referee.products.get(work.task_id)
        if product is None or referee.is_occupied(key):
            return
        chance = self._rng.random()
        if work.operation_id in product.done:
            self._resolve(key, Resolution.DONE)
        elif work.operation_id in product.spoiled and chance < _BY_HAND_CHANCE:
            if self._resolve(key, Resolution.DONE):
                self._do_by_hand(key)
        elif chance > 1 - _ABANDON_CHANCE:
            if self._resolve(key, Resolution.ABANDON):
                referee.drop(work.task_id)
        elif chance > 0.6 and product.task.spans and self._go_back(product, key):
            pass
        elif self._resolve(key, Resolution.DO_AGAIN):
            product.spoiled.discard(work.operation_id)

    def _free(self, hitch: HitchReport) -> None:
        referee, key = self._world.referee, (hitch.task_id, hitch.operation_id)
        product = referee.products.get(hitch.task_id)
        if product is None or any(product.occupied.values()):
            return
        self.tally[f"hitches: {hitch.kind}"] += 1
        if hitch.kind == "knot" and not self._has_moved_parts:
            # Only what an operator has done with a part can leave the cell without a way on.
            referee.violations.append(f"the cell is deadlocked: {hitch.task_id}/{hitch.reason}")
        ways = [way for way in hitch.ways if way != "abandon"]
        is_hopeless = not ways or self._rng.random() < _ABANDON_CHANCE
        way = "abandon" if is_hopeless else self._rng.choice(ways)
        if way == "back":
            success = self._go_back(product, key)
        elif way == "moved":
            success = self._move_part(product, key)
        else:
            success = self._resolve(key, _RESOLUTIONS[way])
        if not success:
            return
        self.tally[f"ways out: {way}"] += 1
        if way == "late":
            openers = product.operations[key[1]].within
            product.waived.update((name, key[1]) for name in openers if name in product.done)
        elif way == "done":
            self._do_by_hand(key)
        elif way == "abandon":
            referee.drop(hitch.task_id)

    def _do_by_hand(self, key: Key) -> None:
        now = self._world.agenda.now
        self._world.referee.complete(Assignment(*key, now, now))

    def _go_back(self, product: Product, key: Key) -> bool:
        if any(product.occupied.values()):
            return False
        undone, _ = self._undone_by(key[0], "resolve", *key, Resolution.GO_BACK)
        if undone is not None:
            product.undo({*undone, key[1]})
        return undone is not None

    def _move_part(self, product: Product, key: Key) -> bool:
        """To another robot or to a place, picked blindly: the scheduler refuses what cannot be."""
        world, cell = self._world, self._world.cell
        assert world.host.dispatcher
        where = self._rng.choice([*cell.robots, *cell.travel_of(None).legs])
        before = self._span_robots(key[0])
        undone, message = self._undone_by(key[0], "relocate", *key, where)
        if undone is None:
            return False
        after, spans = self._span_robots(key[0]), product.task.spans
        changed = [
            index
            for index, span in enumerate(spans)
            if before.get((span.first, span.last, span.shared))
            != after.get((span.first, span.last, span.shared))
            and span.one_robot
        ]
        new = message.partition(" is now with ")[2]
        if new:
            product.hand_over(key[1], changed, new, cell)
        elif undone:
            fetcher = next(op.id for op in product.task.in_order() if op.id in undone)
            product.undo(undone)
            keeping = (n for n, span in enumerate(spans) if span.is_exclusive or span.holds)
            product.left.update(n for n in keeping if spans[n].last == fetcher != spans[n].first)
            product.origins[fetcher] = where
        else:
            for index in changed:
                product.span_robots[index], product.origins[spans[index].last] = "", where
        return True

    def _span_robots(self, task_id: str) -> dict[tuple[str, str, bool], list[str]]:
        robots: dict[tuple[str, str, bool], list[str]] = {}
        for span in self._snapshot().spans:
            if span.task_id == task_id and span.robot:
                robots.setdefault((span.first, span.last, span.shared), []).append(span.robot)
        return robots

    def _undone_by(
        self, task_id: str, verb: str, *arguments: object
    ) -> tuple[set[str] | None, str]:
        """What the verb has made undone, or None if it is refused; and the answer's words."""

        def done() -> set[str]:
            works = (work for work in self._snapshot().operations if work.task_id == task_id)
            return {work.operation_id for work in works if work.state == WorkState.DONE}

        self._world.host.ask("cancel", "")  # lets it catch up with what it has heard
        before = done()
        success, message, _ = self._world.host.ask(verb, *arguments)
        if not success:
            return None, message
        self.resolved += 1
        self._has_moved_parts = True
        return before - done(), message

    def _snapshot(self) -> Snapshot:
        assert self._world.host.dispatcher
        return self._world.host.dispatcher.snapshot(self._world.agenda.ros_now)

    def _resolve(self, key: Key, resolution: Resolution) -> bool:
        success = self._world.host.ask("resolve", *key, resolution).success
        self.resolved += success
        return success
