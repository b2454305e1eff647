"""Task files."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rulega_ros.formats.lookalikes import note_lookalike_tools
from rulega_ros.formats.moments import is_clock, looks_like_time_of_day
from rulega_ros.formats.numbers import milliseconds
from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import note, refusal
from rulega_ros.formats.yaml.operation_keys import (
    WAY_KEYS,
    read_how,
    read_place,
    read_units,
    read_way,
)
from rulega_ros.formats.yaml.reader import Reader, split_names
from rulega_ros.formats.yaml.result_keys import RESULT_KEYS, read_results
from rulega_ros.formats.yaml.scenario_file import SCENARIO_KEYS
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.model.calendar import has_date
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Operation, Span, Task, Way
from rulega_ros.model.times import show_length
from rulega_ros.model.validation import task_mistakes

TASK_KEYS = ("task", "operations", "priority", "release", "due", "due_at", "holds", "spans")
OPERATION_KEYS = (
    *("id", "duration", "after", "robots", "skill", "tool"),
    *("uses", "repeatable", "payload", "at", "from", "to", "within"),
    *("ways", "crew", "takes", "gives", "resumable", "retries"),
    *RESULT_KEYS,
)
SPAN_KEYS = ("one_robot", "first", "last", "shared", "holds")
_COMMON_KEYS = frozenset(("id", "after", *WAY_KEYS))


def read_task_text(
    text: str,
    name: str,
    cell: Cell | None,
    limits: Limits,
    task_id: str = "",
    *,
    default_id: str = "",
) -> Task:
    """A ``task_id`` replaces the text's own, which may be left out with that or ``default_id``."""
    root = parse(text, name, limits.max_operations)
    keys = {key.text for key in root.children[::2]}
    if (
        root.kind == "map"
        and keys
        and keys <= {"robots", "resources", "travel", "stock", "products"}
    ):
        raise refusal(name, "this is a cell file, where a task file is expected")
    if root.kind == "map" and keys and keys.issubset(SCENARIO_KEYS):
        raise refusal(name, "this is a scenario file, where a task file is expected")
    task = _task(Reader(f"{name}:"), root, cell, limits, task_id, default_id)
    if not task_id:  # An order is answered with its due time, and its copies would fill the log.
        _note_clock_times(root, task, name)
    note_lookalike_tools(task, cell, name)
    return task


def _note_clock_times(root: Node, task: Task, name: str) -> None:
    """``14:00:00`` is a length, but whoever wrote it may have meant two in the afternoon."""
    lengths = {"due": task.due_ms or 0, "release": task.release_ms}
    for key, value in root.pairs():
        if (word := fold(key.text)) in lengths and looks_like_time_of_day(value.text):
            length = show_length(lengths[word])
            message = f"{word} {value.describe()} means {length} after the task is accepted"
            if word == "due":
                message += f'; for a time of day write due_at: "{value.text.removesuffix(":00")}"'
            note(f"{name}:{value.line}", f"{message}. Write it as {length} to avoid this note")


def _task(
    reader: Reader, root: Node, cell: Cell | None, limits: Limits, task_id: str, default_id: str
) -> Task:
    """The task, or every mistake in its form and in its meaning at once."""
    task = read_task_keys(reader, root, "the task file", limits, default_id=task_id or default_id)
    task = replace(task, id=task_id) if task_id else task
    reader.place(root, task_mistakes(task, cell, limits))
    reader.finish()
    return task


def read_task_keys(
    reader: Reader, root: Node, what: str, limits: Limits, *, default_id: str
) -> Task:
    """The task as it is written. The reader gets the mistakes in its form only."""
    required = ("operations",) if default_id else ("task", "operations")
    fields = reader.fields(root, what, TASK_KEYS, required)
    nodes = reader.items(fields.get("operations"), "operations")
    if len(nodes) > limits.max_operations:
        message = f"{len(nodes)} operations; the limit is {limits.max_operations}"
        reader.report(nodes[limits.max_operations].line, message)
        nodes = []
    task = Task(
        id=reader.name(fields.get("task"), "task", default_id or "?"),
        operations=_operations(reader, nodes),
        priority=reader.count(fields.get("priority"), "priority", 0),
        release_ms=reader.time(fields.get("release"), "release"),
        due_ms=reader.value(fields.get("due"), "due", _due, None),
        due_at=reader.value(fields.get("due_at"), "due_at", str.strip, ""),
        holds=read_units(reader, fields.get("holds"), "holds"),
        spans=tuple(_span(reader, node) for node in reader.items(fields.get("spans"), "spans")),
    )
    if not nodes:  # That is reported already; a stand-in lets the other keys be checked.
        task = replace(task, operations=(Operation(id="?", duration_ms=0, robots=0),), spans=())
    return task


