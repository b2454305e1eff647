"""The goals, requests and conditions of a controllers file, as trees that know their lines."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rulega_ros.formats import numbers
from rulega_ros.formats.yaml.controllers.templates import Template
from rulega_ros.formats.yaml.payload import read_payload
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node


@dataclass(frozen=True, slots=True)
class Value:
    """A part of a goal, a request or a condition, with its line."""

    line: int
    content: Any
    """A map or list of values, a ``Template``, or a plain value."""
    written: str = ""
    """A plain value as it was typed, so that ``1.10`` in a text field is not ``1.1``."""

    @classmethod
    def of(cls, data: Any, line: int) -> Value:
        """Filled-in data. It holds no ``Template``, so it is never expanded."""
        if isinstance(data, dict):
            data = {key: cls.of(each, line) for key, each in data.items()}
        elif isinstance(data, list):
            data = [cls.of(each, line) for each in data]
        return cls(line, data)

    def walk(self) -> Iterator[Value]:
        """Itself, and all that is in it."""
        yield self
        if isinstance(self.content, dict | list):
            parts = self.content.values() if isinstance(self.content, dict) else self.content
            for part in parts:
                yield from part.walk()

    def templates(self) -> Iterator[tuple[int, Template]]:
        return ((it.line, it.content) for it in self.walk() if isinstance(it.content, Template))

    def for_member(self, place: int) -> Value:
        """With the place of a batch's member for each ``*`` in its templates and its keys."""

        def placed(keys: Iterable[Any]) -> tuple[Any, ...]:
            inner = (placed(key) if isinstance(key, tuple) else key for key in keys)
            return tuple(str(place) if key == "*" else key for key in inner)

        content = self.content
        if isinstance(content, dict):
            content = {
                ".".join(placed(key.split("."))): each.for_member(place)
                for key, each in content.items()
            }
        elif isinstance(content, list):
            content = [each.for_member(place) for each in content]
        elif isinstance(content, Template):
            content = Template(
                tuple(p if isinstance(p, str) else placed(p) for p in content.pieces)
            )
        return replace(self, content=content)

    def filled(self, values: Mapping[str, Any]) -> Any:
        """As plain data. Raises Unfilled."""
        content = self.content
        if isinstance(content, dict):
            return {name: each.filled(values) for name, each in content.items()}
        if isinstance(content, list):
            return [each.filled(values) for each in content]
        return content.fill(values) if isinstance(content, Template) else content


def is_number(content: Any) -> bool:
    return isinstance(content, int | float) and not isinstance(content, bool)


def key_lines(node: Node | None) -> dict[str, int]:
    """The line of each key of a map. Anything else has none."""
    return {key.text: key.line for key, _ in node.pairs()} if node and node.kind == "map" else {}


def read_map(reader: Reader, fields: Mapping[str, Node], key: str) -> Value | None:
    if key in fields and (node := fields[key]).kind != "map":
        reader.report(node.line, f"{key} must be a map, but is {node.describe()}")
        return None
    return read_value(reader, fields[key]) if key in fields else None


def read_value(reader: Reader, node: Node) -> Value:
    if node.kind == "list":
        return Value(node.line, [read_value(reader, each) for each in node.children])
    if node.kind == "map":
        # A map's own line is that of its first key, and a mistake in its name is above that.
        lines, entries = key_lines(node), reader.entries(node, "a map").items()
        parts = {key: replace(read_value(reader, each), line=lines[key]) for key, each in entries}
        return Value(node.line, parts)
    if "${" in node.text:
        return read_template(reader, node)
    if node.kind != "plain":
        return Value(node.line, node.text, node.text)
    return Value(node.line, json.loads(read_payload(reader, node)), node.text)


def read_template(reader: Reader, node: Node) -> Value:
    try:
        return Value(node.line, Template.parse(node.text))
    except ValueError as error:
        reader.report(node.line, str(error))
        return Value(node.line, Template((("payload",),)))


def read_timeout(reader: Reader, fields: Mapping[str, Node]) -> int:
    """Milliseconds, or 0 for none."""
    return reader.value(fields.get("timeout"), "timeout", _positive_time, 0)


def _positive_time(text: str) -> int:
    if (milliseconds := numbers.milliseconds(text)) <= 0:
        raise ValueError("must be above 0")
    return milliseconds
