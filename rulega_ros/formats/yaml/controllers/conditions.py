"""Judges an answer, as plain data, by a ``success``, a ``clear``, a ``when`` or an ``outcome``."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.templates import OneUnit, Template, as_text, part_of
from rulega_ros.formats.yaml.controllers.values import Value, is_number

BOUNDS = {"above": operator.gt, "below": operator.lt}
EVERY_FIELD = "*"


def fields_named(condition: Value) -> set[str]:
    """The fields of an answer that the condition reads."""
    if isinstance(condition.content, list):
        return {name for each in condition.content for name in fields_named(each)}
    if isinstance(condition.content, dict):
        return {key.partition(".")[0] for key in condition.content}
    return {EVERY_FIELD}


def objection(condition: Value, found: Any, values: Mapping[str, Any], path: str = "") -> str:
    """Why what was found does not meet the condition, or nothing. Raises Unfilled."""
    condition = _without_template(condition, values)
    wanted = condition.content
    if isinstance(found, list) and isinstance(wanted, list | OneUnit):
        items = wanted if isinstance(wanted, list) else [Value(condition.line, int(wanted))]
        by_index = {str(index): each for index, each in enumerate(items)}
        wanted = {"length": Value(condition.line, len(items)), **by_index}
    if isinstance(wanted, list):
        objections = [objection(each, found, values, path) for each in wanted]
        if not all(objections):
            return ""
        return f"{path or 'the answer'} is {shown(found)}, which is none of those listed"
    is_range = isinstance(wanted, dict) and bool(wanted) and wanted.keys() <= BOUNDS.keys()
    is_time = isinstance(found, dict) and found.keys() == {"sec", "nanosec"}
    if is_time and (is_range or is_number(wanted)):
        found = found["sec"] + found["nanosec"] / 1e9
    if is_range and not isinstance(found, dict):
        return _outside_range(wanted, found, values, path)
    if isinstance(wanted, dict):
        parts = (_of_part(each, found, key, values, path) for key, each in wanted.items())
        return next(filter(None, parts), "")
    if isinstance(found, str):
        wanted = condition.written or as_text(wanted)
    return "" if _is_same(found, wanted) else f"{path} is {shown(found)}, not {shown(wanted)}"


def has_parts(condition: Value, found: Any) -> bool:
    """Whether what was found has every field and every item that the condition reads."""
    if not isinstance(condition.content, dict) or condition.content.keys() <= BOUNDS.keys():
        return True
    try:
        parts = (
            (it, reduce(part_of, key.split("."), found)) for key, it in condition.content.items()
        )
        return all(has_parts(*each) for each in parts)
    except KeyError:
        return False


def shown(content: Any) -> str:
    if isinstance(content, dict | list):
        return "a map" if isinstance(content, dict) else "a list"
    if content is None:
        return "empty"
    return quote(content) if isinstance(content, str) else str(content).lower()[:60]


def _without_template(value: Value, values: Mapping[str, Any]) -> Value:
    if isinstance(value.content, Template):
        return Value.of(value.content.fill(values), value.line)
    return value


def _of_part(condition: Value, found: Any, key: str, values: Mapping[str, Any], path: str) -> str:
    path = f"{path}.{key}" if path else key
    try:
        part = reduce(part_of, key.split("."), found)
    except KeyError:
        return f"there is no {path}"
    return objection(condition, part, values, path)


def _outside_range(
    bounds: Mapping[str, Value], found: Any, values: Mapping[str, Any], path: str
) -> str:
    for word, bound in bounds.items():
        limit = _without_template(bound, values).content
        if not (is_number(found) and is_number(limit) and BOUNDS[word](found, limit)):
            return f"{path} is {shown(found)}, not {word} {shown(limit)}"
    return ""


def _is_same(found: Any, wanted: Any) -> bool:
    if isinstance(found, float) and is_number(wanted):
        return math.isclose(found, wanted, rel_tol=1e-6)  # A float32 cannot hold 0.1.
    return found == wanted and isinstance(found, bool) == isinstance(wanted, bool)
