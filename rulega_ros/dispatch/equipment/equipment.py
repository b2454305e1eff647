"""The cell's robots, units and stock, and the cell file as planned downtime changes it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.hours import WorkingHours
from rulega_ros.dispatch.equipment.robot import Downtime, KnownRobot
from rulega_ros.dispatch.equipment.stock import Stocks
from rulega_ros.dispatch.equipment.units import Units
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.protocol.robot_link import RobotChanged, RobotLink
from rulega_ros.model.breaks import DAY_MS, Break
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.process_keys import has_process_keys
from rulega_ros.model.snapshot import Presence


@dataclass(slots=True)
class CellChanged(Event):
    """``Equipment.cell`` is another one."""

    news: str


@dataclass(slots=True)
class CellReloaded(CellChanged):
    """So is ``Equipment.stated_cell``."""


@dataclass(slots=True)
class RobotRemoved(RobotChanged):
    """It is no longer in the cell file."""


class Equipment:
    """``cell`` is ``stated_cell``, with the downtime that is to come among its robots' breaks."""

    def __init__(self, context: Context, cell: Cell) -> None:
        self._context = context
        self._planned_breaks: dict[str, tuple[Break, ...]] = {}
        self._set_cell(cell)
        self._robots = {name: self._new_robot(name, each) for name, each in cell.robots.items()}
        self.robots: Mapping[str, KnownRobot] = self._robots
        self.units = Units(context, cell.resources)
        self.stocks = Stocks(context, cell.stock)

    def hours_of(self, robots: Iterable[str]) -> WorkingHours:
        stated = map(self.cell.robots.__getitem__, robots if self.has_breaks else ())
        return WorkingHours(self._context.clock, stated)

    def travels(self, robot: str) -> bool:
        """Whether it is sent moves."""
        return robot in self._travellers

    def restore(self, robot: KnownRobot) -> None:
        self._robots[robot.name] = robot

    def notice_silences(self) -> Iterator[int]:
        """Mark who has fallen silent, and yield when each of the others would."""
        clock, timeout_ms = self._context.clock, self._context.settings.timeout_ms
        for robot in self._robots.values():
            if robot.presence != Presence.SILENT:
                deadline = max(robot.link.heard_ms, clock.listening_since) + timeout_ms
                if clock.now > deadline:
                    robot.report(Presence.SILENT)
                else:
                    yield deadline + 1

    def set_downtimes(self, robot: KnownRobot, downtimes: Iterable[Downtime]) -> None:
        robot.set_downtimes(downtimes)
        self.notice_downtimes()

    def notice_downtimes(self) -> list[int]:
        """Let outages begin and end. Returns the times at which the others will."""
        wakes, breaks = [], {}
        for robot in self._robots.values():
            if robot.downtimes or robot.is_out:
                wakes += robot.notice_downtimes()
                if ahead := tuple(self._as_breaks(robot.downtimes)):
                    breaks[robot.name] = ahead
        if breaks != self._planned_breaks:
            self._planned_breaks = breaks
            self._set_cell(self.stated_cell)
            self._context.emit(CellChanged("the planned outages have changed"))
        return wakes

    def reload(self, cell: Cell) -> None:
        """Take up a changed cell file. The caller has seen that the open work fits it."""
        before = dict(self._robots)
        self._robots.clear()
        for name, stated in cell.robots.items():
            if robot := before.pop(name, None):
                robot.set_place(self._place_in(cell, robot))
            else:
                # It has a whole timeout in which to be heard.
                robot = self._new_robot(name, stated, heard_ms=self._context.clock.now)
                self._context.emit(RobotChanged(name))
            self._robots[name] = robot
        for name in before:
            self._context.emit(RobotRemoved(name))
        self.units.resize(cell.resources)
        self.stocks.restate(cell.stock)
        self._set_cell(cell)
        self._context.emit(CellReloaded("the cell file was read again"))

    def _new_robot(self, name: str, stated: Robot, heard_ms: int = 0) -> KnownRobot:
        link = RobotLink(context=self._context, robot=name, heard_ms=heard_ms)
        return KnownRobot(
            context=self._context, name=name, link=link, tool=stated.tool, place=stated.at
        )

    def _place_in(self, cell: Cell, robot: KnownRobot) -> str:
        """Where the robot is in a changed cell. If that is not known, it is sent a move."""
        stated, travel = cell.robots[robot.name], cell.travel_of(robot.name)
        if stated.dedicated or not (self.travels(robot.name) and travel):
            return stated.at
        has_new_home = robot.place == self.stated_cell.robots[robot.name].at != stated.at
        return "" if has_new_home or robot.place not in travel.legs else robot.place

    def _set_cell(self, stated: Cell) -> None:
        self.stated_cell = self.cell = stated
        if self._planned_breaks:
            robots = {
                name: replace(robot, breaks=robot.breaks + self._planned_breaks.get(name, ()))
                for name, robot in stated.robots.items()
            }
            self.cell = replace(stated, robots=robots)
        self.has_breaks = any(robot.has_hours for robot in self.cell.robots.values())
        self.has_process_keys, self.has_travel = has_process_keys(stated), stated.has_travel
        self._travellers = {
            name
            for name, robot in stated.robots.items()
            if not robot.dedicated and stated.travel_of(name)
        }

    def _as_breaks(self, downtimes: Iterable[Downtime]) -> Iterator[Break]:
        """So that no work is planned, or begun, that would run into an outage.

        A break comes every day, so it is cut short of covering the present, or most of a day.
        """
        today, now = self._context.clock.time_of_day(), self._context.clock.now
        for start_ms, end_ms, _ in downtimes:
            if today is not None and now < start_ms < now + DAY_MS:
                length = min(DAY_MS // 2, DAY_MS if end_ms is None else end_ms - start_ms)
                length = length if start_ms + length < now + DAY_MS else 1
                start = (today + start_ms - now) % DAY_MS
                yield start, (start + length) % DAY_MS
