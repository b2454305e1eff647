"""Opens the commands that one pass over the plan decides on, and knows which robots are left."""

from __future__ import annotations

from typing import Any

from rulega_ros.dispatch.execution.claims import Claim, batch_kind
from rulega_ros.dispatch.execution.supervision import succeed
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import Places
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    MoveSetup,
    OpenCommand,
    Participant,
    Setup,
    TimedAttempt,
    ToolSetup,
)
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Key
from rulega_ros.model.times import to_ms


class Issuer:
    def __init__(self, live: LiveCell) -> None:
        self.live = live
        busy = live.commands.busy_robots()
        present = [n for n, robot in live.robots.items() if robot.presence == Presence.AVAILABLE]
        self.free_robots = {name for name in present if name not in busy}
        self.idle_robots = {n for n in present if n not in busy or isinstance(busy[n], Setup)}
        """Those that a span may take. They may still be on their way, or changing a tool."""
        self.in_spans = live.tasks.reserved_robots()
        self.started: list[OpenCommand] = []
        self.wakes: list[int] = []

    def wake_at(self, time_ms: int) -> None:
        """Something may start then, although nothing else happens."""
        self.wakes.append(time_ms)

    def avoids_breaks(self, robots: tuple[str, ...], duration_ms: int) -> bool:
        if not self.live.equipment.has_breaks:
            return True
        if wait_ms := self.live.equipment.hours_of(robots).wait_ms(duration_ms):
            self.wake_at(self.live.clock.now + wait_ms)
        return not wait_ms

    def prepare(self, robot: str, claim: Claim) -> bool:
        """Whether the robot is in place with the right tool. If not, it sets about that.

        A robot that is only changed while empty has its changes as steps of the plan.
        """
        (place, tool), key = claim.setup_of(robot), claim.assignment.key
        if not self.bring(robot, place, key):
            return False
        if tool and tool != self.live.robots[robot].tool:
            if not self.live.cell.robots[robot].is_changed_empty:
                self.change_tool((robot,), tool, key)
            return False
        return True

    def bring(self, robot: str, place: str, key: Key) -> bool:
        """Whether the robot is at the place. If not, it sets out, for the sake of ``key``."""
        live, origin = self.live, self.live.robots[robot].place
        if not (place and place != origin and live.equipment.travels(robot)):
            return True
        stated_ms = expected_ms = live.cell.travel_time(robot, origin, place) or 0
        if live.learning:
            expected_ms = live.learning.way_ms(robot, origin, place)
        if self.avoids_breaks((robot,), expected_ms):
            fields = self._fields(key, (robot,), stated_ms, expected_ms)
            self._open(MoveSetup(**fields, places=Places(to_place=place), origin=origin))
        return False

    def change_tool(self, robots: tuple[str, ...], tool: str, key: Key) -> bool:
        """The first robot gets the tool, and any other attends. Returns whether that has begun."""
        live, machine = self.live, robots[0]
        stated_ms = live.cell.robots[machine].change_time(live.robots[machine].tool, tool)
        if has_time := self.avoids_breaks(robots, stated_ms):
            self._open(ToolSetup(**self._fields(key, robots, stated_ms, stated_ms), tool=tool))
        return has_time

    def start(self, claim: Claim) -> None:
        live, robots = self.live, claim.assignment.robots
        stated_ms, expected_ms, places = claim.duration_ms, claim.expected_ms, claim.places
        unbroken_ms = min(1, expected_ms) if claim.is_resumable else expected_ms
        fields = self._fields(claim.assignment.key, robots, stated_ms, unbroken_ms)
        if claim.is_resumable:
            hours = live.equipment.hours_of(robots)
            fields["duration_ms"] = hours.end_of(stated_ms) or stated_ms
            fields["expected_ms"] = hours.end_of(expected_ms) or expected_ms
            fields["disturbed"] = fields["expected_ms"] != expected_ms
        for each in claim.batch:
            for _, closer, end_ms in each.work.open_windows():
                if closer == each.operation.id:
                    fields["expires_ms"] = min(fields["expires_ms"], end_ms)
        members = tuple([each.take() for each in claim.batch])
        is_in_oven = bool(robots) and live.cell.robots[robots[0]].batch > 1
        attempt = (Attempt if robots else TimedAttempt)(
            **fields,
            places=places,
            members=members,
            granted=tuple([each for member in members for each in member.granted]),
            is_batch=is_in_oven and batch_kind(claim.operation) is not None,
        )
        self._open(attempt)
        self.idle_robots.difference_update(robots)
        has_spans = any(each.work.task.spans for each in claim.batch)
        if not (robots or stated_ms):
            # Ending it here lets a whole chain of milestones pass in one go.
            succeed(live, attempt, attempt.start_ms)
        if has_spans:
            self.in_spans = live.tasks.reserved_robots()

    def _fields(
        self, key: Key, robots: tuple[str, ...], duration_ms: int, expected_ms: int
    ) -> dict[str, Any]:
        """What every kind of command has. It expires before it could run into a break."""
        live, patience_ms = self.live, to_ms(self.live.settings.command_expiry)
        if live.equipment.has_breaks:
            patience_ms = live.equipment.hours_of(robots).slack_ms(expected_ms, patience_ms)
        return {
            "context": live,
            "command_id": live.commands.next_id(),
            "task": key[0],
            "operation": key[1],
            "participants": [
                Participant(robot=name, boot_id=live.robots[name].link.boot_id or "")
                for name in robots
            ],
            "start_ms": live.clock.now,
            "duration_ms": duration_ms,
            "expected_ms": expected_ms,
            "expires_ms": live.clock.now + patience_ms,
            "ros_offset": live.clock.offset,
        }

    def _open(self, command: OpenCommand) -> None:
        self.live.commands.add(command)
        self.free_robots.difference_update(command.robots)
        self.started.append(command)
