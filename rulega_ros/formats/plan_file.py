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
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.times import show_ms
from rulega_ros.model.values import escaped

_PLAN_KEYS = ("operations", "makespan", "lower_bound", "optimal", "schedules", "seconds")
_ROW_KEYS = ("task", "id", "start", "end", "robots")
_COLUMNS = ("Task", "ID", "Start (s)", "End (s)", "Robots")
# An apostrophe is guarded too, so that taking one off always gives the name back.
_FORMULA_START = re.compile(r"\s*[-=+@'＝＋－＠]")
# A spreadsheet set to split at semicolons begins a new cell after each, quoted or not.
_FORMULA_INSIDE = re.compile(r";(?=[\s\"]*[-=+@'＝＋－＠])")


def plan_to_json(plan: Plan) -> dict[str, Any]:
    return {
        "makespan": plan.makespan,
        "lower_bound": plan.lower_bound,
        "optimal": plan.optimal,
        "schedules": plan.schedules,
        "seconds": round(plan.seconds, 4),
        "operations": [
            dict(zip(_ROW_KEYS, (o.task, o.id, o.start, o.end, list(o.robots)), strict=True))
            for o in plan.operations
        ],
    }


def plan_to_csv(plan: Plan) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    sheet = csv.writer(text)
    sheet.writerow(_COLUMNS)
    for each in plan.operations:
        robots = io.StringIO()
        csv.writer(robots, lineterminator="").writerow(each.robots)
        times = (show_ms(time).removesuffix(" s") for time in (each.start_ms, each.end_ms))
        sheet.writerow([guarded(each.task), guarded(each.id), *times, guarded(robots.getvalue())])
    return text.getvalue().encode("utf-8-sig")


def read_plan_text(text: str, name: str) -> Plan:
    return _plan(Reader(f"{name}:"), parse(text, name))


def read_plan_table(data: bytes, name: str) -> Plan:
    from rulega_ros.formats.sheets.opening import read_sheets

    wanted = [fold(column) for column in _COLUMNS]
    for sheet in read_sheets(data, name):
        for index, (_, header) in enumerate(sheet.rows):
            titles = [fold(title) for title in header]
            if set(wanted) <= set(titles):
                columns = [titles.index(title) for title in wanted]
                rows = [_row(line, cells, columns) for line, cells in sheet.rows[index + 1 :]]
                keys = [Node("plain", 1, "operations"), Node("list", 1, "", rows)]
                return _plan(Reader(sheet.place_prefix), Node("map", 1, "", keys))
    raise refusal(name, f"no header with the columns {', '.join(_COLUMNS)}")


def guarded(text: str) -> str:
    """A cell that runs no formula in a spreadsheet, and moves no cursor in a terminal."""
    text = _FORMULA_INSIDE.sub(";'", escaped(text))
    return "'" + text if _FORMULA_START.match(text) else text


def _row(line: int, cells: list[str], columns: list[int]) -> Node:
    texts = [cells[column] if column < len(cells) else "" for column in columns]
    values = [Node("quoted", line, text.removeprefix("'").replace(";'", ";")) for text in texts]
    robots = next(csv.reader([values[-1].text.replace("\n", ",")], skipinitialspace=True))
    values[-1] = Node("list", line, "", [Node("quoted", line, robot) for robot in robots])
    pairs = zip((Node("plain", line, key) for key in _ROW_KEYS), values, strict=True)
    return Node("map", line, "", [node for pair in pairs for node in pair])


def _plan(reader: Reader, root: Node) -> Plan:
    fields = reader.fields(root, "the plan", _PLAN_KEYS, required=("operations",))
    nodes = reader.items(fields.get("operations"), "operations")
    plan = Plan(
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
    fields = reader.fields(node, "an operation", _ROW_KEYS, required=_ROW_KEYS[:-1])
    robots = fields.get("robots")
    listed = [robots] if robots and robots.is_text else reader.items(robots, "robots")
    return Assignment(
        task=reader.name(fields.get("task"), "task"),
        id=reader.name(fields.get("id"), "id"),
        start_ms=reader.time(fields.get("start"), "start"),
        end_ms=reader.time(fields.get("end"), "end"),
        robots=tuple(reader.name(robot, "each of robots") for robot in listed),
    )
