"""The robots that a plan can count on, each as it will be when its command has ended."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.learning import Learning
from rulega_ros.dispatch.protocol.open_command import ToolSetup
from rulega_ros.model.cell import Cell
from rulega_ros.model.snapshot import Presence


class PresentRobots:
    """``cell`` has these robots and the travel times. ``ready_ms`` counts from now."""

    def __init__(self, live: LiveCell, learning: Learning | None) -> None:
        self.ready_ms: dict[str, int] = {}
        self.places: dict[str, str] = {}
        self.returning: dict[str, int] = {}
        """Robots that are out of service, each with the time at which it comes back."""
        now, busy, present = live.clock.now, live.commands.busy_robots(), {}
        for name, known in live.robots.items():
            command, back_ms = busy.get(name), known.back_at()
            is_counted_on = known.presence == Presence.AVAILABLE or back_ms is not None
            if not is_counted_on or (command and command.doubt):
                continue
            robot, tool, place = live.cell.robots[name], known.tool, known.place
            if command:
                if isinstance(command, ToolSetup) and command.robot == name:
                    tool = command.tool
                place = command.places.to_place or place
                self.ready_ms[name] = command.expected_end(now) - now
            if back_ms is not None:
                self.returning[name] = back_ms
                self.ready_ms[name] = max(self.ready_ms.get(name, 0), back_ms - now)
            if live.equipment.travels(name):
                self.places[name] = place
                if learning:
                    robot = replace(robot, travel_ms=learning.travel(name))
            present[name] = robot if robot.tool == tool else replace(robot, tool=tool)
        self.cell = Cell(robots=present, travel_ms=live.cell.travel_ms)