def _due(text: str) -> int:
    if is_clock(text) or has_date(text):
        raise ValueError(
            f'is not a length of time; for a time on the clock write due_at: "{text.strip()}", '
            "and for a time after the task is accepted a length such as 90 min"
        )
    return milliseconds(text)


def _operations(reader: Reader, nodes: list[Node]) -> tuple[Operation, ...]:
    rows = [
        reader.fields(node, "an operation", OPERATION_KEYS, _required_of(node)) for node in nodes
    ]
    ids = [reader.name(row.get("id"), "id", f"#{count}") for count, row in enumerate(rows, 1)]
    known = set(ids)
    return tuple(
        Operation(
            id=name,
            after=_after(reader, row.get("after"), known),
            **read_how(reader, row),
            **({} if _COMMON_KEYS.issuperset(row) else _rarer_keys(reader, row)),
        )
        for name, row in zip(ids, rows, strict=True)
    )


def _rarer_keys(reader: Reader, row: dict[str, Node]) -> dict[str, Any]:
    """The keys outside ``_COMMON_KEYS``. Most operations have none, and so are read sooner."""
    return {
        "repeatable": reader.flag(row.get("repeatable"), "repeatable"),
        "from_place": read_place(reader, row.get("from"), "from"),
        "to_place": read_place(reader, row.get("to"), "to"),
        "within": _within(reader, row.get("within")),
        "ways": _ways(reader, row),
        "resumable": reader.flag(row.get("resumable"), "resumable"),
        "retries": reader.count(row["retries"], "retries", 0) if "retries" in row else None,
        **read_results(reader, row),
    }


def _required_of(node: Node) -> tuple[str, ...]:
    """An operation's ways may each bring their own duration."""
    lists = (key for key, value in node.pairs() if value.children) if node.kind == "map" else ()
    has_ways = any(key.text.strip().casefold() == "ways" for key in lists)
    return ("id",) if has_ways else ("id", "duration")


def _ways(reader: Reader, row: dict[str, Node]) -> tuple[Way, ...]:
    ways = []
    for node in reader.items(row.get("ways"), "ways"):
        ways.append(read_way(reader, node))
        if ways[-1].duration_ms is None and "duration" not in row and node.kind == "map":
            reader.report(node.line, "a way has no duration, and its operation has none either")
    return tuple(ways)


def _after(reader: Reader, node: Node | None, ids: set[str]) -> dict[str, int]:
    if node is not None and node.is_text and node.text not in ids:
        node = None if node.is_null else split_names(node)
    waits = reader.named(node, "after")
    return {name: 0 if w.is_null else reader.time(w, "the wait") for name, w in waits.items()}


def _within(reader: Reader, node: Node | None) -> dict[str, int]:
    if node is not None and node.kind != "map":
        wanted = "each predecessor with its seconds, as in {glue: 20}"
        reader.report(node.line, f"within must be a map of {wanted}, but is {node.describe()}")
        return {}
    windows = reader.entries(node, "within")
    return {name: reader.time(most, "the window") for name, most in windows.items()}


def _span(reader: Reader, node: Node) -> Span:
    fields = reader.fields(node, "a span", SPAN_KEYS)
    last = fields.get("last")
    is_list = last is not None and last.kind == "list"
    return Span(
        one_robot=tuple(reader.names(fields.get("one_robot"), "one_robot")),
        first=reader.name(fields.get("first"), "first"),
        last=tuple(reader.names(last, "last")) if is_list else reader.name(last, "last"),
        shared=reader.flag(fields.get("shared"), "shared"),
        holds=read_units(reader, fields.get("holds"), "holds"),
    )
