"""Corrects the level of a stock: at random, and when work has long been waiting for that."""

from __future__ import annotations

from collections import Counter

from rulega_ros.model.snapshot import WorkState
from rulega_ros.sim.faults.scene import Scene
from rulega_ros.sim.referee.watchdog import LACK

_MOST_TRIES = 20
_ROUND_MS = (3000, 9000, 16_000)
"""The last is longer than the watchdog's patience."""


class Storekeeper:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._rng = scene, scene.rng
        self._round_ms = scene.rng.choice(_ROUND_MS)
        self._tries: Counter[str] = Counter()

    def plan_the_day(self) -> None:
        scene, rng = self._scene, self._rng
        scene.agenda.after(self._round_ms, self._look)
        for _ in range(rng.choice((0, 0, 0, 2))):
            name, stated = rng.choice(list(scene.case.cell.stock.items()))
            scene.amid_trouble(self._set, name, rng.randint(0, stated.capacity or 4))

    def _look(self) -> None:
        scene = self._scene
        scene.agenda.after(self._round_ms, self._look)
        rows = scene.snapshot().operations if scene.host.is_working else ()
        # A move or a tool change, which has no task, may hang for good.
        is_busy = any(row.state == WorkState.RUNNING and row.task_id for row in rows)
        unasked = self._unasked()
        lacks = [
            (row.task_id, LACK.search(row.reason)) for row in rows if row.task_id not in unasked
        ]
        if (found := [each for each in lacks if each[1]]) and not is_busy:
            task_id, lack = self._rng.choice(found)
            assert lack
            self._mend(task_id, lack[3], int(lack[2]), is_full=bool(lack[1]))

    def _mend(self, task_id: str, name: str, units: int, *, is_full: bool) -> None:
        """One span can take and give more than any level of a buffer allows."""
        scene, capacity = self._scene, self._scene.world.cell.stock[name].capacity
        self._tries[task_id] += 1
        if self._tries[task_id] > _MOST_TRIES:
            self._give_up(task_id)
        elif capacity and self._tries[task_id] % 2 == 0:
            self._set(name, self._rng.randint(0, capacity))
        else:
            self._set(
                name, 0 if is_full else capacity or scene.referee.stock.levels[name] + units + 3
            )

    def _give_up(self, task_id: str) -> None:
        scene, referee = self._scene, self._scene.referee
        if order := referee.orders.orders.get(name := referee.products[task_id].order):
            order.is_cancelled |= scene.ask("cancel", name)[0]
        if scene.ask("cancel", task_id)[0]:
            scene.tally["tasks given up for lack of stock"] += 1
            referee.drop(task_id)

    def _unasked(self) -> set[str]:
        """Nobody clears a buffer for the sake of pieces that nobody has asked for."""
        products = self._scene.referee.products.items()
        return {name for name, each in products if each.is_unasked and not each.order}

    def _set(self, name: str, level: int) -> None:
        scene = self._scene
        scene.catch_up()
        if scene.host.is_working and scene.ask("set_stock", name, level)[0]:
            scene.tally["levels set"] += 1
            levels, is_feeder = (
                scene.referee.stock.levels,
                bool(scene.world.cell.stock[name].refill),
            )
            scene.has_emptied_feeder |= is_feeder and level < levels[name]
            levels[name] = level
