"""Changes the process in the cell file while work is open, and later changes it back."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from rulega_ros.dispatch.journal import JournalError
from rulega_ros.model.cell import Cell, Product
from rulega_ros.model.validation import cell_mistakes
from rulega_ros.sim.cases.process import random_changeover, random_hours
from rulega_ros.sim.cases.products import with_short_rests
from rulega_ros.sim.cases.rare_keys import with_random_refill
from rulega_ros.sim.faults.scene import Scene
from rulega_ros.sim.faults.scheduler_mishaps import SchedulerMishaps

_LONGEST_MS = 25_000


class Engineer:
    """The scheduler may refuse a file. What it accepts, the referee judges later work by."""

    def __init__(self, scene: Scene, scheduler: SchedulerMishaps) -> None:
        self._scene, self._rng, self._scheduler = scene, scene.dice("engineer"), scheduler

    def plan_the_day(self) -> None:
        scene, rng = self._scene, self._rng
        for _ in range(rng.randint(1, 3)):
            scene.agenda.after(rng.randrange(scene.case.calm_ms), self.edit)

    def edit(self) -> None:
        scene, rng = self._scene, self._rng
        edits = {
            "products": self._products,
            "refills": self._refill,
            "capacities": self._capacity,
            "batch sizes": self._batch,
            "working hours": self._hours,
            "changeovers": self._changeover,
        }
        what, by_restart = rng.choice(list(edits)), rng.random() < 0.35
        cell = edits[what](scene.world.cell)
        if cell == scene.world.cell or cell_mistakes(cell):
            return
        scene.note(f"the {what} in the cell file are changed")
        if self._put_in_force(cell, by_restart=by_restart):
            scene.tally[f"{what} changed by a {'restart' if by_restart else 'reload'}"] += 1
            scene.agenda.after(rng.randrange(_LONGEST_MS), scene.keep_trying, self._change_back)

    def _change_back(self) -> bool:
        """Work that has yet to be sent may need the cell as it was."""
        first = self._scene.case.cell
        return self._scene.world.cell == first or self._put_in_force(first, by_restart=False)

    def _put_in_force(self, cell: Cell, *, by_restart: bool) -> bool:
        """A robot that has died stays out of the file."""
        scene, host, world = self._scene, self._scene.host, self._scene.world
        scene.catch_up()
        if not (host.dispatcher and host.is_working) or scene.journal.is_full:
            return False
        # Pieces that are open and not yet announced are still of the old product.
        for report in host.dispatcher.task_reports(scene.agenda.ros_now):
            scene.referee.product_of(report.task_id)
        robots = {name: cell.robots[name] for name in host.cell.robots}
        stated = replace(host.cell, robots=robots, stock=cell.stock, products=cell.products)
        if by_restart:
            return self._restart(cell, stated)
        if is_taken := scene.ask("reload", stated)[0]:
            host.cell = stated
            world.restate(cell)
        return is_taken

    def _restart(self, cell: Cell, stated: Cell) -> bool:
        host, world = self._scene.host, self._scene.world
        before = world.cell, host.cell
        self._scheduler.kill(0)
        host.cell = stated
        world.restate(cell)
        try:
            host.start()
        except JournalError as error:
            self._scene.note(f"the restart is refused: {error}")
            host.cell = before[1]
            world.restate(before[0])
            return False
        return True

    def _products(self, cell: Cell) -> Cell:
        """The two that are ordered swap names. The one for stock is altered, or is dropped."""
        rng, products = self._rng, dict(cell.products)
        products["p0"], products["p1"] = products["p1"], products["p0"]
        if (rotor := products.pop("rotor", None)) and rng.random() < 0.7:
            payload, gives = json.dumps({"turns": rng.randrange(1000)}), rng.randint(1, 2)
            wind = replace(rotor.task.operations[0], payload=payload, gives={"rotors": gives})
            task = replace(rotor.task, operations=(wind,))
            products["rotor"] = Product(task, {"rotors": rng.randint(1, 2)})
        return replace(cell, products=products)

    def _refill(self, cell: Cell) -> Cell:
        if self._rng.random() < 0.2:
            return _with_stock(cell, "screws", refill=None)
        return with_random_refill(self._rng, cell)

    def _capacity(self, cell: Cell) -> Cell:
        name, capacity = self._rng.choice(list(cell.stock)), self._rng.randint(2, 7)
        return _with_stock(cell, name, capacity=capacity, level=0)

    def _batch(self, cell: Cell) -> Cell:
        """An adapter is set up either for batches or for single parts."""
        rng = self._rng
        if self._scene.case.kind.adapter:
            return _with_robot(cell, "oven", batch=rng.randint(2, 4))
        return _with_robot(cell, rng.choice(("oven", "tester")), batch=rng.randint(1, 4))

    def _hours(self, cell: Cell) -> Cell:
        """The referee judges a break by the stated time, which learning sets aside."""
        if self._scene.case.settings.learn_durations:
            return cell
        name = self._rng.choice(("person0", "person0", "press0", "oven"))
        robot = replace(cell.robots[name], breaks=(), time_off=(), shifts=())
        robot = with_short_rests(replace(robot, **random_hours(self._rng)))
        return replace(cell, robots={**cell.robots, name: robot})

    def _changeover(self, cell: Cell) -> Cell:
        return _with_robot(cell, "press0", **random_changeover(self._rng))


def _with_robot(cell: Cell, name: str, **keys: Any) -> Cell:
    return replace(cell, robots={**cell.robots, name: replace(cell.robots[name], **keys)})


def _with_stock(cell: Cell, name: str, **keys: Any) -> Cell:
    return replace(cell, stock={**cell.stock, name: replace(cell.stock[name], **keys)})
