"""The cell file as it is now, and as it was when each command was sent."""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.dispatch.protocol import Command, CommandKind
from rulega_ros.model.cell import Cell


class Editions:
    def __init__(self, cell: Cell) -> None:
        self.now = cell
        self._last_id = 0
        self._earlier: list[tuple[int, Cell]] = []
        """Each with the id of the last command that was sent under it."""

    def add(self, cell: Cell) -> None:
        self._earlier.append((self._last_id, self.now))
        self.now = cell

    def note_sent(self, commands: Iterable[Command]) -> None:
        for each in commands:
            if each.kind != CommandKind.CANCEL:
                self._last_id = max(self._last_id, each.command_id)

    def of(self, command: Command) -> Cell:
        for last_id, cell in self._earlier:
            if command.command_id <= last_id:
                return cell
        return self.now
