"""``rulega history`` and ``rulega report``, from a running cell or from a history's file."""

from __future__ import annotations

import csv
import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from rulega_ros.cli.outputs import show
from rulega_ros.dispatch.chronicle import product_kind
from rulega_ros.formats import load_task, task_to_text
from rulega_ros.formats.moments import looks_like_time_of_day, read_length, read_stretch
from rulega_ros.formats.text import note, refusal
from rulega_ros.history.durations import LEAST_SAMPLES, corrected
from rulega_ros.history.queries import LISTS, Question, answer
from rulega_ros.history.rows import Row
from rulega_ros.history.store import HistoryError, Store
from rulega_ros.model.errors import InputError
from rulega_ros.model.times import show_length
from rulega_ros.views.history_sheet import sheet_rows
from rulega_ros.views.report import list_parts, report_parts

Ask = Callable[[Question], Any]

_ROWS_A_TABLE = 500


def question_of(command: str, args: Namespace) -> Question:
    """Raises InputError for whatever is wrong with the options, before any cell is looked for."""
    if command == "history" and args.csv and args.of == "all":
        raise InputError("a sheet holds one list; choose it with --of")
    if command == "history" and args.csv and args.file and _is_same(args.csv, args.file):
        raise refusal(args.csv, "this is the history; save the sheet under another name")
    if command == "report" and args.output:
        if not args.correct:
            raise InputError("-o names the corrected task file, so it needs --correct TASK")
        if any(_is_same(args.output, each) for each in (args.correct, args.file) if each):
            raise refusal(args.output, "this is an input; save the task under another name")
    if command == "report" and args.correct and args.json and not args.output:
        raise InputError("--json and --correct would both print; give -o FILE")
    since, until = read_stretch(args.since, args.until, "--")
    for option, text in (("--since", args.since), ("--until", args.until)):
        if looks_like_time_of_day(text):
            ago = show_length(read_length(text, option))
            note(option, f"{text} means {ago} ago; write a time of day as HH:MM")
    task_id = getattr(args, "task_id", "")
    return Question(view=command, task_id=task_id, since_ms=since, until_ms=until)


@contextmanager
def from_file(path: str) -> Iterator[Ask]:
    """``path`` is the history's, or its journal's."""
    path = f"{path}.history" if os.path.isfile(f"{path}.history") else path
    if not (os.path.isfile(path) and os.path.getsize(path)):
        raise refusal(path, "there is no history here")
    try:
        with closing(Store(path)) as store:
            yield lambda question: answer(store, question, None)
    except HistoryError as error:
        raise InputError(str(error)) from None


def run(ask: Ask, question: Question, args: Namespace) -> int:
    (_report if question.view == "report" else _history)(ask, question, args)
    return 0


def _history(ask: Ask, question: Question, args: Namespace) -> None:
    is_record = question.task_id and not (args.json or args.csv)
    view = args.of or ("all" if is_record else "attempts")
    views = ["tasks", *(name for name in LISTS if name != "tasks")] if view == "all" else [view]
    if question.task_id and not any(
        ask(Question(view=name, task_id=question.task_id))["rows"]
        for name in ("acts", "attempts", "tasks")
    ):
        raise InputError(f"the history has nothing of the task {question.task_id!r}")
    if question.task_id and not (args.of or is_record):
        whole = "--of all --json gives the task's whole record"
        note(question.task_id, f"these are its attempts only; {whole}")
    lists = {name: _rows(ask, replace(question, view=name)) for name in views}
    if args.csv:
        rows = list(lists[view]) if args.json else lists[view]
        _write_sheet(args.csv, view, rows)
        lists[view] = iter(rows)
    if args.json:
        found = {name: list(rows) for name, rows in lists.items()}
        print(json.dumps(found if view == "all" else found[view]))
    elif not args.csv:
        is_empty = True
        for name, each in lists.items():
            while piece := list(islice(each, _ROWS_A_TABLE)):
                show(islice(list_parts(name, piece), is_empty, None))
                is_empty = False
        if is_empty:
            print("Nothing is recorded for that time.")


def _rows(ask: Ask, question: Question) -> Iterator[Row]:
    while True:
        page = ask(question)
        yield from page["rows"]
        if not page["next"]:
            return
        question = replace(question, after=page["next"])


def _write_sheet(path: str, view: str, rows: Iterable[Row]) -> None:
    with _writing(path), open(path, "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(sheet_rows(view, rows))


def _report(ask: Ask, question: Question, args: Namespace) -> None:
    task = load_task(args.correct) if args.correct else None
    report = ask(question)
    if args.json:
        print(json.dumps(report))
    elif task is None:
        show(report_parts(report))
    if task is None:
        return
    kind, rows = product_kind(task), report["durations"]
    if not any(row["product"] == kind for row in rows):
        raise refusal(args.correct, "no task with these operations ran undisturbed in that time")
    better = corrected(task, kind, rows)
    if args.output:
        with _writing(args.output):
            Path(args.output).write_text(task_to_text(better), encoding="utf-8")
    else:
        print(task_to_text(better), end="")
    changed = sum(a != b for a, b in zip(task.operations, better.operations, strict=True))
    rule = f"each needs {LEAST_SAMPLES} undisturbed runs"
    print(f"note: {changed} of {len(task.operations)} durations changed; {rule}", file=sys.stderr)


def _is_same(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


@contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise refusal(path, f"cannot be written: {error.strerror or error}") from None
