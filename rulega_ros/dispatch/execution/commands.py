"""The commands that are out, and the ids that have been used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.equipment import Equipment, RobotRemoved
from rulega_ros.dispatch.equipment.robot import ServiceChanged
from rulega_ros.dispatch.execution.interlock import Paused
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    CommandChanged,
    Member,
    OpenCommand,
    Participant,
    Setup,
    ToolSetup,
)
from rulega_ros.dispatch.work.tasks import Tasks


class Closing(Enum):
    """Why a command is no longer open."""

    SUCCEEDED = auto()
    FAILED = auto()
    """Or it was cancelled. Either way its work is not done."""
    RESOLVED = auto()
    """An operator has said how it stands."""


@dataclass(slots=True)
class CommandOpened(CommandChanged):
    pass


@dataclass(slots=True)
class CommandClosed(CommandChanged):
    closing: Closing
    news: str
    """What went wrong, or the operator's answer."""


@dataclass(slots=True)
class MemberDropped(CommandChanged):
    """It is about to leave its batch."""

    member: Member
    news: str


class Commands:
    """``open`` is by id, the oldest first."""

    def __init__(self, context: Context, equipment: Equipment, tasks: Tasks) -> None:
        self._context, self._equipment, self._tasks = context, equipment, tasks
        self._open: dict[int, OpenCommand] = {}
        self.open: Mapping[int, OpenCommand] = self._open
        self.last_id = 0
        context.events.subscribe(Paused, self._disturb_all)
        context.events.subscribe(ServiceChanged, self._disturb_robots)

    def of_robot(self, robot: str) -> list[tuple[OpenCommand, Participant]]:
        return [
            (command, each)
            for command in self._open.values()
            for each in command.participants
            if each.robot == robot
        ]

    def busy_robots(self) -> dict[str, OpenCommand]:
        """Partners stay together until all have ended; a stopped robot stays until it is clear.

        A machine also stays until its helper is clear, who may have stopped inside it.
        """
        busy = {}
        for command in self._open.values():
            is_running = command.is_running
            for each in command.participants:
                if is_running or not (each.is_clear or each.orphaned):
                    busy[each.robot] = command
                    if isinstance(command, ToolSetup):
                        busy[command.robot] = command
        return busy

    @property
    def are_all_in_doubt(self) -> bool:
        """Nothing is known to be under way."""
        return all(command.doubt for command in self._open.values())

    def note_id(self, command_id: int) -> None:
        """A robot or the journal knows this id, so it is never used again."""
        self.last_id = max(self.last_id, command_id)

    def next_id(self) -> int:
        self.last_id += 1
        return self.last_id

    def add(self, command: OpenCommand) -> None:
        self._open[command.command_id] = command
        if isinstance(command, Attempt):
            for member in command.members:
                self._tasks[member.task].send_out(member.operation, command)
                self._equipment.stocks.claim_room(self.gives_of(member))
        if command.places.to_place:
            for name in filter(self._equipment.travels, command.robots):
                self._equipment.robots[name].set_place("")
        self._context.emit(CommandOpened(command))

    def restore(self, command: OpenCommand) -> None:
        self._open[command.command_id] = command
        if isinstance(command, Attempt):
            for member in command.members:
                self._tasks[member.task].restore_attempt(member.operation, command)

    def gives_of(self, member: Member) -> Mapping[str, int]:
        return self._tasks[member.task].in_way(member.operation, member.way).gives

    def drop_member(self, batch: Attempt, member: Member, news: str) -> None:
        """An operator has settled one member of a batch that is in doubt. Others remain."""
        self._let_go(member)
        self._context.emit(MemberDropped(batch, member, news))
        batch.drop(member)

    def close(self, command: OpenCommand, closing: Closing, news: str = "") -> None:
        """Free its robots, units and room. What follows for its work is up to the caller."""
        del self._open[command.command_id]
        for member in command.members if isinstance(command, Attempt) else ():
            self._let_go(member)
        place = command.places.to_place
        if place and all(each.state == CommandState.SUCCEEDED for each in command.participants):
            for name in filter(self._equipment.travels, command.robots):
                if self._is_latest(command, name):
                    self._equipment.robots[name].set_place(place)
        self._context.emit(CommandClosed(command, closing, news))

    def discard(self, setup: Setup) -> None:
        """Forget a restored setup, and with it its robots that are no longer in the cell file."""
        del self._open[setup.command_id]
        self._context.emit(CommandChanged(setup))
        for name in setup.robots:
            if name not in self._equipment.robots:
                self._context.emit(RobotRemoved(name))
            elif name == setup.robot:
                self._equipment.robots[name].lose_tool()

    def _let_go(self, member: Member) -> None:
        self._tasks[member.task].take_back(member.operation)
        self._equipment.units.release(member.granted)
        self._equipment.stocks.release_room(self.gives_of(member))

    def _is_latest(self, command: OpenCommand, robot: str) -> bool:
        """A robot that seemed clear of work in doubt may have been sent elsewhere since."""
        later = (each for number, each in self._open.items() if number > command.command_id)
        has_gone_on = self._equipment.robots[robot].link.echoed[0] > command.command_id
        return not has_gone_on and all(robot not in each.robots for each in later)

    def _disturb_all(self, _: Paused) -> None:
        for command in self._open.values():
            command.disturb()

    def _disturb_robots(self, event: ServiceChanged) -> None:
        for command, _ in self.of_robot(event.robot.name):
            command.disturb()
