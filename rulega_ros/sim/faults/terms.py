"""Gives orders every form of due time, and checks that they and their pieces follow their terms."""

from __future__ import annotations

from datetime import timedelta

from rulega_ros.dispatch.clock import EPOCH
from rulega_ros.model.breaks import DAY_MS, show_clock
from rulega_ros.model.requests import Due
from rulega_ros.sim.faults.scene import Scene

_FIRST_PRIORITY = 10
"""Nobody else gives one as high."""


class TermsChanger:
    """Each change has a new priority, so that it must reach every open piece."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._rng = scene, scene.dice("terms")
        self._priority = _FIRST_PRIORITY

    def plan_the_day(self) -> None:
        scene, rng = self._scene, self._rng
        for _ in range(rng.randint(1, 3)):
            scene.agenda.after(rng.randrange(scene.case.calm_ms), self.change)

    def change(self) -> None:
        scene, book = self._scene, self._scene.referee.orders
        scene.catch_up()
        if not (book.open and scene.host.dispatcher and scene.host.is_working):
            return
        name, (due, due_ms) = self._rng.choice(sorted(book.open)), self._draw_due()
        self._priority += 1
        if not scene.ask("update", name, self._priority, due)[0]:
            return
        scene.tally["changes of terms judged"] += 1
        dispatcher, wanted = scene.host.dispatcher, (self._priority, due_ms)
        # Without the order's due time, each piece has the product's, from when it was opened.
        has_own = not due_ms and book.orders[name].task.due_ms is not None
        reports = dispatcher.task_reports(scene.agenda.ros_now)
        terms = {e.task_id: (e.priority, e.due_ms) for e in reports if e.task_id.startswith(name)}
        if order := dispatcher.find_order(name):
            terms[name] = order.priority, order.due_ms
        for each, found in terms.items():
            is_own = has_own and each != name
            if found[0] != wanted[0] or (not found[1] if is_own else found[1] != due_ms):
                scene.referee.object_to(
                    each, f"has the priority and due time {found}; its order was given {wanted}"
                )

    def _draw_due(self) -> tuple[Due, int]:
        """With the ROS time that it means, or 0 for none."""
        now_ms, local_ms = self._scene.agenda.ros_now, self._scene.referee.floor.local_time(0)
        in_ms = 1000 * self._rng.randint(2, 30)
        forms = [(Due(), 0), (Due(in_ms=in_ms), now_ms + in_ms)]
        if local_ms is not None:
            in_ms -= local_ms % 1000
            days, clock_ms = divmod(local_ms + in_ms, DAY_MS)
            clock, day = show_clock(clock_ms), EPOCH + timedelta(days=days)
            forms += ((Due(at=at), now_ms + in_ms) for at in (clock, f"{day}T{clock}"))
        return self._rng.choice(forms)
