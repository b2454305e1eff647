"""Cell files."""

from __future__ import annotations

from rulega_ros.formats.reader import Reader, split_names
from rulega_ros.formats.text import quote, refusal
from rulega_ros.formats.tree import Node, parse
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.limits import Limits
from rulega_ros.model.validation import cell_mistakes

CELL_KEYS = ("robots", "resources")
ROBOT_KEYS = ("skills", "tool", "tool_change", "dedicated")


def read_cell(text: str, name: str, limits: Limits) -> Cell:
    root, reader = parse(text, name), Reader(f"{name}:")
    if root.kind == "map" and any(key.text == "operations" for key, _ in root.pairs()):
        raise refusal(name, "this is a task file, where a cell file is expected")
    fields = reader.fields(root, "the cell file", CELL_KEYS)
    robots = reader.entries(fields.get("robots"), "robots")
    resources = reader.entries(fields.get("resources"), "resources")
    cell = Cell(
        robots={robot: _robot(reader, robot, node) for robot, node in robots.items()},
        resources={
            resource: reader.count(node, f"resource {quote(resource)}: the capacity", 1)
            for resource, node in resources.items()
        },
    )
    reader.place(root, cell_mistakes(cell, limits))
    reader.finish()
    return cell


def _robot(reader: Reader, name: str, node: Node) -> Robot:
    fields = reader.fields(node, f"robot {quote(name)}", ROBOT_KEYS)
    skills = reader.named(split_names(fields.get("skills")), "skills")
    for skill, value in skills.items():
        if not value.is_null:
            reader.report(value.line, f"skills is a list of names, but {quote(skill)} has a value")
    return Robot(
        skills=frozenset(skills),
        tool=reader.name(fields.get("tool"), "tool"),
        tool_change_ms=reader.time(fields.get("tool_change"), "tool_change"),
        dedicated=reader.flag(fields.get("dedicated"), "dedicated"),
    )
