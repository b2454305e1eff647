"""YAML as a tree of text that knows its lines.

PyYAML's own loader would turn ``010`` into 8 and ``no`` into False, keep only the last of a
repeated key, and expand aliases without bound. So only its parser is used, and each value stays
as typed until a reader knows what it should be.
"""

from __future__ import annotations

import json
import re
from typing import Any

import yaml

from rulega_ros.formats.text import MAX_FILE_BYTES, quote, refusal
from rulega_ros.model.errors import InputError

MAX_DEPTH = 32
MAX_VALUES = 500_000
"""Keys, values, lists and maps, counting an alias as all that it stands for."""

_TOO_DEEP = f"the nesting is too deep; the limit is {MAX_DEPTH} levels"
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_WEB_SPACES = r"(?m)^[ \xa0-]*(?:\w+:\xa0)?"
_JSON_ESCAPES = r"(?i)\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}"


class Node:
    """Text, a list of nodes, or a map. A map is a flat list: key, value, key, value."""

    __slots__ = ("children", "kind", "line", "text")

    def __init__(self, kind: str, line: int, text: str = "", children: Any = ()) -> None:
        self.kind = kind
        """``plain`` or ``quoted`` text, ``json`` (text tagged ``!json``), ``list`` or ``map``."""
        self.line = line
        self.text = text
        self.children: list[Node] = children

    @property
    def is_text(self) -> bool:
        return self.kind != "list" and self.kind != "map"

    @property
    def is_null(self) -> bool:
        return self.kind == "plain" and self.text in _NULLS

    def pairs(self) -> zip[tuple[Node, Node]]:
        return zip(self.children[::2], self.children[1::2], strict=True)

    def describe(self) -> str:
        if not self.is_text:
            return f"a {self.kind}"
        return quote(self.text) if self.text else "empty"


def parse(text: str, name: str, max_operations: int = MAX_VALUES) -> Node:
    """The file's one document."""
    # Counting the punctuation refuses most files that are too large without parsing them.
    if max(text.count(","), 2 * text.count(": ") + text.count("- ")) > MAX_VALUES:
        raise refusal(name, f"the file is too large; the limit is {MAX_VALUES:,} values")
    if text.lstrip().startswith(("{", "//")):
        text = re.sub(r"(?m)^[ \t]*//.*", "", text)  # Editors allow such comments in JSON.
        # JSON writes a rare character as two escapes, which YAML does not join.
        text = re.sub(_JSON_ESCAPES, _join_escapes, text)
    # Text copied from a web page has no-break spaces where YAML needs ordinary ones.
    if "\xa0" in text:
        text = re.sub(_WEB_SPACES, lambda found: found[0].replace("\xa0", " "), text)
    try:
        documents = _Composer(name, max_operations).compose(text)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise refusal(name, f"not YAML text: {str(error).splitlines()[0]}") from None
    documents = [document for document in documents if not document.is_null]
    if not documents:
        raise refusal(name, "the file is empty, except for comments")
    if len(documents) > 1:
        raise refusal(
            f"{name}:{documents[1].line}",
            "a second document begins here; put each document in its own file",
        )
    return documents[0]


def _join_escapes(found: re.Match[str]) -> str:
    return found[0] if len(found[0]) == 2 else str(json.loads(f'"{found[0]}"'))


