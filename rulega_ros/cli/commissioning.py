"""The options and help of ``probe`` and ``try``. This imports no ROS."""

from __future__ import annotations

import argparse
import json
import re
from importlib import import_module
from typing import Any

from rulega_ros.cli.arguments import add_parser
from rulega_ros.cli.remote import add_which_cell

_PROBE_EXAMPLES = """\
  rulega probe controllers.yaml
  rulega probe controllers.yaml --robot press --namespace line2

It only reads, and needs no running cell. Exits 0 if everything is found, 1 if
something is not, and 2 on bad input."""

_TRY_EXAMPLES = """\
  rulega try gearbox.yaml press_bearing --robot left
  rulega try gearbox.yaml load --robot left --from feeder --granted fixture=1

THE ROBOT MOVES. No zone is reserved for it, so make sure that its path is clear.
The cell must be paused, and all its robots must have ended their work. Ctrl-C
cancels the operation. Exits 0 if it succeeds, 1 if it does not or the cell
cannot be reached, and 2 if it was not sent."""


def add_commands(commands: Any) -> None:
    """Add the commands to argparse's subparsers."""
    summary = "look for the servers, topics and variables that a controllers file names"
    probe = add_parser(commands, "probe", summary, _PROBE_EXAMPLES)
    probe.add_argument("controllers", metavar="CONTROLLERS", help="a controllers file")
    probe.add_argument("--robot", metavar="NAME", help="look only for what this robot needs")
    add_which_cell(probe, "for anything that is not found at once", 5)
    probe.set_defaults(run=lambda args: import_module("rulega_ros.cli.probe").run(args))

    summary = "run one operation on one robot, while the cell is paused"
    trial = add_parser(commands, "try", summary, _TRY_EXAMPLES)
    add = trial.add_argument
    add("task", metavar="TASK", help="a task file")
    add("operation", metavar="OPERATION", help="the id of one of its operations")
    add("--robot", metavar="NAME", required=True, help="the robot that does it")
    add("--way", metavar="N", type=int, help="which of the operation's ways, counted from 0")
    add("--from", dest="from_place", metavar="PLACE", help="begin at this place instead")
    add("--to", dest="to_place", metavar="PLACE", help="end at this place instead")
    add("--payload", metavar="JSON", type=_json_map, default={}, help="keys to set in its payload")
    add(
        "--granted",
        metavar="NAME=UNIT",
        type=_grant,
        action="append",
        default=[],
        help="the unit of a resource to use, or several with commas (default: from 0 up)",
    )
    add_which_cell(trial)
    trial.set_defaults(run=lambda args: import_module("rulega_ros.cli.trial").run(args))


def _json_map(text: str) -> dict[str, Any]:
    try:
        content = json.loads(text)
        json.dumps(content, allow_nan=False)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise argparse.ArgumentTypeError(f"""{text!r} is not a JSON map, such as {{"force": 2}}""")
    return content


def _grant(text: str) -> tuple[str, tuple[int, ...]]:
    if not (found := re.fullmatch(r"(.+)=([0-9]{1,9}(,[0-9]{1,9})*)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a resource and a unit, as in fixture=1")
    return found[1], tuple(map(int, found[2].split(",")))
