"""Takes typed values from a tree."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from rulega_ros.formats import numbers
from rulega_ros.formats.mistakes import Mistakes
from rulega_ros.formats.spelling import fold, nearest, truth
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.tree import Node
from rulega_ros.model.errors import Mistake

_Value = TypeVar("_Value")

_NAME_KEYS = ("id", "task", "robot", "after", "operation", "first", "last", "back_to", "otherwise")
_OTHER_WORDS = {
    "after": "predecessor predecessors depends depends_on dependencies requires needs",
    "duration": "time seconds length",
    "id": "name",
    "task": "name id",
    "uses": "resource resources",
    "due": "deadline",
    "due_at": "due_date due_time due_by due_on",
    "operations": "steps tasks ops",
    "at": "time when place location station",
    "within": "window",
    "ways": "modes alternatives options",
    "takes": "consumes",
    "gives": "produces makes",
    "retries": "max_retries",
    "outcomes": "results",
    "when": "if only_if condition",
    "back_to": "goto go_to repeat_from rework",
    "at_most": "max_rounds max_times",
    "otherwise": "else",
    "shifts": "hours working_hours",
    "stock": "stocks inventory",
    "level": "count initial quantity",
    "tool_change": "changeover changeovers setup",
}
"""What people write for a key, where spelling alone would not lead to it."""


class Reader(Mistakes):
    """A value that cannot be read is reported and replaced, so that the rest is still checked."""

    def place(self, root: Node, mistakes: Iterable[Mistake]) -> None:
        """Report the model's mistakes, each at the line that its path leads to."""
        for mistake in mistakes:
            self.report(line_of(root, mistake.path), mistake.message, mistake.path)

    def fields(
        self, node: Node, what: str, keys: Collection[str], required: Iterable[str] = ()
    ) -> dict[str, Node]:
        """A map with fixed keys. A misspelt key is reported, then read as the one it resembles."""
        if node.kind != "map":
            if required or not _is_absent(node):
                named = list(required or keys)
                wanted = f"a map with the key{'s' * (len(named) > 1)} {', '.join(named)}"
                self.report(node.line, f"{what} must be {wanted}, but is {node.describe()}")
            return {}
        found: dict[str, Node] = {}
        lines: dict[str, int] = {}
        for key, value in node.pairs():
            name = key.text if key.text in keys else fold(key.text)
            if name in lines:
                message = f"the key {quote(key.text)} is repeated (first on line {lines[name]})"
                self.report(key.line, message)
                continue
            if name in keys:
                lines[name] = key.line
            elif name == "$schema" or not (name := self._unknown(key, value, what, keys)):
                continue
            # ``null`` is a name like any other where a name must stand.
            if not _is_absent(value) or (value.text and name in _NAME_KEYS):
                found[name] = value
        for name in required:
            if name not in found:
                self.report(lines.get(name, node.line), f"{what} has no {name}")
        return found

    def _unknown(self, key: Node, value: Node, what: str, keys: Collection[str]) -> str:
        word = fold(key.text)
        meant = next((name for name in keys if word in _OTHER_WORDS.get(name, "").split()), "")
        meant = meant or nearest(word, keys)
        hint = f"did you mean {meant!r}?" if meant else f"its keys are {', '.join(keys)}"
        if value.is_null and ":" in word:
            meant, hint = word.partition(":")[0], "put a space after the colon"
        elif value.is_null and word[:1].isdigit():
            hint = "inside { } a comma ends a value, so write 2.5 for 2,5 and [1, 2] for 1, 2"
        elif value.is_null and not meant:
            hint += "; inside { }, several names need [ ] around them"
        self.report(key.line, f"unknown key {key.describe()} in {what} ({hint})")
        return meant

    def entries(self, node: Node | None, key: str) -> dict[str, Node]:
        """A map whose keys are the user's names."""
        if node is None:
            return {}
        if node.kind != "map":
            self.report(node.line, f"{key} must be a map by name, but is {node.describe()}")
            return {}
        return self._once_each(node.pairs(), key)

    def named(self, node: Node | None, key: str) -> dict[str, Node]:
        """One name, a list of names, or a map. A name that has no value gets a null one."""
        if node is None:
            return {}
        pairs: list[tuple[Node, Node]] = []
        bare = set()
        for item in node.children if node.kind == "list" else [node]:
            if item.kind == "map":
                pairs += item.pairs()
            elif item.text not in bare:
                bare.add(item.text)
                pairs.append((item, _NO_VALUE))
        return self._once_each(pairs, key)

    def names(self, node: Node | None, key: str) -> list[str]:
        """One name, or a list of them."""
        found = self.named(split_names(node), key)
        for name, value in found.items():
            if not value.is_null:
                self.report(value.line, f"{key} is a list of names, but {quote(name)} has a value")
        return list(found)

    def _once_each(self, pairs: Iterable[tuple[Node, Node]], key: str) -> dict[str, Node]:
        found: dict[str, Node] = {}
        for name, value in pairs:
            if not name.is_text:
                self.report(name.line, f"{key} needs a name here, but has {name.describe()}")
            elif name.text in found:
                self.report(name.line, f"{quote(name.text)} is repeated in {key}")
            else:
                found[name.text] = value
        return found

    def items(self, node: Node | None, key: str) -> list[Node]:
        if node is not None and node.kind != "list":
            message = f"{key} must be a list, with '- ' before each, but is {node.describe()}"
            self.report(node.line, message)
            return []
        return node.children if node else []

    def name(self, node: Node | None, key: str, default: str = "") -> str:
        if node is not None and not node.is_text:
            self.report(node.line, f"{key} must be one name, but is {node.describe()}")
            return default
        return node.text if node else default

    def time(self, node: Node | None, key: str) -> int:
        return self.value(node, key, numbers.milliseconds, 0)

    def count(self, node: Node | None, key: str, default: int) -> int:
        return self.value(node, key, numbers.whole_number, default)

    def flag(self, node: Node | None, key: str) -> bool:
        return self.value(node, key, truth, False)

    def value(
        self, node: Node | None, key: str, convert: Callable[[str], _Value], default: _Value
    ) -> _Value:
        if node is None or node is _NO_VALUE:
            return default
        if not node.text:
            self.report(node.line, f"{key} needs one value, but is {node.describe()}")
            return default
        try:
            return convert(node.text)
        except ValueError as error:
            self.report(node.line, f"{key} {node.describe()} {error}")
            return default


_NO_VALUE = Node("plain", 0)


def split_names(node: Node | None) -> Node | None:
    """Read an unquoted ``a, b`` as the list that it looks like."""
    if node is None or node.kind != "plain" or "," not in node.text:
        return node
    names = filter(None, map(str.strip, node.text.split(",")))
    return Node("list", node.line, "", [Node("plain", node.line, name) for name in names])


def _is_absent(node: Node) -> bool:
    return not node.children and (not node.text or node.is_null)


def line_of(node: Node, path: tuple[str | int, ...]) -> int:
    line = node.line
    for step in path:
        if isinstance(step, int):
            if node.kind != "list":
                break
            node = node.children[step]
            line = node.line
        elif node.kind == "map":
            pairs = [pair for pair in node.pairs() if pair[0].text == step]
            pairs = pairs or [pair for pair in node.pairs() if fold(pair[0].text) == step]
            if not pairs:
                break
            line, node = pairs[0][0].line, pairs[0][1]
    return line
