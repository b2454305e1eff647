"""One adapter's process, whose robots start together, die together and take turns."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from rulega_ros.adapter.turns import Turns
from rulega_ros.sim.agenda import Agenda


class Member(NamedTuple):
    start: Callable[[Turns], None]
    die: Callable[[bool], None]
    """It is told whether the power was cut, which loses what its ledger had not synced."""
    is_in_exclusive_step: Callable[[], bool]
    """As its device has it, whatever the adapter believes."""


class AdapterProcess:
    """With ``is_shared``, its robots have a step that only one of them may be in at a time."""

    def __init__(self, agenda: Agenda, *, is_shared: bool = False) -> None:
        self.is_shared, self.power_cuts = is_shared, 0
        self.members: list[Member] = []
        self._agenda, self._is_alive = agenda, False
        agenda.after(0, self._start)

    def kill(self, down_ms: int, *, is_power_cut: bool = False) -> bool:
        """It is started again on its ledgers. False if it is down already."""
        if not self._is_alive:
            return False
        self._is_alive = False
        self.power_cuts += is_power_cut
        for member in self.members:
            member.die(is_power_cut)
        self._agenda.after(down_ms, self._start)
        return True

    def robots_in_exclusive_step(self) -> int:
        return sum(member.is_in_exclusive_step() for member in self.members)

    def _start(self) -> None:
        self._is_alive, turns = True, Turns()
        for member in self.members:
            if self._is_alive:
                member.start(turns)
