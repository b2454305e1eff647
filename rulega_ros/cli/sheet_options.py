"""The options that say how a sheet is read, for every command that reads one."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Sequence

from rulega_ros.formats.sheets.choices import ROLES, TIME_UNITS, Choices
from rulega_ros.formats.sheets.questions import Advice


def add_sheet_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "sheets", "These options override what rulega guesses about a sheet."
    )
    group.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook to read")
    group.add_argument(
        "--unit", choices=TIME_UNITS, help="the unit of the durations; a day is 24 h"
    )
    group.add_argument("--week", metavar="DAYS", type=int, help="how many days a week has")
    group.add_argument(
        "--column",
        metavar="ROLE=HEADER",
        action="append",
        help=(
            "say what a column holds; repeat it for each column. The roles: "
            f"{', '.join(ROLES)}; and duration:ROBOT"
        ),
    )
    group.add_argument(
        "--pairs", metavar="NAME", help="the sheet that lists pairs of predecessor and successor"
    )


def sheet_choices(args: argparse.Namespace) -> Choices:
    return Choices.of(args.sheet, args.unit, args.column, args.pairs, args.week)


def as_command(advice: Advice, argv: Sequence[str]) -> str:
    """The advice, with the whole command: what was typed, with other options for its sheet.

    With no cell file, a plan needs a number of robots, and cannot have resources.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_sheet_options(parser)
    others = parser.parse_known_args(argv)[1]
    typed = {word.partition("=")[0] for word in others}
    lacks_cell = others[0] in ("plan", "simulate") and "--cell" not in typed
    condition, choices = advice.without_cell if lacks_cell else advice.answer
    flags = choices.flags()
    if lacks_cell and "--robots" not in typed and not advice.has_machines:
        condition, flags = f"{condition}, and one robot does the work", [*flags, "--robots", "1"]
    end = others.index("--") if "--" in others else len(others)
    words = ["rulega", *others[:end], *flags, *others[end:]]
    return f"if {condition}, run: {shlex.join(words)}"