class _Composer:
    """Builds the tree from the parser's events, and stops at the first limit that is passed."""

    def __init__(self, name: str, max_operations: int) -> None:
        self._name, self._max_operations = name, max_operations
        self._anchors: dict[str, tuple[Node, int, int, int]] = {}
        """Each anchored node, with its values, characters and depth."""

    def compose(self, text: str) -> list[Node]:
        next_event: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text).get_event
        siblings: list[Node] = []
        unfinished: list[tuple[list[Node], str | None, int, int, int]] = []
        values = characters = deepest = 0
        has_merges = "<<" in text
        while event := next_event():
            kind, line = type(event), event.start_mark.line + 1
            if kind is yaml.ScalarEvent:
                if event.style or event.tag:
                    node = Node(self._text_kind(event, line), line, event.value)
                else:
                    node = Node("plain", line, event.value.strip())
                siblings.append(node)
                values += 1
                characters += len(node.text)
                if event.anchor:
                    self._anchors[event.anchor] = (node, 1, len(node.text), 0)
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                node = Node("map" if kind is yaml.MappingStartEvent else "list", line, "", [])
                siblings.append(node)
                if len(unfinished) == 2 and len(siblings) > self._max_operations:
                    self._check_operations(unfinished[1][0], line)
                unfinished.append((siblings, event.anchor, values, characters, deepest))
                siblings, values, deepest = node.children, values + 1, len(unfinished)
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                siblings, anchor, values_before, characters_before, outer = unfinished.pop()
                node = siblings[-1]
                if node.kind == "map" and has_merges:
                    self._merge(node)
                if anchor:
                    size = (values - values_before, characters - characters_before)
                    self._anchors[anchor] = (node, *size, deepest - len(unfinished))
                deepest = max(deepest, outer)
            elif kind is yaml.AliasEvent:
                node, more_values, more_characters, depth = self._anchored(event.anchor, line)
                siblings.append(node)
                values, characters = values + more_values, characters + more_characters
                deepest = max(deepest, len(unfinished) + depth)
            if values > MAX_VALUES or characters > MAX_FILE_BYTES or deepest > MAX_DEPTH:
                raise self._too_much(line, values, deepest)
        return siblings

    def _check_operations(self, top: list[Node], line: int) -> None:
        if len(top) > 1 and top[-2].text == "operations":
            message = f"too many operations; the limit is {self._max_operations}"
            raise refusal(f"{self._name}:{line}", message)

    def _text_kind(self, event: Any, line: int) -> str:
        tag = event.tag or ""
        if tag == "!json":
            return "json"
        if tag in ("", "!", "tag:yaml.org,2002:str"):
            return "quoted"
        if tag.removeprefix("tag:yaml.org,2002:") in ("int", "float", "bool", "null"):
            return "plain"
        raise refusal(f"{self._name}:{line}", f"unknown tag {quote(tag)}; put the text in quotes")

    def _anchored(self, anchor: str, line: int) -> tuple[Node, int, int, int]:
        if anchor not in self._anchors:
            message = (
                f"the alias {quote('*' + anchor)} does not refer to a complete anchor earlier "
                "in the file"
            )
            raise refusal(f"{self._name}:{line}", message)
        return self._anchors[anchor]

    def _merge(self, node: Node) -> None:
        """Replace ``<<: *other`` with the keys of ``other`` that the map does not give itself."""
        own: list[Node] = []
        sources: list[Node] = []
        for key, value in node.pairs():
            if key.kind == "plain" and key.text == "<<":
                sources += value.children if value.kind == "list" else [value]
            else:
                own += (key, value)
        given = {key.text for key in own[::2]}
        for source in sources:
            if source.kind != "map":
                raise refusal(f"{self._name}:{node.line}", "'<<' takes a map, or a list of maps")
            own += (each for pair in source.pairs() if pair[0].text not in given for each in pair)
            given.update(key.text for key in source.children[::2])
        node.children = own

    def _too_much(self, line: int, values: int, depth: int) -> InputError:
        place = f"{self._name}:{line}"
        if depth > MAX_DEPTH:
            return refusal(place, _TOO_DEEP)
        limit = f"{MAX_VALUES:,} values" if values > MAX_VALUES else f"{MAX_FILE_BYTES >> 20} MiB"
        cause = "its aliases expand too far" if self._anchors else "the file is too large"
        return refusal(place, f"{cause}; the limit is {limit}")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    lines = text.split("\n")
    marks = [mark for mark in (error.problem_mark, error.context_mark) if mark]
    numbers = [min(mark.line + 1, len(lines)) for mark in marks] or [1]
    if "nesting depth" in str(error.problem):  # The parser looks ahead, and may notice first.
        return refusal(f"{name}:{numbers[0]}", _TOO_DEEP)
    message = f"not valid YAML: {error.problem}"
    if error.context:
        message += f" ({error.context} from line {numbers[-1]})"
    for number in numbers:
        if re.match(r" *\t", lines[number - 1]):
            return refusal(f"{name}:{number}", "a tab indents this line; YAML needs spaces")
        if "\xa0" in lines[number - 1]:
            return refusal(
                f"{name}:{number}", "this line has a no-break space; YAML needs an ordinary space"
            )
    return refusal(f"{name}:{numbers[0]}", message)
