"""Makes a command's options from a verb's declaration, and the verb's request from the options."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

from rulega_ros.verbs.declaration import Argument, Given, Verb
from rulega_ros.verbs.kinds import Data, Kind, Several, Switch

Request = tuple[Verb, Given]


class _Gather(argparse.Action):
    """Joins the maps of an option that is given several times."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        known = getattr(namespace, self.dest, {})
        if repeated := known.keys() & values.keys():
            raise argparse.ArgumentError(self, f"the key {min(repeated)!r} is given twice")
        setattr(namespace, self.dest, known | values)


def add_verb(verb: Verb, parser: argparse.ArgumentParser) -> None:
    """Afterwards ``args.request(args)`` gives the request."""
    for argument in verb.arguments:
        add_argument(parser, argument)
    parser.set_defaults(request=partial(request_of, verb))


def add_argument(parser: argparse.ArgumentParser, argument: Argument) -> None:
    """An option that is not given stays out of the namespace, as it does out of the request."""
    kind = argument.kind
    options: dict[str, Any] = {"help": argument.help.replace("%", "%%") or None}
    if isinstance(kind, Switch) and argument.default is False:
        options["action"] = "store_true"
    else:
        if isinstance(kind, Several):
            kind, options["nargs"] = kind.item, "+"
        if isinstance(kind, Data):
            options["action"] = _Gather
        options["type"] = converter(kind)
        options["metavar"] = argument.placeholder or kind.placeholder or argument.name.upper()
    if argument.option:
        options |= {"default": argparse.SUPPRESS, "required": argument.is_required}
        options["dest"] = argument.name
    parser.add_argument(argument.option or argument.name, **options)


def converter(kind: Kind) -> Callable[[str], Any]:
    """A ``type`` for argparse."""

    def convert(text: str) -> Any:
        try:
            return kind.from_text(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{text!r} {error}") from None

    return convert


def request_of(verb: Verb, args: argparse.Namespace, **others: Any) -> Request:
    """``others`` are arguments that the namespace has under other names. Raises InputError."""
    values = vars(args) | others
    given = {each.name: values[each.name] for each in verb.arguments if each.name in values}
    verb.read(given, command_line=True)
    return verb, given
