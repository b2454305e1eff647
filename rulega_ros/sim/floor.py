"""The physical side of a simulated cell: how long work takes, and how partners are coupled."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState
from rulega_ros.model.plan import Assignment, ToolChange
from rulega_ros.model.task import Key
from rulega_ros.sim.agenda import Agenda
from rulega_ros.sim.referee import Referee

Finish = Callable[[CommandState, str], None]
"""Tells a robot how its work has ended, and why."""


@dataclass(kw_only=True, slots=True)
class _Move:
    command: Command
    robots: dict[str, Finish] = field(default_factory=dict)
    start_ms: int = 0
    end_ms: int | None = None
    """Known once every partner has begun: nobody can do a shared move alone."""


class Floor:
    """Carries out the commands that robots begin, and tells the referee."""

    def __init__(self, agenda: Agenda, referee: Referee, *, noise: float, seed: int) -> None:
        self._agenda = agenda
        self._referee = referee
        self._noise = noise
        self._seed = seed
        self._moves: dict[int, _Move] = {}
        self._tries: Counter[Key] = Counter()
        self.on_tool_change: Callable[[ToolChange], None] = lambda change: None
        self.slips: Callable[[Command], bool] = lambda command: False
        """Whether this robot's side of the work fails at the last moment."""

    def begin(self, command: Command, tool: str, finish: Finish) -> None:
        move = self._moves.setdefault(command.command_id, _Move(command=command))
        move.robots[command.robot] = finish
        if command.kind == CommandKind.EXECUTE:
            self._referee.enter(command, tool)
        if len(move.robots) > len(command.partners):
            duration = self._duration(command)
            move.start_ms, move.end_ms = self._agenda.now, self._agenda.now + duration
            self._agenda.after(duration, self._end, move)

    def remaining_ms(self, command_id: int) -> int:
        move = self._moves.get(command_id)
        return move.end_ms - self._agenda.now if move and move.end_ms else 0

    def break_off(self, command: Command, partners_result: CommandState, why: str) -> None:
        """One robot has let go, which ends the move for those who share it."""
        move = self._moves.pop(command.command_id, None)
        for name, finish in move.robots.items() if move else ():
            if name != command.robot:
                finish(partners_result, why)

    def _duration(self, command: Command) -> int:
        if not self._noise or command.kind != CommandKind.EXECUTE:
            return command.duration_ms
        # Drawn from the operation's name, so that policies can be compared on the same luck.
        key = (command.task_id, command.operation_id)
        self._tries[key] += 1
        luck = random.Random(f"{self._seed} {key} {self._tries[key]}").uniform(-1, 1)
        return command.duration_ms + math.trunc(command.duration_ms * self._noise * luck)

    def _end(self, move: _Move) -> None:
        command, now = move.command, self._agenda.now
        if self._moves.get(command.command_id) is not move:
            return
        del self._moves[command.command_id]
        slipped = {name for name in move.robots if self.slips(command)}
        key = (command.task_id, command.operation_id)
        if slipped:
            if len(slipped) < len(move.robots):
                self._referee.spoil(command)
        elif command.kind == CommandKind.EXECUTE:
            self._tries.pop(key, None)
            self._referee.complete(Assignment(*key, move.start_ms, now, tuple(sorted(move.robots))))
        else:
            self.on_tool_change(ToolChange(command.robot, command.tool, move.start_ms, now))
        for name, finish in move.robots.items():
            if name in slipped:
                finish(CommandState.FAILED, "it slipped")
            else:
                finish(CommandState.SUCCEEDED, "")
