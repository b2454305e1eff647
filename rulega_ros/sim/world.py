"""A whole simulated cell: scheduler, network, robots and referee."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from typing import Any

from rulega_ros.dispatch.clock import EPOCH
from rulega_ros.dispatch.dispatcher import Answer, Output
from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.protocol import Command, Status
from rulega_ros.dispatch.protocol.open_command import TimedAttempt
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Cell
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.requests import Due
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.task import Task
from rulega_ros.model.times import to_ms
from rulega_ros.sim.agenda import Agenda
from rulega_ros.sim.equipment.controller import Controller
from rulega_ros.sim.equipment.floor import Floor
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.host import Host
from rulega_ros.sim.referee.briefing import Briefing
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.referee.referee import Referee

_ENDS = (TaskState.SUCCEEDED, TaskState.FAILED, TaskState.CANCELED)
_CALM = Scenario()
_HOUR_MS = 3_600_000


class World:
    """Change the hooks, call ``start``, then run the agenda."""

    def __init__(
        self,
        cell: Cell,
        settings: Settings,
        scenario: Scenario = _CALM,
        *,
        seed: int = 0,
        journal: Journal | None = None,
    ) -> None:
        self.cell, self.settings = cell, settings
        self.agenda = agenda = Agenda()
        self.referee = referee = Referee(cell, agenda)
        self.floor = floor = Floor(agenda, referee, scenario, seed)
        self.briefing = Briefing(referee)
        journal = journal or Journal(":memory:", first_id=0)
        self.host = Host(cell, settings, journal, agenda, self._deliver)
        robots = {
            name: SimulatedRobot(
                name, robot.tool, agenda=agenda, floor=floor, referee=referee, publish=self.publish
            )
            for name, robot in cell.robots.items()
        }
        self.robots: dict[str, Controller] = dict(robots)
        for event in sorted(scenario.events, key=lambda event: (event.at_ms, event.robot)):
            robot = robots[event.robot]
            mishap = robot.fault if event.kind == "fault" else robot.fall_silent
            agenda.after(event.at_ms, mishap, event.duration_ms)
        self.delays: Callable[[Command | Status], Iterable[int]] = lambda message: (0,)
        """The network: when each copy of a message arrives. With none, it is lost."""
        self.on_output: Callable[[Output], None] = lambda output: None
        """Sees what the dispatcher says before it goes out, and may take from it."""
        self.on_end: Callable[[TaskReport, Product], None] = lambda report, product: None
        self._jumps: list[tuple[int, int]] = []
        """When the clock was set, and by how much."""

    def check_every_plan(self) -> None:
        def audit(problem: Problem, plan: Plan) -> None:
            self.referee.violations += (f"in a plan, {text}" for text in violations(problem, plan))

        self.host.audit = audit

    def start_day_at(
        self, clock_ms: int, day: date | None = None, *, summer_in_ms: float = math.inf
    ) -> None:
        """It is this time of day now. Without it, breaks are left out.

        The clocks go forward by an hour after ``summer_in_ms``.
        """
        lead_ms, summer_ms = clock_ms - self.agenda.ros_now, self.agenda.ros_now + summer_in_ms
        lead_ms = lead_ms + (day - EPOCH).days * DAY_MS if day else lead_ms % DAY_MS

        def local_time(ros_ms: int) -> int:
            return ros_ms + lead_ms + (_HOUR_MS if ros_ms >= summer_ms else 0)

        self.host.local_time = local_time
        self.referee.floor.local_time = lambda ago_ms: local_time(self._ros_time(ago_ms))

    def start(self) -> None:
        self.agenda.after(0, self.host.start)
        for robot in self.robots.values():
            self.agenda.after(0, robot.beat, max(1, to_ms(self.settings.heartbeat_timeout) // 3))

    def submit(self, task: Task) -> Answer:
        answer = self.host.submit(task)
        if answer.success and not self.host.journal.ended(task.id):
            self.referee.admit(task)
        return answer

    def order(
        self,
        order_id: str,
        product: str,
        count: int,
        priority: int | None = None,
        due: Due | None = None,
        data: Mapping[str, Any] | None = None,
    ) -> Answer:
        answer = self.host.ask("order", order_id, product, count, priority, due, data)
        if answer.success:
            self.referee.orders.place(order_id, product, count, data or {})
        return answer

    def set_stock(self, name: str, level: int) -> Answer:
        answer = self.host.ask("set_stock", name, level)
        if answer.success:
            self.referee.stock.levels[name] = level
        return answer

    def cancel(self, task_id: str) -> Answer:
        answer = self.host.ask("cancel", task_id)
        if answer.success:
            self.referee.drop(task_id)
        return answer

    def restate(self, cell: Cell) -> None:
        """The process is changed. What has been sent is still judged by the cell as it was."""
        self.cell = cell
        self.referee.editions.add(cell)

    def is_clear(self, task_id: str = "", operation_id: str = "") -> bool:
        """Whether no robot is in this operation, or this task, or any; and none may yet enter."""
        unseen = filter(None, (robot.unseen_work for robot in self.robots.values()))
        keys = [
            *self.referee.occupied(),
            *(key for it in unseen for key in self.referee.keys_of(it)),
        ]
        return not any(task_id in ("", task) and operation_id in ("", name) for task, name in keys)

    def set_clock(self, by_ms: int, *, noticed: bool) -> None:
        """Everyone's ROS clock jumps. ``noticed`` says whether the scheduler is told."""
        self.agenda.skew += by_ms
        self._jumps.append((self.agenda.now, by_ms))
        if noticed and self.host.dispatcher:
            self.host.dispatcher.clock_jumped(by_ms)
        self.host.step()
        for robot in self.robots.values():
            robot.tick()

    def _ros_time(self, ago_ms: int) -> int:
        """What the ROS clock showed that long ago, in true time."""
        jumped_ms = sum(by_ms for at_ms, by_ms in self._jumps if at_ms > self.agenda.now - ago_ms)
        return self.agenda.ros_now - ago_ms - jumped_ms

    def publish(self, status: Status, audience: Collection[str] | None) -> None:
        """Send a status to the scheduler, and to these robots or else to all the others."""
        for delay in self.delays(status):
            self.agenda.after(delay, self.host.hear, status, delay)
        for name in self.robots if audience is None else audience:
            for delay in self.delays(status) if name != status.robot else ():
                self.agenda.after(delay, self.robots[name].hear_partner, status)

    def brief_referee(self, timed: Iterable[TimedAttempt] = ()) -> None:
        if self.host.dispatcher:
            self.briefing.follow(self.host.dispatcher._live, timed)

    def _deliver(self, output: Output) -> None:
        referee = self.referee
        if output.changed or output.commands or output.timed:
            self.brief_referee(output.timed)
        for report in (each for each in output.tasks if each.state != TaskState.REFUSED):
            referee.product_of(report.task_id)
        referee.editions.note_sent(output.commands)
        self.on_output(output)
        for command in output.commands:
            for delay in self.delays(command):
                self.agenda.after(delay, self.robots[command.robot].receive, command)
        for report in output.tasks:
            if report.state in _ENDS and (product := self.referee.hear_end(report)):
                self.floor.draws.forget(report.task_id)
                self.on_end(report, product)
        for order in (each for each in output.orders if each.state in _ENDS):
            for lapse in referee.orders.hear_end(order):
                referee.object_to(f"order {order.order_id}", lapse)
