"""Reads the keys that a step for a PLC has, whichever way the PLC is reached."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.modbus_keys import read_registers, with_block
from rulega_ros.formats.yaml.controllers.opcua_keys import read_path, with_login
from rulega_ros.formats.yaml.controllers.plcs import NEEDED, OPTIONAL
from rulega_ros.formats.yaml.controllers.steps import Heartbeat, Registers, Step
from rulega_ros.formats.yaml.controllers.values import key_lines, read_timeout
from rulega_ros.formats.yaml.reader import Reader, split_names
from rulega_ros.formats.yaml.tree import Node

PLC_KEYS = ("inputs", "outputs", "variables", "heartbeat")


def with_plc_keys(reader: Reader, step: Step, fields: Mapping[str, Node], folder: Path) -> Step:
    """Files are named relative to ``folder``."""
    if step.kind == "modbus":
        step = with_block(reader, step, fields)
    else:
        step = with_login(reader, step, fields, folder)
    lines = key_lines(fields.get("inputs"))
    for name in (*NEEDED, "Cancel"):
        if name in lines:
            reader.report(lines[name], f"{name} belongs to the handshake, and cannot be an input")
    if heartbeat := _heartbeat(reader, fields["heartbeat"]) if "heartbeat" in fields else None:
        lines[heartbeat.variable] = fields["heartbeat"].line
    outputs = _outputs(reader, fields["outputs"], lines) if "outputs" in fields else {}
    variables: dict[str, str | Registers] = {
        name: read_registers(reader, name, node, step.block)
        if step.block
        else read_path(reader, name, node)
        for name, node in reader.entries(fields.get("variables"), "variables").items()
    }
    lines |= key_lines(fields.get("variables"))
    return replace(step, heartbeat=heartbeat, outputs=outputs, variables=variables, lines=lines)


def _heartbeat(reader: Reader, node: Node) -> Heartbeat | None:
    """Reads the variable's name, alone or in a map with ``timeout``."""
    fields = {"variable": node}
    if node.kind == "map":
        fields = reader.fields(node, "heartbeat", ("variable", "timeout"), ("variable",))
    if not (name := reader.name(fields.get("variable"), "heartbeat")):
        return None
    if name in (*NEEDED, *OPTIONAL) or name[0].isdigit() or name.lower() in ("true", "false"):
        wanted = "a variable that the PLC's program counts up, such as Heartbeat"
        reader.report(node.line, f"heartbeat is {quote(name)}; it must name {wanted}")
        return None
    usual = Heartbeat(variable=name)
    return replace(usual, timeout_ms=read_timeout(reader, fields) or usual.timeout_ms)


def _outputs(reader: Reader, node: Node, lines: dict[str, int]) -> dict[str, str]:
    """Reads a list of variables, or a map to them from the result's fields. Adds to ``lines``."""
    outputs = {}
    items = split_names(node) or node
    own_lines = key_lines(items) | {each.text: each.line for each in items.children if each.text}
    for field, source in reader.named(items, "outputs").items():
        line = own_lines.get(field, source.line or node.line)
        variable = field if source.is_null else reader.name(source, f"the output {quote(field)}")
        if "${" in field + variable or not field:
            reader.report(line, "outputs must name variables, as in [Peak] or {peak: Data.Peak}")
        elif "." in field:
            example = f"{{{field.rpartition('.')[2]}: {field}}}"
            reader.report(line, f"an output's name must not have a dot; write {example}")
        elif variable:
            outputs[field], lines[variable] = variable, line
    return outputs
