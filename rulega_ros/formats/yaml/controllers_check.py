"""Whether a controllers file fits a cell and its tasks."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers_file import DEFAULT, Heartbeat, RobotSteps, ServerKey, Step
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.templates import Unfilled, template_values
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Task

Rehearsal = Callable[[Step, Mapping[str, Any]], Iterable[tuple[int, str]]]
"""Builds what a step would send, and gives each mistake with its line."""

_OF_OTHER_COMMANDS = {"change_tool": ("tool", "duration"), "move": ("to", "payload", "duration")}


def check_templates(reader: Reader, robots: Mapping[str, RobotSteps]) -> None:
    """A tool change and a move belong to no operation, so they know less."""
    for steps in robots.values():
        for key, known in _OF_OTHER_COMMANDS.items():
            for line, path in _paths(getattr(steps, key)):
                is_place = path[0] != "payload" or path[1:2] in ((), ("places",))
                if path[0] not in known or not is_place:
                    names = " and ".join(name for name in known if name != "payload")
                    reader.report(line, f"{key} has no ${{{'.'.join(path)}}}; it knows {names}")


def heartbeats_of(robots: Mapping[str, RobotSteps]) -> dict[ServerKey, Heartbeat]:
    """Each PLC's heartbeat. One step that gives it is enough for all the steps of that node."""
    steps = reversed(_plc_steps(robots))
    return {step.server_key: step.heartbeat for step in steps if step.heartbeat}


def check_heartbeats(reader: Reader, robots: Mapping[str, RobotSteps]) -> None:
    first = heartbeats_of(robots)
    for step in _plc_steps(robots):
        if step.heartbeat and step.heartbeat != first[step.server_key]:
            reader.report(step.line, f"{step.type} has another heartbeat further up")


def warnings_about(robots: Mapping[str, RobotSteps]) -> list[tuple[int, str]]:
    """What the file allows but should not have, each with its line."""
    watched = heartbeats_of(robots)
    first = {step.server_key: step for step in reversed(_plc_steps(robots))}
    risk = "has no heartbeat, so it will look healthy while it is in STOP"
    return sorted(
        (step.line, f"the PLC {step.type} at {step.address} {risk}; add heartbeat: VARIABLE")
        for key, step in first.items()
        if key not in watched
    )


def _plc_steps(robots: Mapping[str, RobotSteps]) -> list[Step]:
    steps = (step for each in robots.values() for step in each.all() if step.kind == "opcua")
    return sorted(steps, key=lambda step: step.line)


def check_in_cell(reader: Reader, robots: Mapping[str, RobotSteps], cell: Cell) -> None:
    for name, steps in robots.items():
        if name not in cell.robots:
            reader.report(steps.line, _unknown("robot", name, cell.robots))
            continue
        skills = cell.robots[name].skills
        for skill in sorted(skills):
            if steps.for_skill(skill) is None:
                reader.report(steps.line, _unserved(name, skill))
        for skill, step in steps.operations.items():
            if skill != DEFAULT and skill not in skills:
                reader.report(step.line, _unknown(f"skill of {quote(name)}:", skill, skills))
            for line, path in _paths(step):
                if path[0] == "granted" and path[1:] and path[1] not in cell.resources:
                    reader.report(line, _unknown("resource", path[1], cell.resources))


def check_with_tasks(
    reader: Reader,
    robots: Mapping[str, RobotSteps],
    cell: Cell,
    tasks: Sequence[Task],
    rehearse: Rehearsal,
) -> None:
    """Try each operation on each robot that may get it. One operation is named for each line."""
    told: set[int] = set()
    for task in tasks:
        for operation in task.operations:
            for name in filter(robots.__contains__, cell.able_robots(operation)):
                steps = robots[name]
                if operation.tool not in ("", cell.robots[name].tool) and not steps.change_tool:
                    reader.report(steps.line, f"robot {quote(name)} needs a change_tool")
                if (step := steps.for_skill(operation.skill)) is None:
                    reader.report(steps.line, _unserved(name, operation.skill))
                    continue
                values = _values(task, operation, name)
                for line, message in _rehearse(step, values, rehearse):
                    if line not in told:
                        told.add(line)
                        reader.report(line, f"for {task.id}/{operation.id}: {message}")


def _rehearse(step: Step, values: dict[str, Any], build: Rehearsal) -> Iterator[tuple[int, str]]:
    for each in step.with_recovery():
        for value in filter(None, (each.content, each.success)):
            for line, template in value.templates():
                try:
                    template.fill(values)
                except Unfilled as error:
                    yield line, str(error)
        yield from build(each, values)


def _values(task: Task, operation: Operation, robot: str) -> dict[str, Any]:
    """As at dispatch, but that any place and any unit may be the one."""
    units = {
        name: task.holds.get(name, 0) + operation.uses.get(name, 0)
        for name in (*task.holds, *operation.uses)
    }
    payload = operation.payload
    if any(operation.places):
        ends = zip(("from", "to"), operation.places, strict=True)
        places = {end: each if isinstance(each, str) else "place" for end, each in ends if each}
        payload = json.dumps({**(json.loads(payload or "{}") or {}), "places": places})
    return template_values(
        task=task.id,
        operation=operation.id,
        skill=operation.skill,
        tool=operation.tool,
        duration_ms=operation.duration_on((robot,)),
        payload=payload,
        granted={name: list(range(count)) for name, count in units.items() if count},
    )


def _paths(step: Step | None) -> Iterator[tuple[int, tuple[str, ...]]]:
    for each in step.with_recovery() if step else ():
        for value in filter(None, (each.content, each.success)):
            for line, template in value.templates():
                yield from ((line, path) for path in template.paths)


def _unserved(robot: str, skill: str) -> str:
    work = f"the skill {quote(skill)}" if skill else "operations with no skill"
    return f"nothing serves {work} of robot {quote(robot)}; add it, or {DEFAULT}, to its operations"


def _unknown(what: str, name: str, known: Iterable[str]) -> str:
    names = sorted(known)
    meant = nearest(name, names)
    hint = f"did you mean {meant!r}?" if meant else f"the cell has {', '.join(names) or 'none'}"
    return f"unknown {what} {quote(name)} ({hint})"
