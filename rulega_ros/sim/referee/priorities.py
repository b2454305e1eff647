"""Sees that a task of a higher priority is not passed without cause.

A task is passed when one of a lower priority begins on a robot that could start its next
operation at once. These are the causes:

- its priority is less than a second old, or the scheduler has only just come back;
- it is not released, is blocked, or has no operation ready;
- what it needs is held or out of service, or its robots have a break or an outage to come;
- the lower task does not delay it: work of its priority is under way, is planned to start before
  the lower operation ends, or has to wait for longer work that had begun anyway;
- the lower task is old, and has earned the favour of ``dispatch/work/ageing.py``;
- it is the first to pass since any work of that priority began. A plan is repaired by a rule that
  keeps its order and fills its gaps, so one lower task can be left in front. Those are counted.
"""

from __future__ import annotations

from collections.abc import Mapping

from rulega_ros.dispatch.protocol import Command
from rulega_ros.dispatch.work.ageing import OVERTAKES
from rulega_ros.model.snapshot import Presence, Snapshot, TaskState, WorkReport, WorkState
from rulega_ros.model.task import Operation
from rulega_ros.model.times import to_ms
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.world import World

_TAKES_EFFECT_MS = 1000


class Priorities:
    """It takes priorities from what people have asked for, and readiness from the snapshot."""

    def __init__(self, world: World) -> None:
        self.passings_judged = self.first_passings = 0
        self._world = world
        self._commanded: set[str] = set()
        self._passed: set[str] = set()
        self._made: list[int] = []
        """The priorities of the tasks that have been made."""

    def note_made(self, product: Product) -> None:
        self._made.append(product.priority)

    def note_command(self, command: Command) -> None:
        world, now = self._world, self._world.agenda.now
        lower = world.referee.products.get(command.task_id)
        # Stock, a batch or a changeover can be a cause that the snapshot does not show.
        if lower is None or world.cell.stock:
            return
        products = world.referee.products
        self._passed = {
            name
            for name in self._passed & products.keys()
            if products[name].priority > lower.priority
        }
        if command.task_id in self._commanded:
            return
        self._commanded.add(command.task_id)
        if lower.done or now - world.host.working_since < _TAKES_EFFECT_MS:
            return
        passed = [
            each
            for each in world.referee.products.values()
            if each.priority > lower.priority and now - each.ranked_ms >= _TAKES_EFFECT_MS
            if not (each.dropped or self._is_favoured(lower, each.priority))
        ]
        if not passed or world.host.dispatcher is None:
            return
        self.passings_judged += 1
        snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
        for higher in passed:
            if not self._is_delayed(higher, command, snapshot):
                continue
            if higher.task.id not in self._passed:
                self._passed.add(higher.task.id)
                self.first_passings += 1
            else:
                passer = f"{lower.task.id}, of priority {lower.priority}, on {command.robot}"
                text = f"is passed again without cause by {passer}"
                world.referee.object_to(higher.task.id, text)

    def _is_favoured(self, lower: Product, over: int) -> bool:
        age_ms = self._world.agenda.now - lower.accepted_ms - lower.task.release_ms
        overtakers = sum(priority >= over for priority in self._made)
        return age_ms >= to_ms(self._world.settings.max_task_age) and overtakers >= OVERTAKES

    def _is_delayed(self, higher: Product, command: Command, snapshot: Snapshot) -> bool:
        products, rows = self._world.referee.products, snapshot.operations
        level = {name for name, each in products.items() if each.priority >= higher.priority}
        key = (command.task_id, command.operation_id)
        (passer,) = (row for row in rows if (row.task_id, row.operation_id) == key)
        for row in rows:
            is_running = row.state in (WorkState.RUNNING, WorkState.IN_DOUBT) and row is not passer
            if is_running and (row.task_id in level or row.end_ms >= passer.end_ms):
                return False
            is_early = row.state == WorkState.PLANNED and row.start_ms < passer.end_ms
            if is_early and row.task_id in level:
                return False
        if not command.duration_ms or not self._has_all_it_needs(higher, snapshot):
            return False
        own = {row.operation_id: row for row in rows if row.task_id == higher.task.id}
        (reason,) = (each.reason for each in snapshot.tasks if each.task_id == higher.task.id)
        if not own and "backlog" not in reason:
            return False
        return any(
            self._could_start(operation, own, command.robot, snapshot.now_ms)
            for operation in higher.operations.values()
        )

    def _has_all_it_needs(self, higher: Product, snapshot: Snapshot) -> bool:
        world, task = self._world, higher.task
        (report,) = (each for each in snapshot.tasks if each.task_id == task.id)
        if (
            report.state != TaskState.WAITING
            or world.agenda.now < higher.accepted_ms + task.release_ms
        ):
            return False
        is_away = any(each.state != Presence.AVAILABLE for each in snapshot.robots)
        has_breaks = any(robot.breaks for robot in world.cell.robots.values())
        if is_away or has_breaks or snapshot.outages:
            return False
        wanted = {*task.holds, *(name for each in task.operations for name in each.uses)}
        wanted.update(name for span in task.spans for name in span.holds)
        others = {name for name in world.referee.begun if name != task.id}
        return not any(span.task_id in others for span in snapshot.spans) and not any(
            each.name in wanted and (each.in_service < each.capacity or others & {*each.held_by})
            for each in snapshot.resources
        )

    def _could_start(
        self, operation: Operation, rows: Mapping[str, WorkReport], robot: str, now_ms: int
    ) -> bool:
        if not rows:  # The task is in the backlog, so none of it has begun.
            is_able = operation.robots and robot in self._world.cell.able_robots(operation)
            return bool(is_able and not operation.after)
        row = rows[operation.id]
        is_ready = all(
            rows[name].state == WorkState.DONE and rows[name].end_ms + wait_ms <= now_ms
            for name, wait_ms in operation.after.items()
        )
        return row.state == WorkState.PLANNED and is_ready and robot in row.robots
