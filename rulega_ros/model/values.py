"""Checks of single names, times and counts, and how a message quotes them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import islice

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import Limits
from rulega_ros.model.times import show_ms

MOST_MISTAKES = 200
"""Reporting stops here, so that a hopeless file is refused quickly."""

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
"""C0 and C1 controls drive terminals and cut ROS strings short; a lone surrogate is no text."""
_NOT_TEXT = re.compile("[\x00\ud800-\udfff]")

Found = Iterator[tuple[str, str]]
"""The key at fault, and what is wrong with it."""


def unknown_resource(name: str, cell: Cell) -> str:
    is_stock = "; that is a stock, so list it under 'takes' or 'gives'" * (name in cell.stock)
    return f"unknown resource {shown(name)}{is_stock or hint(name, cell.resources)}"


def check_units(
    key: str, wanted: Mapping[str, int], cell: Cell | None, held: Mapping[str, int]
) -> Found:
    for name, units in islice(wanted.items(), MOST_MISTAKES):
        if units < 0:
            yield key, f"it {key} a negative number ({units}) of {shown(name)}"
        elif cell is None:
            continue
        elif name not in cell.resources:
            yield key, unknown_resource(name, cell)
        elif units + held.get(name, 0) > cell.resources[name]:
            beside = f" in addition to the {held[name]} that its task holds" if name in held else ""
            capacity = cell.resources[name]
            yield (
                key,
                f"it {key} {units} of {shown(name)}{beside}, above the capacity of {capacity}",
            )


def check_time(key: str, milliseconds: int, limits: Limits, what: str = "") -> Found:
    if milliseconds < 0:
        yield key, f"{what or key} is negative ({show_ms(milliseconds)})"
    elif milliseconds > limits.max_seconds * 1000:
        yield (
            key,
            f"{what or key} is {show_ms(milliseconds)}; the limit is {limits.max_seconds:.0f} s",
        )


def check_name(key: str, name: str, limits: Limits) -> Found:
    if not name.strip():
        yield key, f"the {key} is empty"
    elif len(name) > limits.max_name_length:
        yield key, f"the {key} has {len(name)} characters; the limit is {limits.max_name_length}"
    elif _CONTROL.search(name):
        yield key, f"the {key} has a control character"


def require_text(value: str, what: str) -> None:
    """Raise InputError for what ROS cannot carry: it cuts a string at a NUL, and needs Unicode."""
    if _NOT_TEXT.search(value):
        raise InputError(f"{what} is not plain text: {value[:200]!a}")


def escaped(text: str) -> str:
    """The text on one line, with each control character spelt out, for a sheet or a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def loggable(text: str) -> str:
    """As ``escaped``, but lines are kept. They are indented, so that none passes for an entry."""
    return "\n  ".join(map(escaped, text.rstrip("\n").split("\n")))


def shown(name: str) -> str:
    return repr(name if len(name) <= 140 else name[:40] + "...")


def outcomes_in_words(found: Mapping[str, str]) -> str:
    """Such as "when 'test' finds 'leak'". Of many outcomes, only the first few are named."""
    words = [f"{shown(name)} finds {shown(outcome)}" for name, outcome in islice(found.items(), 4)]
    return "when " + " and ".join(words) + ", and so on" * (len(found) > len(words))


def dedicated_hint(cell: Cell, robots: Iterable[str], places: Iterable[str]) -> str:
    """The end of a "can reach" refusal, if some of these robots may not go to all of the places."""
    wanted = set(places)
    fixed = [n for n in robots if cell.robots[n].dedicated and wanted - {cell.robots[n].at}]
    if not (names := list(dict.fromkeys(fixed))):
        return ""
    if len(names) == 1:
        return f"; {names[0]} is 'dedicated', so it never leaves its place"
    listed = ", ".join(names[:4]) + (" and others" if len(names) > 4 else "")
    return f"; {listed} are 'dedicated', so they never leave their places"


def hint(name: str, known: Iterable[str]) -> str:
    nearest = get_close_matches(name[:140], [each[:140] for each in islice(known, 300)], n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""
