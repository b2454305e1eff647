"""An order system, which orders pieces, repeats itself, and changes its mind."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rulega_ros.model.causes import Cause
from rulega_ros.model.requests import Due
from rulega_ros.model.snapshot import TaskState
from rulega_ros.sim.faults.foreman import Foreman
from rulega_ros.sim.faults.scene import Scene

_REPEAT_MS = 1500


class Buyer:
    def __init__(self, scene: Scene, foreman: Foreman) -> None:
        self._scene, self._rng, self._foreman = scene, scene.rng, foreman
        self._book = scene.referee.orders
        self.unsent: set[str] = set()

    def plan_the_day(self) -> None:
        scene, rng = self._scene, self._rng
        for number in range(rng.choice((0, 1, 1, 1, 2))):
            self.unsent.add(name := f"order{number}")
            terms = (
                *(rng.choice(("p0", "p1")), rng.choice((1, 2, 2, 3, 5 + 7 * (rng.random() < 0.1)))),
                rng.choice((None, None, 0, 4)),
                rng.choice((None, None, Due(in_ms=20_000))),
                rng.choice(({}, {"lot": name})),
            )
            scene.agenda.after(rng.choice((0, rng.randrange(20_000))), self._place, name, terms)
        for _ in range(rng.choice((0, 0, 1, 3))):
            scene.amid_trouble(self.change_mind)
        scene.amid_trouble(self._enquire)

    def _place(self, name: str, terms: tuple[Any, ...]) -> None:
        scene, is_new = self._scene, name in self.unsent
        answer = scene.world.order(name, *terms)
        scene.note(f"order {name}{terms}: {answer.message}")
        if answer.success and is_new == (answer.cause == Cause.REPEATED):
            scene.referee.object_to(name, f"is answered wrongly: {answer.message}")
        if answer.success or answer.cause == Cause.OUT_OF_RANGE:
            self.unsent.discard(name)
            scene.tally["orders"] += is_new and answer.success
        if name in self.unsent or (answer.success and scene.befalls("repeated orders", 0.3)):
            scene.agenda.after(_REPEAT_MS, self._place, name, terms)

    def change_mind(self) -> None:
        scene, rng = self._scene, self._rng
        if not (self._book.open and scene.host.is_working):
            return
        name, chance = rng.choice(sorted(self._book.open)), rng.random()
        if chance < 0.3:
            self._cancel(name, abort=chance < 0.15)
        elif chance < 0.6:
            if scene.ask("update", name, None, None, count := rng.randint(1, 4))[0]:
                scene.tally["orders recounted"] += 1
                self._book.recount(name, count)
        else:
            due = rng.choice((None, Due(), Due(in_ms=5000)))
            scene.tally["orders updated"] += scene.ask("update", name, rng.randint(-2, 5), due)[0]

    def _cancel(self, name: str, *, abort: bool) -> None:
        scene, keep = self._scene, abort and self._rng.random() < 0.3
        if scene.ask("cancel", name, keep, abort)[0]:
            scene.tally["orders aborted" if abort else "orders cancelled"] += 1
            self._book.orders[name].is_cancelled = True
            pieces = (task for task, each in scene.referee.products.items() if each.order == name)
            for task_id in list(pieces) if abort else ():
                scene.referee.drop(task_id)
                self._foreman.clear_away(task_id)

    def _enquire(self) -> None:
        """An order's id, and those of its pieces, are taken for good."""
        scene, dispatcher = self._scene, self._scene.host.dispatcher
        if not (dispatcher and self._book.orders and scene.host.is_working):
            return
        report = dispatcher.find_order(name := self._rng.choice(sorted(self._book.orders)))
        if report is None or (report.state == TaskState.SUCCEEDED and report.made < report.count):
            scene.referee.object_to(name, f"is found as {report}")
        for taken in (name, f"{name}-99", *list(scene.referee.products)[:1]):
            task = replace(scene.case.orders[0][0].task, id=taken)
            is_taken_again = scene.host.ask("order", taken, "p0", 77).success
            if is_taken_again or (taken.startswith(name) and scene.host.submit(task).success):
                scene.referee.object_to(taken, "is taken, and is given to other work")
