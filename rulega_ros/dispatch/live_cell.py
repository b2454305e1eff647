"""The owners of the cell's facts, side by side."""

from __future__ import annotations

from rulega_ros.dispatch.clock import TimeOfDay
from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.equipment import Equipment
from rulega_ros.dispatch.execution.commands import Commands
from rulega_ros.dispatch.execution.interlock import Interlock
from rulega_ros.dispatch.journal.outbox import Outbox
from rulega_ros.dispatch.observers.learning import Learning
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.ageing import Ageing
from rulega_ros.dispatch.work.tasks import Tasks
from rulega_ros.model.cell import Cell


class LiveCell(Context):
    """All that the journal keeps is in one of these, and changes only through its methods."""

    def __init__(self, cell: Cell, settings: Settings, time_of_day: TimeOfDay) -> None:
        super().__init__(settings, time_of_day)
        self.equipment = Equipment(self, cell)
        self.robots, self.units = self.equipment.robots, self.equipment.units
        self.tasks = Tasks(self, self.units)
        self.ageing = Ageing(self, self.tasks)
        self.commands = Commands(self, self.equipment, self.tasks)
        self.interlock = Interlock(self, self.robots)
        self.outbox = Outbox(self)
        self.learning: Learning | None = None
        if settings.learn_durations:
            self.learning = Learning(self, self.equipment, self.tasks)

    @property
    def cell(self) -> Cell:
        return self.equipment.cell
