"""The options that say how a sheet is read, for every command that reads one."""

from __future__ import annotations

import argparse

from rulega_ros.formats.sheets.choices import ROLES, TIME_UNITS, Choices


def add_sheet_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sheets", "What these name overrides every guess.")
    group.add_argument("--sheet", metavar="NAME", help="which of a workbook's sheets")
    group.add_argument("--unit", choices=TIME_UNITS, help="of the durations; a day is 24 h")
    group.add_argument(
        "--column",
        metavar="ROLE=HEADER",
        action="append",
        help=f"any number of them. The roles: {', '.join(ROLES)}; and duration:ROBOT",
    )
    group.add_argument("--pairs", metavar="NAME", help="the sheet that has the order, as pairs")


def sheet_choices(args: argparse.Namespace) -> Choices:
    return Choices.of(args.sheet, args.unit, args.column, args.pairs)
