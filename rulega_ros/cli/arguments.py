"""The options and help of the commands that work on files."""

from __future__ import annotations

import argparse
import datetime
import re
from collections.abc import Callable
from importlib import import_module
from pathlib import PurePath
from typing import Any

from rulega_ros.cli.sheet_options import add_sheet_options
from rulega_ros.model.calendar import has_date, instant_of
from rulega_ros.model.due_times import Start
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.order_forecast import SCHEDULES

_PLAN_EXAMPLES = """\
  rulega plan parts.csv --robots 2
  rulega plan task.yaml --cell cell.yaml --gantt plan.png --csv plan.csv
  rulega plan task.yaml --cell cell.yaml --robots 2-4    compares 2, 3 and 4 robots
  rulega plan task.yaml --cell cell.yaml --count 50 --start 11:30
  rulega plan task.yaml --robots 2 --algorithm ga1       shows the winning rules
  rulega plan j1201_1.sm --max-schedules 50000 --json    the same plan every time

Ctrl-C ends the search and gives the best plan so far."""

_CHECK_EXAMPLES = """\
  rulega check task.yaml --cell cell.yaml
  rulega check task.yaml --cell cell.yaml --plan plan.json
  rulega check task.yaml --cell cell.yaml --controllers controllers.yaml"""

_SIMULATE_EXAMPLES = """\
  rulega simulate task.yaml --cell cell.yaml --scenario scenario.yaml
  rulega simulate fan.yaml valve.yaml --cell cell.yaml --seed 7 --gantt run.svg
  rulega simulate task.yaml --cell cell.yaml --scenario scenario.yaml --count 10 --runs 40

Exits 1 if a task does not finish."""

_FORECAST_EXAMPLES = """\
  rulega forecast --cell cell.yaml --order pump=600 --start "2027-01-04 06:00" --due 14:00
  rulega forecast --cell cell.yaml --order small=200@10:00 --order large=100@14:00 --start 06:00
  rulega forecast --cell cell.yaml --order pump=200 --scenario scenario.yaml --add-robot left

Ctrl-C shows the runs that have finished. Exits 1 if a run does not complete its orders."""

_CONVERT_EXAMPLES = """\
  rulega convert parts.xlsx -o task.yaml
  rulega convert kroki.csv --column id=Krok --column "duration=Czas [s]"
  rulega convert routing.ods --sheet Routing -o task.yaml --cell-output cell.yaml"""


def add_commands(commands: Any) -> None:
    """Add the commands that need no ROS to argparse's subparsers."""
    plan = _command(commands, "plan", "find a short plan for some tasks", _PLAN_EXAMPLES)
    plan.set_defaults(run=_run_of("rulega_ros.cli.plan"))
    _add_search(plan)
    _add_outputs(plan)

    check = _command(commands, "check", "check tasks, a cell and a plan", _CHECK_EXAMPLES)
    check.set_defaults(run=_run_of("rulega_ros.cli.check"))
    check.add_argument("--plan", metavar="FILE", help="a plan saved with --json or --csv")
    check.add_argument("--controllers", metavar="FILE", help="the adapter's controllers file")
    check.add_argument(
        "--as-run",
        action="store_true",
        help="the plan is a record of a run, so robots may be faster or slower than stated",
    )

    summary = "run the whole cell in virtual time"
    simulate = _command(commands, "simulate", summary, _SIMULATE_EXAMPLES)
    simulate.set_defaults(run=_run_of("rulega_ros.cli.simulate"))
    simulate.add_argument(
        "--scenario",
        metavar="FILE",
        help="a file of faults, lost connections and variation in durations",
    )
    _add_seed(simulate)
    simulate.add_argument(
        "--runs", metavar="K", type=_count, help="forecast the output from K runs, on all cores"
    )
    simulate.add_argument(
        "--what-if",
        metavar="K",
        type=lambda text: 0 if text == "0" else _count(text),
        help="how many of those runs to repeat for each change to the cell (default: 8; 0: none)",
    )
    _add_outputs(simulate)
    _add_forecast(commands)

    convert = add_parser(commands, "convert", "write a sheet as a task file", _CONVERT_EXAMPLES)
    convert.set_defaults(run=_run_of("rulega_ros.cli.convert"))
    convert.add_argument("source", metavar="SHEET", help="a spreadsheet, or a benchmark instance")
    convert.add_argument(
        "-o", "--output", metavar="FILE", help="the task file to write (default: print it)"
    )
    convert.add_argument(
        "--cell", metavar="FILE", help="a cell file with the robots and places that the sheet names"
    )
    convert.add_argument(
        "--cell-output",
        metavar="FILE",
        help="save the machines that the sheet names as a cell file",
    )
    add_sheet_options(convert)


