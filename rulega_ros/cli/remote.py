"""The options and help of the commands that talk to a running cell. This imports no ROS."""

from __future__ import annotations

import argparse
import re
from importlib import import_module
from typing import Any

from rulega_ros.cli.arguments import add_parser
from rulega_ros.cli.paired_commands import add_resolve, add_set_resource
from rulega_ros.cli.sheet_options import add_sheet_options
from rulega_ros.cli.verb_commands import add_argument, add_verb
from rulega_ros.history.entries import LIST_NAMES
from rulega_ros.verbs.catalogue import RELOCATE, RESOLVE, SET_RESOURCE, SET_UNIT, SUBMIT, VERBS

_EXIT_CODES = """\
Exits 0 on success, 2 on bad input or a refusal by the cell, and 1 if the
scheduler cannot be reached."""

_STATUS_EXAMPLES = """\
  rulega status
  rulega status --watch --namespace line2
  rulega status --json"""

_HISTORY_EXAMPLES = """\
  rulega history --since 8h
  rulega history gearbox-17                  all that is known of one product
  rulega history gearbox-17 --of all --json  the same, for a program
  rulega history --value SN-0042             the piece that reported this value
  rulega history --of acts                   who asked for what
  rulega history --since 7d --csv week.csv"""

_REPORT_EXAMPLES = """\
  rulega report --since 06:00 --until 14:00
  rulega report --correct gearbox.yaml -o measured.yaml
  rulega report --cell cell.yaml --cell-output measured-cell.yaml"""

_BACKUP_EXAMPLES = """\
  rulega backup monday.db

Run it on the scheduler's machine. The cell goes on working meanwhile."""


def add_commands(commands: Any) -> None:
    """Add the commands to argparse's subparsers."""
    _add_submit(commands)

    status = _command(commands, "status", "show what a running cell is doing", _STATUS_EXAMPLES)
    status.add_argument("--watch", action="store_true", help="keep showing it, until Ctrl-C")
    status.add_argument("--json", action="store_true", help="print JSON, a line for each update")

    _add_verbs(commands)
    _add_history(commands)

    summary = "save a running cell's journal and history"
    backup = _command(commands, "backup", summary, _BACKUP_EXAMPLES)
    backup.add_argument("file", metavar="FILE", help="a new file; the history goes in FILE.history")


def _add_submit(commands: Any) -> None:
    """This verb's text comes from files, and so does its id unless one is given."""
    submit = _command(commands, SUBMIT.command, SUBMIT.summary, SUBMIT.examples)
    submit.add_argument("tasks", metavar="TASK", nargs="+", help="a task file or a spreadsheet")
    submit.add_argument("--id", metavar="ID", help=SUBMIT.argument("id").help)
    add_argument(submit, SUBMIT.argument("count"))
    submit.set_defaults(count=1)
    add_sheet_options(submit)


def _add_verbs(commands: Any) -> None:
    """Every other verb gets a command of its name, but for two that share another verb's."""
    for verb in VERBS.values():
        if verb in (SUBMIT, RELOCATE, SET_UNIT):
            continue
        parser = _command(commands, verb.command, verb.summary, verb.examples)
        if verb is RESOLVE:
            add_resolve(parser)
        elif verb is SET_RESOURCE:
            add_set_resource(parser)
        else:
            add_verb(verb, parser)


def _add_history(commands: Any) -> None:
    history = _command(commands, "history", "list what has happened", _HISTORY_EXAMPLES)
    history.add_argument(
        "task_id", metavar="TASK", nargs="?", default="", help="list only this task or order"
    )
    history.add_argument(
        "--value", help="list only tasks that reported this value, such as a serial number"
    )
    history.add_argument(
        "--of",
        choices=(*LIST_NAMES, "all"),
        help="which list (default: attempts; or all, when one task is printed as tables)",
    )
    history.add_argument("--csv", metavar="FILE", help="save the list as a sheet")
    summary = "sum up output, yield, lateness, the robots' time and real durations"
    report = _command(commands, "report", summary, _REPORT_EXAMPLES)
    report.add_argument("--csv", metavar="FILE", help="save the figures as a sheet")
    report.add_argument(
        "--correct", metavar="TASK", help="write this task file again, with the real durations"
    )
    report.add_argument(
        "-o", "--output", metavar="FILE", help="where to save the corrected task file"
    )
    report.add_argument(
        "--cell", metavar="FILE", help="write this cell file again, with the real travel times"
    )
    report.add_argument(
        "--cell-output", metavar="FILE", help="where to save the corrected cell file"
    )
    for parser in (history, report):
        forms = "the start: 8h or 7d ago, 06:00, 2026-03-01T06:00, or seconds on the cell's clock"
        parser.add_argument("--since", metavar="WHEN", default="", help=forms)
        parser.add_argument(
            "--until",
            metavar="WHEN",
            default="",
            help="the end, written in the same way (default: now)",
        )
        parser.add_argument("--json", action="store_true", help="print JSON")
        parser.add_argument(
            "--file",
            metavar="JOURNAL",
            help="read the history beside this journal, with no running cell",
        )


def _command(commands: Any, name: str, summary: str, examples: str) -> argparse.ArgumentParser:
    parser = add_parser(commands, name, summary, f"{examples}\n\n{_EXIT_CODES}")
    parser.set_defaults(
        run=lambda args: import_module("rulega_ros.cli.remote_commands").run(name, args)
    )
    add_which_cell(parser)
    return parser


def add_which_cell(
    parser: argparse.ArgumentParser, waits: str = "for its scheduler", seconds: float = 10
) -> None:
    group = parser.add_argument_group("which cell")
    group.add_argument(
        "--namespace", metavar="NS", default="/", help="the cell's namespace (default: /)"
    )
    group.add_argument(
        "--timeout",
        metavar="S",
        type=_seconds,
        default=seconds,
        help=f"seconds to wait {waits} (default: {seconds:g})",
    )


def _seconds(text: str) -> float:
    if re.fullmatch(r"[0-9]*\.?[0-9]+", text) and float(text) > 0:
        return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
