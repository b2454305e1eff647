"""Cell files."""

from __future__ import annotations

import re
from pathlib import Path

from rulega_ros.formats.numbers import time_of_day
from rulega_ros.formats.text import is_sheet, quote, read_bytes, refusal
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.model.breaks import Break
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.limits import Limits
from rulega_ros.model.validation import cell_mistakes

CELL_KEYS = ("robots", "resources", "travel")
ROBOT_KEYS = ("skills", "tool", "tool_change", "dedicated", "at", "travel", "breaks", "tools")


def read_cell(text: str, name: str, limits: Limits) -> Cell:
    root, reader = parse(text, name), Reader(f"{name}:")
    if root.kind == "map" and any(key.text == "operations" for key, _ in root.pairs()):
        raise refusal(name, "this is a task file, where a cell file is expected")
    fields = reader.fields(root, "the cell file", CELL_KEYS)
    robots = reader.entries(fields.get("robots"), "robots")
    resources = reader.entries(fields.get("resources"), "resources")
    cell = Cell(
        robots={robot: _robot(reader, robot, node, name) for robot, node in robots.items()},
        resources={
            resource: reader.count(node, f"resource {quote(resource)}: the capacity", 1)
            for resource, node in resources.items()
        },
        travel_ms=_travel(reader, fields.get("travel"), name),
    )
    reader.place(root, cell_mistakes(cell, limits))
    reader.finish()
    return cell


def _robot(reader: Reader, name: str, node: Node, path: str) -> Robot:
    fields = reader.fields(node, f"robot {quote(name)}", ROBOT_KEYS)
    breaks = reader.names(fields.get("breaks"), "breaks")
    return Robot(
        skills=frozenset(reader.names(fields.get("skills"), "skills")),
        tool=reader.name(fields.get("tool"), "tool"),
        tool_change_ms=reader.time(fields.get("tool_change"), "tool_change"),
        dedicated=reader.flag(fields.get("dedicated"), "dedicated"),
        at=reader.name(fields.get("at"), "at"),
        travel_ms=_travel(reader, fields.get("travel"), path),
        breaks=tuple(
            reader.value(Node("plain", fields["breaks"].line, text), "the break", _break, (0, 1))
            for text in breaks
        ),
        tools=frozenset(reader.names(fields["tools"], "tools")) if "tools" in fields else None,
    )


def _travel(reader: Reader, node: Node | None, path: str) -> dict[str, dict[str, int]]:
    """A map; or the name of a sheet, counted from the cell file's folder."""
    if node is not None and node.is_text and is_sheet(node.text):
        from rulega_ros.formats.sheets.opening import read_sheets
        from rulega_ros.formats.sheets.travel import read_travel

        sheet = str(Path(path).parent / node.text)
        return read_travel(list(read_sheets(read_bytes(sheet), sheet)), sheet)
    return {
        origin: {
            place: reader.time(time, f"the travel from {quote(origin)} to {quote(place)}")
            for place, time in reader.entries(row, f"the travel from {quote(origin)}").items()
        }
        for origin, row in reader.entries(node, "travel").items()
    }


def _break(text: str) -> Break:
    try:
        start, end = map(time_of_day, re.split("[-–—]", text))
    except ValueError:
        raise ValueError("must be two times of day, as in 12:00-12:30") from None
    return start, end
