"""The keys that say how work is done, which an operation, a way and a refill share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rulega_ros.formats.spelling import fold
from rulega_ros.formats.yaml.payload import read_payload
from rulega_ros.formats.yaml.reader import Reader, split_names
from rulega_ros.formats.yaml.tree import Node
from rulega_ros.model.task import Place, PlaceOf, Way


def read_how(reader: Reader, fields: Mapping[str, Node]) -> dict[str, Any]:
    """Those of ``WAY_KEYS`` that are among the fields, by their names in the model."""
    if "crew" in fields and "robots" in fields:
        message = "it has 'crew' and also 'robots'; a crew names the skill of each of its robots"
        reader.report(fields["robots"].line, message)
        fields = {key: node for key, node in fields.items() if key != "robots"}
    return {
        "duration_ms" if key == "duration" else key: _READERS[key](reader, node, key)
        for key, node in fields.items()
        if key in _READERS
    }


def read_way(reader: Reader, node: Node) -> Way:
    """A key that is written and left empty takes the operation's own away."""
    given = read_how(reader, reader.fields(node, "a way", WAY_KEYS))
    written = (fold(key.text) for key, _ in node.pairs()) if node.kind == "map" else ()
    return Way(**{key: _EMPTY[key]() for key in written if key in _EMPTY} | given)


def read_place(reader: Reader, node: Node | None, key: str) -> Place:
    if node is None or node.kind != "map":
        return reader.name(node, key)
    fields = reader.fields(node, f"the place in {key!r}", ("operation",), required=("operation",))
    name = reader.name(fields.get("operation"), "operation")
    return PlaceOf(name) if name else "?"


def read_units(reader: Reader, node: Node | None, key: str) -> dict[str, int]:
    wanted = reader.named(split_names(node), key)
    return {name: reader.count(units, key, 1) for name, units in wanted.items()}


def _duration(reader: Reader, node: Node, key: str) -> int | dict[str, int]:
    if node.kind != "map":
        return reader.time(node, key)
    return {robot: reader.time(time, key) for robot, time in reader.entries(node, key).items()}


def _crew(reader: Reader, node: Node, key: str) -> tuple[str, ...]:
    """Unlike other lists of names it has an order, and may have a name twice."""
    listed = split_names(node) or node
    skills = [listed] if listed.is_text else listed.children
    if listed.kind == "map" or not all(skill.is_text for skill in skills):
        reader.report(node.line, "crew must be a skill for each robot, as in [press, tend, tend]")
        return ()
    if len(skills) == 1 and skills[0].kind == "plain" and skills[0].text.isdigit():
        reader.report(node.line, "crew is a list of skills; for a number of robots use 'robots'")
        return ()
    return tuple(skill.text for skill in skills)


_READERS: dict[str, Callable[[Reader, Node, str], Any]] = {
    "duration": _duration,
    "skill": Reader.name,
    "crew": _crew,
    "robots": lambda reader, node, key: reader.count(node, key, 1),
    "tool": Reader.name,
    "uses": read_units,
    "takes": read_units,
    "gives": read_units,
    "at": read_place,
    "payload": lambda reader, node, _: read_payload(reader, node),
}
_EMPTY: dict[str, Callable[[], Any]] = {
    **dict.fromkeys(("skill", "tool", "payload"), str),
    **dict.fromkeys(("uses", "takes", "gives"), dict),
    "crew": tuple,
}
WAY_KEYS = tuple(_READERS)
