"""Tasks and cells as the text of their files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from rulega_ros.formats.hours import show_hours
from rulega_ros.model.cell import Cell, Product, Robot, Stock
from rulega_ros.model.shifts import Hours
from rulega_ros.model.task import Operation, Place, Span, Task, Way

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
            "tool_change": _tool_change(robot),
            "changed_by": robot.changed_by and _text(robot.changed_by),
            "batch": "" if robot.batch == 1 else str(robot.batch),
            "tools": "" if robot.tools is None else _names(sorted(robot.tools)),
            "shifts": _hours(robot.shifts),
            "breaks": _hours([*(Hours(*each) for each in robot.breaks), *robot.time_off]),
            "travel": _map({_text(at): _row(row) for at, row in robot.travel_ms.items()}),
        }
        lines.append(f"  {_text(name)}: {_map({k: v for k, v in keys.items() if v}) or '{}'}")
    lines += [f"resources: {_units(cell.resources)}"] if cell.resources else []
    if cell.stock:
        lines += ["stock:", *(f"  {_text(n)}: {_stock(each)}" for n, each in cell.stock.items())]
    if cell.travel_ms:
        lines += [
            "travel:",
            *(f"  {_text(at)}: {_row(row)}" for at, row in cell.travel_ms.items()),
        ]
    if cell.products:
        lines.append("products:")
        for name, product in cell.products.items():
            lines += [f"  {_text(name)}:", *(f"    {line}" for line in _product(product))]
    return "\n".join(lines) + "\n"


def _product(product: Product) -> list[str]:
    """Its task is written in place, so that the cell needs no other file."""
    keeps = [f"keeps: {_units(product.keeps)}"] if product.keeps else []
    return [*keeps, "task:", *(f"  {line}" for line in write_task(product.task).splitlines())]


def _tool_change(robot: Robot) -> str:
    usual = _seconds(robot.tool_change_ms) if robot.tool_change_ms else ""
    rows = {_text(old): _row(row) for old, row in robot.tool_changes_ms.items()}
    return _map(({"default": usual} if usual else {}) | rows) if rows else usual


def _hours(hours: Sequence[Hours]) -> str:
    return _names(map(show_hours, hours)) if hours else ""


def _stock(stock: Stock) -> str:
    keys = {"level": str(stock.level)}
    if stock.capacity is not None:
        keys["capacity"] = str(stock.capacity)
    if stock.refill:
        keys["refill"] = _map({k: v for k, v in _keys_of(stock.refill).items() if v and k != "id"})
    return _map(keys)


def _row(times: Mapping[str, int]) -> str:
    return _times(times) or "{}"


def _operation(operation: Operation) -> str:
    return _map({key: value for key, value in _keys_of(operation).items() if value})


def _keys_of(operation: Operation) -> dict[str, str]:
    """The text of each key. That of a key with its default value is empty."""
    ways = operation.ways
    is_timed = operation.duration_ms or not ways or any(way.duration_ms is None for way in ways)
    return {
        "id": _text(operation.id),
        "duration": _duration(operation.duration_ms) if is_timed else "",
        "after": _after(operation.after),
        "robots": "" if operation.robots == 1 or operation.crew else str(operation.robots),
        "crew": _names(operation.crew) if operation.crew else "",
        "skill": operation.skill and _text(operation.skill),
        "tool": operation.tool and _text(operation.tool),
        "uses": _units(operation.uses),
        "takes": _units(operation.takes),
        "gives": _units(operation.gives),
        "resumable": "true" if operation.resumable else "",
        "retries": "" if operation.retries is None else str(operation.retries),
        "repeatable": "true" if operation.repeatable else "",
        "at": _place(operation.at),
        "from": _place(operation.from_place),
        "to": _place(operation.to_place),
        "within": _times(operation.within),
        "outcomes": _map({_text(name): str(p) for name, p in operation.outcomes.items()}),
        "when": _map({_text(name): _names(each) for name, each in operation.when.items()}),
        "back_to": operation.back_to and _text(operation.back_to),
        "at_most": "" if operation.at_most == 1 else str(operation.at_most),
        "otherwise": operation.otherwise and _text(operation.otherwise),
        "scraps": "true" if operation.scraps else "",
        "results_of": _names(operation.results_of) if operation.results_of else "",
        "payload": _payload(operation.payload),
        "ways": "[" + ", ".join(map(_way, ways)) + "]" if ways else "",
    }


def _way(way: Way) -> str:
    """Unlike an operation's, an empty key is written: it takes the operation's own away."""
    counts = {"uses": way.uses, "takes": way.takes, "gives": way.gives}
    names = {"skill": way.skill, "tool": way.tool}
    keys = {
        "duration": None if way.duration_ms is None else _duration(way.duration_ms),
        "robots": None if way.robots is None else str(way.robots),
        "crew": None if way.crew is None else _names(way.crew),
        **{key: _text(name) for key, name in names.items() if name is not None},
        **{key: _units(units) or "{}" for key, units in counts.items() if units is not None},
        "at": _place(way.at) if way.at else None,
        "payload": None if way.payload is None else _payload(way.payload) or "{}",
    }
    return _map({key: value for key, value in keys.items() if value}) or "{}"


def _duration(duration: int | Mapping[str, int]) -> str:
    return _seconds(duration) if isinstance(duration, int) else _times(duration)


def _payload(payload: str) -> str:
    """As tagged text, it comes back to the byte, whatever its spacing and depth."""
    return payload and "!json " + _text(payload)


def _place(place: Place) -> str:
    if isinstance(place, str):
        return place and _text(place)
    return _map({"operation": _text(place.operation)})


def _span(span: Span) -> str:
    listed = span.one_robot
    last = _names(span.lasts) if len(span.lasts) > 1 else _text(span.last)
    keys = {
        "one_robot": _names(listed) if listed else "",
        "first": "" if (span.first,) == listed[:1] else _text(span.first),
        "last": "" if span.lasts == listed[-1:] else last,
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
