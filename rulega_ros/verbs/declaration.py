"""What is declared about a verb, and how a request is checked against that."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from itertools import product
from typing import Any, NamedTuple

from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.verbs.kinds import Kind, Several

Given = Mapping[str, Any]
"""A request's arguments by name, in their JSON form. Those with a default may be left out."""

_REQUIRED: Any = object()
_MOST_UNKNOWN_NAMES = 20


class Role(Enum):
    """What a named token is for. Every role may read, and an operator may use every verb."""

    VIEWER = "viewer"
    STATION = "station"
    OPERATOR = "operator"
    ORDER_SYSTEM = "order_system"


@dataclass(frozen=True)
class Argument:
    """On a command line it is the option ``--name`` if it has a default, and else positional."""

    name: str
    kind: Kind
    _: KW_ONLY
    help: str = ""
    default: Any = _REQUIRED
    """In its JSON form. None reaches the dispatcher as None."""
    noun: str = ""
    """What an error calls it, such as "the task id". Empty: its name."""
    placeholder: str = ""
    """What stands for it in a command's usage, where its kind's own will not do."""
    named: bool = False
    """It is an option on a command line, although it is required."""
    spelling: str = ""
    """Its option on a command line, where that is not its name."""

    @property
    def is_required(self) -> bool:
        return self.default is _REQUIRED

    @property
    def is_several(self) -> bool:
        return isinstance(self.kind, Several)

    @property
    def option(self) -> str:
        """Its spelling on a command line. Empty if it is positional there."""
        if self.is_required and not self.named:
            return ""
        return self.spelling or f"--{self.name.replace('_', '-')}"

    def from_text(self, text: str) -> Any:
        """The JSON form of a part of a URL. Raises InputError."""
        try:
            return self.kind.from_text(text)
        except ValueError as error:
            raise InputError(f"{self.noun or self.name} {text[:60]!r} {error}") from None


class Rule(NamedTuple):
    """A demand on several arguments together."""

    is_met: Callable[[Given], bool]
    """It is given every argument, with the defaults filled in."""
    complaint: str
    command_line_complaint: str


@dataclass(frozen=True)
class Route:
    """A way to a verb over HTTP. The parts of the path are the verb's first arguments, in order."""

    method: str
    path: str
    operation_id: str
    _: KW_ONLY
    summary: str = ""
    """Empty: the verb's own."""
    body: tuple[str, ...] | None = None
    """The arguments that its JSON body may have. None: all that are not in the path."""
    creates: bool = False
    """It makes the thing that its path names, and so answers as a task's ``PUT`` does."""
    of_order: bool = False
    """Its path names an order, although the verb takes a task's id as well."""

    @property
    def parts(self) -> list[str]:
        return re.findall(r"{(\w+)}", self.path)


@dataclass(frozen=True)
class Verb:
    """Something that an operator can ask of a cell.

    Its function in ``dispatch/operator/`` has the same name, and takes the arguments in this order.
    """

    name: str
    summary: str
    """It begins in lower case, and has no full stop."""
    _: KW_ONLY
    arguments: tuple[Argument, ...] = ()
    rules: tuple[Rule, ...] = ()
    routes: tuple[Route, ...] = ()
    roles: tuple[Role, ...] = ()
    """Those that may use it over HTTP, beside an operator."""
    examples: str = ""
    """The end of its command's help."""

    @property
    def command(self) -> str:
        """Its name on a command line, and in the requests of the page."""
        return self.name.replace("_", "-")

    def allows(self, role: Role) -> bool:
        return role == Role.OPERATOR or role in self.roles

    def argument(self, name: str) -> Argument:
        return next(each for each in self.arguments if each.name == name)

    def body_of(self, route: Route) -> list[Argument]:
        rest = self.arguments[len(route.parts) :]
        return [each for each in rest if route.body is None or each.name in route.body]

    def read(self, given: Given, *, command_line: bool = False) -> list[Any]:
        """The arguments in the dispatcher's form. Raises InputError.

        With ``command_line``, an error calls the arguments by their options.
        """
        check_fields(given, self.arguments)
        filled = {each.name: given.get(each.name, each.default) for each in self.arguments}
        values = []
        for each in self.arguments:
            what = each.option if command_line and each.option else each.noun or each.name
            value = filled[each.name]
            values.append(None if value is None else each.kind.read(value, what))
        for rule in self.rules:
            if not rule.is_met(filled):
                raise InputError(rule.command_line_complaint if command_line else rule.complaint)
        return values

    def calls(self, given: Given) -> list[tuple[Any, ...]]:
        """The arguments of each call of its function: one call, or one for each of ``Several``."""
        pairs = zip(self.arguments, self.read(given), strict=True)
        return list(product(*(value if each.is_several else [value] for each, value in pairs)))


def read_fields(data: str | bytes, arguments: Sequence[Argument], what: str) -> Given:
    """A JSON map that has these arguments and no others. Raises InputError about ``what``."""
    try:
        given = json.loads(data or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{what} is not JSON: {error}") from None
    if not isinstance(given, dict):
        names = ", ".join(each.name for each in arguments) or "no fields"
        raise InputError(f"{what} must be a JSON object with {names}")
    check_fields(given, arguments)
    return given


def check_fields(given: Given, arguments: Sequence[Argument]) -> None:
    """Raise InputError with every field that is unknown, missing or of the wrong shape."""
    known = {each.name for each in arguments}
    unknown = [name for name in given if name not in known][:_MOST_UNKNOWN_NAMES]
    found = [f"unknown field {name[:60]!a}" for name in unknown]
    for each in arguments:
        if each.name in given:
            if objection := each.kind.objection(given[each.name]):
                found.append(f"{each.name} {objection}")
        elif each.is_required:
            found.append(f"{each.name} is missing")
    if found:
        raise InputError(map(Mistake, found))
