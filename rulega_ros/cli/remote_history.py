"""``rulega history`` and ``rulega report``, from a running cell or from a history's file."""

from __future__ import annotations

import csv
import json
import os
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from rulega_ros.cli import corrections
from rulega_ros.cli.outputs import check_writable, show, writing
from rulega_ros.formats.moments import looks_like_time_of_day, read_length, read_stretch
from rulega_ros.formats.text import note, refusal
from rulega_ros.history.queries import LISTS, Question, answer
from rulega_ros.history.rows import Row
from rulega_ros.history.store import HistoryError, Store, history_path
from rulega_ros.model.errors import InputError
from rulega_ros.model.times import show_length
from rulega_ros.model.values import require_text
from rulega_ros.views.history_sheet import report_rows, sheet_rows
from rulega_ros.views.report import list_parts, report_parts, trace_parts

Ask = Callable[[Question], Any]

_ROWS_A_TABLE = 500


def question_of(command: str, args: Namespace) -> Question:
    """Raises InputError for whatever is wrong with the options, before any cell is looked for."""
    if command == "history" and args.csv and args.of == "all":
        raise InputError("a sheet holds one list; choose it with --of")
    task_id, value = getattr(args, "task_id", ""), getattr(args, "value", None)
    if value is not None and (task_id or not value.strip()):
        raise InputError("give a task or --value, not both" if task_id else "--value is empty")
    require_text(value or "", "--value")
    if args.file:
        check_writable([args.csv], [args.file, history_path(args.file)])
    if command == "report":
        corrections.check_options(args)
    since, until = read_stretch(args.since, args.until, "--")
    for option, text in (("--since", args.since), ("--until", args.until)):
        if looks_like_time_of_day(text):
            ago = show_length(read_length(text, option))
            note(option, f"{text} means {ago} ago; write a time of day as HH:MM")
    return Question(
        view=command, task_id=task_id, value=value or "", since_ms=since, until_ms=until
    )


@contextmanager
def from_file(path: str) -> Iterator[Ask]:
    """``path`` is the history's, or its journal's."""
    path = history_path(path) if os.path.isfile(history_path(path)) else path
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
    is_record = (question.task_id or question.value) and not (args.json or args.csv)
    view = args.of or ("all" if is_record else "attempts")
    views = ["tasks", *(name for name in LISTS if name != "tasks")] if view == "all" else [view]
    if question.task_id and not any(
        ask(Question(view=name, task_id=question.task_id))["rows"]
        for name in ("acts", "attempts", "tasks", "orders", "unfinished")
    ):
        raise InputError(f"the history has no record of the task {question.task_id!r}")
    if question.value and not ask(Question(view="attempts", value=question.value))["rows"]:
        raise InputError(f"no attempt in the history has reported the value {question.value!r}")
    if question.task_id and not (args.of or is_record):
        whole = "--of all --json gives the task's whole record"
        note(question.task_id, f"these are its attempts only; {whole}")
    lists = {name: _rows(ask, replace(question, view=name)) for name in views}
    if args.csv:
        rows = list(lists[view]) if args.json else lists[view]
        _write_sheet(args.csv, sheet_rows(view, rows))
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
                if is_record and name == "attempts":
                    show(trace_parts(piece))
        if is_empty:
            print("Nothing is recorded for that time.")


def _rows(ask: Ask, question: Question) -> Iterator[Row]:
    while True:
        page = ask(question)
        yield from page["rows"]
        if not page["next"]:
            return
        question = replace(question, after=page["next"])


def _write_sheet(path: str, rows: Iterable[list[object]]) -> None:
    with writing(path), open(path, "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(rows)


def _report(ask: Ask, question: Question, args: Namespace) -> None:
    files = corrections.Corrections(args)
    report = ask(question)
    if args.csv:
        _write_sheet(args.csv, report_rows(report))
    if args.json:
        print(json.dumps(report))
    elif not (args.correct or args.cell or args.csv):
        show(report_parts(report))
    files.write(report["durations"])
