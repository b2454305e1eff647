"""The two commands that each stand for two verbs, and choose one by how they are written."""

from __future__ import annotations

import argparse
import re

from rulega_ros.cli.verb_commands import Request, add_argument, converter, request_of
from rulega_ros.model.errors import InputError
from rulega_ros.model.requests import RESOLUTIONS
from rulega_ros.verbs.catalogue import RELOCATE, RESOLVE, SET_RESOURCE, SET_UNIT


def add_resolve(parser: argparse.ArgumentParser) -> None:
    """``resolve … moved WHERE`` is the verb ``relocate``."""
    add_argument(parser, RESOLVE.argument("task"))
    add_argument(parser, RESOLVE.argument("operation"))
    parser.add_argument("resolution", type=_resolution, choices=(*RESOLUTIONS, "moved"))
    where = f"after moved: {RELOCATE.argument('place').help}"
    parser.add_argument("place", nargs="?", metavar="WHERE", help=where)
    add_argument(parser, RESOLVE.argument("keep"))
    parser.set_defaults(request=_resolve_or_relocate)


def add_set_resource(parser: argparse.ArgumentParser) -> None:
    """``set-resource … --unit K`` is the verb ``set_unit``."""
    add_argument(parser, SET_RESOURCE.argument("resource"))
    parser.add_argument("units", metavar="UNITS|out|in", type=_units)
    unit = SET_UNIT.argument("unit")
    parser.add_argument("--unit", metavar="K", type=converter(unit.kind), help=unit.help)
    parser.set_defaults(request=_set_resource_or_unit)


def _resolve_or_relocate(args: argparse.Namespace) -> Request:
    is_moved = args.resolution == "moved"
    if is_moved and not args.place:
        raise InputError("after 'moved', name the robot or the place that now has the part")
    if not is_moved and args.place is not None:
        raise InputError(f"only 'moved' takes a robot or a place, not {args.resolution!r}")
    if "keep" in args and args.resolution != "abandon":
        raise InputError("--keep goes with 'abandon' only")
    return request_of(RELOCATE if is_moved else RESOLVE, args)


def _set_resource_or_unit(args: argparse.Namespace) -> Request:
    if isinstance(args.units, str) != (args.unit is not None):
        raise InputError("give a number of units, or --unit K with 'out' or 'in'")
    if args.unit is None:
        return request_of(SET_RESOURCE, args)
    return request_of(SET_UNIT, args, in_service=args.units == "in")


def _resolution(text: str) -> str:
    """The service's own names, such as DO_AGAIN, work too."""
    return re.sub(r"^do[-_ ]again$", "again", text.lower())


def _units(text: str) -> int | str:
    return text if text in ("out", "in") else converter(SET_RESOURCE.argument("units").kind)(text)
