"""The physical side of a simulated cell: how long work takes, and how partners are coupled."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState
from rulega_ros.model.findings import Finding, as_detail
from rulega_ros.model.plan import Assignment, Move, Refill, ToolChange
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Key
from rulega_ros.sim.agenda import Agenda
from rulega_ros.sim.equipment.outcomes import OutcomeDraws
from rulega_ros.sim.referee.floor_rules import attended_machine, places_told
from rulega_ros.sim.referee.referee import Referee

Finish = Callable[[CommandState, str], None]
"""Tells a robot how its work has ended, and why."""


@dataclass(kw_only=True, slots=True)
class _Job:
    command: Command
    robots: dict[str, Finish] = field(default_factory=dict)
    origin: str = ""
    start_ms: int = 0
    end_ms: int | None = None
    """Known once every partner has begun: nobody can do a shared job alone."""
    is_stalled: bool = False


def luck_of(seed: int, key: Key, attempt: int) -> float:
    """From -1 to 1. It goes by the operation's name, so policies are compared on the same luck."""
    return random.Random(f"{seed} {key} {attempt}").uniform(-1, 1)


class Floor:
    """Carries out the commands that robots begin, and tells the referee."""

    def __init__(self, agenda: Agenda, referee: Referee, scenario: Scenario, seed: int) -> None:
        self._agenda = agenda
        self._referee = referee
        self._noise, self.draws = scenario.duration_noise, OutcomeDraws(seed, scenario.outcomes)
        self._seed = seed
        self._jobs: dict[int, _Job] = {}
        self._tries: Counter[Key] = Counter()
        self.on_tool_change: Callable[[ToolChange], None] = lambda change: None
        self.on_move: Callable[[Move], None] = lambda move: None
        self.on_refill: Callable[[Refill], None] = lambda refill: None
        self.garbles: Callable[[Command, str], str] = lambda command, detail: detail
        """What a robot reports in place of its finding."""
        self.reported_level: Callable[[Command, str], object] = lambda command, stock: None
        """The ``level`` that a refill of this stock reports, if any."""
        self.names_members: Callable[[], bool] = lambda: True
        """If not, a batch's results go by position."""
        self.slips: Callable[[Command], bool] = lambda command: False
        """Whether this robot's side of the work fails at the last moment."""
        self.true_ms: Callable[[Command, str], int] = lambda command, origin: command.duration_ms
        """What a command takes before noise. A move's origin comes with it."""

    def begin(self, command: Command, tool: str, finish: Finish, late_ms: int = 0) -> None:
        """``late_ms`` is how long the work waited in a server, beyond its controller's reach."""
        job = self._jobs.setdefault(command.command_id, _Job(command=command))
        job.robots[command.robot] = finish
        if _is_operation(command):
            self._referee.enter(command, tool, late_ms)
        else:
            job.command = command if command.kind != CommandKind.EXECUTE else job.command
            job.origin = self._referee.floor.robot_places[command.robot]
            self._referee.prepare(command, late_ms)
        if len(job.robots) > len(command.partners):
            duration = self._duration(command, job.origin)
            job.start_ms, job.end_ms = self._agenda.now, self._agenda.now + duration
            self._agenda.after(duration, self._end, job)

    def remaining_ms(self, command_id: int) -> int:
        job = self._jobs.get(command_id)
        return max(0, job.end_ms - self._agenda.now) if job and job.end_ms else 0

    def lacks_partner(self, command: Command) -> bool:
        job = self._jobs.get(command.command_id)
        return job is not None and job.end_ms is None

    def stall(self, command: Command) -> None:
        """The work does not end until it is broken off."""
        self._jobs[command.command_id].is_stalled = True

    def break_off(self, command: Command, partners_result: CommandState, why: str) -> None:
        """One robot has let go, which ends the job for those who share it."""
        job = self._jobs.get(command.command_id)
        if job and command.robot in job.robots:
            del self._jobs[command.command_id]
            for name, finish in job.robots.items():
                if name != command.robot:
                    finish(partners_result, why)

    def _duration(self, command: Command, origin: str) -> int:
        usual = self.true_ms(command, origin)
        if not (self._noise and _is_operation(command)):
            return usual
        key = (command.task_id, command.operation_id)
        self._tries[key] += 1
        luck = luck_of(self._seed, key, self._tries[key])
        product = self._referee.products.get(command.task_id)
        form = product and product.form(command.operation_id)
        # The command for resumable work has its breaks in it.
        work_ms = form.duration_on((command.robot,)) if form and form.resumable else usual
        return usual + math.trunc(min(usual, work_ms) * self._noise * luck)

    def _end(self, job: _Job) -> None:
        command, now = job.command, self._agenda.now
        if self._jobs.get(command.command_id) is not job or job.is_stalled:
            return
        del self._jobs[command.command_id]
        slipped = {name for name in job.robots if self.slips(command)}
        detail = ""
        if slipped:
            if len(slipped) < len(job.robots):
                self._referee.spoil(command)
        elif _is_operation(command):
            detail = self._complete(job)
        elif command.kind == CommandKind.MOVE:
            self._referee.arrive(job.robots, command)
            self.on_move(
                Move(command.robot, job.origin, places_told(command)[1], job.start_ms, now)
            )
        else:
            times = job.start_ms, now
            self.on_tool_change(ToolChange(command.robot, command.tool, *times, *command.partners))
        for name, finish in job.robots.items():
            if name in slipped:
                finish(CommandState.FAILED, "it slipped")
            else:
                finish(CommandState.SUCCEEDED, detail)

    def _complete(self, job: _Job) -> str:
        """Returns the detail that its robots report."""
        command, referee, now = job.command, self._referee, self._agenda.now
        self._tries.pop((command.task_id, command.operation_id), None)
        robots, findings = referee.crew_of(command.command_id, job.robots), []
        stock = referee.orders.refilled_by(command.task_id)
        level = self.reported_level(command, stock) if stock else None
        for key in referee.keys_of(command):
            finding = self._find(key) if level is None else Finding(values={"level": level})
            findings.append(finding)
            referee.complete(Assignment(*key, job.start_ms, now, robots), finding)
        referee.arrive(job.robots, command)
        if stock:
            self.on_refill(Refill(stock, job.start_ms, now, robots))
        if not any(each.outcome or each.values for each in findings):
            return ""
        if not (findings[1:] and self.names_members()):
            findings = [replace(each, task="", operation="") for each in findings]
        detail = as_detail(Finding(batch=tuple(findings)) if findings[1:] else findings[0])
        return detail if stock else self.garbles(command, detail)

    def _find(self, key: Key) -> Finding:
        """An operation whose values some other needs reads the time, which no two rounds share."""
        product = self._referee.products.get(key[0])
        operations = product.operations if product else {}
        is_quoted = any(key[1] in each.results_of for each in operations.values())
        return Finding(
            task=key[0],
            operation=key[1],
            outcome=self.draws.draw(key[0], operations[key[1]]) if operations else "",
            values={"reading": self._agenda.now} if is_quoted else {},
        )


def _is_operation(command: Command) -> bool:
    return command.kind == CommandKind.EXECUTE and not attended_machine(command)
