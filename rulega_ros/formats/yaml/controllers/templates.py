"""Values with ``${...}`` in them. Nothing is evaluated, and what is filled in is not read again."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote

OF_COMMAND = ("payload", "granted", "task", "operation", "skill", "tool", "from", "to", "duration")
OF_FILE = ("tables", "steps", "result")
"""Only these take a key in brackets, since a payload's own keys may have brackets in them."""
NAMES = (*OF_COMMAND, *OF_FILE)
_WITH_PARTS = ("payload", "granted", *OF_FILE)
_MARK = re.compile(r"\$\$\{|\$\{([^{}]*)(\}?)")
_PART = re.compile(r"\.([^.\[\]]+)|\[([^\[\]]+)\]")
_INDEX = re.compile("[0-9]{1,9}")

Path = tuple[Any, ...]
"""Keys. One that was written in brackets is a path itself, whose value is the key."""


class OneUnit(int):
    """The only granted unit of a resource. It also serves where a list is wanted."""


class Unfilled(LookupError):
    """A template names what the command does not have."""


@dataclass(frozen=True, slots=True)
class Unknown:
    """Stands for a value that only a running cell has, while a file is being checked."""

    candidates: tuple[tuple[str, Any], ...] = ()
    """What it may turn out to be, if that is known: a table's rows, each with its name."""


ANYTHING = Unknown()
SOME_TEXT = Unknown((("", ""),))


@dataclass(frozen=True, slots=True)
class Template:
    pieces: tuple[str | Path, ...]

    @classmethod
    def parse(cls, text: str) -> Template:
        """``$${`` stands for ``${``. Raises ValueError."""
        pieces: list[str | Path] = []
        end = 0
        for mark in _MARK.finditer(text):
            pieces += (text[end : mark.start()], "${" if mark[1] is None else _path(mark))
            end = mark.end()
        return cls(tuple(filter(None, (*pieces, text[end:]))))

    @property
    def paths(self) -> list[Path]:
        """All that it looks up, the keys in brackets included."""
        outer = [piece for piece in self.pieces if isinstance(piece, tuple)]
        return outer + [key for path in outer for key in path if isinstance(key, tuple)]

    @property
    def is_one_value(self) -> bool:
        return len(self.pieces) == 1 and isinstance(self.pieces[0], tuple)

    def fill(self, values: Mapping[str, Any]) -> Any:
        """One template alone keeps its value's type. Raises Unfilled."""
        return _look_up(values, self.paths[0]) if self.is_one_value else self.text(values)

    def text(self, values: Mapping[str, Any]) -> str:
        return "".join(
            piece if isinstance(piece, str) else as_text(_look_up(values, piece))
            for piece in self.pieces
        )


def as_text(value: Any) -> str:
    if isinstance(value, Unknown):
        return ""
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False, default=lambda unknown: "")


def as_written(path: Path) -> str:
    parts = (f".{key}" if isinstance(key, str) else f"[{as_written(key)}]" for key in path)
    return "".join(parts)[1:]


def part_of(value: Any, key: str) -> Any:
    """A map's or a list's part. A list also has a ``length``. Raises KeyError."""
    value = [int(value)] if isinstance(value, OneUnit) else value
    if isinstance(value, Mapping) and key in value:
        return value[key]
    if isinstance(value, list) and key == "length":
        return len(value)
    if isinstance(value, list) and _INDEX.fullmatch(key) and int(key) < len(value):
        return value[int(key)]
    raise KeyError(key)


def template_values(
    *,
    task: str,
    operation: str,
    skill: str,
    tool: str,
    duration_ms: int,
    payload: str,
    granted: Mapping[str, list[int]],
) -> dict[str, Any]:
    """What templates know of one command."""
    content = json.loads(payload) if payload else {}
    places = content.get("places") if isinstance(content, dict) else None
    known = places if isinstance(places, dict) else {}
    return {
        **{end: known[end] for end in ("from", "to") if end in known},
        "payload": content,
        "granted": {
            name: OneUnit(units[0]) if len(units) == 1 else units for name, units in granted.items()
        },
        "task": task,
        "operation": operation,
        "skill": skill,
        "tool": tool,
        "duration": duration_ms / 1000,
    }


def _path(mark: re.Match[str]) -> Path:
    if not mark[2]:
        raise ValueError(f"the template {quote(mark[0])} has no closing }}")
    return _keys(mark[1].strip(), quote(mark[0]))


def _keys(text: str, template: str) -> Path:
    name = re.split(r"[.\[]", text)[0]
    if name not in NAMES:
        meant = nearest(name, NAMES)
        hint = f"did you mean {meant!r}?" if meant else f"templates know {', '.join(NAMES)}"
        raise ValueError(f"unknown name {quote(name)} in the template {template} ({hint})")
    if name in OF_FILE:
        rest = text[len(name) :]
        if _PART.sub("", rest):
            raise ValueError(f"the template {template} must read like ${{tables.poses[from].x}}")
        parts = ((key, inner.strip()) for key, inner in _PART.findall(rest))
        return name, *(
            key or (inner if _INDEX.fullmatch(inner) else _keys(inner, template))
            for key, inner in parts
        )
    path = tuple(text.split("."))
    if "" in path or path[0] != name or (path[1:] and name not in _WITH_PARTS):
        raise ValueError(f"the template {template} names a part that {name} cannot have")
    return path


def _look_up(values: Mapping[str, Any], path: Path) -> Any:
    def descend(value: Any, depth: int) -> Any:
        if depth == len(path) or value is ANYTHING:
            return value
        key = path[depth] if isinstance(path[depth], str) else _look_up(values, path[depth])
        if isinstance(key, Unknown) and isinstance(value, Mapping | list):
            return in_any_row(value, depth + 1)
        if key == path[depth] == "*" and isinstance(value, list):
            return [descend(each, depth + 1) for each in value]
        try:
            part = part_of(value, as_text(key))
        except KeyError:
            lack = f"{as_written(path[:depth]) or 'the command'} has no {quote(as_text(key))}"
            raise Unfilled(f"${{{as_written(path)}}} has no value: {lack}") from None
        return descend(part, depth + 1)

    def in_any_row(table: Mapping[str, Any] | list[Any], depth: int) -> Unknown:
        """A row that lacks the rest of the path may be one that is never asked for."""
        found, lack = [], None
        for name, row in table.items() if isinstance(table, Mapping) else enumerate(table):
            try:
                found.append((str(name), descend(row, depth)))
            except Unfilled as error:
                lack = error
        if lack and not found:
            raise lack
        return Unknown(tuple(found))

    return descend(values, 0)
