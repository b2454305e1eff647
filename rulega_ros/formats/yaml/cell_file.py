"""Cell files."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from rulega_ros.formats.hours import read_hours
from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import is_sheet, quote, read_bytes, refusal
from rulega_ros.formats.yaml.operation_keys import read_how
from rulega_ros.formats.yaml.products import read_products
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.model.cell import Cell, Robot, Stock
from rulega_ros.model.limits import Limits
from rulega_ros.model.shifts import Hours
from rulega_ros.model.task import Operation
from rulega_ros.model.validation import cell_mistakes

CELL_KEYS = ("robots", "resources", "travel", "stock", "products")
ROBOT_KEYS = (
    *("skills", "tool", "tool_change", "dedicated", "at", "travel", "breaks", "tools"),
    *("changed_by", "batch", "shifts"),
)
STOCK_KEYS = ("level", "capacity", "refill")
REFILL_KEYS = ("duration", "skill", "robots", "at", "uses", "payload")


def read_cell(text: str, name: str, limits: Limits) -> Cell:
    root, reader = parse(text, name), Reader(f"{name}:")
    if root.kind == "map" and any(key.text == "operations" for key, _ in root.pairs()):
        raise refusal(name, "this is a task file, where a cell file is expected")
    fields = reader.fields(root, "the cell file", CELL_KEYS)
    robots = reader.entries(fields.get("robots"), "robots")
    resources = reader.entries(fields.get("resources"), "resources")
    stock = reader.entries(fields.get("stock"), "stock")
    cell = Cell(
        robots={robot: _robot(reader, robot, node, name) for robot, node in robots.items()},
        resources={
            resource: reader.count(node, f"resource {quote(resource)}: the capacity", 1)
            for resource, node in resources.items()
        },
        travel_ms=_travel(reader, fields.get("travel"), name),
        stock={each: _stock(reader, each, node) for each, node in stock.items()},
    )
    if "products" in fields:
        sound = None if cell_mistakes(cell, limits) else cell
        products = read_products(reader, fields["products"], name, sound, limits)
        cell = replace(cell, products=products)
    reader.place(root, cell_mistakes(cell, limits))
    reader.finish()
    return cell


def _robot(reader: Reader, name: str, node: Node, path: str) -> Robot:
    fields = reader.fields(node, f"robot {quote(name)}", ROBOT_KEYS)
    breaks = _hours(reader, fields.get("breaks"), "the break")
    usual_change, changes = _tool_change(reader, fields.get("tool_change"))
    return Robot(
        skills=frozenset(reader.names(fields.get("skills"), "skills")),
        tool=reader.name(fields.get("tool"), "tool"),
        tool_change_ms=usual_change,
        tool_changes_ms=changes,
        changed_by=reader.name(fields.get("changed_by"), "changed_by"),
        batch=reader.count(fields.get("batch"), "batch", 1),
        dedicated=reader.flag(fields.get("dedicated"), "dedicated"),
        at=reader.name(fields.get("at"), "at"),
        travel_ms=_travel(reader, fields.get("travel"), path),
        shifts=_hours(reader, fields.get("shifts"), "the shift"),
        breaks=tuple((each.start_ms, each.end_ms) for each in breaks if each.is_daily),
        time_off=tuple(each for each in breaks if not each.is_daily),
        tools=frozenset(reader.names(fields["tools"], "tools")) if "tools" in fields else None,
    )


def _travel(reader: Reader, node: Node | None, path: str) -> dict[str, dict[str, int]]:
    """A map; or the name of a sheet, counted from the cell file's folder."""
    if node is not None and node.is_text and is_sheet(node.text):
        from rulega_ros.formats.sheets.travel import read_travel
        from rulega_ros.formats.workbooks.opening import read_sheets

        sheet = str(Path(path).parent / node.text)
        return read_travel(list(read_sheets(read_bytes(sheet), sheet)), sheet)
    return {
        origin: {
            place: reader.time(time, f"the travel from {quote(origin)} to {quote(place)}")
            for place, time in reader.entries(row, f"the travel from {quote(origin)}").items()
        }
        for origin, row in reader.entries(node, "travel").items()
    }


def _tool_change(reader: Reader, node: Node | None) -> tuple[int, dict[str, dict[str, int]]]:
    """The time of most changes, and the table of the others."""
    if node is None or node.kind != "map":
        return reader.time(node, "tool_change"), {}
    usual, table = 0, {}
    for old, row in reader.entries(node, "tool_change").items():
        what = f"the change from {quote(old)}"
        if row.kind == "map":
            times = reader.entries(row, what).items()
            table[old] = {new: reader.time(time, f"{what} to {quote(new)}") for new, time in times}
        elif fold(old) == "default":
            usual = reader.time(row, "the default of tool_change")
        else:
            form = "{default: 60, die_a: {die_b: 120}}"
            reader.report(row.line, f"{what} must name the new tool, as in {form}")
    return usual, table


def _hours(reader: Reader, node: Node | None, what: str) -> tuple[Hours, ...]:
    if node is None:
        return ()
    items = node.children if node.kind == "list" else [node]
    for one, other in pairwise(items):
        # Inside [ ], YAML cuts an unquoted Sat,Sun 08:00-12:00 in two, and Sat is then a whole day.
        is_bare = one.kind == other.kind == "plain" and one.line == other.line
        if is_bare and not re.search(r"\d", one.text) and re.match(r"\D.*\d:", other.text):
            joined = f'"{one.text},{other.text}"'[:80]
            advice = f"write {joined} if they share those times, or else put each in quotes"
            reader.report(one.line, f"{what} {one.describe()} is ambiguous: {advice}")
    none: list[Hours] = []
    found = (each for item in items for each in reader.value(item, what, read_hours, none))
    return tuple(dict.fromkeys(found))


def _stock(reader: Reader, name: str, node: Node) -> Stock:
    what = f"stock {quote(name)}"
    if node.is_text and not node.is_null:
        return Stock(level=reader.count(node, f"{what}: the level", 0))
    fields = reader.fields(node, what, STOCK_KEYS)
    level = reader.count(fields.get("level"), "level", 0)
    capacity = reader.count(fields["capacity"], "capacity", level) if "capacity" in fields else None
    refill = None
    if "refill" in fields:
        keys = reader.fields(fields["refill"], f"the refill of {what}", REFILL_KEYS, ("duration",))
        refill = Operation(id="refill", **read_how(reader, keys))
    return Stock(level=level, capacity=capacity, refill=refill)
