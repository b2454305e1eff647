"""The owners of the cell's facts, side by side."""

from __future__ import annotations

from rulega_ros.dispatch.clock import LocalTime
from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.equipment import Equipment
from rulega_ros.dispatch.execution.commands import Commands
from rulega_ros.dispatch.execution.interlock import Interlock
from rulega_ros.dispatch.journal.outbox import Outbox
from rulega_ros.dispatch.observers.learning import Learning
from rulega_ros.dispatch.orders.orders import Orders
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.ageing import Ageing
from rulega_ros.dispatch.work.names import Names
from rulega_ros.dispatch.work.tasks import Tasks
from rulega_ros.model.cell import Cell

_ROOM_FOR_NUMBER = 16


class LiveCell(Context):
    """All that the journal keeps is in one of these, and changes only through its methods."""

    def __init__(self, cell: Cell, settings: Settings, local_time: LocalTime) -> None:
        super().__init__(settings, local_time)
        self.equipment = Equipment(self, cell)
        self.robots, self.units = self.equipment.robots, self.equipment.units
        self.stocks = self.equipment.stocks
        self.tasks = Tasks(self, self.units)
        self.orders = Orders(self, self.tasks)
        self.names = Names(self.tasks.open, self.orders.open)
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

    @property
    def can_lock(self) -> bool:
        """Whether the open work rests on the very order and times of the plan."""
        return bool(self.tasks.routed) or self.equipment.has_process_keys

    def new_task_id(self, stem: str) -> str:
        """For the next task, which the scheduler opens by itself."""
        longest = self.settings.limits.max_name_length - _ROOM_FOR_NUMBER
        return self.names.unused(stem[-max(1, longest) :], self.tasks.accepted + 1)
