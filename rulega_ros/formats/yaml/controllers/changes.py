"""Whether a robot does anything differently under a controllers file that was read again."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from rulega_ros.formats.yaml.controllers.plcs import plcs_of
from rulega_ros.formats.yaml.controllers.steps import RobotSteps, paths_in
from rulega_ros.formats.yaml.controllers.templates import Path

_IMMATERIAL = ("line", "lines", "type_line", "tables")


def meanings_of(robots: Mapping[str, RobotSteps]) -> dict[str, object]:
    """For each robot, something that is equal wherever the robot would act in the same way.

    Lines do not count, nor do the parts of the tables that it cannot look up.
    """
    plcs, meanings = plcs_of(robots), dict[str, object]()
    for name, steps in robots.items():
        parts = [part for each in steps.procedures() for part in each.parts]
        paths = {path for _, path in paths_in(parts + (steps.ready.parts if steps.ready else []))}
        tables = {path: _within_reach(steps.tables, path) for path in paths if path[0] == "tables"}
        meanings[name] = (
            _bare(steps),
            tables,
            {s.server_key: plcs.get(s.server_key) for s in steps.all()},
        )
    return meanings


def _bare(item: Any) -> Any:
    if is_dataclass(item):
        kept = (each.name for each in fields(item) if each.name not in _IMMATERIAL)
        return type(item), [_bare(getattr(item, name)) for name in kept]
    if isinstance(item, Mapping):
        return {key: _bare(each) for key, each in item.items()}
    return list(map(_bare, item)) if isinstance(item, list | tuple) else item


def _within_reach(table: Any, path: Path) -> str:
    """As text, since Python takes true for 1."""
    for key in path[1:]:
        if not (isinstance(table, Mapping) and isinstance(key, str)):
            break
        table = table.get(key)
    return json.dumps(table, sort_keys=True)
