"""Where a plan goes: the terminal, a pipe, a chart or a sheet."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os.path import exists
from pathlib import Path
from typing import TextIO

from rich.console import Console, RenderableType

from rulega_ros.formats.plan_file import plan_to_csv, plan_to_json
from rulega_ros.formats.text import refusal
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario

_PIPE_WIDTH = 10_000
"""Wide enough that no row is folded on its way to ``grep``."""


def show(parts: Iterable[RenderableType], stream: TextIO | None = None) -> None:
    """Print with no markup, so that a name such as ``[red]`` stays as it is."""
    stream = stream or sys.stdout
    width = None if stream.isatty() else _PIPE_WIDTH
    console = Console(file=stream, width=width, markup=False, emoji=False, highlight=False)
    for part in parts:
        with console.capture() as captured:
            console.print(part, soft_wrap=isinstance(part, str))
        for line in captured.get().removesuffix("\n").split("\n"):
            is_piped_rule = width and not line.strip("─")
            print("-" * len(line) if is_piped_rule else line.rstrip(), file=stream)


def print_json(problem: Problem, plan: Plan) -> None:
    print(json.dumps(plan_to_json(plan, has_stock=bool(problem.cell.stock))))


def check_targets(args: Namespace) -> None:
    """Before the search, so that a slip costs neither the wait nor an input file."""
    check_writable(
        [args.gantt, args.csv], [*args.tasks, args.cell, getattr(args, "scenario", None)]
    )


def check_writable(targets: Iterable[str | None], read: Iterable[str | None]) -> None:
    sources = [Path(name) for name in read if name and exists(name)]
    for target in map(Path, filter(None, targets)):
        with writing(str(target)):
            if not target.parent.is_dir():
                raise refusal(str(target), "cannot be written: there is no such folder")
            if target.exists() and any(map(target.samefile, sources)):
                raise refusal(str(target), "this file is also an input; save under another name")


@contextmanager
def saving(
    args: Namespace, problem: Problem, plan: Plan, scenario: Scenario | None = None
) -> Iterator[None]:
    """Save the files after printing, and even if the reader of the pipe has left."""
    try:
        yield
    finally:
        if args.csv:
            with writing(args.csv):
                Path(args.csv).write_bytes(plan_to_csv(plan))
        if args.gantt:
            from rulega_ros.views.gantt import save_gantt

            with writing(args.gantt):
                save_gantt(args.gantt, problem, plan, scenario)


@contextmanager
def writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise refusal(path, f"cannot be written: {error.strerror or error}") from None
