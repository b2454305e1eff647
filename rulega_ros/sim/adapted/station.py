"""Draws the devices behind one adapted robot, and the steps by which the adapter calls them."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from rulega_ros.dispatch.protocol import Command
from rulega_ros.formats.yaml.controllers.steps import (
    DEFAULT,
    Heartbeat,
    Procedure,
    RobotSteps,
    Step,
)
from rulega_ros.formats.yaml.controllers.templates import Template
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.model.cell import Cell
from rulega_ros.sim.adapted.device import Device
from rulega_ros.sim.adapted.gauge import WORK, with_measurements, with_questions
from rulega_ros.sim.adapted.hand import Hand, Sensor, Valve
from rulega_ros.sim.adapted.machine import Machine
from rulega_ros.sim.adapted.plc import SimulatedPlc
from rulega_ros.sim.adapted.ros_servers import RecoveryService, SimulatedAction, SimulatedService
from rulega_ros.sim.adapted.worker import SIGN_OFF, Worker
from rulega_ros.sim.agenda import Agenda

KINDS = ("action", "service", "opcua", "manual")
SEQUENCE = "steps"
"""In place of a kind of step: a grip, a ``publish``, a ``wait``, and then the work."""
_NOTHING = Value(0, {})
_RECOVER = Step(kind="service", line=0, address="recover", content=_NOTHING)
_INSTRUCTION = Value(0, Template.parse("Do ${operation}"))
_GOAL = Value(0, {"program": Value(0, Template.parse("${tables.programs[skill]}"))})
_OUTPUTS = {name: name for name in ("size", "reading", "sizes", "readings")}
_SENSOR_TIMEOUT_MS = 1000


class Station:
    """One procedure serves all of the robot's commands. With a gauge, operations have findings."""

    def __init__(
        self,
        agenda: Agenda,
        rng: random.Random,
        machine: Machine,
        hand: Hand,
        object_to: Callable[[str], None],
    ) -> None:
        self.devices: dict[str, Device] = {}
        """By address."""
        self._agenda, self._rng, self._machine, self._hand = agenda, rng, machine, hand
        self._object_to = object_to

    def set_up(self, cell: Cell, name: str, kind: str, *, exclusive: str) -> RobotSteps:
        """``exclusive`` is for the grip of a sequence."""
        travel = cell.travel_of(name)
        longest_way_ms = max((travel.time("", place) or 0 for place in travel.legs), default=0)
        if kind == SEQUENCE:
            plain = self._sequence(longest_way_ms, exclusive)
        else:
            plain = Procedure(line=0, steps=(self._step(kind, longest_way_ms),))
        operations = {DEFAULT: plain}
        if self._machine.gauge and kind == "manual":
            operations = self._with_forms(plain)
        elif self._machine.gauge:
            operations[DEFAULT] = with_measurements(plain, is_batch=cell.robots[name].batch > 1)
        tables = {"programs": {each: f"{each}.prg" for each in ("", *cell.robots[name].skills)}}
        return RobotSteps(
            line=0, operations=operations, change_tool=plain, move=plain, tables=tables
        )

    def _check_goal(self, goal: Any, command: Command) -> None:
        if goal != {"program": f"{command.skill}.prg"}:
            self._object_to(f"is sent the goal {goal} for the skill {command.skill!r}")

    def _with_forms(self, procedure: Procedure) -> dict[str, Procedure]:
        """Where a second step follows, the answers must outlast a restart of the adapter."""
        if self._rng.random() < 0.5:
            steps = (*procedure.steps, replace(procedure.steps[0], id=SIGN_OFF))
            procedure = replace(procedure, steps=steps)
        return {
            DEFAULT: with_questions(procedure, asks_outcome=False),
            "test": with_questions(procedure, asks_outcome=True),
        }

    def _sequence(self, longest_way_ms: int, exclusive: str) -> Procedure:
        agenda, rng, machine, hand = self._agenda, self._rng, self._machine, self._hand
        machine.on_start, machine.on_clear = partial(hand.note, "work"), hand.empty
        work = self._step(rng.choice(("action", "service")), longest_way_ms)
        grip_kind = rng.choice(("action", "service"))
        server_class = SimulatedAction if grip_kind == "action" else SimulatedService
        self.devices["grip"] = server_class("grip", agenda, hand)
        self.devices["sensor"] = sensor = Sensor(agenda, hand)
        self.devices["valve"] = Valve(agenda, hand, sensor)
        step = partial(Step, line=0, content=_NOTHING)
        steps = (
            step(kind=grip_kind, address="grip", exclusive=exclusive),
            step(kind="publish", address="valve"),
            step(kind="wait", address="sensor", timeout_ms=_SENSOR_TIMEOUT_MS),
            replace(work, recover=None, timeout_ms=0),
        )
        return Procedure(line=0, steps=steps, timeout_ms=work.timeout_ms, recover=work.recover)

    def _step(self, kind: str, longest_way_ms: int) -> Step:
        agenda, rng, machine = self._agenda, self._rng, self._machine
        slacks_ms = (9000, 25_000) if machine.gauge else (3000, 8000)  # A process is slower.
        timeout_ms = rng.choice((0, 0, *(longest_way_ms + each for each in slacks_ms)))
        step = Step(
            kind=kind, line=0, id=WORK, address="work", content=_NOTHING, timeout_ms=timeout_ms
        )
        if kind == "manual":
            self.devices["work"] = Worker(agenda, machine)
            return replace(step, content=_INSTRUCTION)
        if kind == "opcua":
            heartbeat = rng.choice((None, Heartbeat(variable="Heartbeat")))
            self.devices["work"] = plc = SimulatedPlc(agenda, machine, heartbeat)
            plc.retains = rng.random() < 0.5
            step = replace(step, outputs=_OUTPUTS if machine.gauge else {})
        else:
            server_class = SimulatedAction if kind == "action" else SimulatedService
            self.devices["work"] = server = server_class("work", agenda, machine)
            chance, server.on_goal = rng.random(), self._check_goal
            server.lingers, server.tells_clear = chance < 0.5, 0.25 < chance < 0.75
            step = replace(step, content=_GOAL)
        if rng.random() < 0.4:
            return step
        self.devices["recover"] = RecoveryService("recover", agenda, machine)
        recover = Procedure(line=0, steps=(replace(_RECOVER, timeout_ms=timeout_ms),))
        return replace(step, recover=recover)
