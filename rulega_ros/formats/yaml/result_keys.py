"""The keys that say what an operation can find, and what depends on that."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rulega_ros.formats import numbers
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node


def read_results(reader: Reader, fields: Mapping[str, Node]) -> dict[str, Any]:
    """Those of ``RESULT_KEYS`` that are among the fields. The model has the same names."""
    if _READERS.keys().isdisjoint(fields):
        return {}
    if "at_most" in fields and "back_to" not in fields:  # The model cannot tell a 1 from none.
        reader.report(fields["at_most"].line, "'at_most' is only for an operation with 'back_to'")
        fields = {key: node for key, node in fields.items() if key != "at_most"}
    return {key: read(reader, fields[key], key) for key, read in _READERS.items() if key in fields}


def _outcomes(reader: Reader, node: Node, key: str) -> dict[str, float]:
    if node.kind != "map":
        wanted = "each outcome with its chance, as in {good: 0.95, leak: 0.05}"
        reader.report(node.line, f"{key} must be a map of {wanted}, but is {node.describe()}")
        names = [each.text for each in node.children or [node]]
        return dict.fromkeys(names, 1 / len(names))
    chances = {
        name: reader.value(chance, f"the chance of {quote(name)}", numbers.fraction, None)
        for name, chance in reader.entries(node, key).items()
    }
    read = {name: chance for name, chance in chances.items() if chance is not None}
    # Stand-ins that add up to 1 keep one mistake from being reported as two.
    return read if len(read) == len(chances) else dict.fromkeys(chances, 1 / len(chances))


def _when(reader: Reader, node: Node, key: str) -> dict[str, tuple[str, ...]]:
    if node.kind != "map":
        wanted = "an operation with its outcome, as in {test: leak}"
        reader.report(node.line, f"{key} must be a map of {wanted}, but is {node.describe()}")
        return {}
    return {
        name: tuple(reader.names(wanted, key)) if wanted.text or wanted.children else ()
        for name, wanted in reader.entries(node, key).items()
    }


_READERS: dict[str, Callable[[Reader, Node, str], Any]] = {
    "outcomes": _outcomes,
    "when": _when,
    "back_to": Reader.name,
    "at_most": lambda reader, node, key: reader.count(node, key, 1),
    "otherwise": Reader.name,
    "scraps": Reader.flag,
    "results_of": lambda reader, node, key: tuple(reader.names(node, key)),
}
RESULT_KEYS = tuple(_READERS)
