"""Gathers what the steps of a controllers file say of each PLC."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.steps import (
    PLC_KINDS,
    Heartbeat,
    Login,
    Registers,
    RobotSteps,
    ServerKey,
    Step,
)
from rulega_ros.formats.yaml.reader import Reader

NEEDED = ("Ready", "Request", "Accepted", "Result", "Finished")
OPTIONAL = ("Job", "Cancel")
BLOCK = ("Request", "Cancel", "Ready", "Accepted", "Result", "Finished", "Heartbeat")
"""Over Modbus, the holding registers from a step's ``register`` on."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Plc:
    """One handshake: an OPC UA node, or a block of Modbus registers."""

    kind: str
    address: str
    node: str
    """The node's id, or where the block is."""
    login: Login = field(default_factory=Login)
    heartbeat: Heartbeat | None = None
    block: Registers | None = None
    variables: Mapping[str, str | Registers] = field(default_factory=dict)
    """Those that the plant has under another name, or in another place."""
    inputs: frozenset[str] = frozenset()
    outputs: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return f"{self.node} at {self.address}"

    @property
    def needed(self) -> list[str]:
        """The variables without which it gets no work."""
        pulse = [self.heartbeat.variable] if self.heartbeat else []
        renamed = [name for name in OPTIONAL if name in self.variables]
        return list(dict.fromkeys((*NEEDED, *pulse, *renamed, *sorted(self.outputs))))

    @property
    def names(self) -> list[str]:
        """All the variables that it may have to read or write."""
        return list(dict.fromkeys((*self.needed, *OPTIONAL, *sorted(self.inputs))))

    def whereabouts(self, name: str) -> str:
        """Where the variable is looked for."""
        if self.block:
            return f"{name} in register {self.registers()[name].address}"
        return str(self.variables.get(name, name))

    def registers(self) -> dict[str, Registers]:
        """Where a Modbus PLC has each variable that is in use."""
        assert self.block
        first = self.block.address
        usual = {name: replace(self.block, address=first + n) for n, name in enumerate(BLOCK)}
        places = {**usual, **self.variables}
        return {name: at for name in self.names if isinstance(at := places.get(name), Registers)}


def plcs_of(robots: Mapping[str, RobotSteps]) -> dict[ServerKey, Plc]:
    """What one step says of a PLC holds for all its steps. The step that is further up counts."""
    plcs: dict[ServerKey, Plc] = {}
    for step in _plc_steps(robots):
        new = Plc(kind=step.kind, address=step.address, node=step.type, block=step.block)
        known = plcs.get(step.server_key, new)
        plcs[step.server_key] = replace(
            known,
            login=step.login if known.login == Login() else known.login,
            heartbeat=known.heartbeat or step.heartbeat,
            variables={**step.variables, **known.variables},
            inputs=known.inputs.union(step.content.content),
            outputs=known.outputs.union(step.outputs.values()),
        )
    return plcs


def check_plcs(reader: Reader, robots: Mapping[str, RobotSteps]) -> None:
    """Whether the steps of each PLC agree, and each variable has a place of its own."""
    plcs = plcs_of(robots)
    lines: dict[ServerKey, dict[str, int]] = {key: {} for key in plcs}
    for step in _plc_steps(robots):
        plc = plcs[step.server_key]
        if step.heartbeat and step.heartbeat != plc.heartbeat:
            reader.report(step.line, f"{step.type} has another heartbeat earlier in this file")
        for name, place in step.variables.items():
            if place != plc.variables[name]:
                advice = "each handshake needs a node or a register of its own"
                message = f"{step.type} has another {quote(name)} earlier in this file; {advice}"
                reader.report(step.lines[name], message)
        lines[step.server_key] = {
            **dict.fromkeys(plc.names, step.line),
            **lines[step.server_key],
            **{
                n: at
                for n, at in step.lines.items()
                if n in step.variables or n not in plc.variables
            },
        }
    taken: dict[tuple[str, int, int], tuple[Plc, str]] = {}
    for key, plc in plcs.items():
        for name in sorted(plc.variables.keys() - plc.names):
            uses = f"{', '.join((*NEEDED, *OPTIONAL))}, the heartbeat, an input or an output"
            reader.report(lines[key][name], f"the variable {quote(name)} is none of {uses}")
        if plc.block:
            _check_registers(reader, plc, lines[key], taken)


def warnings_about(robots: Mapping[str, RobotSteps]) -> list[tuple[int, str]]:
    """What the file allows but should not have, each with its line."""
    lines = {step.server_key: step.line for step in reversed(_plc_steps(robots))}
    risk = "has no heartbeat, so it will look healthy while it is in STOP"
    return sorted(
        (lines[key], f"the PLC {plc.name} {risk}; add heartbeat: VARIABLE")
        for key, plc in plcs_of(robots).items()
        if not plc.heartbeat
    )


def _check_registers(
    reader: Reader,
    plc: Plc,
    lines: Mapping[str, int],
    taken: dict[tuple[str, int, int], tuple[Plc, str]],
) -> None:
    """``taken`` has the user of each register so far. Handshakes may share a few variables."""
    registers = plc.registers()
    pulse = [plc.heartbeat.variable] if plc.heartbeat else []
    shareable = {"Ready", *pulse, *plc.outputs} - plc.inputs
    for name in plc.names:
        if name not in registers and (name != "Job" or name in plc.inputs):
            example = f"variables: {{{name}: {{register: 110, type: float32}}}}"
            reader.report(lines[name], f"{quote(name)} has no register; add {example}")
    for name, place in sorted(registers.items(), key=lambda each: each[0] in plc.variables):
        for address in place.addresses:
            owner, other = taken.setdefault((plc.address, place.unit, address), (plc, name))
            is_shared = owner is not plc and name in shareable and name not in owner.inputs
            if (owner, other) != (plc, name) and not (is_shared and name == other):
                whose = "" if owner is plc else f" of the handshake at {owner.node}"
                message = f"{quote(name)} is in register {address}, as is {quote(other)}{whose}"
                reader.report(lines[name], message)
                break


def _plc_steps(robots: Mapping[str, RobotSteps]) -> list[Step]:
    steps = (step for each in robots.values() for step in each.all() if step.kind in PLC_KINDS)
    return sorted(steps, key=lambda step: step.line)
