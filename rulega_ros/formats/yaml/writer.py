"""Tasks and cells as the text of their files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from rulega_ros.model.breaks import DAY_MS, Break, show_clock
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Place, Span, Task

_NEEDS_ESCAPE = re.compile('["\\\\\x00-\x1f\x7f-\xa0\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]')


def write_task(task: Task) -> str:
    keys = {
        "task": _text(task.id),
        "priority": str(task.priority or ""),
        "release": _seconds(task.release_ms) if task.release_ms else "",
        "due": "" if task.due_ms is None else _seconds(task.due_ms),
        "due_at": task.due_at and _text(task.due_at),
        "holds": _units(task.holds),
    }
    lines = [f"{key}: {value}" for key, value in keys.items() if value]
    lines += ["operations:", *(f"  - {_operation(each)}" for each in task.operations)]
    if task.spans:
        lines += ["spans:", *(f"  - {_span(each)}" for each in task.spans)]
    return "\n".join(lines) + "\n"


def write_cell(cell: Cell) -> str:
    lines = ["robots:"]
    for name, robot in cell.robots.items():
        keys = {
            "skills": _names(sorted(robot.skills)) if robot.skills else "",
            "at": _place(robot.at),
            "dedicated": "true" if robot.dedicated else "",
            "tool": robot.tool and _text(robot.tool),
            "tool_change": _seconds(robot.tool_change_ms) if robot.tool_change_ms else "",
            "tools": "" if robot.tools is None else _names(sorted(robot.tools)),
            "breaks": _names(map(_break, robot.breaks)) if robot.breaks else "",
            "travel": _map({_text(at): _row(row) for at, row in robot.travel_ms.items()}),
        }
        lines.append(f"  {_text(name)}: {_map({k: v for k, v in keys.items() if v}) or '{}'}")
    lines += [f"resources: {_units(cell.resources)}"] if cell.resources else []
    if cell.travel_ms:
        lines += [
            "travel:",
            *(f"  {_text(at)}: {_row(row)}" for at, row in cell.travel_ms.items()),
        ]
    return "\n".join(lines) + "\n"


def _break(rest: Break) -> str:
    start, end = rest
    return f"{show_clock(start)}-{'24:00' if end == DAY_MS else show_clock(end)}"


def _row(times: Mapping[str, int]) -> str:
    return _times(times) or "{}"


def _operation(operation: Operation) -> str:
    duration = operation.duration_ms
    keys = {
        "id": _text(operation.id),
        "duration": _seconds(duration) if isinstance(duration, int) else _times(duration),
        "after": _after(operation.after),
        "robots": "" if operation.robots == 1 else str(operation.robots),
        "skill": operation.skill and _text(operation.skill),
        "tool": operation.tool and _text(operation.tool),
        "uses": _units(operation.uses),
        "repeatable": "true" if operation.repeatable else "",
        "at": _place(operation.at),
        "from": _place(operation.from_place),
        "to": _place(operation.to_place),
        "within": _times(operation.within),
        # As tagged text, the payload comes back to the byte, whatever its spacing and depth.
        "payload": operation.payload and "!json " + _text(operation.payload),
    }
    return _map({key: value for key, value in keys.items() if value})


def _place(place: Place) -> str:
    if isinstance(place, str):
        return place and _text(place)
    return _map({"operation": _text(place.operation)})


def _span(span: Span) -> str:
    listed = span.one_robot
    keys = {
        "one_robot": _names(listed) if listed else "",
        "first": "" if (span.first,) == listed[:1] else _text(span.first),
        "last": "" if (span.last,) == listed[-1:] else _text(span.last),
        "shared": "true" if span.shared else "",
        "holds": _units(span.holds),
    }
    return _map({key: value for key, value in keys.items() if value})


def _after(after: Mapping[str, int]) -> str:
    if not after or any(after.values()):
        return _times(after)
    return _names(after)


def _names(names: Iterable[str]) -> str:
    return "[" + ", ".join(map(_text, names)) + "]"


def _times(times: Mapping[str, int]) -> str:
    return _map({_text(name): _seconds(time) for name, time in times.items()})


def _units(units: Mapping[str, int]) -> str:
    return _map({_text(name): str(count) for name, count in units.items()})


def _map(entries: Mapping[str, str]) -> str:
    inside = ", ".join(f"{key}: {value}" for key, value in entries.items())
    return inside and "{" + inside + "}"


def _seconds(milliseconds: int) -> str:
    return f"{milliseconds / 1000:.3f}".rstrip("0").rstrip(".")


def _text(text: str) -> str:
    return '"' + _NEEDS_ESCAPE.sub(_escape, text) + '"'


def _escape(found: re.Match[str]) -> str:
    return "\\" + found[0] if found[0] in '"\\' else f"\\u{ord(found[0]):04x}"
