"""Whether a controllers file is sound in itself, and fits a cell's robots."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.steps import (
    DEFAULT,
    HELPING,
    Procedure,
    RobotSteps,
    paths_in,
)
from rulega_ros.formats.yaml.controllers.templates import OF_FILE, Path, as_written
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.model.cell import Cell

_OF_OTHER_COMMANDS = {"change_tool": ("tool", "duration"), "move": ("to", "payload", "duration")}


def check_templates(reader: Reader, robots: Mapping[str, RobotSteps]) -> None:
    """A tool change and a move belong to no operation, and ``ready`` to no command."""
    for steps in robots.values():
        for key, known in _OF_OTHER_COMMANDS.items():
            for line, path in _paths(getattr(steps, key)):
                is_place = path[0] != "payload" or path[1:2] in ((), ("places",))
                if path[0] not in (*known, *OF_FILE) or not is_place:
                    names = " and ".join(name for name in known if name != "payload")
                    reader.report(line, f"{key} has no ${{{as_written(path)}}}; it knows {names}")
        for line, path in paths_in(steps.ready.parts if steps.ready else []):
            if path[0] != "tables":
                reader.report(line, f"ready has no ${{{as_written(path)}}}; it knows only tables")


def check_in_cell(reader: Reader, robots: Mapping[str, RobotSteps], cell: Cell) -> None:
    helping_skills = {robot.changed_by for robot in cell.robots.values()}
    for name, steps in robots.items():
        if name not in cell.robots:
            reader.report(steps.line, _unknown("robot", name, cell.robots))
            continue
        skills = cell.robots[name].skills
        for skill in sorted(skills):
            if not (steps.for_helping if skill in helping_skills else steps.for_skill)(skill):
                reader.report(steps.line, unserved(name, skill))
        keys = {DEFAULT, *skills, *([HELPING] if skills & helping_skills else [])}
        for skill, procedure in steps.operations.items():
            if skill not in keys:
                reader.report(procedure.line, _unknown(f"skill of {quote(name)}:", skill, skills))
            for line, path in _paths(procedure):
                if path[0] == "granted" and path[1:] and path[1] not in cell.resources:
                    reader.report(line, _unknown("resource", path[1], cell.resources))


def _paths(procedure: Procedure | None) -> Iterator[tuple[int, Path]]:
    for each in procedure.with_recoveries() if procedure else ():
        yield from paths_in(each.parts)


def unserved(robot: str, skill: str) -> str:
    work = f"the skill {quote(skill)}" if skill else "operations with no skill"
    return (
        f"there is no step for {work} of robot {quote(robot)}; add it, or {DEFAULT}, to its "
        "operations"
    )


def _unknown(what: str, name: str, known: Iterable[str]) -> str:
    names = sorted(known)
    meant = nearest(name, names)
    hint = f"did you mean {meant!r}?" if meant else f"the cell has {', '.join(names) or 'none'}"
    return f"unknown {what} {quote(name)} ({hint})"
