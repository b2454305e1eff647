"""``rulega convert``."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from rulega_ros import formats
from rulega_ros.cli import outputs
from rulega_ros.cli.sheet_options import sheet_choices
from rulega_ros.formats.text import note, read_bytes, refusal
from rulega_ros.model.words import counted
from rulega_ros.views.dashboard.words import printable


def run(args: Namespace) -> int:
    cell = formats.load_cell(args.cell) if args.cell else None
    data, choices = read_bytes(args.source), sheet_choices(args)
    own, task = formats.read_with_cell(data, args.source, cell, choices=choices)
    if args.cell_output and not own:
        raise refusal(
            args.source,
            "this file names no machines and no travel times, so there is no cell to save",
        )
    outputs.check_writable([args.output, args.cell_output], [args.source, args.cell])
    if own and args.cell_output:
        _save(args.cell_output, formats.cell_to_text(own))
    elif own and not cell:
        note(
            args.source,
            "this file names machines or travel times; save them with --cell-output FILE",
        )
    if args.output:
        _save(args.output, formats.task_to_text(task))
        print(f"Wrote {counted(len(task.operations), 'operation')} to {printable(args.output)}.")
    else:
        print(formats.task_to_text(task), end="")
    return 0


def _save(path: str, text: str) -> None:
    with outputs.writing(path):
        Path(path).write_text(text, encoding="utf-8")