def _add_forecast(commands: Any) -> None:
    summary = "simulate orders, and say when they will be made"
    parser = add_parser(commands, "forecast", summary, _FORECAST_EXAMPLES)
    parser.set_defaults(run=_run_of("rulega_ros.cli.forecast"))
    parser.add_argument(
        "--cell", metavar="FILE", required=True, help="a cell file that lists products"
    )
    parser.add_argument(
        "--order",
        metavar="PRODUCT=COUNT",
        action="append",
        required=True,
        help="good pieces to make, with an optional due time after an @; repeat it for each order",
    )
    parser.add_argument(
        "--due",
        metavar="TIME",
        default="",
        help="the due time of orders that have none: 8h, HH:MM or a date and time",
    )
    _add_start(parser)
    parser.add_argument("--runs", metavar="K", type=_count, default=6, help="(default: 6)")
    parser.add_argument(
        "--scenario", metavar="FILE", help="a file of faults, variation in durations and outcomes"
    )
    parser.add_argument(
        "--add-robot",
        metavar="LIKE",
        action="append",
        default=[],
        help="repeat the runs with one more robot like this one; may be given several times",
    )
    parser.add_argument(
        "--max-schedules",
        metavar="N",
        type=lambda text: 0 if text == "0" else _count(text),
        default=SCHEDULES,
        help=(
            "the effort of each search; 0 is quicker, but forecasts too little output "
            f"(default: {SCHEDULES})"
        ),
    )
    _add_seed(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def add_parser(commands: Any, name: str, summary: str, examples: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}.",
        epilog=f"examples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # An abbreviation that works today would break with the next option.
    )
    return parser


def _run_of(module: str) -> Callable[[argparse.Namespace], int]:
    """The module's ``run``. It is imported only when it is called, so that ``--help`` is quick."""
    return lambda args: import_module(module).run(args)


def _command(commands: Any, name: str, summary: str, examples: str) -> argparse.ArgumentParser:
    parser = add_parser(commands, name, summary, examples)
    parser.add_argument(
        "tasks",
        metavar="TASK",
        nargs="*" if name == "check" else "+",
        help="a task file, a spreadsheet or a benchmark instance",
    )
    parser.add_argument("--cell", metavar="FILE", help="a cell file, with the robots and resources")
    compares = "; a range such as 1-4 compares them" if name == "plan" else ""
    parser.add_argument(
        "--robots",
        metavar="N",
        type=_robot_counts if compares else _robot_count,
        help=f"N identical robots instead of a cell file{compares}",
    )
    parser.add_argument(
        "--count",
        metavar="N",
        type=_count,
        default=1,
        help="make N copies of each task: TASK-1 to TASK-N",
    )
    _add_start(parser)
    add_sheet_options(parser)
    return parser


def _add_start(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--start",
        metavar="TIME",
        type=_start,
        help="the local time at time 0, as HH:MM or 'YYYY-MM-DD HH:MM'. A due time of day needs "
        "it, and without it robots' shifts and breaks are left out",
    )


def _add_search(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    group.add_argument(
        "--time-limit",
        metavar="S",
        type=float,
        help="seconds of search (default: 1, or no limit with --max-schedules)",
    )
    group.add_argument("--max-schedules", metavar="N", type=int, help="stop after N schedules")
    group.add_argument("--threads", metavar="N", type=int, default=1, help="(default: 1)")
    _add_seed(group)
    group.add_argument(
        "--algorithm",
        choices=("auto", "ga1"),
        default="auto",
        help="ga1 is the published GA1+A1 alone (default: auto)",
    )


def _add_seed(parser: Any) -> None:
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="(default: 0)")


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of tables")
    group.add_argument(
        "--gantt", metavar="FILE", type=_chart, help="draw a Gantt chart, as .svg, .png or .pdf"
    )
    group.add_argument("--csv", metavar="FILE", help="save the operations for a spreadsheet")


def _robot_count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) > DEFAULT_LIMITS.max_robots:
        limit = DEFAULT_LIMITS.max_robots
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to {limit}")
    return int(text)


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= DEFAULT_LIMITS.max_operations:
        limit = DEFAULT_LIMITS.max_operations
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1 to {limit}")
    return int(text)


def _start(text: str) -> Start:
    if has_date(text):
        try:
            return datetime.datetime.fromtimestamp(instant_of(text, now_ms=0) / 1000)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{text!r} {error}") from None
    if not re.fullmatch(r"([01]?[0-9]|2[0-3])(:[0-5][0-9]){1,2}", text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a time of day, such as 07:30, or a date and time, such as "
            "'2027-01-04 06:00'"
        )
    hour, minute, *second = map(int, text.split(":"))
    return datetime.time(hour, minute, sum(second))


def _robot_counts(text: str) -> int | range:
    ends = re.fullmatch(r"([0-9]+)[-–]([0-9]+)", text)
    if not ends:
        return _robot_count(text)
    first, last = map(_robot_count, ends.groups())
    if not 1 <= first <= last:
        raise argparse.ArgumentTypeError(f"{text!r} must go upwards from 1 or more, as 1-4 does")
    return range(first, last + 1)


def _chart(path: str) -> str:
    if PurePath(path).suffix.lower() not in (".svg", ".png", ".pdf"):
        raise argparse.ArgumentTypeError(f"{path!r} must end in .svg, .png or .pdf")
    return path
