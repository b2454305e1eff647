"""Asks how things stand, and gives orders, between a change and the plan that follows from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from rulega_ros.sim.faults.scene import Scene

_LONGEST_REST_MS = 40


class Onlooker:
    """``actions`` are what people may do at such a moment."""

    def __init__(self, scene: Scene, actions: Sequence[Callable[[], object]]) -> None:
        self._scene, self._rng, self._actions = scene, scene.dice("onlooker"), actions

    def plan_the_day(self) -> None:
        self._scene.host.rest_ms = self._rest_ms
        self._scene.on_answer = self._look

    def _rest_ms(self) -> int:
        scene, rng = self._scene, self._rng
        if not scene.is_troubled or rng.random() < 0.5:
            return 0
        scene.tally["plans put off"] += 1
        scene.agenda.after(0, self._act if rng.random() < 0.15 else self._look)
        return rng.randint(1, _LONGEST_REST_MS)

    def _act(self) -> None:
        self._scene.tally["requests ahead of the plan"] += 1
        self._rng.choice(self._actions)()

    def _look(self) -> None:
        """Nothing that was accepted may be unknown, and no report may raise an error."""
        scene, dispatcher = self._scene, self._scene.host.dispatcher
        if not (dispatcher and scene.host.is_working and scene.is_troubled):
            return
        scene.tally["enquiries ahead of the plan"] += 1
        scene.snapshot()
        for name in scene.referee.products.keys() - scene.referee.refills:
            if dispatcher.find(name) is None:
                scene.referee.object_to(name, "is open, and is not found")
        for name in scene.referee.orders.open:
            if dispatcher.find_order(name) is None:
                scene.referee.object_to(f"order {name}", "is open, and is not found")
