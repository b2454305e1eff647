"""Scenario files."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from rulega_ros.formats import numbers
from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.reader import Reader, split_names
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.model.task import Key

SCENARIO_KEYS = ("duration_noise", "events", "outcomes")
EVENT_KEYS = ("at", "robot", "fault", "silent")
_KINDS: tuple[Literal["fault", "silent"], ...] = ("fault", "silent")


def read_scenario(text: str, name: str, cell: Cell | None) -> Scenario:
    reader = Reader(f"{name}:")
    fields = reader.fields(parse(text, name), "the scenario file", SCENARIO_KEYS)
    nodes = reader.items(fields.get("events"), "events")
    noise = fields.get("duration_noise")
    scenario = Scenario(
        duration_noise=reader.value(noise, "duration_noise", numbers.fraction, 0.0),
        events=tuple(event for node in nodes for event in _events(reader, node, cell)),
        outcomes=dict(_outcomes(reader, fields.get("outcomes"))),
    )
    reader.finish()
    return scenario


def _events(reader: Reader, node: Node, cell: Cell | None) -> Iterator[ScenarioEvent]:
    fields = reader.fields(node, "an event", EVENT_KEYS, required=("at", "robot"))
    at_ms = reader.value(fields.get("at"), "at", _time, 0)
    robot = reader.name(fields.get("robot"), "robot")
    if robot and cell is not None and robot not in cell.robots:
        meant = nearest(robot, cell.robots)
        hint = f"did you mean {meant!r}?" if meant else f"the cell has {', '.join(cell.robots)}"
        reader.report(fields["robot"].line, f"unknown robot {quote(robot)} ({hint})")
    kinds = [kind for kind in _KINDS if kind in fields]
    if fields and not kinds:
        reader.report(node.line, "an event needs fault or silent, with the seconds that it lasts")
    for kind in kinds:
        duration_ms = reader.value(fields[kind], kind, _time, 0)
        yield ScenarioEvent(at_ms=at_ms, robot=robot, kind=kind, duration_ms=duration_ms)


def _time(text: str) -> int:
    milliseconds = numbers.milliseconds(text)
    if milliseconds < 0:
        raise ValueError("is negative")
    if milliseconds > DEFAULT_LIMITS.max_seconds * 1000:
        raise ValueError(f"is above the limit of {DEFAULT_LIMITS.max_seconds:.0f} s")
    return milliseconds


def _outcomes(reader: Reader, node: Node | None) -> Iterator[tuple[Key, tuple[str, ...]]]:
    """Unlike other lists of names, the outcomes of the rounds may have a name twice."""
    for name, given in reader.entries(node, "outcomes").items():
        task, _, operation = name.rpartition("/")
        listed = split_names(given) or given
        rounds = listed.children if listed.kind == "list" else [listed]
        if not (task and operation):
            wanted = "a task and its operation, as in pump-2/test"
            reader.report(given.line, f"{quote(name)} in outcomes must be {wanted}")
        elif not rounds or not all(each.text for each in rounds):
            wanted = "an outcome for each round, as in [leak, good]"
            reader.report(given.line, f"{quote(name)} needs {wanted}")
        else:
            yield (task, operation), tuple(each.text for each in rounds)
