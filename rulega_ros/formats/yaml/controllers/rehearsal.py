"""Builds what a controllers file would send: for any command, and then for a cell's own work."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.check import unserved
from rulega_ros.formats.yaml.controllers.steps import HELPING, Procedure, RobotSteps
from rulega_ros.formats.yaml.controllers.templates import (
    ANYTHING,
    SOME_TEXT,
    Unfilled,
    template_values,
)
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Task

Build = Callable[[Procedure, Mapping[str, Any]], Iterable[tuple[int, str]]]
"""Builds a procedure's messages, and gives each mistake with its line."""

_ANY_COMMAND = {
    **dict.fromkeys(("payload", "granted", "steps", "result"), ANYTHING),
    **dict.fromkeys(("task", "operation", "skill", "tool", "from", "to"), SOME_TEXT),
    "duration": 1.0,
}


class Rehearsal:
    """Only the first command that shows a line to be wrong is named."""

    def __init__(
        self, reader: Reader, robots: Mapping[str, RobotSteps], builds: Sequence[Build]
    ) -> None:
        self._reader, self._robots, self._builds = reader, robots, builds
        self._told: set[int] = set()

    def try_any_command(self) -> None:
        for steps in self._robots.values():
            ready = [Procedure(line=steps.line, steps=(steps.ready,))] if steps.ready else []
            for procedure in (*steps.procedures(), *ready):
                for line, message in self._mistakes(steps, procedure, {}):
                    self._told.add(line)
                    self._reader.report(line, message)

    def try_work(self, cell: Cell, tasks: Sequence[Task]) -> None:
        """Try each operation, refill and attended tool change on each robot that may get it."""
        products = [replace(each.task, id=name) for name, each in cell.products.items()]
        for task in (*tasks, *products):
            is_ordered = any(task.operations == each.operations for each in products)
            added = {"order": ANYTHING} if is_ordered else {}
            for way in (way for each in task.operations for way in each.in_every_way()):
                self._try_operation(cell, task, way, added)
        for name, stock in cell.stock.items():
            if stock.refill:
                refill = replace(stock.refill, id="refill")
                self._try_operation(cell, Task(id=name, operations=()), refill, {"stock": name})
        for machine in cell.robots:
            self._try_helping(cell, machine)

    def _try_operation(
        self, cell: Cell, task: Task, operation: Operation, added: Mapping[str, Any]
    ) -> None:
        subject = f"{task.id}/{operation.id}"
        for seat, skill in enumerate((operation.crew or (operation.skill,))[: operation.robots]):
            tool = "" if seat else operation.tool
            role = replace(operation, crew=(), robots=1, skill=skill, tool=tool)
            for name in filter(self._robots.__contains__, cell.able_robots(role)):
                steps, robot = self._robots[name], cell.robots[name]
                values = _values(task, role, name, added, is_batch=robot.batch > 1)
                if tool not in ("", robot.tool):
                    if not steps.change_tool:
                        self._reader.report(steps.line, f"robot {quote(name)} needs a change_tool")
                    self._try(subject, steps, steps.change_tool, {"tool": tool})
                if "from" in values and cell.has_travel and not robot.dedicated:
                    self._try(subject, steps, steps.move, {"to": values["from"]})
                if not steps.for_skill(skill):
                    self._reader.report(steps.line, unserved(name, skill))
                self._try(subject, steps, steps.for_skill(skill), values)

    def _try_helping(self, cell: Cell, machine: str) -> None:
        skill = cell.robots[machine].changed_by
        payload = {HELPING: {"robot": machine, "tool": SOME_TEXT}}
        values = {"operation": HELPING, "skill": skill, "payload": payload, "granted": {}}
        for name, steps in self._robots.items():
            if name != machine and name in cell.robots and skill in cell.robots[name].skills:
                self._try(f"the {HELPING} of {machine}", steps, steps.for_helping(skill), values)

    def _try(
        self, subject: str, steps: RobotSteps, own: Procedure | None, known: Mapping[str, Any]
    ) -> None:
        for procedure in own.with_recoveries() if own else ():
            for line, message in self._mistakes(steps, procedure, known):
                if line not in self._told:
                    self._told.add(line)
                    self._reader.report(line, f"for {subject}: {message}")

    def _mistakes(
        self, steps: RobotSteps, procedure: Procedure, known: Mapping[str, Any]
    ) -> Iterator[tuple[int, str]]:
        values = {**_ANY_COMMAND, **known, "tables": steps.tables}
        if "operation" in known:
            # An operation has only the places that it names.
            values = {k: v for k, v in values.items() if k in known or k not in ("from", "to")}
        for line, template in (found for part in procedure.parts for found in part.templates()):
            try:
                template.fill(values)
            except Unfilled as error:
                yield line, str(error)
        for build in self._builds:
            yield from build(procedure, values)


def _values(
    task: Task, operation: Operation, robot: str, added: Mapping[str, Any], *, is_batch: bool
) -> dict[str, Any]:
    """As at dispatch, but that any unit may be the one, and that some things are not yet known."""
    spanned = (name for span in task.spans for name in span.holds)
    units = {
        name: task.holds.get(name, 0) + operation.uses.get(name, 0)
        for name in (*task.holds, *operation.uses)
    }
    values = template_values(
        task=task.id,
        operation=operation.id,
        skill=operation.skill,
        tool=operation.tool,
        duration_ms=operation.duration_on((robot,)),
        payload=operation.payload,
        granted={name: list(range(count)) for name, count in units.items() if count},
    )
    values["granted"] |= dict.fromkeys(spanned, ANYTHING)
    keys = dict(added)
    ends = zip(("from", "to"), operation.places, strict=True)
    if places := {end: each if isinstance(each, str) else SOME_TEXT for end, each in ends if each}:
        keys["places"] = places
    if operation.results_of:
        keys["results"] = dict.fromkeys(operation.results_of, ANYTHING)
    if is_batch:
        keys["batch"] = ANYTHING
    own = json.loads(operation.payload or "{}") or {}
    if keys and isinstance(own, dict):
        values["payload"] = {**own, **keys}
    return {**values, **places}
