"""Plans as JSON and as CSV."""

from __future__ import annotations

import csv
import io
import re
from typing import Any

from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import refusal
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.model.plan import Assignment, Plan, Refill, ToolChange
from rulega_ros.model.times import show_ms
from rulega_ros.model.values import escaped

_PLAN_KEYS = (
    *("operations", "makespan", "lower_bound", "optimal", "schedules", "seconds"),
    *("refills", "tool_changes"),
)
_REFILL_KEYS = ("stock", "start", "end", "robots")
_CHANGE_KEYS = ("robot", "tool", "start", "end", "by")
_ROW_KEYS = ("task", "id", "start", "end", "robots")
_COLUMNS = ("Task", "ID", "Start (s)", "End (s)", "Robots")
_MORE_COLUMNS = ("Way", "Stock", "Tool")
"""Only a plan with ways, refills or attended changes has these. The last two tell such rows."""
# An apostrophe is guarded too, so that taking one off always gives the name back.
_FORMULA_START = re.compile(r"\s*[-=+@'＝＋－＠]")
# A spreadsheet set to split at semicolons begins a new cell after each, quoted or not.
_FORMULA_INSIDE = re.compile(r";(?=[\s\"]*[-=+@'＝＋－＠])")


def plan_to_json(plan: Plan, *, has_stock: bool = False) -> dict[str, Any]:
    """For a cell that ``has_stock``, ``refills`` is there even if it is empty."""
    document: dict[str, Any] = {
        "makespan": plan.makespan,
        "lower_bound": plan.lower_bound,
        "optimal": plan.optimal,
        "schedules": plan.schedules,
        "seconds": round(plan.seconds, 4),
        "operations": [
            dict(zip(_ROW_KEYS, (o.task, o.id, o.start, o.end, list(o.robots)), strict=True))
            | ({} if o.way is None else {"way": o.way})
            for o in plan.operations
        ],
    }
    if plan.refills or has_stock:
        refills = ((r.stock, r.start, r.end, list(r.robots)) for r in plan.refills)
        document["refills"] = [dict(zip(_REFILL_KEYS, each, strict=True)) for each in refills]
    if attended := [each for each in plan.tool_changes if each.by]:
        changes = ((c.robot, c.tool, c.start_ms / 1000, c.end_ms / 1000, c.by) for c in attended)
        document["tool_changes"] = [dict(zip(_CHANGE_KEYS, each, strict=True)) for each in changes]
    return document


def plan_to_csv(plan: Plan) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    rows = [
        _cells(o.task, o.id, o, o.robots, way="" if o.way is None else str(o.way))
        for o in plan.operations
    ]
    rows += (_cells("", "refill", each, each.robots, stock=each.stock) for each in plan.refills)
    attended = (each for each in plan.tool_changes if each.by)
    rows += (_cells("", "tool change", c, (c.robot, c.by), tool=c.tool) for c in attended)
    has_more = any(any(row[len(_COLUMNS) :]) for row in rows)
    header = (*_COLUMNS, *_MORE_COLUMNS) if has_more else _COLUMNS
    text = io.StringIO()
    csv.writer(text).writerows([header, *(row[: len(header)] for row in rows)])
    return text.getvalue().encode("utf-8-sig")


def _cells(
    task: str,
    name: str,
    work: Assignment | Refill | ToolChange,
    robots: tuple[str, ...],
    way: str = "",
    stock: str = "",
    tool: str = "",
) -> list[str]:
    listed = io.StringIO()
    csv.writer(listed, lineterminator="").writerow(robots)
    times = (show_ms(time).removesuffix(" s") for time in (work.start_ms, work.end_ms))
    more = listed.getvalue(), way, stock, tool
    return [guarded(task), guarded(name), *times, *map(guarded, more)]


def read_plan_text(text: str, name: str) -> Plan:
    return _plan(Reader(f"{name}:"), parse(text, name))


def read_plan_table(data: bytes, name: str) -> Plan:
    from rulega_ros.formats.workbooks.opening import read_sheets

    wanted, more = ([fold(title) for title in each] for each in (_COLUMNS, _MORE_COLUMNS))
    for sheet in read_sheets(data, name):
        for index, (_, header) in enumerate(sheet.rows):
            titles = [fold(title) for title in header]
            if set(wanted) <= set(titles):
                keys = zip((*_ROW_KEYS, "way", "stock", "tool"), wanted + more, strict=True)
                columns = {key: titles.index(title) for key, title in keys if title in titles}
                lists: dict[str, list[Node]] = {"operations": [], "refills": [], "tool_changes": []}
                for line, cells in sheet.rows[index + 1 :]:
                    kind, row = _row(line, cells, columns)
                    lists[kind].append(row)
                root = _map(1, {kind: Node("list", 1, "", rows) for kind, rows in lists.items()})
                return _plan(Reader(sheet.place_prefix), root)
    raise refusal(name, f"no header with the columns {', '.join(_COLUMNS)}")


