"""Values with ``${...}`` in them. Nothing is evaluated, and what is filled in is not read again."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote

NAMES = ("payload", "granted", "task", "operation", "skill", "tool", "from", "to", "duration")
_WITH_PARTS = ("payload", "granted")
_MARK = re.compile(r"\$\$\{|\$\{([^{}]*)(\}?)")

Path = tuple[str, ...]


class OneUnit(int):
    """The only granted unit of a resource. It also serves where a list is wanted."""


class Unfilled(LookupError):
    """A template names what the command does not have."""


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
        return [piece for piece in self.pieces if isinstance(piece, tuple)]

    @property
    def is_one_value(self) -> bool:
        return len(self.pieces) == len(self.paths) == 1

    def fill(self, values: Mapping[str, Any]) -> Any:
        """One template alone keeps its value's type. Raises Unfilled."""
        return _look_up(values, self.paths[0]) if self.is_one_value else self.text(values)

    def text(self, values: Mapping[str, Any]) -> str:
        return "".join(
            piece if isinstance(piece, str) else as_text(_look_up(values, piece))
            for piece in self.pieces
        )


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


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
    path = tuple(mark[1].strip().split("."))
    if path[0] not in NAMES:
        meant = nearest(path[0], NAMES)
        hint = f"did you mean {meant!r}?" if meant else f"templates know {', '.join(NAMES)}"
        raise ValueError(f"unknown name {quote(path[0])} in the template {quote(mark[0])} ({hint})")
    if "" in path or (path[1:] and path[0] not in _WITH_PARTS):
        raise ValueError(f"the template {quote(mark[0])} names a part that {path[0]} cannot have")
    return path


def _look_up(values: Mapping[str, Any], path: Path) -> Any:
    value: Any = values
    for depth, key in enumerate(path):
        value = [int(value)] if isinstance(value, OneUnit) else value
        if isinstance(value, Mapping) and key in value:
            value = value[key]
        elif isinstance(value, list) and re.fullmatch("[0-9]{1,9}", key) and int(key) < len(value):
            value = value[int(key)]
        else:
            owner = ".".join(path[:depth]) or "the command"
            raise Unfilled(f"${{{'.'.join(path)}}} has no value: {owner} has no {quote(key)}")
    return value
