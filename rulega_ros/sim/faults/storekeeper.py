"""Corrects the level of a stock: at random, and when work has long been waiting for that."""

from __future__ import annotations

from rulega_ros.model.snapshot import WorkState
from rulega_ros.sim.faults.scene import Scene
from rulega_ros.sim.referee.watchdog import LACK

_ROUND_MS = (3000, 9000, 16_000)
"""The last is longer than the watchdog's patience."""


class Storekeeper:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._rng = scene, scene.rng
        self._round_ms = scene.rng.choice(_ROUND_MS)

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
        is_busy, unasked = any(row.state == WorkState.RUNNING for row in rows), self._unasked()
        reasons = (row.reason for row in rows if row.task_id not in unasked)
        lacks = list(filter(None, map(LACK.search, reasons)))
        if lacks and not is_busy:
            is_full, units, name, level = self._rng.choice(lacks).groups()
            capacity = scene.case.cell.stock[name].capacity
            self._set(name, 0 if is_full else capacity or int(level) + int(units) + 3)

    def _unasked(self) -> set[str]:
        """Nobody clears a buffer for the sake of pieces that nobody has asked for."""
        products = self._scene.referee.products.items()
        return {name for name, each in products if each.is_unasked and not each.order}

    def _set(self, name: str, level: int) -> None:
        scene = self._scene
        scene.catch_up()
        if scene.host.is_working and scene.ask("set_stock", name, level)[0]:
            scene.tally["levels set"] += 1
            scene.referee.stock.levels[name] = level