def guarded(text: str) -> str:
    """A cell that runs no formula in a spreadsheet, and moves no cursor in a terminal."""
    text = _FORMULA_INSIDE.sub(";'", escaped(text))
    return "'" + text if _FORMULA_START.match(text) else text


def _row(line: int, cells: list[str], columns: dict[str, int]) -> tuple[str, Node]:
    """The list of a JSON plan that a row belongs to, and the row as it would be there."""
    texts = {key: cells[column] if column < len(cells) else "" for key, column in columns.items()}
    texts = {key: text.removeprefix("'").replace(";'", ";") for key, text in texts.items()}
    values = {key: Node("quoted", line, text) for key, text in texts.items()}
    names = next(csv.reader([texts["robots"].replace("\n", ",")], skipinitialspace=True))
    robots = [Node("quoted", line, name) for name in names]
    values["robots"] = Node("list", line, "", robots)
    values |= zip(("robot", "by"), robots, strict=False)
    kind = "operations"
    keys: tuple[str, ...] = (*_ROW_KEYS, "way")
    if not texts["task"] and texts.get("stock"):
        kind, keys = "refills", _REFILL_KEYS
    elif not texts["task"] and texts.get("tool"):
        kind, keys = "tool_changes", _CHANGE_KEYS
    return kind, _map(line, {key: values[key] for key in keys if key in values})


def _map(line: int, values: dict[str, Node]) -> Node:
    pairs = ((Node("plain", line, key), value) for key, value in values.items())
    return Node("map", line, "", [node for pair in pairs for node in pair])


def _plan(reader: Reader, root: Node) -> Plan:
    fields = reader.fields(root, "the plan", _PLAN_KEYS, required=("operations",))
    nodes = reader.items(fields.get("operations"), "operations")
    refills = reader.items(fields.get("refills"), "refills")
    changes = reader.items(fields.get("tool_changes"), "tool_changes")
    plan = Plan(
        refills=tuple(_refill(reader, node) for node in refills),
        tool_changes=tuple(_change(reader, node) for node in changes),
        operations=tuple(_assignment(reader, node) for node in nodes),
        lower_bound_ms=reader.time(fields.get("lower_bound"), "lower_bound"),
        optimal=reader.flag(fields.get("optimal"), "optimal"),
        schedules=reader.count(fields.get("schedules"), "schedules", 0),
        seconds=reader.time(fields.get("seconds"), "seconds") / 1000,
    )
    stated = reader.time(fields.get("makespan"), "makespan")
    reader.finish()
    if "makespan" in fields and stated != plan.makespan_ms:
        message = f"makespan is {show_ms(stated)}, but the last end is {show_ms(plan.makespan_ms)}"
        reader.report(fields["makespan"].line, message)
        reader.finish()
    return plan


def _assignment(reader: Reader, node: Node) -> Assignment:
    fields = reader.fields(node, "an operation", (*_ROW_KEYS, "way"), required=_ROW_KEYS[:-1])
    return Assignment(
        task=reader.name(fields.get("task"), "task"),
        id=reader.name(fields.get("id"), "id"),
        start_ms=reader.time(fields.get("start"), "start"),
        end_ms=reader.time(fields.get("end"), "end"),
        robots=_robots(reader, fields.get("robots")),
        way=reader.count(fields["way"], "way", 0) if "way" in fields else None,
    )


def _refill(reader: Reader, node: Node) -> Refill:
    fields = reader.fields(node, "a refill", _REFILL_KEYS, required=_REFILL_KEYS[:-1])
    return Refill(
        stock=reader.name(fields.get("stock"), "stock"),
        start_ms=reader.time(fields.get("start"), "start"),
        end_ms=reader.time(fields.get("end"), "end"),
        robots=_robots(reader, fields.get("robots")),
    )


def _change(reader: Reader, node: Node) -> ToolChange:
    fields = reader.fields(node, "a tool change", _CHANGE_KEYS, required=_CHANGE_KEYS[:-1])
    return ToolChange(
        robot=reader.name(fields.get("robot"), "robot"),
        tool=reader.name(fields.get("tool"), "tool"),
        start_ms=reader.time(fields.get("start"), "start"),
        end_ms=reader.time(fields.get("end"), "end"),
        by=reader.name(fields.get("by"), "by"),
    )


def _robots(reader: Reader, node: Node | None) -> tuple[str, ...]:
    listed = [node] if node and node.is_text else reader.items(node, "robots")
    return tuple(reader.name(robot, "each of robots") for robot in listed)
