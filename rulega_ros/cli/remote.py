"""The options and help of the commands that talk to a running cell. This imports no ROS."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

from rulega_ros.cli.arguments import add_parser, add_sheet_options
from rulega_ros.history.entries import LIST_NAMES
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
  rulega set-resource centre_zone 0    nobody more is sent in
  rulega set-resource fixture --unit 0 out
  rulega set-resource fixture --unit 0 in"""

_SET_ROBOT_EXAMPLES = """\
  rulega set-robot left out                          its open command finishes
  rulega set-robot left out --at 14:00 --for 30min   work is planned around it
  rulega set-robot left in                           also calls off what is planned"""

_UPDATE_EXAMPLES = """\
  rulega update gearbox-17 --priority 5
  rulega update gearbox-17 --due 20min    from now; or 14:30, or none"""

_HISTORY_EXAMPLES = """\
  rulega history --since 8h
  rulega history gearbox-17                  all that is known of one product
  rulega history gearbox-17 --of all --json  the same, for a program
  rulega history --of acts                   who asked for what
  rulega history --since 7d --csv week.csv"""

_REPORT_EXAMPLES = """\
  rulega report --since 06:00 --until 14:00
  rulega report --correct gearbox.yaml -o measured.yaml
  rulega report --cell cell.yaml --cell-output measured-cell.yaml"""

_KEEP = "the product stays where it is, so what the task holds goes out of service"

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
    cancel.add_argument("--keep", action="store_true", help=_KEEP)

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
    resolve.add_argument("--keep", action="store_true", help=f"with abandon: {_KEEP}")

    summary = "say how many units of a resource are in service"
    set_resource = _command(commands, "set-resource", summary, _SET_RESOURCE_EXAMPLES)
    set_resource.add_argument("name", metavar="NAME")
    set_resource.add_argument("units", metavar="UNITS|out|in", type=_units)
    set_resource.add_argument(
        "--unit", metavar="K", type=_whole_number(0, 2**32 - 1), help="that one unit, from 0"
    )

    summary = "take a robot out of service, or bring it back"
    set_robot = _command(commands, "set-robot", summary, _SET_ROBOT_EXAMPLES)
    set_robot.add_argument("name", metavar="NAME")
    set_robot.add_argument("state", choices=("out", "in"))
    set_robot.add_argument("--at", metavar="HH:MM", default="", help="from then, not now")
    set_robot.add_argument(
        "--for", dest="length", metavar="TIME", default="", help="for so long: 90, 20min, 2h"
    )

    update = _command(commands, "update", "change a task's priority or due time", _UPDATE_EXAMPLES)
    update.add_argument("task_id", metavar="TASK")
    update.add_argument(
        "--priority",
        metavar="N",
        type=_whole_number(1 - 2**31, 2**31 - 1),
        help="higher goes first",
    )
    update.add_argument(
        "--due", metavar="TIME", default="", help="from now, HH:MM, a date and time, or none"
    )

    _command(commands, "reload", "read the cell file again", "  rulega reload")
    _add_history(commands)

    summary = "save a running cell's journal and history"
    backup = _command(commands, "backup", summary, _BACKUP_EXAMPLES)
    backup.add_argument("file", metavar="FILE", help="a new file; the history goes in FILE.history")


def _add_history(commands: Any) -> None:
    history = _command(commands, "history", "list what has happened", _HISTORY_EXAMPLES)
    history.add_argument("task_id", metavar="TASK", nargs="?", default="", help="only this one")
    history.add_argument(
        "--of",
        choices=(*LIST_NAMES, "all"),
        help="which list (default: attempts; or all, when one task is printed as tables)",
    )
    history.add_argument("--csv", metavar="FILE", help="save the list as a sheet")
    summary = "sum up output, lateness, utilisation and real durations"
    report = _command(commands, "report", summary, _REPORT_EXAMPLES)
    report.add_argument("--correct", metavar="TASK", help="give this file with the real durations")
    report.add_argument("-o", "--output", metavar="FILE", help="where to save it")
    report.add_argument("--cell", metavar="FILE", help="give this cell file with the real travel")
    report.add_argument("--cell-output", metavar="FILE", help="where to save that")
    for parser in (history, report):
        forms = "8h or 7d ago, 06:00, 2026-03-01T06:00, or seconds on the cell's clock"
        parser.add_argument("--since", metavar="WHEN", default="", help=forms)
        parser.add_argument("--until", metavar="WHEN", default="", help="likewise (default: now)")
        parser.add_argument("--json", action="store_true", help="print JSON")
        parser.add_argument(
            "--file", metavar="JOURNAL", help="read the history beside it, with no running cell"
        )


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
        if re.fullmatch(r"-?[0-9]{1,10}", text) and least <= int(text) <= most:
            return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")

    return convert


def _units(text: str) -> int | str:
    return text if text in ("out", "in") else _whole_number(0, 2**32 - 1)(text)


def _seconds(text: str) -> float:
    if re.fullmatch(r"[0-9]*\.?[0-9]+", text) and float(text) > 0:
        return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def _resolution(text: str) -> str:
    """The service's own names, such as DO_AGAIN, work too."""
    return re.sub(r"^do[-_ ]again$", "again", text.lower())
