"""Names that are different, but were probably meant to be the same."""

from __future__ import annotations

from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import note, quote
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Task

_MOST_NOTES = 5


def note_lookalike_tools(task: Task, cell: Cell | None, name: str) -> None:
    """Tools are declared nowhere, so a slip in one would only show as a needless tool change."""
    mounted = [robot.tool for robot in cell.robots.values()] if cell else []
    for robot in cell.robots.values() if cell else ():
        mounted += (tool for old, row in robot.tool_changes_ms.items() for tool in (old, *row))
    asked = [operation.tool for operation in task.operations]
    asked += (way.tool for operation in task.operations for way in operation.ways if way.tool)
    spellings: dict[str, list[str]] = {}
    for tool in dict.fromkeys([*mounted, *asked]):
        spellings.setdefault(fold(tool).rstrip("."), []).append(tool)
    for tools in [each for each in spellings.values() if len(each) > 1][:_MOST_NOTES]:
        pair = " and ".join(map(quote, tools[:2]))
        note(
            name, f"{pair} are different tools; if they are the same tool, spell them the same way"
        )
