"""The options and help of the commands that talk to a running cell. This imports no ROS."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

from rulega_ros.cli.arguments import add_parser, add_sheet_options
from rulega_ros.views.dashboard.link import MAX_COPIES, RESOLUTIONS

_EXIT_CODES = """\
Exits 0 on success, 2 on bad input or a refusal by the cell, and 1 if the
scheduler cannot be reached."""

_SUBMIT_EXAMPLES = """\
  rulega submit gearbox.yaml
  rulega submit parts.xlsx --id order-17
  rulega submit gearbox.yaml --id lot7 --count 10    lot7-1 to lot7-10

A task runs once, however often it is sent: another product needs another id."""

_STATUS_EXAMPLES = """\
  rulega status
  rulega status --watch --namespace line2
  rulega status --json"""

_RESOLVE_EXAMPLES = """\
  rulega resolve gearbox-17 cover done       it is done; carry on
  rulega resolve gearbox-17 cover again      do it again from its start
  rulega resolve gearbox-17 cover abandon    give up; the task fails
  rulega resolve shaft-3 turn back           start its span, or its window, afresh
  rulega resolve shaft-3 turn moved lathe2   the part is now in that robot, or at that place
  rulega resolve lid-8 place late            run it although its window has closed

Look first: each of these frees the operation's zones for other robots."""

_SET_RESOURCE_EXAMPLES = """\
  rulega set-resource fixture 1        only fixture 0 is used from now on
  rulega set-resource centre_zone 0    nobody more is sent in"""

_BACKUP_EXAMPLES = """\
  rulega backup monday.db

Run it on the scheduler's machine. The cell goes on working meanwhile."""


def add_commands(commands: Any) -> None:
    """Add the commands to argparse's subparsers."""
    submit = _command(commands, "submit", "send tasks to a running cell", _SUBMIT_EXAMPLES)
    submit.add_argument("tasks", metavar="TASK", nargs="+", help="a task file or a spreadsheet")
    submit.add_argument("--id", metavar="ID", help="use this id instead of the file's")
    submit.add_argument(
        "--count",
        metavar="N",
        type=_whole_number(1, MAX_COPIES),
        default=1,
        help="send N copies, numbered ID-1 to ID-N",
    )
    add_sheet_options(submit)

    status = _command(commands, "status", "show what a running cell is doing", _STATUS_EXAMPLES)
    status.add_argument("--watch", action="store_true", help="keep showing it, until Ctrl-C")
    status.add_argument("--json", action="store_true", help="print JSON, a line for each update")

    cancel = _command(commands, "cancel", "stop a task and drop it", "  rulega cancel gearbox-17")
    cancel.add_argument("task_ids", metavar="TASK_ID", nargs="+")

    _command(commands, "pause", "start nothing new; open commands finish", "  rulega pause")
    _command(commands, "resume", "go on after a pause", "  rulega resume")

    summary = "settle an operation that is in doubt, out of retries or stuck"
    resolve = _command(commands, "resolve", summary, _RESOLVE_EXAMPLES)
    resolve.add_argument("task_id", metavar="TASK_ID")
    resolve.add_argument("operation_id", metavar="OPERATION_ID")
    resolve.add_argument("resolution", type=_resolution, choices=(*RESOLUTIONS, "moved"))
    resolve.add_argument(
        "where", nargs="?", metavar="WHERE", help="after moved: a robot or a place"
    )

    summary = "say how many units of a resource are in service"
    set_resource = _command(commands, "set-resource", summary, _SET_RESOURCE_EXAMPLES)
    set_resource.add_argument("name", metavar="NAME")
    set_resource.add_argument("units", metavar="UNITS", type=_whole_number(0, 2**32 - 1))

    summary = "save a running cell's journal"
    backup = _command(commands, "backup", summary, _BACKUP_EXAMPLES)
    backup.add_argument("file", metavar="FILE", help="a new file")


def _command(commands: Any, name: str, summary: str, examples: str) -> argparse.ArgumentParser:
    parser = add_parser(commands, name, summary, f"{examples}\n\n{_EXIT_CODES}")
    parser.set_defaults(
        run=lambda args: import_module("rulega_ros.cli.remote_commands").run(name, args)
    )
    group = parser.add_argument_group("which cell")
    group.add_argument("--namespace", metavar="NS", default="/", help="its namespace (default: /)")
    group.add_argument(
        "--timeout",
        metavar="S",
        type=_seconds,
        default=10.0,
        help="seconds to wait for its scheduler (default: 10)",
    )
    return parser


def _whole_number(least: int, most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if re.fullmatch(r"[0-9]{1,10}", text) and least <= int(text) <= most:
            return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")

    return convert


def _seconds(text: str) -> float:
    if re.fullmatch(r"[0-9]*\.?[0-9]+", text) and float(text) > 0:
        return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def _resolution(text: str) -> str:
    """The service's own names, such as DO_AGAIN, work too."""
    return re.sub(r"^do[-_ ]again$", "again", text.lower())
