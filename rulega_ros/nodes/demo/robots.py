"""Simulated robots for a whole cell, which play a scenario file."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.dispatch.protocol import Command, Status
from rulega_ros.formats import load_cell, load_scenario, load_task
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.findings import Finding
from rulega_ros.model.plan import Assignment
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.model.scenario_validation import refuse_requests
from rulega_ros.model.task import Task
from rulega_ros.msg import DispatchCommand, Production, RobotStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.controller import Controller
from rulega_ros.nodes.conversions import time_from_message
from rulega_ros.nodes.demo.findings import Findings
from rulega_ros.nodes.parameters import setting
from rulega_ros.nodes.running import run_node
from rulega_ros.nodes.timing import Alarm, now_ms, timer_clock


@dataclass
class _Job:
    """One command, for all of its partners. It runs once they have all begun."""

    command: DispatchCommand
    crew: list[SimulatedRobot] = field(default_factory=list)
    start_ms: int = 0
    end_ms: int | None = None


class SimulatedRobot(Controller):
    """Mishaps may overlap: it is back when the last of them is over."""

    def __init__(self, floor: Floor, robot: str, tool: str, heartbeat_period: float) -> None:
        self._floor = floor
        self._mishaps: Counter[str] = Counter()
        super().__init__(floor.node, robot, tool=tool, heartbeat_period=heartbeat_period)

    def begin(self, command: DispatchCommand) -> None:
        self._floor.join(self, command)

    def begin_move(self, command: DispatchCommand) -> None:
        self._floor.join(self, command)

    def stop(self, command: DispatchCommand) -> None:
        self._floor.end(self, RobotStatus.CANCELED, "")

    def remaining(self) -> float:
        return self._floor.remaining_ms(self) / 1000

    def suffer(self, kind: str, change: int) -> None:
        """A mishap of this kind starts (1) or ends (-1)."""
        self._mishaps[kind] += change
        if kind == "fault" and self._mishaps[kind]:
            self.set_state(RobotStatus.FAULT, "simulated fault")
            self._floor.end(self, RobotStatus.FAILED, "simulated fault")
        elif kind == "fault":
            self.set_state(RobotStatus.AVAILABLE)

    def _hear_command(self, command: Command) -> None:
        self._floor.start_scenario()
        if not self._mishaps["silent"]:
            super()._hear_command(command)

    def _hear_status(self, now: int, status: Status) -> None:
        if not self._mishaps["silent"]:
            super()._hear_status(now, status)

    def _say(self, message: RobotStatus) -> None:
        if not self._mishaps["silent"]:
            super()._say(message)


class Floor:
    """The robots of a cell, and what they are at. The scenario starts with the first command.

    ``on_done`` is told of each operation that succeeds, with its real times on the ROS clock.
    The robots draw the outcomes of the cell's products, and of ``tasks``.
    """

    def __init__(
        self,
        node: Node,
        cell: Cell,
        scenario: Scenario,
        *,
        tasks: Sequence[Task] = (),
        seed: int = 0,
        heartbeat_period: float = 0.2,
        on_done: Callable[[Assignment], None] = lambda _: None,
    ) -> None:
        refuse_requests(scenario)
        self.node = node
        self._noise = scenario.duration_noise
        self._random = random.Random(seed)
        self._on_done = on_done
        self._findings = Findings(cell, tasks, scenario, seed)
        if cell.products:
            node.create_subscription(Production, "production", self._findings.hear, qos.PRODUCTION)
        self._jobs: dict[str, _Job] = {}
        self._events: Sequence[ScenarioEvent] = scenario.events
        self._agenda: list[tuple[int, Callable[[], None]]] = []
        self._alarm = Alarm(node, self._catch_up, timer_clock(node))
        self._clock = timer_clock(node)
        self._reading = self._elapsed = 0
        self._robots = {
            name: SimulatedRobot(self, name, robot.tool, heartbeat_period)
            for name, robot in cell.robots.items()
        }

    def start_scenario(self) -> None:
        events, self._events = self._events, ()
        # Starts are listed first, so a mishap that begins as another ends leaves no gap.
        for change in (1, -1):
            for event in events:
                delay = event.at_ms + (event.duration_ms if change < 0 else 0)
                self._after(delay, partial(self._robots[event.robot].suffer, event.kind, change))

    def join(self, robot: SimulatedRobot, command: DispatchCommand) -> None:
        jobs = (self._jobs.get(name) for name in command.partners)
        same = (job for job in jobs if job and job.command.command_id == command.command_id)
        job = self._jobs[robot.robot] = next(same, None) or _Job(command)
        job.crew.append(robot)
        if len(job.crew) > sum(name in self._robots for name in command.partners):
            duration = time_from_message(command.duration)
            if command.kind == DispatchCommand.EXECUTE:
                duration = round(duration * (1 + self._random.uniform(-self._noise, self._noise)))
            job.start_ms, job.end_ms = now_ms(self.node), self._now() + duration
            self._after(duration, partial(self._complete, job))

    def end(self, robot: SimulatedRobot, result: int | Finding, detail: str) -> None:
        """Partners succeed or fail together."""
        if job := self._jobs.get(robot.robot):
            for member in job.crew:
                del self._jobs[member.robot]
            for member in job.crew:
                own = member is robot or result not in (RobotStatus.FAILED, RobotStatus.CANCELED)
                member.finish(
                    job.command, result, detail if own else f"partner {robot.robot} gave up"
                )

    def remaining_ms(self, robot: SimulatedRobot) -> int:
        job = self._jobs.get(robot.robot)
        return 0 if job is None or job.end_ms is None else max(0, job.end_ms - self._now())

    def _complete(self, job: _Job) -> None:
        if self._jobs.get(job.crew[0].robot) is not job:
            return
        command, robots = job.command, tuple(sorted(member.robot for member in job.crew))
        finding = None
        if command.kind == DispatchCommand.EXECUTE and command.task_id:
            finding = self._findings.of(command)
            times = job.start_ms, now_ms(self.node)
            self._on_done(Assignment(command.task_id, command.operation_id, *times, robots))
        self.end(job.crew[0], finding or RobotStatus.SUCCEEDED, "")

    def _now(self) -> int:
        """Time that has passed, which a reset of the simulated clock does not take back."""
        reading = self._clock.now().nanoseconds // 1_000_000
        self._elapsed += max(0, reading - self._reading)
        self._reading = reading
        return self._elapsed

    def _after(self, delay_ms: int, action: Callable[[], None]) -> None:
        self._agenda.append((self._now() + delay_ms, action))
        self._agenda.sort(key=lambda entry: entry[0])
        self._alarm.set(self._agenda[0][0] - self._now())

    def _catch_up(self) -> None:
        while self._agenda and self._agenda[0][0] <= self._now():
            self._agenda.pop(0)[1]()
        self._alarm.set(self._agenda[0][0] - self._now() if self._agenda else None)


class SimulatedRobots(Node):
    """Raises InputError for a wrong parameter or file."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulated_robots", **options)
        cell_file = setting(self, "cell", "", "Path of the cell file. Required.")
        scenario_file = setting(
            self, "scenario", "", "Path of a scenario file. Empty: no faults or delays."
        )
        task_files = setting(
            self,
            "tasks",
            "",
            ("Task files, joined by ':', from which the robots also take the chances of outcomes."),
        )
        seed = setting(self, "seed", 0, "Seed of the noise on durations, and of the outcomes.")
        period = setting(self, "heartbeat_period", 0.2, "Seconds between a robot's statuses.")
        if not cell_file:
            raise InputError("no cell file is given; add --ros-args -p cell:=FILE")
        if not 0.001 <= period <= 3600:
            raise InputError(f"heartbeat_period is {period}; it must be from 0.001 to 3600")
        cell = load_cell(cell_file)
        scenario = load_scenario(scenario_file, cell) if scenario_file else Scenario()
        tasks = [load_task(path, cell) for path in task_files.split(":") if path]
        self._floor = Floor(self, cell, scenario, tasks=tasks, seed=seed, heartbeat_period=period)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(SimulatedRobots, args)
