"""One robot as the scheduler knows it: whether it can take work, its tool and its place."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.protocol.robot_link import RobotChanged, RobotLink
from rulega_ros.model.snapshot import Presence

_NEWS = {
    Presence.AVAILABLE: "is available",
    Presence.UNAVAILABLE: "has gone out of service",
    Presence.FAULT: "has a fault",
    Presence.SILENT: "has fallen silent",
}


class Downtime(NamedTuple):
    """A time for which an operator has taken a robot out of service."""

    from_ms: int
    until_ms: int | None
    task: str = ""
    """The one whose product was left in it."""


@dataclass(slots=True)
class ServiceChanged(Event):
    """What a robot reports has changed, or whether an operator has it out of service."""

    robot: KnownRobot
    news: str
    """Empty if its ``presence`` is as it was."""


@dataclass(slots=True)
class ToolSwapped(RobotChanged):
    """The robot names another tool, and no command asked for that."""

    news: str


@dataclass(slots=True)
class OutageChanged(RobotChanged):
    """A robot that is out of service now comes back at another time."""

    news: str


@dataclass(kw_only=True, slots=True, eq=False)
class KnownRobot:
    context: Context = field(repr=False)
    name: str
    link: RobotLink
    tool: str
    told_tool: str = ""
    """The tool that its last status named."""
    lost_tool: bool = False
    """A change was broken off, so no tool that it names is believed until another succeeds."""
    place: str = ""
    """Where its last command that had a place left it. Empty until that has succeeded."""
    reported: Presence = Presence.UNHEARD
    presence: Presence = Presence.UNHEARD
    """As ``reported``, but never available while it ``is_out`` or is hung in a command."""
    detail: str = ""
    downtimes: tuple[Downtime, ...] = ()
    is_out: bool = False

    def back_at(self) -> int | None:
        """When an outage ends, if that is known and is all that keeps the robot from work."""
        if not self.is_out or self.link.is_hung or self.reported != Presence.AVAILABLE:
            return None
        back_ms = self.context.clock.now
        for each in sorted(self.downtimes, key=lambda each: each.from_ms):
            if each.from_ms <= back_ms:
                if each.until_ms is None:
                    return None
                back_ms = max(back_ms, each.until_ms)
        return back_ms

    def report(self, presence: Presence, detail: str | None = None) -> None:
        """Take what the robot says of itself, or that it has fallen silent."""
        if detail is not None:
            self.detail = detail
        if presence != self.reported or self.presence != self._presence():
            self.reported = presence
            self._settle_presence()

    def hear_tool(self, tool: str, *, is_commanded: bool) -> None:
        self.told_tool = tool
        if tool not in ("", self.tool) and not self.lost_tool:
            self.tool = tool
            if is_commanded:
                self.context.emit(RobotChanged(self.name))
            else:
                news = f"robot {self.name} reports the tool {tool}"
                self.context.emit(ToolSwapped(self.name, news))

    def mount(self, tool: str) -> None:
        """A change to this tool has succeeded. A tool that the robot names counts for more."""
        self.tool, self.lost_tool = self.told_tool or tool, False
        self.context.emit(RobotChanged(self.name))

    def lose_tool(self) -> None:
        self.tool, self.lost_tool = "", True
        self.context.emit(RobotChanged(self.name))

    def set_place(self, place: str) -> None:
        """It is empty while the robot is on its way, and wherever else it is not known."""
        self.place = place
        self.context.emit(RobotChanged(self.name))

    def write_off(self, command_id: int, *, still_in: int | None = None) -> None:
        self.link.write_off(command_id, still_in=still_in)
        if still_in is not None:
            self._settle_presence()

    def set_downtimes(self, downtimes: Iterable[Downtime]) -> None:
        before, self.downtimes = self.downtimes, tuple(downtimes)
        if self.is_out and before != self.downtimes:
            self.context.emit(OutageChanged(self.name, f"the outage of {self.name} has changed"))
        else:
            self.context.emit(RobotChanged(self.name))

    def notice_downtimes(self) -> list[int]:
        """Let outages begin and end. Returns the times at which the others will."""
        now = self.context.clock.now
        left = tuple(e for e in self.downtimes if e.until_ms is None or e.until_ms > now)
        if left != self.downtimes:
            self.downtimes = left
            self.context.emit(RobotChanged(self.name))
        if self.is_out != any(each.from_ms <= now for each in left):
            self.is_out = not self.is_out
            self._settle_presence()
        times = (time for each in left for time in (each.from_ms, each.until_ms))
        return [time for time in times if time is not None and time > now]

    def _presence(self) -> Presence:
        if self.reported == Presence.AVAILABLE and (self.is_out or self.link.is_hung):
            return Presence.UNAVAILABLE
        return self.reported

    def _settle_presence(self) -> None:
        before, self.presence, news = self.presence, self._presence(), ""
        if self.presence != before:
            news = f"robot {self.name} {_NEWS[self.presence]}"
            if self.detail and self.reported in (Presence.FAULT, Presence.UNAVAILABLE):
                news += f": {self.detail}"
            is_back = self.presence == Presence.AVAILABLE
            self.context.log.tell("info" if is_back else "warning", news)
        self.context.emit(ServiceChanged(self, news))
